"""`lestrat train`."""

from pathlib import Path
from typing import Annotated

from lestrat_hep._support.files import check_writable
from lestrat_hep.cli import options as o
from lestrat_hep.cli.display import printable, progress_display
from lestrat_hep.cli.startup import prepare

Output = Annotated[
    Path, o.text("-o", "--output", metavar="FILE", help="The saved generator, such as dy.lestrat.")
]
Planned = Annotated[
    int | None,
    o.text(
        "-n", "--events", metavar="N", help="Events planned in all; sizes the training. [300000]"
    ),
]


def train(
    output: Output,
    process: o.Process = None,
    events: Planned = None,
    seed: o.Seed = None,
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
    regions: o.Regions = None,
    per_region: o.PerRegion = None,
    where: o.Where = None,
    bias: o.Bias = None,
    budget: o.Budget = None,
    phase_space: o.PhaseSpace = None,
    classifier: o.Classifier = None,
    proposal: o.Proposal = None,
    jobs: o.Jobs = None,
    force: o.Force = False,
    quiet: o.Quiet = False,
) -> None:
    """Train once, and save a generator for `generate --from`."""
    check_writable([output], force)
    prepare(classifier != "none" and jobs != 1, users_code=bool(function or adapter))
    from lestrat_hep import Generator, Target

    with progress_display(quiet) as progress:
        generator = Generator(
            o.source_of(process, mg5, model, madgraph, matrix2py, function, adapter),
            settings=o.settings_of(settings, pdf),
            run_card=run_card,
            param_card=param_card,
            method=o.method_of(phase_space, classifier, proposal, budget),
            target=Target(regions, per_region, where, bias),
            jobs=jobs,
            progress=progress,
        )
        generator.train(events, seed=seed).save(output, force=force)
    print(f"wrote {printable(output)}")
