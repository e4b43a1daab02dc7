"""Several mappings of one space, each under a VEGAS map, mixed with adapted weights."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lestrat_hep._support.numeric import Floats, Integers
from lestrat_hep.phasespace.mapping import Mapping
from lestrat_hep.phasespace.vegas import VegasMap

_LEAST_WEIGHT = 0.03  # of an equal share


@dataclass(frozen=True, eq=False)
class MultiChannel:
    """The density is the weighted sum of the channels' (Kleiss and Pittau, hep-ph/9405257).

    The first random number picks the channel. A point has one pre-image a channel, and `inverse`
    returns that of the densest.
    """

    channels: tuple[Mapping, ...]
    weights: Floats
    grids: tuple[VegasMap, ...]

    @classmethod
    def equal(cls, channels: Sequence[Mapping]) -> MultiChannel:
        grids = tuple(VegasMap.uniform(channel.dimensions) for channel in channels)
        return cls(tuple(channels), np.full(len(channels), 1.0 / len(channels)), grids)

    @property
    def dimensions(self) -> int:
        return 1 + self.channels[0].dimensions

    def forward(self, random: Floats) -> tuple[Floats, Floats]:
        chosen = np.searchsorted(np.cumsum(self.weights)[:-1], random[:, 0], side="right")
        order = np.argsort(chosen, kind="stable")
        counts = np.bincount(chosen, minlength=len(self.channels))
        points, own = self.map_in_order(random[order, 1:], counts)
        inside = np.flatnonzero(own > 0)
        jacobian = np.zeros(len(random))
        jacobian[inside] = self.jacobian(points[inside], chosen[order][inside], own[inside])
        restore = np.argsort(order)
        return points[restore], jacobian[restore]

    def inverse(self, points: Floats) -> tuple[Floats, Floats]:
        located = [self._locate(index, points) for index in range(len(self.channels))]
        densities = np.array([density for _, density in located])
        best = np.argmax(densities, axis=0)
        rest = np.array([random for random, _ in located])[best, np.arange(len(points))]
        selector = np.cumsum(self.weights)[best] - 0.5 * self.weights[best]
        return np.column_stack([selector, rest]), _reciprocal(densities.sum(axis=0))

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Integers, Floats]:
        """Points in order of channel, their channels, and the Jacobians of those channels alone.

        With `jacobian` this is `forward` in two steps, so that points which fail a cut need not
        be located in every other channel.
        """
        counts = rng.multinomial(count, self.weights)
        points, own = self.map_in_order(rng.random((count, self.dimensions - 1)), counts)
        return points, np.repeat(np.arange(len(counts)), counts), own

    def jacobian(self, points: Floats, channel: Integers, own: Floats) -> Floats:
        """The mixture's Jacobian at points from `draw`, or at a subset in the same order."""
        density: Floats = self.weights[channel] / own
        bounds = np.searchsorted(channel, np.arange(len(self.channels) + 1))
        for index in range(len(self.channels)):
            for others in (slice(0, bounds[index]), slice(bounds[index + 1], len(points))):
                if others.stop > others.start:
                    density[others] += self._locate(index, points[others])[1]
        return 1.0 / density

    def adapted(self, points: Floats, weights: Floats, moment: float = 2.0) -> MultiChannel:
        """One step towards a lower moment of the weights, from a sample of this mixture."""
        if not np.any(weights):
            return self
        located = [self._locate(index, points) for index in range(len(self.channels))]
        total = np.sum([density for _, density in located], axis=0)
        powers = (weights / np.abs(weights).max()) ** moment * _reciprocal(total)
        grids = tuple(
            grid.adapted(random, powers * density, moment)
            for grid, (random, density) in zip(self.grids, located, strict=True)
        )
        demand = np.array([np.sum(powers * density) for _, density in located])
        wanted = self.weights * (demand / self.weights) ** (1 / moment)
        if not wanted.sum() > 0:
            return self
        wanted = np.maximum(wanted / wanted.sum(), _LEAST_WEIGHT / len(wanted))
        return MultiChannel(self.channels, wanted / wanted.sum(), grids)

    def useful_channels(
        self, points: Floats, weights: Floats, allowed: Callable[[list[int]], bool]
    ) -> list[int]:
        """The channels left once those are dropped that cost more time than they save.

        Unweighting suffers from the largest weights, so the measure is their third moment.
        `allowed` says whether a set of channels may be the ones that remain.
        """
        kept = list(range(len(self.channels)))
        if not np.any(weights):
            return kept
        densities = np.array([self._locate(index, points)[1] for index in kept])
        start = densities.sum(axis=0)
        cubes = np.abs(weights / np.abs(weights).max()) ** 3 * (start > 0)

        def typical_maximum(density: Floats, share: float) -> float:
            growth = share * start / np.maximum(density, 1e-9 * start + 1e-300)
            return float(np.sqrt(np.sum(cubes * growth**2)))

        while len(kept) > 1:
            total, share = densities[kept].sum(axis=0), float(self.weights[kept].sum())
            without = [
                (typical_maximum(total - densities[index], share - self.weights[index]), index)
                for index in kept
                if allowed([other for other in kept if other != index])
            ]
            saving = 0.5 / (len(kept) + 4)  # the rest of a proposal costs about four channels
            if not without or min(without)[0] > typical_maximum(total, share) * (1 + saving):
                break
            kept.remove(min(without)[1])
        return kept

    def only(self, indices: Sequence[int]) -> MultiChannel:
        weights = self.weights[list(indices)]
        channels = tuple(self.channels[index] for index in indices)
        grids = tuple(self.grids[index] for index in indices)
        return MultiChannel(channels, weights / weights.sum(), grids)

    def map_in_order(self, random: Floats, counts: Integers) -> tuple[Floats, Floats]:
        """Points and their own channels' Jacobians, with so many rows going to each channel."""
        points, jacobians = [], []
        blocks = np.split(random, np.cumsum(counts)[:-1])
        for channel, grid, block in zip(self.channels, self.grids, blocks, strict=True):
            stretched, of_grid = grid.forward(block)
            mapped, jacobian = channel.forward(stretched)
            points.append(mapped)
            jacobians.append(jacobian * of_grid)
        return np.concatenate(points), np.concatenate(jacobians)

    def _locate(self, index: int, points: Floats) -> tuple[Floats, Floats]:
        """The points' random numbers in one channel, and that channel's weighted density."""
        stretched, jacobian = self.channels[index].inverse(points)
        random, of_grid = self.grids[index].inverse(stretched)
        return random, self.weights[index] * _reciprocal(jacobian * of_grid)


def _reciprocal(values: Floats) -> Floats:
    result: Floats = np.divide(1.0, values, out=np.zeros(len(values)), where=values > 0)
    return result
