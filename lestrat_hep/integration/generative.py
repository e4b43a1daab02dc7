"""Importance sampling from a generative model that learns from a regression of log |f|."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lestrat_hep._numeric import Floats
from lestrat_hep.integration import models
from lestrat_hep.integration.exploration import Cube, Sample, explore
from lestrat_hep.integration.methods import GenerativeBDT, GenerativeDNN
from lestrat_hep.integration.problem import Problem
from lestrat_hep.integration.replicates import plain_estimate
from lestrat_hep.integration.result import Estimate
from lestrat_hep.integration.stratified import Means
from lestrat_hep.phasespace import MultiChannel
from lestrat_hep.phasespace.mapping import Mapping

Draw = Callable[[int], tuple[Floats, Floats]]  # so many points, with their Jacobians
_MOST_CALLS, _UNIFORM_SHARE = 600_000, 0.002


def _drawing(mapping: Mapping, rng: np.random.Generator) -> Draw:
    return lambda count: mapping.forward(rng.random((count, mapping.dimensions)))


def _companion(
    kind: str, data: Sample, typical: float, rng: np.random.Generator
) -> Callable[[Floats], Floats]:
    """exp of a regression of log |f|. The floor keeps zeros finite, and points near them in reach."""
    floor = typical * (
        0.02
        if np.any(data.values <= 0) and np.mean(data.values[len(data.values) // 2 :] <= 0) > 0.01
        else 1e-7
    )
    targets = np.log(np.abs(data.values) + floor)
    model = models.MODELS[kind](data.points, targets, rng)
    return lambda points: np.exp(np.minimum(model.predict(points), targets.max() + 1))


def _flows(
    problem: Problem, start: Mapping, companion: Callable[[Floats], Floats], calls: int
) -> Draw:
    """One flow for each of the VEGAS maps that matter."""
    from lestrat_hep.integration.flow import Flow, fit_flows

    rng, dimensions = problem.rng, problem.dimensions
    flows, shares = [Flow.gaussian(np.full(dimensions, 0.5), np.ones(dimensions), rng)], np.ones(1)
    if isinstance(start, MultiChannel):
        chosen = [k for k in np.argsort(-start.weights)[:4] if k and start.weights[k] > 0.03]
        edges, shares = [start.grids[k].edges[:, 6:-6] for k in chosen], start.weights[chosen]
        flows = [
            Flow.gaussian(each.mean(axis=1), np.minimum(1.4 * each.std(axis=1), 1), rng)
            for each in edges
        ]
    draw, steps = _drawing(start, rng), int(np.clip(0.7 * math.sqrt(calls), 40, 400))
    for _ in range(2):
        points, jacobians = draw(int(np.clip(2 * calls, 10_000, 200_000)))
        weights = companion(points) * jacobians
        flows, shares = fit_flows(
            flows, shares, points, np.minimum(weights, 30 * weights.mean()), jacobians, steps, rng
        )
        mixture = MultiChannel.equal([Cube(dimensions), *flows])
        draw = _drawing(
            MultiChannel(
                mixture.channels,
                np.append(_UNIFORM_SHARE, (1 - _UNIFORM_SHARE) * shares),
                mixture.grids,
            ),
            rng,
        )
    return draw


def _trees(
    problem: Problem,
    start: Mapping,
    companion: Callable[[Floats], Floats],
    calls: int,
    count: int | None,
) -> Draw:
    from lestrat_hep.integration.boosted import BoostedTrees

    points, jacobians = _drawing(start, problem.rng)(int(np.clip(4 * calls, 20_000, 1_000_000)))
    count = count or int(np.clip(1.5 * math.sqrt(calls), 40, 800))
    trees = BoostedTrees.fit(
        points, companion(points) * jacobians, jacobians, count, problem.rng, problem.jobs
    )
    return lambda count: trees.draw(count, problem.rng)


@dataclass
class _Staged:
    """I = (integral of the companion) * (mean of f over the companion, at points drawn from it).

    The first factor needs no call of f. For the second, proposals are unweighted to the
    companion, and the few above the ceiling keep their excess as a weight.
    """

    problem: Problem
    draw: Draw
    companion: Callable[[Floats], Floats]

    def __post_init__(self) -> None:
        points, jacobians = self.draw(5000)
        self._ceiling = float(np.quantile(self.companion(points) * jacobians, 0.9))
        self._integral, self._ratios = Means(1), list[Floats]()

    def propose(self, count: int) -> tuple[Floats, Floats, Floats]:
        points, jacobians = self.draw(count)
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
    fair = Sample.draw(problem, proposal, max(calls - (problem.calls - before), 8))
    if not np.any(fair.values) or np.ptp((data := explored + fair).values) == 0:
        return plain_estimate(problem)
    typical = float(np.abs(fair.weights).mean())
    if isinstance(method, GenerativeBDT):
        companion = _companion("trees", data, typical, rng)
        draw = _trees(problem, proposal, companion, calls, method.trees)
    else:
        companion = _companion("mlp", data, typical, rng)
        draw = _flows(problem, proposal, companion, calls)
    if method.staged:
        return _Staged(problem, draw, companion).run()
    weights = Means(1)

    def so_far() -> tuple[float, float]:
        return float(weights.means[0]), math.sqrt(weights.variances[0] / weights.calls[0])

    for count in problem.batches(so_far):
        points, jacobians = draw(count)
        weights.add(np.zeros(count, int), problem(points) * jacobians)
    return Estimate(
        *so_far(),
        details={"weight_spread": math.sqrt(weights.variances[0]) / (abs(weights.means[0]) or 1)},
    )
