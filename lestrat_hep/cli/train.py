"""`lestrat train`."""

from pathlib import Path
from typing import Annotated

from lestrat_hep._support.files import check_writable
from lestrat_hep._support.progress import step
from lestrat_hep.cli import options as o
from lestrat_hep.cli.display import printable
from lestrat_hep.cli.startup import LOADING_THE_MODEL, started

Output = Annotated[
    Path, o.text("-o", "--output", metavar="FILE", help="The saved generator, such as dy.lestrat.")
]
Planned = Annotated[
    int | None, o.number("-n", "--events", help="Events planned in all; sizes the training. [300k]")
]


def train(
    *,
    output: Output,
    events: Planned = None,
    seed: o.Seed = None,
    cards: o.CardOptions,
    sources: o.SourceOptions,
    targets: o.TargetOptions,
    methods: o.MethodOptions,
    jobs: o.Jobs = None,
    force: o.Force = False,
    quiet: o.Quiet = False,
) -> None:
    """Train once, and save a generator for `generate --from`."""
    check_writable([output], force)
    with started(quiet, sources.is_users_code, jobs) as progress:
        from lestrat_hep import Generator

        with step(progress, LOADING_THE_MODEL):
            source = sources.source()
        generator = Generator(
            source,
            **cards.arguments(),
            method=methods.method(),
            target=targets.target(),
            jobs=jobs,
            progress=progress,
        )
        generator.train(events, seed=seed).save(output, force=force)
    if not quiet:
        print(f"wrote {printable(output)}")
