"""Unweighted collider events through a neural region classifier.

import lestrat_hep
run = lestrat_hep.generate("u u~ > e+ e-", 100_000, seed=1)
run.events.particles.pt
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lestrat_hep._version import VERSION
from lestrat_hep.errors import LestratError, LestratWarning
from lestrat_hep.units import from_hepunits

if TYPE_CHECKING:
    from lestrat_hep.generation.generator import Generator, generate
    from lestrat_hep.generation.options import Method, Target
    from lestrat_hep.generation.result import Run

__version__ = VERSION
__all__ = [
    "Generator",
    "LestratError",
    "LestratWarning",
    "Method",
    "Run",
    "Target",
    "from_hepunits",
    "generate",
]

# Imported on first use: worker processes and `lestrat --help` must not wait for numba.
_HOMES = {
    "generation.generator": ("Generator", "generate"),
    "generation.options": ("Method", "Target"),
    "generation.result": ("Run",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
