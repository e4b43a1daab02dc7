"""`lestrat merge`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from lestrat_hep.cli import options as o
from lestrat_hep.cli.display import printable
from lestrat_hep.cli.startup import prepare


def merge(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="LHE or ROOT files of one process.")
    ],
    output: Annotated[
        Path, o.text("-o", "--output", metavar="FILE", help="A .lhe, .lhe.gz or .root file.")
    ],
    force: o.Force = False,
) -> None:
    """Join runs with different seeds, or with disjoint importance regions."""
    prepare(trains=False, users_code=False)
    from lestrat_hep.comparison import merging

    merging.merge(files, output, force=force)
    print(f"wrote {printable(output)}")
