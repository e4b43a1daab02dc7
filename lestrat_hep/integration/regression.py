"""Integrate a regression model, then correct its bias by sampling the difference."""

import math

import numpy as np

from lestrat_hep._numeric import Floats
from lestrat_hep.integration.exploration import Sample, explore
from lestrat_hep.integration.methods import Regression
from lestrat_hep.integration.models import MODELS, Model
from lestrat_hep.integration.problem import Problem
from lestrat_hep.integration.replicates import REPLICATES, Replicates, plain_estimate
from lestrat_hep.integration.result import Estimate

_ROOTS, _MODEL_SHARE = (1, 3, 10), 0.15
_MOST_POINTS, _TRIAL_POINTS = 200_000, 20_000


def _fit(kind: str, root: int, points: Floats, values: Floats, rng: np.random.Generator) -> Model:
    unit = float(np.abs(values).max())
    scaled = MODELS[kind](points, np.sign(values) * np.abs(values / unit) ** (1 / root), rng)

    def predict(at: Floats) -> Floats:
        estimate = scaled.predict(at)
        # A power magnifies an overshoot. Without one the model stays as it is, to keep its integral.
        return unit * (
            estimate if root == 1 else np.sign(estimate) * np.minimum(np.abs(estimate) ** root, 3)
        )

    return Model(
        predict, scaled.cost, unit * scaled.mean if root == 1 and scaled.mean is not None else None
    )


def _choose(
    method: Regression, data: Sample, fair: int, rng: np.random.Generator
) -> tuple[str, int]:
    """By the variance of the difference on held-out points, of which the last `fair` are a fair sample."""
    roots, kinds = (
        [method.root] if method.root else _ROOTS,
        list(MODELS) if method.model == "auto" else [method.model],
    )
    if len(roots) == len(kinds) == 1:
        return kinds[0], roots[0]
    split, misses = (
        len(data.values) - min(fair, len(data.values) // 4),
        dict[tuple[str, int], float](),
    )
    for kind in kinds:
        rows = rng.permutation(split)[: 1200 if kind == "gaussian-process" else _TRIAL_POINTS]
        # The network is slow to train, so it tries only the root that has served best.
        for root in [min(misses, key=misses.__getitem__)[1]] if kind == "mlp" and misses else roots:
            if np.any(data.values[rows]):
                model = _fit(kind, root, data.points[rows], data.values[rows], rng)
                miss = float(
                    np.std(
                        (data.values[split:] - model.predict(data.points[split:]))
                        * data.jacobians[split:]
                    )
                )
                misses[kind, root] = miss / (
                    1 if model.mean is None else 2
                )  # an exact integral is worth much
    return min(misses, key=misses.__getitem__, default=(kinds[0], roots[0]))


def regression_estimate(problem: Problem, method: Regression) -> Estimate:
    rng, before = problem.rng, problem.calls
    calls = min(
        int(method.training_share * problem.planned), _MOST_POINTS, problem.left - 2 * REPLICATES
    )
    proposal, explored = explore(problem, calls // 2)
    fair = max(calls - (problem.calls - before), 8)
    data = explored + Sample.draw(problem, proposal, fair)
    if np.ptp(data.values) == 0:
        return plain_estimate(problem)
    kind, root = _choose(method, data, fair, rng)
    model = _fit(kind, root, data.points, data.values, rng)

    def of_model(random: Floats) -> Floats:
        points, jacobians = proposal.forward(random)
        return model.predict(points) @ jacobians

    def of_difference(random: Floats) -> Floats:
        points, jacobians = proposal.forward(random)
        return (problem(points) - model.predict(points)) @ jacobians

    integral, difference = (
        Replicates(proposal.dimensions, each, rng) for each in (of_model, of_difference)
    )
    rough = data.weights[-fair:].mean() if model.mean is None else model.mean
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
