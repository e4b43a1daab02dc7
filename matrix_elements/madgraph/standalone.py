"""Reading an `output standalone` directory, which is never changed."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from lestrat_hep._text import read_text
from lestrat_hep.errors import LestratError
from lestrat_hep.matrix_elements.madgraph.listing import Listed, ProcessCard, listed_processes
from lestrat_hep.matrix_elements.madgraph.program import Program
from lestrat_hep.matrix_elements.param_card import Key, ParamCard, describe
from lestrat_hep.matrix_elements.process import clean_process

_MEND = "make one with `output standalone` in MadGraph"


@dataclass(frozen=True)
class Folder:
    """One subprocess directory."""

    path: Path
    text: str
    program: Program
    listed: tuple[Listed, ...]


def _check_kind(root: Path) -> None:
    if not root.is_dir():
        raise LestratError(f"the MadGraph directory {root} does not exist")
    marks = {
        "an NLO or loop-induced": (
            "bin/aMCatNLO",
            "Cards/FKS_params.dat",
            "Cards/MadLoopParams.dat",
        ),
        "a madevent": (
            "bin/generate_events",
            "bin/madevent",
            "Cards/run_card.dat",
            "SubProcesses/subproc.mg",
        ),
    }
    has_code = any(root.glob("SubProcesses/P*/matrix.f"))
    for kind, names in marks.items():
        if any((root / name).exists() for name in names if not has_code or "run_card" not in name):
            raise LestratError(
                f"{root} is {kind} directory; only tree-level standalone ones work: {_MEND}"
            )
    if not has_code:
        raise LestratError(
            f"{root} has no SubProcesses/P*/matrix.f, so it is not a standalone directory; {_MEND}"
        )


def read_identities(cards: Path) -> dict[str, Key]:
    """The Fortran name of each free parameter, in lower case, and its place in the card."""
    text = read_text(cards / "ident_card.dat", "MadGraph file")
    rows = re.findall(r"^(\w+)((?:[ \t]+-?\d+)+)[ \t]+(\w+)\s*$", text, re.MULTILINE)
    return {name.lower(): (block.lower(), tuple(map(int, at.split()))) for block, at, name in rows}


def card_with_identities(cards: Path) -> ParamCard:
    """The param card of a Cards folder. MadGraph would take a missing value from its code."""
    card, identities = ParamCard.read(cards / "param_card.dat"), read_identities(cards)
    free = set(identities.values())
    if missing := [describe(key) for key in sorted(free - set(card.values)) if key[0] != "loop"]:
        raise LestratError(f"{cards / 'param_card.dat'} lacks {', '.join(missing)}")
    labels = {
        name.removeprefix("mdl_"): key for name, key in identities.items() if key in card.values
    }
    return replace(card, labels=labels, dependent=frozenset(set(card.values) - free))


class Standalone:
    """`process`, if given, stands in for a process card that is missing."""

    def __init__(self, root: Path, process: str = "") -> None:
        _check_kind(root)
        self.root, self._process = root, process and clean_process(process)

    def read(self, name: str) -> str:
        return read_text(self.root / name, "MadGraph file")

    @cached_property
    def identities(self) -> dict[str, Key]:
        return read_identities(self.root / "Cards")

    @cached_property
    def card(self) -> ParamCard:
        return card_with_identities(self.root / "Cards")

    @cached_property
    def commands(self) -> ProcessCard:
        name = "Cards/proc_card_mg5.dat"
        commands = ProcessCard(
            self.read(name) if (self.root / name).exists() else "", self.card.table()
        )
        if not commands.processes:
            if not self._process:
                raise LestratError(
                    f"{self.root / name} is missing or names no process, so the beams are "
                    "unknown; give the process string along with the directory"
                )
            commands.processes = [self._process]
        elif self._process and ["".join(self._process.lower().split())] != [
            "".join(each.lower().split()) for each in commands.processes
        ]:
            raise LestratError(
                f'{self.root} holds "{" + ".join(commands.processes)}", not "{self._process}"; '
                "leave the process string out"
            )
        return commands

    @cached_property
    def folders(self) -> tuple[Folder, ...]:
        folders, table = [], self.card.table()
        for path in sorted(self.root.glob("SubProcesses/P*/matrix.f")):
            text = read_text(path, "MadGraph file")
            try:
                program = Program.parse(text)
                listed = tuple(listed_processes(program.comments, table))
                if any(len(each.flavours) != program.legs for each in listed):
                    raise ValueError("its process and its helicity table differ in length")
            except (ValueError, LestratError) as error:
                raise LestratError(f"{path} cannot be used: {error}") from None
            folders.append(Folder(path.parent, text, program, listed))
        return tuple(folders)

    def mirrored(self, listed: Listed) -> bool:
        """Standalone output leaves out the process with the beams exchanged, as a rule."""
        a, b, *outgoing = listed.flavours
        return (
            self.commands.allows_exchange(listed)
            and not self._listed[b, a, *sorted(outgoing), listed.number]
        )

    @cached_property
    def _listed(self) -> Counter[tuple[int, ...]]:
        rows = (each for folder in self.folders for each in folder.listed)
        return Counter(
            (*each.flavours[:2], *sorted(each.flavours[2:]), each.number) for each in rows
        )

    def sources(self) -> dict[str, str]:
        """The model's and the HELAS routines' files, by their paths below Source/."""
        base = self.root / "Source"
        patterns = ("MODEL/*.f", "MODEL/*.inc", "DHELAS/*.f", "DHELAS/*.inc", "*.inc")
        paths = [
            path for pattern in patterns for path in sorted(base.glob(pattern)) if path.is_file()
        ]
        files = {
            path.relative_to(base).as_posix(): read_text(path, "MadGraph file") for path in paths
        }
        files.pop("MODEL/testprog.f", None)
        if "MODEL/coupl.inc" not in files:
            raise LestratError(f"{base / 'MODEL/coupl.inc'} is missing; {_MEND}")
        return {
            "run.inc": "",
            "maxparticles.inc": "",
        } | files  # MadGraph's make creates these empty
