"""What the built-in amplitudes have in common."""

from dataclasses import dataclass
from typing import Protocol

from lestrat_hep._support.numeric import Floats
from lestrat_hep.matrix_elements.builtin.dirac import Legs
from lestrat_hep.matrix_elements.protocol import ColourFlow, Diagram


@dataclass(frozen=True)
class Squares:
    """|M|^2 by helicity, summed over colours; and relative weights of flows and diagrams.

    Each is (options, n).
    """

    helicities: Floats
    colour_flows: Floats | None = None
    diagrams: Floats | None = None


class Amplitude(Protocol):
    colour_flows: tuple[ColourFlow, ...]
    diagrams: tuple[Diagram, ...]

    def squares(self, legs: Legs, strong: Floats) -> Squares:
        """`strong` is the squared strong coupling, 4 pi alpha_s."""
        ...


def line_ends(flavours: tuple[int, ...]) -> tuple[list[int], list[int]]:
    """The legs at which fermion lines end (barred spinors), and those at which they start."""
    crossed = [(leg, pdg if leg > 1 else -pdg) for leg, pdg in enumerate(flavours) if abs(pdg) < 20]
    return [leg for leg, pdg in crossed if pdg > 0], [leg for leg, pdg in crossed if pdg < 0]
