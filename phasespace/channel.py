"""A channel: systems are produced, and each decays along a tree of invariants."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep.phasespace import channel_kernels as kernels
from lestrat_hep.phasespace.beams import Collision
from lestrat_hep.phasespace.invariants import Invariant, PowerLaw


@dataclass(frozen=True)
class Leg:
    """An outgoing particle, numbered from 0."""

    index: int
    mass: float = 0.0


@dataclass(frozen=True)
class Node:
    """A system whose squared mass follows `invariant`, and which decays in two.

    The decay is isotropic unless `exchange` is given. Then it flattens 1 / (exchange - t), with
    t the momentum transfer from the second beam to the first daughter, in GeV^2; `regulator`
    is the least that this denominator is taken to be.
    """

    first: Leg | Node
    second: Leg | Node
    invariant: Invariant
    exchange: float | None = None
    regulator: float = 1.0


@dataclass(frozen=True)
class PtRapidity:
    """A system produced with pT^2 from a power law, an azimuth, and a rapidity.

    The rapidity is drawn about that of the recoiling system, and the whole event is then
    boosted within the range that keeps both beam fractions below one.
    """

    system: Leg | Node
    pt_squared: PowerLaw


@dataclass(frozen=True)
class Channel:
    """The `emissions` are produced, `recoil` balances them, and all decay.

    Without emissions this is s-channel production of `recoil`, which works for any beams.
    Emissions need two composite beams.
    """

    collision: Collision
    recoil: Leg | Node
    emissions: tuple[PtRapidity, ...] = ()

    def __post_init__(self) -> None:
        if self.emissions and self.collision.fractions != 2:
            raise ValueError("the pT/rapidity mapping needs two composite beams")

    def _systems(self) -> list[Leg | Node]:
        return [*(emission.system for emission in self.emissions), self.recoil]

    def nodes(self) -> Iterator[Leg | Node]:
        """Every leg and node, parents before their daughters."""
        waiting = self._systems()
        while waiting:
            node = waiting.pop(0)
            yield node
            if isinstance(node, Node):
                waiting += [node.first, node.second]

    @cached_property
    def dimensions(self) -> int:
        legs = sum(isinstance(node, Leg) for node in self.nodes())
        return 3 * legs - 4 + self.collision.fractions

    @cached_property
    def _tables(self) -> kernels.Tables:
        legs = [node for node in self.nodes() if isinstance(node, Leg)]
        inner = [node for node in self.nodes() if isinstance(node, Node)]

        def row(node: Leg | Node) -> int:
            return node.index if isinstance(node, Leg) else len(legs) + inner.index(node)

        links = np.zeros((len(legs) + len(inner), 3), np.int64)
        shapes = np.zeros((len(links), 7))
        for leg in legs:
            shapes[leg.index, :2] = leg.mass**2
        for node in inner:
            if node.exchange is not None:
                axis = kernels.TOWARDS_SECOND_BEAM
            elif node is self.recoil and not self.emissions:
                axis = kernels.ABOUT_BEAM
            else:
                axis = kernels.ABOUT_FLIGHT
            links[row(node)] = row(node.first), row(node.second), axis
            shapes[row(node)] = (*_columns(node.invariant), node.exchange or 0.0, node.regulator)
        systems = np.array([row(system) for system in self._systems()], np.int64)
        transverse = np.array([_columns(each.pt_squared) for each in self.emissions], float)
        first, second = self.collision.composite
        beams = (float(self.collision.energy), bool(first), bool(second))
        return links, shapes, systems, transverse.reshape(-1, 5), len(legs), beams

    def forward(self, random: Floats) -> tuple[Floats, Floats]:
        legs = self._tables[4]
        momenta, jacobians = np.zeros((len(random), legs + 2, 4)), np.zeros(len(random))
        random = np.ascontiguousarray(random)
        s, p = self._work()
        kernels.forward(random, momenta, jacobians, s, p, *self._tables)
        return momenta, jacobians

    def inverse(self, points: Floats) -> tuple[Floats, Floats]:
        random, jacobians = np.zeros((len(points), self.dimensions)), np.zeros(len(points))
        points = np.ascontiguousarray(points)
        s, p = self._work()
        kernels.inverse(points, random, jacobians, s, p, *self._tables)
        return random, jacobians

    def _work(self) -> tuple[Floats, Floats]:
        shapes = self._tables[1]
        return shapes[:, 0].copy(), np.zeros((len(shapes), 4))


def _columns(invariant: Invariant) -> tuple[float, ...]:
    return (invariant.low, invariant.high, *invariant.shape)
