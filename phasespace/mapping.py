"""The contract of every mapping."""

from typing import Protocol

from lestrat_hep._support.numeric import Floats


class Mapping(Protocol):
    """An invertible map from the unit cube.

    The mean of `jacobian * f(points)` over uniform random numbers is the integral of f. A
    Jacobian of zero marks a point outside the domain, whose coordinates mean nothing.
    """

    @property
    def dimensions(self) -> int: ...

    def forward(self, random: Floats) -> tuple[Floats, Floats]:
        """Random numbers (n, dimensions) to points (n, ...) and their Jacobians (n,)."""
        ...

    def inverse(self, points: Floats) -> tuple[Floats, Floats]:
        """The random numbers that `forward` maps to the points, and the same Jacobians."""
        ...
