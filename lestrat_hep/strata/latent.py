"""Strata along one latent coordinate: NeurAM (Geraci et al.), or an active subspace."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lestrat_hep._support.numeric import Floats, Integers
from lestrat_hep.strata.limits import regions_of

SPLITTINGS = ("uniform", "bisection", "optimal")


@dataclass(frozen=True)
class Manifold:
    """`encode` takes points (n, d) to latent values (n,), and `decode` goes back onto the manifold.

    `surrogate` estimates f from a latent value, and misses by the variance `residual`.
    """

    encode: Callable[[Floats], Floats]
    decode: Callable[[Floats], Floats]
    surrogate: Callable[[Floats], Floats]
    residual: float


@dataclass(frozen=True, eq=False)
class LatentClassifier:
    """`latents` is a sorted sample, whose empirical CDF maps latent values to [0, 1]."""

    manifold: Manifold
    latents: Floats

    def position(self, points: Floats) -> Floats:
        return np.interp(
            self.manifold.encode(points), self.latents, np.linspace(0, 1, len(self.latents))
        )

    def quantile(self, positions: Floats) -> Floats:
        return np.interp(positions, np.linspace(0, 1, len(self.latents)), self.latents)

    def classifier(self, limits: Floats) -> Callable[[Floats], Integers]:
        """For limits on the unit interval."""
        latent_limits = self.quantile(limits)
        return lambda points: regions_of(self.manifold.encode(points), latent_limits)

    def variances(self, low: Floats, high: Floats) -> Floats:
        """The variance of f between positions, as far as the surrogate tells."""
        values = self.manifold.surrogate(self.quantile((np.arange(4096) + 0.5) / 4096))
        first, second = (
            np.append(0, np.cumsum((values - values.mean()) ** power)) / 4096 for power in (1, 2)
        )
        grid = np.linspace(0, 1, 4097)
        mean, square = (
            (np.interp(high, grid, x) - np.interp(low, grid, x)) / (high - low)
            for x in (first, second)
        )
        result: Floats = np.maximum(square - mean**2, 0) + self.manifold.residual
        return result

    def limits(self, strata: int, splitting: str, optimal_allocation: bool) -> Floats:
        """Equal strata, or section 2.3: keep splitting the one that adds most to the variance."""
        if splitting == "uniform":
            return np.arange(1, strata) / strata

        def cost(low: Floats, high: Floats) -> Floats:
            return (high - low) * self.variances(low, high) ** (0.5 if optimal_allocation else 1)

        edges = np.array([0.0, 1.0])
        tried = np.array([0.5]) if splitting == "bisection" else np.arange(1, 40) / 40
        while len(edges) <= strata:
            worst = int(np.argmax(cost(edges[:-1], edges[1:])))
            low, high = (np.full(len(tried), edge) for edge in edges[worst : worst + 2])
            middle = low + tried * (high - low)
            edges = np.insert(
                edges, worst + 1, middle[np.argmin(cost(low, middle) + cost(middle, high))]
            )
        return edges[1:-1]
