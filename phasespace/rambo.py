"""RAMBO as an invertible map of 3n - 4 random numbers (Plätzer, arXiv:1308.2922).

A chain of two-body decays whose intermediate masses are distributed so that massless phase
space is flat. With masses, the chain is laid over the kinetic energy and the Jacobian varies.
"""

import math
from dataclasses import dataclass

import numpy as np

from lestrat_hep._support.numeric import Floats, compiled
from lestrat_hep.phasespace.beams import BeamFractions
from lestrat_hep.phasespace.lorentz import (
    TWO_PI,
    add,
    decay,
    decay_angles,
    decay_momentum,
    load,
    square,
    store,
)

_Z_AXIS = (0.0, 0.0, 1.0)


@compiled
def _share_cumulative(share: float, k: int) -> float:
    """The distribution of (kinetic energy left / before)^2 when k + 1 particles are left."""
    return math.pow(share, k) * (k + 1.0 - k * share)


@compiled
def _share(random: float, k: int) -> float:
    low, high = 0.0, 1.0
    for _ in range(52):
        middle = 0.5 * (low + high)
        if _share_cumulative(middle, k) < random:
            low = middle
        else:
            high = middle
    return 0.5 * (low + high)


@compiled
def _mass_jacobian(rest: float, kinetic: float, share: float, k: int) -> float:
    """d(rest^2) / d(random) / (2 pi)."""
    density = k * (k + 1.0) * math.pow(share, k - 1) * (1.0 - share)
    return rest * kinetic / (math.sqrt(share) * density * TWO_PI)


@compiled
def _forward(random: Floats, energies: Floats, masses: Floats) -> tuple[Floats, Floats]:
    count = len(masses)
    momenta, jacobians = np.zeros((len(random), count, 4)), np.zeros(len(random))
    for n in range(len(random)):
        mass, frozen = energies[n], masses.sum()
        if mass <= frozen:
            continue
        parent, jacobian = (mass, 0.0, 0.0, 0.0), 1.0
        for i in range(count - 1):
            kinetic, k = mass - frozen, count - 2 - i
            frozen = masses[i + 1 :].sum()
            rest = frozen
            if k > 0:
                share = _share(random[n, 2 * count - 2 + i], k)
                rest += kinetic * math.sqrt(share)
                jacobian *= _mass_jacobian(rest, kinetic, share, k)
            s, first, second = mass * mass, masses[i] * masses[i], rest * rest
            versine, turn = 2.0 * random[n, 2 * i], random[n, 2 * i + 1]
            particle, parent = decay(parent, s, first, second, _Z_AXIS, versine, turn)
            store(momenta[n], i, particle)
            jacobian *= decay_momentum(s, first, second) / (2.0 * TWO_PI * mass)
            mass = rest
        store(momenta[n], count - 1, parent)
        jacobians[n] = jacobian
    return momenta, jacobians


@compiled
def _inverse(momenta: Floats, masses: Floats) -> tuple[Floats, Floats]:
    count = len(masses)
    random, jacobians = np.zeros((len(momenta), 3 * count - 4)), np.ones(len(momenta))
    for n in range(len(momenta)):
        parent, rest = load(momenta[n], count - 1), masses[count - 1]
        for i in range(count - 2, -1, -1):
            particle = load(momenta[n], i)
            parent = add(parent, particle)
            s, k = square(parent), count - 2 - i
            mass = math.sqrt(s)
            if k > 0:
                kinetic = mass - masses[i:].sum()
                share = math.pow((rest - masses[i + 1 :].sum()) / kinetic, 2)
                random[n, 2 * count - 2 + i] = _share_cumulative(share, k)
                jacobians[n] *= _mass_jacobian(rest, kinetic, share, k)
            versine, random[n, 2 * i + 1] = decay_angles(parent, s, particle, _Z_AXIS)
            random[n, 2 * i] = 0.5 * versine
            momentum = decay_momentum(s, masses[i] * masses[i], rest * rest)
            jacobians[n] *= momentum / (2.0 * TWO_PI * mass)
            rest = mass
    return random, jacobians


@dataclass(frozen=True)
class Rambo:
    """Two or more outgoing particles in their centre-of-mass frame, at a fixed energy."""

    energy: float
    masses: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.masses) < 2:
            raise ValueError("RAMBO needs two or more particles")

    @property
    def dimensions(self) -> int:
        return 3 * len(self.masses) - 4

    def forward(self, random: Floats) -> tuple[Floats, Floats]:
        energies = np.full(len(random), float(self.energy))
        return _forward(np.ascontiguousarray(random), energies, np.array(self.masses, float))

    def inverse(self, points: Floats) -> tuple[Floats, Floats]:
        return _inverse(np.ascontiguousarray(points), np.array(self.masses, float))


@dataclass(frozen=True)
class RamboCollision:
    """Beam fractions, then RAMBO in the partons' centre-of-mass frame."""

    fractions: BeamFractions
    masses: tuple[float, ...]

    @property
    def dimensions(self) -> int:
        return self.fractions.dimensions + 3 * len(self.masses) - 4

    def forward(self, random: Floats) -> tuple[Floats, Floats]:
        split, collision = self.fractions.dimensions, self.fractions.collision
        x, of_fractions = self.fractions.forward(random[:, :split])
        outgoing, jacobian = _forward(
            np.ascontiguousarray(random[:, split:]),
            collision.energy * np.sqrt(x[:, 0] * x[:, 1]),
            np.array(self.masses, float),
        )
        outgoing = _along_z(outgoing, np.sqrt(x[:, 0] / x[:, 1]))
        return np.concatenate([collision.incoming(x), outgoing], axis=1), jacobian * of_fractions

    def inverse(self, points: Floats) -> tuple[Floats, Floats]:
        x = points[:, :2, 0] * (2.0 / self.fractions.collision.energy)
        first, of_fractions = self.fractions.inverse(x)
        outgoing = _along_z(points[:, 2:], np.sqrt(x[:, 1] / x[:, 0]))
        second, jacobian = _inverse(outgoing, np.array(self.masses, float))
        return np.hstack([first, second]), jacobian * of_fractions


def _along_z(momenta: Floats, exp_rapidity: Floats) -> Floats:
    plus = (momenta[:, :, 0] + momenta[:, :, 3]) * exp_rapidity[:, None]
    minus = (momenta[:, :, 0] - momenta[:, :, 3]) / exp_rapidity[:, None]
    boosted = momenta.copy()
    boosted[:, :, 0], boosted[:, :, 3] = 0.5 * (plus + minus), 0.5 * (plus - minus)
    return boosted
