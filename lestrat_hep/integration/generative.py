"""Importance sampling from a generative model that learns from a regression of log |f|."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep.integration import models
from lestrat_hep.integration.exploration import Cube, Sample, explore
from lestrat_hep.integration.methods import GenerativeBDT, GenerativeDNN
from lestrat_hep.integration.problem import Problem
from lestrat_hep.integration.replicates import plain_estimate
from lestrat_hep.integration.result import Estimate
from lestrat_hep.integration.stratified import Means
from lestrat_hep.phasespace import MultiChannel
from lestrat_hep.phasespace.mapping import Mapping

Companion = Callable[[Floats], Floats]
_MOST_CALLS, _UNIFORM_SHARE = 600_000, 0.0005
_DEFENCES = (0.002, 0.01, 0.03, 0.1, 0.3, 0.6, 0.9)


class Density(Protocol):
    """A distribution on the unit cube."""

    def draw(self, count: int, rng: np.random.Generator) -> Floats: ...

    def density(self, points: Floats) -> Floats: ...


@dataclass(frozen=True)
class _Mapped:
    mapping: Mapping

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self.mapping.forward(rng.random((count, self.mapping.dimensions)))[0]

    def density(self, points: Floats) -> Floats:
        return 1 / np.maximum(self.mapping.inverse(points)[1], 1e-300)


@dataclass(frozen=True)
class _Defended:
    """The model, with a share of the exploration's proposal for wherever the model falls short."""

    parts: tuple[Density, ...]
    shares: tuple[float, ...]

    @classmethod
    def of(cls, model: Density, start: Mapping, unseen: Sample) -> _Defended:
        """The share that gives points which the model has not seen the least variance."""
        own, sizes = model.density(unseen.points), (unseen.weights / unseen.weights.max()) ** 2
        moments = [np.sum(sizes / (a + (1 - a) * own * unseen.jacobians)) for a in _DEFENCES]
        # A few points may miss where the model fails, so they are trusted only so far.
        share = max(_DEFENCES[int(np.argmin(moments))], min(20 / len(own), 0.5))
        parts = model, _Mapped(start), _Mapped(Cube(unseen.points.shape[1]))
        return cls(parts, (1 - share - _UNIFORM_SHARE, share, _UNIFORM_SHARE))

    def __call__(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Points in random order, and their Jacobians."""
        counts = zip(self.parts, rng.multinomial(count, self.shares), strict=True)
        points = np.concatenate([part.draw(n, rng) for part, n in counts])[rng.permutation(count)]
        return points, 1 / np.dot(self.shares, [part.density(points) for part in self.parts])


def _companion(kind: str, data: Sample, fair: Sample, rng: np.random.Generator) -> Companion:
    """exp of a regression of log |f|. A floor keeps zeros finite, and their borders in reach."""
    typical = float(np.average(np.abs(fair.values), weights=np.abs(fair.weights)))
    crosses = np.mean(fair.values * np.sign(fair.weights.sum()) <= 0) > 0.01
    # The floor covers the whole cube, so under narrow peaks it must also be small in the integral.
    floor = 0.02 * typical if crosses else min(1e-7 * typical, 3e-4 * np.abs(fair.weights).mean())
    targets = np.log(np.abs(data.values) + floor)
    model = models.MODELS[kind](data.points, targets, rng)
    return lambda points: np.exp(np.minimum(model.predict(points), targets.max() + 1))


def _flows(problem: Problem, start: Mapping, companion: Companion, calls: int) -> Density:
    """One flow for each of the VEGAS maps that matter."""
    from lestrat_hep.integration.flow import Flow, fit_flows

    rng, dimensions = problem.rng, problem.dimensions
    flows = [Flow.gaussian(np.full(dimensions, 0.5), np.ones(dimensions), rng)]
    shares: Floats = np.ones(1)
    if isinstance(start, MultiChannel):
        chosen = [k for k in np.argsort(-start.weights)[:4] if k and start.weights[k] > 0.03]
        edges, shares = [start.grids[k].edges[:, 6:-6] for k in chosen], start.weights[chosen]
        flows = [
            Flow.gaussian(each.mean(axis=1), np.minimum(1.4 * each.std(axis=1), 1), rng)
            for each in edges
        ]
    mapping, steps = start, int(np.clip(0.7 * math.sqrt(calls), 40, 400))
    for _ in range(2):
        count = int(np.clip(2 * calls, 10_000, 200_000))
        points, jacobians = mapping.forward(rng.random((count, mapping.dimensions)))
        weights = companion(points) * jacobians
        weights = np.minimum(weights, 30 * weights.mean())
        flows, shares = fit_flows(flows, shares, points, weights, jacobians, steps, rng)
        mapping = replace(MultiChannel.equal(flows), weights=shares / shares.sum())
    return _Mapped(mapping)


def _trees(
    problem: Problem, start: Mapping, companion: Companion, calls: int, count: int | None
) -> Density:
    from lestrat_hep.integration.boosted import BoostedTrees

    size, rng = int(np.clip(2 * calls, 20_000, 400_000)), problem.rng
    points, jacobians = start.forward(rng.random((size, start.dimensions)))
    count = count or int(np.clip(math.sqrt(calls), 40, 400))
    weights = companion(points) * jacobians
    return BoostedTrees.fit(points, weights, jacobians, count, rng, problem.jobs)


@dataclass
class _Staged:
    """I = (integral of the companion) * (mean of f over the companion, at points drawn from it).

    The first factor needs no call of f. For the second, proposals are unweighted to the
    companion, and the few above the ceiling keep their excess as a weight.
    """

    problem: Problem
    draw: _Defended
    companion: Companion

    def __post_init__(self) -> None:
        points, jacobians = self.draw(5000, self.problem.rng)
        self._ceiling = float(np.quantile(self.companion(points) * jacobians, 0.9))
        self._integral, self._ratios = Means(1), list[Floats]()

    def propose(self, count: int) -> tuple[Floats, Floats, Floats]:
        points, jacobians = self.draw(count, self.problem.rng)
        estimates = self.companion(points)
        self._integral.add(np.zeros(count, int), estimates * jacobians)
        return points, estimates, estimates * jacobians / self._ceiling

    def extend(self, calls: int) -> None:
        while calls:
            points, estimates, ratios = self.propose(int(np.clip(1.5 * calls, 1000, 1 << 20)))
            kept = np.flatnonzero(self.problem.rng.random(len(points)) < ratios)[:calls]
            self._ratios.append(
                np.array(
                    [np.maximum(ratios[kept], 1), self.problem(points[kept]) / estimates[kept]]
                )
            )
            calls -= len(kept)

    def factors(self) -> tuple[float, float, float, float, float]:
        """The integral and its variance; the mean ratio and its variance; the ratios' spread."""
        excess, ratios = np.concatenate(self._ratios, axis=1)
        mean, integral = float(np.average(ratios, weights=excess)), self._integral
        variance = float(np.sum((excess * (ratios - mean)) ** 2) / excess.sum() ** 2)
        spread = math.sqrt(np.average((ratios - mean) ** 2, weights=excess))
        return integral.means[0], integral.variances[0] / integral.calls[0], mean, variance, spread

    def run(self) -> Estimate:
        def sampled() -> tuple[float, float]:
            integral, _, mean, variance, _ = self.factors()
            return integral * mean, integral * math.sqrt(variance)

        for calls in self.problem.batches(sampled, share=0.7):
            self.extend(calls)
        while True:
            integral, of_integral, mean, of_mean, spread = self.factors()
            terms, drawn = (
                (mean**2 * of_integral, integral**2 * of_mean),
                int(self._integral.calls[0]),
            )
            allowed = max(0.4 * terms[1], 0.3 * self.problem.target(integral * mean) ** 2)
            if terms[0] <= allowed or drawn > max(
                (20 if self.problem.tolerance else 2) * self.problem.calls, 50_000
            ):
                return Estimate(
                    integral * mean,
                    math.sqrt(sum(terms)),
                    details={"weight_spread": spread / (abs(mean) or 1)},
                )
            self.propose(min(drawn, 1 << 20))


def generative_estimate(problem: Problem, method: GenerativeBDT | GenerativeDNN) -> Estimate:
    rng, before = problem.rng, problem.calls
    calls = min(int(method.training_share * problem.planned), _MOST_CALLS)
    proposal, explored = explore(problem, calls // 3)
    fair = Sample.draw(problem, proposal, max(calls - (problem.calls - before), 10))
    held = min(len(fair.values) // 5, 10_000)
    unseen, data = fair.take(slice(held)), explored + fair.take(slice(held, None))
    if not np.any(unseen.values) or np.ptp(data.values) == 0:
        return plain_estimate(problem)
    if isinstance(method, GenerativeBDT):
        companion = _companion(method.companion, data, fair, rng)
        model = _trees(problem, proposal, companion, calls, method.trees)
    else:
        companion = _companion("mlp", data, fair, rng)
        model = _flows(problem, proposal, companion, calls)
    draw = _Defended.of(model, proposal, replace(unseen, values=np.abs(unseen.values)))
    if method.staged:
        return _Staged(problem, draw, companion).run()
    weights = Means(1)

    def so_far() -> tuple[float, float]:
        return float(weights.means[0]), math.sqrt(weights.variances[0] / weights.calls[0])

    for count in problem.batches(so_far):
        points, jacobians = draw(count, rng)
        weights.add(np.zeros(count, int), problem(points) * jacobians)
    return Estimate(
        *so_far(),
        details={"weight_spread": math.sqrt(weights.variances[0]) / (abs(weights.means[0]) or 1)},
    )
