"""`lestrat generate`."""

import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from lestrat_hep._support.files import check_writable
from lestrat_hep._support.progress import step
from lestrat_hep.cli import options as o
from lestrat_hep.cli.reports import print_preview, print_run
from lestrat_hep.cli.startup import LOADING_THE_MODEL, naming_checkpoint, started
from lestrat_hep.errors import LestratError

if TYPE_CHECKING:
    from lestrat_hep.matrix_elements import Source

Outputs = Annotated[
    list[Path] | None,
    o.text(
        "-o",
        "--output",
        metavar="FILE",
        help="A .lhe, .lhe.gz or .root file. Repeatable. [events.lhe.gz]",
    ),
]
Saved = Annotated[
    Path | None, o.text("--from", metavar="SAVED", help="A generator from `lestrat train`.")
]
Reweight = Annotated[
    Path | None,
    o.text("--reweight", metavar="CARD", help="Add a weight for each launch of a reweight card."),
]
EqualWeights = Annotated[
    bool, o.flag("--equal-weights", help="Truncate overweight events, and report the bias.")
]


def generate(
    *,
    events: o.Events = None,
    seed: o.Seed = None,
    output: Outputs = None,
    summary: o.Summary = None,
    cards: o.CardOptions,
    sources: o.SourceOptions,
    saved: Saved = None,
    targets: o.TargetOptions,
    systematics: o.Systematics = None,
    reweight: Reweight = None,
    equal_weights: EqualWeights = False,
    methods: o.MethodOptions,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    resume: o.Resume = False,
    check: o.Check = False,
    force: o.Force = False,
    verbose: o.Verbose = False,
    quiet: o.Quiet = False,
) -> None:
    """Generate unweighted events."""
    start = time.monotonic()
    files = output or ([] if summary else [Path("events.lhe.gz")])
    written = [*files, *filter(None, [summary])]
    if check:
        if saved:
            raise LestratError("--check reads cards; `lestrat info` describes a saved generator")
        _check(sources, cards, targets, methods, events, systematics, reweight, files, quiet)
        return
    check_writable(written, force)
    if saved and methods != o.MethodOptions():
        raise LestratError(
            "--phase-space, --classifier, --proposal and --overweight-budget belong to training; "
            "give them to `lestrat train`"
        )
    with started(quiet, sources.is_users_code, jobs) as progress:
        from lestrat_hep.generation.generator import Generator, output_files

        output_files(files, force)
        common: dict[str, Any] = cards.arguments() | {
            "target": targets.target(),
            "jobs": jobs,
            "progress": progress,
        }
        if saved is None:
            method = methods.method()
            with step(progress, LOADING_THE_MODEL):
                source = sources.source()
            generator = Generator(source, method=method, **common)
        else:
            generator = Generator.load(saved, process=_named_again(sources, saved), **common)
        with naming_checkpoint(files):
            run = generator.generate(
                events,
                seed=seed,
                output=files,
                force=force,
                equal_weights=equal_weights,
                systematics=systematics,
                reweight=reweight,
                resume=resume,
                scheduler=scheduler,
            )
    o.write_json(summary, run.summary, force)
    if not quiet:
        print_run(run.summary, written, time.monotonic() - start, verbose)


def _named_again(sources: o.SourceOptions, saved: Path) -> "Source | None":
    """The matrix element of a saved generator, if the user has named it."""
    from lestrat_hep.generation.storage.saved_generator import saved_record

    if not sources.process and (sources.mg5 or sources.is_users_code):
        sources = replace(sources, process=saved_record(saved)["physics"]["process"])
    return None if replace(sources, model_path=None) == o.SourceOptions() else sources.source()


def _check(
    sources: o.SourceOptions,
    cards: o.CardOptions,
    targets: o.TargetOptions,
    methods: o.MethodOptions,
    events: int | None,
    systematics: bool | None,
    reweight: Path | None,
    files: list[Path],
    quiet: bool,
) -> None:
    with started(quiet, users_code=sources.is_users_code) as progress:
        from lestrat_hep.cards.overrides import Cards
        from lestrat_hep.cards.preview import Outline, preview
        from lestrat_hep.cards.reweight import check_reweight_card
        from lestrat_hep.generation.generator import output_files
        from lestrat_hep.generation.scripts import check_systematics

        output_files(files, force=True)
        targets.target()
        methods.method()
        with step(progress, LOADING_THE_MODEL):
            outline = Outline.of(sources.source())
        found = preview(outline, Cards.read(**cards.arguments()))
        if systematics is not False:
            check_systematics(found)
        if reweight:
            check_reweight_card(reweight, outline)
    if not quiet:
        print_preview(found, events or found.run["nevents"], files)
