"""Integrate a regression model, then correct its bias by sampling the difference."""

import math
from dataclasses import replace

import numpy as np
from scipy.stats import qmc

from lestrat_hep._support.numeric import Floats
from lestrat_hep.integration.exploration import Sample, explore
from lestrat_hep.integration.methods import Regression
from lestrat_hep.integration.models import EXACT_SPLITS, MODELS, Model, trees
from lestrat_hep.integration.problem import Problem
from lestrat_hep.integration.replicates import REPLICATES, Replicates, plain_estimate, sobol_points
from lestrat_hep.integration.result import Estimate
from lestrat_hep.phasespace import Mapping, MultiChannel

_ROOTS, _MODEL_SHARE, _UNIFORM_SHARE = (1, 3, 10), 0.15, 0.2
_MOST_POINTS, _TRIAL_POINTS = 200_000, 20_000


def _fit(kind: str, root: int, points: Floats, values: Floats, rng: np.random.Generator) -> Model:
    unit = float(np.abs(values).max())
    scaled = MODELS[kind](points, np.sign(values) * np.abs(values / unit) ** (1 / root), rng)

    def predict(at: Floats) -> Floats:
        estimate = scaled.predict(at)
        # A power magnifies an overshoot. Without one, nothing is capped: the integral is kept.
        return unit * (
            estimate if root == 1 else np.sign(estimate) * np.minimum(np.abs(estimate) ** root, 3)
        )

    return Model(
        predict, scaled.cost, unit * scaled.mean if root == 1 and scaled.mean is not None else None
    )


def _choose(
    method: Regression, data: Sample, held: int, rng: np.random.Generator
) -> tuple[str, int]:
    """By the spread of the difference on the last points, which are held out."""
    roots = [method.root] if method.root else _ROOTS
    kinds = list(MODELS) if method.model == "auto" else [method.model]
    if len(roots) == len(kinds) == 1:
        return kinds[0], roots[0]
    unseen, misses = data.take(slice(-held, None)), dict[tuple[str, int], float]()
    for kind in kinds:
        most = 1200 if kind == "gaussian-process" else _TRIAL_POINTS
        some = data.take(rng.permutation(len(data.values) - held)[:most])
        # The network is slow to train, so it tries only the root that has served best.
        for root in [min(misses, key=misses.__getitem__)[1]] if kind == "mlp" and misses else roots:
            if np.any(some.values):
                model = _fit(kind, root, some.points, some.values, rng)
                miss = np.std(unseen.weights - model.predict(unseen.points) * unseen.jacobians)
                # A model without a closed-form integral adds the error of sampling that.
                misses[kind, root] = miss + (model.mean is None) * 3e-4 * unseen.weights.std()
    return min(misses, key=misses.__getitem__, default=(kinds[0], roots[0]))


def _at_steps(problem: Problem, proposal: Mapping, data: Sample, calls: int) -> Sample:
    """Further points, ever closer to where trees put the steps of f."""
    rng, rounds, count = problem.rng, 3, max(calls // 3, 1)
    for done in range(rounds):
        rough = trees(data.points, data.values, rng, count=20)
        points, jacobians = proposal.forward(rng.random((40_000 + 20 * count, proposal.dimensions)))
        nearby = points + rng.normal(0, 2e-3 / 4**done, points.shape)
        rows = np.argsort(-np.abs(rough.predict(points) - rough.predict(nearby)))[:count]
        data += Sample(points[rows], problem(points[rows]), jacobians[rows])
    return data


def _spread_out(problem: Problem, proposal: Mapping, calls: int, crowding: float = 0.0) -> Sample:
    """Sobol points, which leave no holes. `crowding` moves them to the proposal's edges and tails.

    A smooth model is worst in holes and at edges. If its errors stay large in so small a volume,
    a few differences carry the whole correction, and its error mostly comes out too small.
    """
    sequence = qmc.Sobol(proposal.dimensions, rng=problem.rng.spawn(1)[0])
    angles = 2 * np.pi * sobol_points(sequence, 1 << calls.bit_length())[:calls]
    points, jacobians = proposal.forward((angles - crowding * np.sin(angles)) / (2 * np.pi))
    return Sample(points, problem(points), jacobians)


def _broadened(proposal: Mapping) -> Mapping:
    """With more uniform points: a model's errors do not fall with f."""
    if not isinstance(proposal, MultiChannel):
        return proposal
    weights = (1 - _UNIFORM_SHARE) * proposal.weights
    weights[0] += _UNIFORM_SHARE
    return replace(proposal, weights=weights)


def regression_estimate(problem: Problem, method: Regression) -> Estimate:
    rng, before = problem.rng, problem.calls
    calls = min(
        int(method.training_share * problem.planned), _MOST_POINTS, problem.left - 2 * REPLICATES
    )
    proposal, explored = explore(problem, calls // 3)
    broad = _broadened(proposal)
    fair = _spread_out(problem, broad, max(3 * calls // 4 - (problem.calls - before), 8))
    data, rest = explored + fair, max(calls - (problem.calls - before), 3)
    if np.ptp(data.values) == 0:
        return plain_estimate(problem)
    kind, root = _choose(method, data, min(len(fair.values), len(data.values) // 4), rng)
    if kind == "trees" and calls <= EXACT_SPLITS:
        data = _at_steps(problem, proposal, data, rest)
    else:
        data += _spread_out(problem, broad, rest, crowding=0.9)
    model = _fit(kind, root, data.points, data.values, rng)

    def of_model(random: Floats) -> Floats:
        points, jacobians = proposal.forward(random)
        return model.predict(points) @ jacobians

    def of_difference(random: Floats) -> Floats:
        points, jacobians = broad.forward(random)
        return (problem(points) - model.predict(points)) @ jacobians

    integral, difference = (
        Replicates(proposal.dimensions, each, rng) for each in (of_model, of_difference)
    )
    rough = fair.weights.mean() if model.mean is None else model.mean
    for count in problem.batches(
        lambda: (rough, difference.estimate()[1]), 1 - _MODEL_SHARE, REPLICATES
    ):
        difference.extend(count // REPLICATES)
    (correction, error), (mean, of_mean) = difference.estimate(), (model.mean, 0.0)
    if mean is None:
        allowed = _MODEL_SHARE * max(error**2 / (1 - _MODEL_SHARE), problem.target(rough) ** 2)
        most = int(
            np.clip(1500 * problem.calls, 1e6, 1e8) / model.cost * (10 if problem.tolerance else 1)
        )
        integral.refine(lambda: integral.estimate()[1] ** 2 <= allowed, most, problem.jobs)
        mean, of_mean = integral.estimate()
    # Where the model is all but exact, rounding in its sum of kernels is what is left.
    error = math.hypot(error, of_mean, 1e-10 * float(np.abs(data.weights).mean()))
    return Estimate(
        mean + correction,
        error,
        details={"model": kind, "root": root, "correction": correction * problem.domain.volume},
    )
