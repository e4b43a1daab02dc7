"""Stratified sampling along a one-dimensional manifold, with or without a low-fidelity model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from lestrat_hep._support.numeric import Floats, Integers
from lestrat_hep.integration.exploration import Cube
from lestrat_hep.integration.methods import NeurAM
from lestrat_hep.integration.problem import Integrand, Problem
from lestrat_hep.integration.replicates import plain_estimate
from lestrat_hep.integration.result import Estimate
from lestrat_hep.integration.stratified import Means, Strata, StratifiedIntegral
from lestrat_hep.strata.latent import LatentClassifier, Manifold

Model = Callable[[Floats], Floats]
_LATENT_POINTS, _VOLUME_SHARE, _STEP = 100_000, 0.02, 1e-4


def _active_subspace(
    model: Model, count: int, dimensions: int, rng: np.random.Generator
) -> tuple[Manifold, Floats, Floats]:
    """Eqs. 4.3 to 4.6. Gradients are finite differences, so a point takes d + 1 calls."""
    gaussian = rng.normal(size=(max(count // (dimensions + 1), 2), dimensions))
    values = model(ndtr(gaussian))
    gradients = np.array(
        [model(ndtr(gaussian + _STEP * step)) - values for step in np.eye(dimensions)]
    )
    direction = np.linalg.eigh(gradients @ gradients.T)[1][:, -1]
    direction *= np.sign(direction @ gradients.sum(axis=1)) or 1
    curve = np.polynomial.Polynomial.fit(
        ndtr(gaussian @ direction), values, min(3, len(values) // 3)
    )
    residual = max(
        2 * float(np.mean((curve(ndtr(gaussian @ direction)) - values) ** 2)),
        0.02 * float(values.var()),
    )
    manifold = Manifold(
        lambda points: ndtri(np.clip(points, 1e-12, 1 - 1e-12)) @ direction,
        lambda latents: ndtr(np.outer(latents, direction)),
        lambda latents: curve(ndtr(latents)),
        residual,
    )
    return manifold, ndtr(gaussian), values


def _reduce(
    model: Model, method: NeurAM, count: int, problem: Problem
) -> tuple[LatentClassifier, Floats, Floats]:
    """The classifier, and the points and values that it was trained on."""
    rng, dimensions = problem.rng, problem.dimensions
    if method.reduction == "active-subspace":
        manifold, points, values = _active_subspace(model, count, dimensions, rng)
    else:
        from lestrat_hep.strata.autoencoder import neural_manifold

        values = model(points := rng.random((count, dimensions)))
        manifold = neural_manifold(points, values, rng)
    return (
        LatentClassifier(
            manifold, np.sort(manifold.encode(rng.random((_LATENT_POINTS, dimensions))))
        ),
        points,
        values,
    )


def neuram_estimate(
    problem: Problem, method: NeurAM, low_fidelity: tuple[Integrand, float] | None
) -> Estimate:
    count = min(
        method.training_points or int(np.clip(problem.planned // 8, 20, 20_000)), problem.left // 3
    )
    if method.reduction == "active-subspace" and 2 * (problem.dimensions + 1) > problem.left // 3:
        return plain_estimate(problem)
    latent, points, values = _reduce(problem, method, count, problem)
    if np.ptp(values) == 0:
        return plain_estimate(problem)
    optimal = method.allocation == "optimal"
    limits = latent.limits(
        method.strata or int(np.clip(min(count // 6, problem.planned // 60), 2, 64)),
        method.splitting,
        optimal,
    )
    classify, edges = latent.classifier(limits), np.concatenate([[0], limits, [1]])
    strata = Strata(Cube(problem.dimensions), lambda points, _: classify(points), limits)
    spreads, allocation = (
        np.sqrt(latent.variances(edges[:-1], edges[1:])),
        "neyman" if optimal else "proportional",
    )
    if low_fidelity is None:
        return StratifiedIntegral(problem, strata, spreads, allocation, _VOLUME_SHARE).run()

    function, ratio = low_fidelity

    def cheap(unit: Floats) -> Floats:
        problem.charged += ratio * len(unit)
        return problem.domain.evaluate(function, unit, "low_fidelity")

    model: Model = cheap
    if method.reparameterise:
        other = _reduce(cheap, method, count, problem)[0]
        model = lambda unit: cheap(other.manifold.decode(other.quantile(latent.position(unit))))  # noqa: E731
    return _multifidelity(
        problem,
        strata,
        spreads,
        allocation,
        model,
        ratio,
        (classify(points), values, model(points)),
    )


def _multifidelity(
    problem: Problem,
    strata: Strata,
    spreads: Floats,
    allocation: str,
    cheap: Model,
    ratio: float,
    training: tuple[Integers, Floats, Floats],
) -> Estimate:
    """Eqs. 3.7 to 3.12. Coefficients come from the training points, so the estimate is unbiased."""

    def correlations(regions: Integers, count: int) -> tuple[Floats, Floats]:
        """Each stratum's rho^2 and alpha. It borrows three points' worth from the others."""
        number = np.bincount(regions, minlength=count)
        high, low = (
            x - (np.bincount(regions, x, count) / np.maximum(number, 1))[regions]
            for x in training[1:]
        )
        hh, hl, ll = (
            np.bincount(regions, x, count) + 3 * x.mean()
            for x in (high * high, high * low, low * low)
        )
        return np.minimum(hl**2 / np.maximum(hh * ll, 1e-300), 0.995), hl / np.maximum(ll, 1e-300)

    squared, _ = correlations(training[0], strata.count)
    gains = np.minimum(np.sqrt(1 - squared) + np.sqrt(ratio * squared), 1)
    integral = StratifiedIntegral(problem, strata, spreads * gains, allocation, _VOLUME_SHARE)
    count = integral.strata.count
    squared, alphas = correlations(integral.joined[training[0]], count)
    betas = np.maximum(np.sqrt(squared / (ratio * (1 - squared))), 1)
    high, difference, paired, low = (Means(count) for _ in range(4))

    def estimates() -> tuple[Floats, Floats]:
        """f - alpha g on the points with both, plus alpha g on all points, which include those."""
        both, every = np.maximum(high.calls, 1), np.maximum(low.calls, 1)
        twice_covariance = high.variances - difference.variances - paired.variances
        variances = (
            difference.variances / both + np.maximum(low.variances + twice_covariance, 0) / every
        )
        return difference.means + low.means, variances

    def so_far() -> tuple[float, float]:
        means, variances = estimates()
        return float(integral.rough_volumes @ means), float(
            np.sqrt(integral.rough_volumes**2 @ variances)
        )

    shares = np.bincount(integral.draw(4000)[2], minlength=count) / 4000
    for budget in problem.batches(so_far, 1 - _VOLUME_SHARE, least=4 * count):
        wanted = np.maximum((budget - 2 * count) * shares / (1 + ratio * betas), 0).astype(int) + 1
        totals = np.maximum((wanted - 1) * betas, wanted).astype(int)
        points, _, regions = integral.draw(
            int(min(1.1 * np.max(totals / np.maximum(shares, 1e-3)) + 100, 5e6))
        )
        rows = [np.flatnonzero(regions == region)[:total] for region, total in enumerate(totals)]
        every, both = (
            np.concatenate(rows),
            np.concatenate([each[:n] for each, n in zip(rows, wanted, strict=True)]),
        )
        scaled = np.zeros(len(points))
        scaled[every] = alphas[regions[every]] * cheap(points[every])
        values = problem(points[both := both[: problem.left]])
        low.add(regions[every], scaled[every])
        for sums, terms in (
            (high, values),
            (paired, scaled[both]),
            (difference, values - scaled[both]),
        ):
            sums.add(regions[both], terms)
    estimate = integral.conclude(high, *estimates())
    return replace(
        estimate,
        details={**estimate.details, "low_fidelity_evaluations": round(problem.charged / ratio)},
    )
