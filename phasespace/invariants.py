"""One-dimensional maps for an invariant: a resonance, or a power law."""

import math
from dataclasses import dataclass

import numpy as np

from lestrat_hep._support.numeric import Floats, compiled, compiled_inner

# (pole, spread, exponent). With spread > 0 the density is 1 / ((s - pole)^2 + spread^2);
# otherwise it is (s - pole)^-exponent.
Shape = tuple[float, float, float]


@compiled_inner
def _primitive(s: float, shape: Shape) -> float:
    pole, spread, exponent = shape
    if spread > 0.0:
        return math.atan((s - pole) / spread)
    if exponent == 1.0:
        return math.log(s - pole)
    if exponent == 1.5:
        return 1.0 / math.sqrt(s - pole)
    return math.pow(s - pole, 1.0 - exponent)


@compiled_inner
def _slope(s: float, primitive: float, shape: Shape) -> float:
    """The derivative of s with respect to its primitive."""
    pole, spread, exponent = shape
    if spread > 0.0:
        return ((s - pole) * (s - pole) + spread * spread) / spread
    if exponent == 1.0:
        return s - pole
    return (s - pole) / (primitive * (1.0 - exponent))


@compiled_inner
def draw_invariant(random: float, low: float, high: float, shape: Shape) -> tuple[float, float]:
    """An invariant between low and high, and its Jacobian."""
    if not high > low:
        return low, 0.0
    pole, spread, exponent = shape
    start = _primitive(low, shape)
    span = _primitive(high, shape) - start
    primitive = start + random * span
    if spread > 0.0:
        s = pole + spread * math.tan(primitive)
    elif exponent == 1.0:
        s = pole + math.exp(primitive)
    elif exponent == 1.5:
        s = pole + 1.0 / (primitive * primitive)
    else:
        s = pole + math.pow(primitive, 1.0 / (1.0 - exponent))
    s = min(max(s, low), high)
    return s, span * _slope(s, primitive, shape)


@compiled_inner
def locate_invariant(s: float, low: float, high: float, shape: Shape) -> tuple[float, float]:
    """The inverse of `draw_invariant`."""
    if not (low <= s <= high and high > low):
        return 0.5, 0.0
    start = _primitive(low, shape)
    span = _primitive(high, shape) - start
    primitive = _primitive(s, shape)
    return (primitive - start) / span, span * _slope(s, primitive, shape)


@compiled
def _apply(values: Floats, low: float, high: float, shape: Shape, forward: bool) -> Floats:
    result = np.empty((2, len(values)))
    for i in range(len(values)):
        if forward:
            result[0, i], result[1, i] = draw_invariant(values[i], low, high, shape)
        else:
            result[0, i], result[1, i] = locate_invariant(values[i], low, high, shape)
    return result


@dataclass(frozen=True)
class Invariant:
    """A map onto [low, high], in GeV^2. Points have shape (n, 1)."""

    low: float
    high: float

    @property
    def shape(self) -> Shape:
        raise NotImplementedError

    @property
    def dimensions(self) -> int:
        return 1

    def forward(self, random: Floats) -> tuple[Floats, Floats]:
        return self._map(random, forward=True)

    def inverse(self, points: Floats) -> tuple[Floats, Floats]:
        return self._map(points, forward=False)

    def _map(self, values: Floats, forward: bool) -> tuple[Floats, Floats]:
        column = np.ascontiguousarray(values[:, 0], dtype=float)
        mapped, jacobian = _apply(column, float(self.low), float(self.high), self.shape, forward)
        return mapped[:, None], jacobian


@dataclass(frozen=True)
class BreitWigner(Invariant):
    """Flattens 1 / ((s - mass^2)^2 + mass^2 width^2)."""

    mass: float
    width: float

    def __post_init__(self) -> None:
        if not self.mass * self.width > 0:
            raise ValueError("a Breit-Wigner needs a positive mass and width")

    @property
    def shape(self) -> Shape:
        return float(self.mass**2), float(self.mass * self.width), 0.0


@dataclass(frozen=True)
class PowerLaw(Invariant):
    """Flattens (s + offset)^-exponent."""

    exponent: float = 1.0
    offset: float = 0.0

    def __post_init__(self) -> None:
        if not self.low + self.offset > 0:
            raise ValueError("a power law needs low + offset > 0")

    @property
    def shape(self) -> Shape:
        return -float(self.offset), 0.0, float(self.exponent)
