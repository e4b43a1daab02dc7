"""A run's cards as text, in the forms that MadGraph, MadSpin and Pythia read from its file."""

from collections.abc import Mapping
from typing import Any

from lestrat_hep.matrix_elements.processes.card import ProcessCard

_NOT_MADGRAPHS = ("pdf", "pdf_backend", "zerowidth_tchannel")


def proc_card_text(card: ProcessCard, zerowidth_tchannel: bool) -> str:
    model = f'"{card.model}"' if " " in card.model else card.model
    options = {**card.options, "zerowidth_tchannel": zerowidth_tchannel}
    label = options.pop("ignore_six_quark_processes", None)
    commands = card.commands()
    if label:  # it needs the label's definition, and must come before the processes
        commands.insert(len(card.lines[0].definitions), f"set ignore_six_quark_processes {label}")
    lines = [
        *(f"set {name} {value}" for name, value in options.items()),
        f"import model {model}{' --modelname' if card.modelname else ''}",
        *commands,
    ]
    return "\n".join(lines) + "\n"


def run_card_text(values: Mapping[str, Any]) -> str:
    """Of a setting that both beams may share, MadGraph takes either the pair or the one."""
    shown = {name: value for name, value in values.items() if name not in _NOT_MADGRAPHS}
    for name in ("pdlabel", "fixed_fac_scale"):
        if shown[f"{name}1"] == shown[f"{name}2"]:
            shown[name] = shown.pop(f"{name}1")
            del shown[f"{name}2"]
        else:
            del shown[name]
    shown["gridpack"] = False  # MadGraph knows a run card by this name
    return "".join(f" {_spelled(value)} = {name}\n" for name, value in shown.items() if value != "")


def _spelled(value: Any) -> str:
    if isinstance(value, dict):
        return repr({key if key == "default" else int(key): item for key, item in value.items()})
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return str(value)
