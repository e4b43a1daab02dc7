"""The options that several commands share, and what they mean."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from lestrat_hep._support.files import write_file
from lestrat_hep.errors import LestratError

if TYPE_CHECKING:
    from lestrat_hep import Method
    from lestrat_hep.matrix_elements import Source


def text(*names: str, metavar: str, help: str) -> Any:
    return Option(*names, metavar=metavar, help=help, show_default=False)


def flag(*names: str, help: str) -> Any:
    return Option(*names, help=help, show_default=False)


Process = Annotated[
    str | None,
    Argument(metavar="PROCESS", help='As in MadGraph: "p p > e+ e- j".', show_default=False),
]
RunCard = Annotated[Path | None, text("--run-card", metavar="FILE", help="A MadGraph run card.")]
ParamCard = Annotated[
    Path | None, text("--param-card", metavar="FILE", help="A MadGraph param card.")
]
Settings = Annotated[
    list[str] | None,
    text(
        "--set",
        metavar="NAME=VALUE",
        help="A setting of either card, such as mmll=50 or mt=172.5. Repeatable.",
    ),
]
Pdf = Annotated[
    str | None, text("--pdf", metavar="SET", help="An LHAPDF6 set by name, id or path.")
]
Mg5 = Annotated[
    Path | None, text("--mg5", metavar="PATH", help="Have this MadGraph write the matrix element.")
]
Model = Annotated[
    str | None, text("--model", metavar="UFO", help="MadGraph's model, by name or path. [sm]")
]
MadGraph = Annotated[
    Path | None, text("--madgraph", metavar="DIR", help="A MadGraph `output standalone` directory.")
]
Matrix2py = Annotated[
    Path | None, text("--matrix2py", metavar="FILE", help="A matrix2py module that you built.")
]
Function = Annotated[
    str | None,
    text("--function", metavar="MODULE:NAME", help="A Python function or f2py routine for |M|^2."),
]
Adapter = Annotated[
    str | None, text("--adapter", metavar="NAME", help="An installed third-party adapter.")
]
PhaseSpace = Annotated[
    str | None, text("--phase-space", metavar="KIND", help="auto or rambo. [auto]")
]
Classifier = Annotated[
    str | None,
    text("--classifier", metavar="KIND", help="score, softmax, sigmoid, tanh or none. [score]"),
]
Proposal = Annotated[str | None, text("--proposal", metavar="KIND", help="vegas or flow. [vegas]")]
Budget = Annotated[
    float | None,
    text(
        "--overweight-budget",
        metavar="SHARE",
        help="The most weight that may lie above the ceilings. [0.001]",
    ),
]
Regions = Annotated[
    str | None,
    text("--regions", metavar="LIST", help="Only these importance regions, such as 0-3."),
]
PerRegion = Annotated[
    int | None, text("--per-region", metavar="N", help="N events in each importance region.")
]
Where = Annotated[
    str | None, text("--where", metavar="CONDITION", help='Only where, say, "m(e+,e-) > 1000".')
]
Bias = Annotated[
    str | None,
    text("--bias", metavar="EXPRESSION", help='Enhance by, say, "m(e+,e-)^4", with weights.'),
]
Events = Annotated[
    int | None, text("-n", "--events", metavar="N", help="Events. [the card's nevents, or 10000]")
]
Seed = Annotated[
    int | None, text("--seed", metavar="S", help="[the card's iseed, or drawn and recorded]")
]
Jobs = Annotated[
    int | None, text("-j", "--jobs", metavar="N", help="Cores to use. [all that are available]")
]
Summary = Annotated[
    Path | None, text("--summary", metavar="FILE", help="Write the results as JSON.")
]
Force = Annotated[bool, flag("-f", "--force", help="Replace files that exist.")]
Quiet = Annotated[bool, flag("-q", "--quiet", help="Show no progress.")]
Json = Annotated[bool, flag("--json", help="Print JSON.")]


def settings_of(assignments: list[str] | None, pdf: str | None) -> dict[str, str]:
    settings = {}
    for assignment in assignments or ():
        name, equals, value = assignment.partition("=")
        if not equals:
            raise LestratError(f'--set "{assignment}" is not NAME=VALUE')
        settings[name.strip().lower()] = value.strip()
    return settings if pdf is None else settings | {"pdf": pdf}


def method_of(
    phase_space: str | None,
    classifier: str | None = None,
    proposal: str | None = None,
    budget: float | None = None,
) -> Method:
    from lestrat_hep import Method

    given: dict[str, Any] = {
        "phase_space": phase_space,
        "classifier": classifier,
        "proposal": proposal,
        "overweight_budget": budget,
    }
    return Method(**{name: value for name, value in given.items() if value is not None})


def source_of(
    process: str | None,
    mg5: Path | None,
    model: str | None,
    madgraph: Path | None,
    matrix2py: Path | None,
    function: str | None,
    adapter: str | None,
) -> Source:
    from lestrat_hep import matrix_elements
    from lestrat_hep.matrix_elements.sources import source_for

    ways = {
        "--mg5 or --model": mg5 or model,
        "--madgraph": madgraph,
        "--matrix2py": matrix2py,
        "--function": function,
        "--adapter": adapter,
    }
    chosen = [name for name, value in ways.items() if value]
    if len(chosen) > 1:
        raise LestratError(f"{chosen[0]} and {chosen[1]} each name a matrix element; give one")
    if madgraph:
        return matrix_elements.MadGraphDirectory(madgraph, process or "")
    if matrix2py:
        return matrix_elements.Matrix2py(matrix2py, process or "")
    if adapter:
        return matrix_elements.Adapter(adapter, process or "")
    if not process:
        raise LestratError('name a process, such as "u u~ > e+ e-", or a directory with --madgraph')
    if function:
        return matrix_elements.Function(process, function)
    return (
        matrix_elements.MadGraphProcess(process, mg5, model or "sm")
        if chosen
        else source_for(process)
    )


def write_json(path: Path | None, content: Mapping[str, Any], force: bool) -> None:
    if path is not None:
        write_file(path, (json.dumps(content, indent=1, allow_nan=False) + "\n").encode(), force)
