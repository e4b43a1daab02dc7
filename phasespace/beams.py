"""The colliding beams, and the fractions of their energy that partons carry."""

import math
from dataclasses import dataclass

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep.phasespace.invariants import Invariant


@dataclass(frozen=True)
class Collision:
    """Two massless beams in their centre-of-mass frame, the first along +z.

    A mapping of a collision gives momenta with the two incoming particles first. Its measure is
    Lorentz-invariant phase space times dx for each composite beam.
    """

    energy: float
    composite: tuple[bool, bool] = (True, True)

    @property
    def fractions(self) -> int:
        return sum(self.composite)

    def incoming(self, fractions: Floats) -> Floats:
        """The incoming momenta (n, 2, 4) for the energy fractions (n, 2)."""
        momenta = np.zeros((len(fractions), 2, 4))
        momenta[:, :, 0] = 0.5 * self.energy * fractions
        momenta[:, :, 3] = momenta[:, :, 0] * [1.0, -1.0]
        return momenta


@dataclass(frozen=True)
class BeamFractions:
    """The fractions (n, 2), from s-hat and, with two composite beams, a flat rapidity."""

    collision: Collision
    invariant: Invariant

    @property
    def dimensions(self) -> int:
        return self.collision.fractions

    def forward(self, random: Floats) -> tuple[Floats, Floats]:
        fractions = np.ones((len(random), 2))
        if self.dimensions == 0:
            return fractions, np.ones(len(random))
        s_hat, jacobian = self.invariant.forward(random[:, :1])
        tau = s_hat[:, 0] / self.collision.energy**2
        if self.dimensions == 1:
            fractions[:, self.collision.composite.index(True)] = tau
        else:
            fractions[:, 0] = tau ** (1.0 - random[:, 1])
            fractions[:, 1] = tau ** random[:, 1]
        return fractions, self._jacobian(tau, jacobian)

    def inverse(self, points: Floats) -> tuple[Floats, Floats]:
        if self.dimensions == 0:
            return np.empty((len(points), 0)), np.ones(len(points))
        tau = points[:, 0] * points[:, 1]
        random, jacobian = self.invariant.inverse(tau[:, None] * self.collision.energy**2)
        if self.dimensions == 2:
            random = np.column_stack([random, np.log(points[:, 1]) / np.log(tau)])
        return random, self._jacobian(tau, jacobian)

    def _jacobian(self, tau: Floats, of_s_hat: Floats) -> Floats:
        rapidity_range = -np.log(tau) if self.dimensions == 2 else 1.0
        return of_s_hat * rapidity_range / math.pow(self.collision.energy, 2)
