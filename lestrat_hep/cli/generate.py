"""`lestrat generate`."""

from pathlib import Path
from typing import Annotated, Any

from lestrat_hep._support.files import check_writable
from lestrat_hep.cli import options as o
from lestrat_hep.cli.display import print_run, progress_display
from lestrat_hep.cli.startup import prepare
from lestrat_hep.errors import LestratError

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
EqualWeights = Annotated[
    bool, o.flag("--equal-weights", help="Truncate overweight events, and report the bias.")
]
Systematics = Annotated[
    bool | None,
    o.flag(
        "--systematics/--no-systematics", help="Add scale and PDF weights. [the card's use_syst]"
    ),
]
Resume = Annotated[
    bool, o.flag("--resume", help="Go on with an interrupted run of the same command.")
]
Scheduler = Annotated[
    str | None, o.text("--scheduler", metavar="ADDRESS", help="Generate on this Dask cluster.")
]


def generate(
    process: o.Process = None,
    events: o.Events = None,
    seed: o.Seed = None,
    output: Outputs = None,
    summary: o.Summary = None,
    settings: o.Settings = None,
    run_card: o.RunCard = None,
    param_card: o.ParamCard = None,
    pdf: o.Pdf = None,
    mg5: o.Mg5 = None,
    model: o.Model = None,
    madgraph: o.MadGraph = None,
    matrix2py: o.Matrix2py = None,
    function: o.Function = None,
    adapter: o.Adapter = None,
    saved: Saved = None,
    regions: o.Regions = None,
    per_region: o.PerRegion = None,
    where: o.Where = None,
    bias: o.Bias = None,
    systematics: Systematics = None,
    equal_weights: EqualWeights = False,
    budget: o.Budget = None,
    phase_space: o.PhaseSpace = None,
    classifier: o.Classifier = None,
    proposal: o.Proposal = None,
    jobs: o.Jobs = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    force: o.Force = False,
    quiet: o.Quiet = False,
) -> None:
    """Generate unweighted events."""
    files = output or ([] if summary else [Path("events.lhe.gz")])
    check_writable([*files, *filter(None, [summary])], force)
    trains = classifier != "none" and (saved is None or any((regions, per_region, where, bias)))
    prepare(trains and jobs != 1, users_code=bool(function or adapter))
    from lestrat_hep import Generator, Target
    from lestrat_hep.generation.generator import output_files
    from lestrat_hep.generation.saved_generator import saved_record

    output_files(files, force)
    ways = mg5, model, madgraph, matrix2py, function, adapter
    with progress_display(quiet) as progress:
        common: dict[str, Any] = {
            "settings": o.settings_of(settings, pdf),
            "run_card": run_card,
            "param_card": param_card,
            "target": Target(regions, per_region, where, bias),
            "jobs": jobs,
            "progress": progress,
        }
        if saved is None:
            method = o.method_of(phase_space, classifier, proposal, budget)
            generator = Generator(o.source_of(process, *ways), method=method, **common)
        elif phase_space or classifier or proposal or budget is not None:
            raise LestratError(
                "--phase-space, --classifier, "
                "--proposal and --overweight-budget belong to training; "
                "give them to `lestrat train`"
            )
        else:
            named = process or (
                saved_record(saved)["physics"]["process"] if mg5 or function or adapter else None
            )
            source = o.source_of(named, *ways) if named or any(ways) else None
            generator = Generator.load(saved, process=source, **common)
        run = generator.generate(
            events,
            seed=seed,
            output=files,
            force=force,
            equal_weights=equal_weights,
            systematics=systematics,
            resume=resume,
            scheduler=scheduler,
        )
    o.write_json(summary, run.summary, force)
    print_run(run.summary, [*files, *filter(None, [summary])])
