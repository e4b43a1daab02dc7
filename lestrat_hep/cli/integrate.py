"""`lestrat integrate`."""

from typing import Annotated

from lestrat_hep._support.files import check_writable
from lestrat_hep._support.text import with_error
from lestrat_hep.cli import options as o
from lestrat_hep.cli.display import printable
from lestrat_hep.cli.startup import prepare

Method = Annotated[
    str,
    o.text(
        "--method",
        metavar="NAME",
        help="lestrat, regression, generative-bdt, generative-dnn or neuram. [lestrat]",
    ),
]
Evaluations = Annotated[
    int | None,
    o.text("-n", "--evaluations", metavar="N", help="The most points, training included. [100000]"),
]
Rtol = Annotated[
    float | None, o.text("--rtol", metavar="SHARE", help="Stop at this relative error.")
]
Atol = Annotated[float | None, o.text("--atol", metavar="PB", help="Stop at this error.")]


def integrate(
    process: o.Process = None,
    method: Method = "lestrat",
    evaluations: Evaluations = None,
    rtol: Rtol = None,
    atol: Atol = None,
    seed: o.Seed = None,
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
    phase_space: o.PhaseSpace = None,
    jobs: o.Jobs = None,
    force: o.Force = False,
) -> None:
    """Compute a cross section, with no events."""
    check_writable([summary] if summary else [], force)
    prepare(trains=False, users_code=bool(function or adapter))
    from lestrat_hep import Generator

    source = o.source_of(process, mg5, model, madgraph, matrix2py, function, adapter)
    generator = Generator(
        source,
        settings=o.settings_of(settings, pdf),
        run_card=run_card,
        param_card=param_card,
        method=o.method_of(phase_space),
        jobs=jobs,
    )
    result = generator.integrate(evaluations, rtol=rtol, atol=atol, seed=seed, method=method)
    facts = {
        "cross_section_pb": result.value,
        "cross_section_error_pb": result.error,
        "evaluations": result.evaluations,
    }
    o.write_json(
        summary,
        {"process": source.process, **facts, "method": result.method, "seed": result.seed},
        force,
    )
    print(
        f"{printable(source.process)}: {result.evaluations} evaluations, {result.method}, "
        f"seed {result.seed}"
    )
    print(f"cross section: {with_error(result.value, result.error)} pb")
