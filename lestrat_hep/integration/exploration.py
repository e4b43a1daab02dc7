"""The proposal: a mixture of VEGAS maps, with one more wherever a peak or a sign is ill served."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from lestrat_hep._support.numeric import Floats, Integers
from lestrat_hep.integration.problem import Problem
from lestrat_hep.phasespace import MultiChannel, VegasMap
from lestrat_hep.phasespace.mapping import Mapping
from lestrat_hep.phasespace.vegas import BINS

_MOST_MAPS, _UNIFORM_SHARE = 7, 0.02
_WITNESSES = 100  # of each round's largest weights, which are remembered


@dataclass(frozen=True)
class Cube:
    """The identity: uniform proposals."""

    dimensions: int

    def forward(self, random: Floats) -> tuple[Floats, Floats]:
        return random, np.ones(len(random))

    inverse = forward


@dataclass(frozen=True)
class Sample:
    """Points of the unit cube, f there, and the Jacobian of the proposal that they came from."""

    points: Floats
    values: Floats
    jacobians: Floats

    @classmethod
    def draw(cls, problem: Problem, proposal: Mapping, count: int) -> Sample:
        points, jacobians = proposal.forward(problem.rng.random((count, proposal.dimensions)))
        return cls(points, problem(points), jacobians)

    @property
    def weights(self) -> Floats:
        return self.values * self.jacobians

    def take(self, rows: Integers | slice) -> Sample:
        return Sample(self.points[rows], self.values[rows], self.jacobians[rows])

    def __add__(self, other: Sample) -> Sample:
        return Sample(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )


def _evenness(sizes: Floats) -> float:
    sizes = sizes / (sizes.max() or 1)
    return float(sizes.mean() ** 2 / (np.mean(sizes**2) or 1))


def _map_around(points: Floats, centre: Floats) -> VegasMap:
    """A Gaussian that reaches the centre's nearest neighbours, over a uniform floor."""
    distances = np.sort(np.linalg.norm(points - centre, axis=1))
    width = max(distances[min(30, len(points) - 1)] / np.sqrt(len(centre)), 1e-9)
    edges = []
    for middle in centre:
        grid = np.unique(
            np.clip([*np.linspace(0, 1, 50), *(middle + width * np.linspace(-5, 5, 200))], 0, 1)
        )
        cumulative = ndtr((grid - middle) / width) + 0.05 * grid
        edges.append(
            np.interp(np.linspace(cumulative[0], cumulative[-1], BINS + 1), cumulative, grid)
        )
    return VegasMap(np.array(edges))


def _mixture(grids: list[VegasMap], weights: Floats, dimensions: int) -> MultiChannel:
    """The first map stays uniform, so that no part of the cube is ever out of reach."""
    weights = np.append(_UNIFORM_SHARE, (1 - _UNIFORM_SHARE) * weights / weights.sum())
    return MultiChannel(
        (Cube(dimensions),) * len(weights), weights, (VegasMap.uniform(dimensions), *grids)
    )


def _forgotten(mixture: MultiChannel, witnesses: Sample, largest: float) -> Sample:
    """Earlier points that would now outweigh the `largest` of a round: the maps have lost them.

    The Jacobians of `witnesses` are those that they were drawn with. The geometric mean with the
    present ones gives each its part in the present variance.
    """
    now = mixture.inverse(witnesses.points)[1]
    revised = Sample(witnesses.points, witnesses.values, np.sqrt(now * witnesses.jacobians))
    return revised.take(np.flatnonzero(np.abs(revised.weights) > largest))


def _step(
    mixture: MultiChannel, sample: Sample, seen: Sample, progress: float, spawn: bool
) -> MultiChannel:
    sizes, dimensions = np.abs(sample.weights), sample.points.shape[1]
    # While peaks are being found a few points carry all the weight, so the largest are capped.
    rank = min(30 if progress < 0.6 else 3, np.count_nonzero(sizes), max(len(sizes) // 20, 1))
    capped = np.minimum(sizes, np.partition(sizes, -rank)[-rank])
    kept = list(range(1, len(mixture.grids)))
    if len(kept) > 1 and (progress > 0.6 or len(kept) >= _MOST_MAPS - 1):
        kept = mixture.useful_channels(
            sample.points, sizes, lambda left: 0 in left and len(left) > 1
        )[1:]
    adapted = mixture.adapted(sample.points, capped)
    grids, weights = [adapted.grids[k] for k in kept], adapted.weights[kept]
    weights = weights / weights.sum()
    for sign in (1, -1) if spawn else ():
        own = np.maximum(sign * sample.weights, 0)
        uneven = own.any() and _evenness(own[sign * sample.weights >= 0]) < 0.45
        if uneven and len(grids) < _MOST_MAPS:
            grids.append(_map_around(seen.points, sample.points[np.argmax(own)]))
            weights = np.append(weights, 0.0)
    return _mixture(grids, weights + (spawn or progress < 0.6) / len(grids), dimensions)


def explore(problem: Problem, calls: int, insist: bool = False) -> tuple[Mapping, Sample]:
    """The proposal, and all that was evaluated, with the proposal's Jacobians.

    Unless `insist`, proposals stay uniform where the maps do not halve the variance: their steps
    would only make the weight harder to learn.
    """
    dimensions = problem.dimensions
    uniform, rounds = Cube(dimensions), int(np.clip(calls // (60 * dimensions + 200), 2, 16))
    seen = sample = Sample.draw(problem, uniform, max(calls // 3, 2))
    if not np.any(sample.values):
        seen = sample = seen + Sample.draw(problem, uniform, calls // 2)
        calls //= 4
    if np.ptp(sample.values) == 0 or (_evenness(np.abs(sample.values)) > 0.6 and not insist):
        return uniform, seen
    mixture = _mixture([VegasMap.uniform(dimensions)], np.ones(1), dimensions)
    count, witnesses = max(2 * calls // (3 * rounds), 2), sample.take(slice(0))
    for done in range(rounds):
        sizes = np.abs(sample.weights)
        lost = _forgotten(mixture, witnesses, sizes.max())
        top = sample.take(np.argsort(-sizes)[:_WITNESSES])
        witnesses += Sample(top.points, top.values, top.jacobians * count / len(sizes) / 3)
        sample += lost
        rescue = np.sum(lost.weights**2) > 10 * np.sum(sizes**2) and done < rounds - 2
        if np.any(sample.values):
            spawn = bool(rescue or done < 0.6 * rounds - 1)
            mixture = _step(mixture, sample, seen, (done + 1) / rounds, spawn)
        sample = Sample.draw(problem, mixture, count)
        seen += sample
    weights = sample.weights / (np.abs(sample.weights).max() or 1)
    if_uniform = np.mean(weights**2 / sample.jacobians) - weights.mean() ** 2
    if not insist and if_uniform < 2 * weights.var():
        return uniform, Sample(seen.points, seen.values, np.ones(len(seen.values)))
    return mixture, Sample(seen.points, seen.values, mixture.inverse(seen.points)[1])
