"""Sharing points among regions, and the stratified estimate with its three-term variance."""

from dataclasses import dataclass

import numpy as np

from lestrat_hep._support.numeric import Floats

ALLOCATIONS = ("neyman", "paper", "proportional")


def allocate(rule: str, volumes: Floats, spreads: Floats) -> Floats:
    """Each region's share of the points.

    "neyman" is in proportion to V sigma, which is the optimum. The paper's eq. 43 has its square.
    """
    shares = (
        volumes if rule == "proportional" else (volumes * spreads) ** (2 if rule == "paper" else 1)
    )
    result: Floats = shares / shares.sum() if shares.sum() > 0 else volumes / volumes.sum()
    return result


@dataclass(frozen=True)
class Stratified:
    """The sum of volume times mean, each from a sample of its own, and the terms of its variance.

    The paper's eq. 21 takes the regions as independent. Volumes that are counted on one sample
    are anticorrelated, so the second term needs their whole covariance.
    """

    volumes: Floats
    covariance: Floats
    means: Floats
    variances_of_means: Floats

    @property
    def value(self) -> float:
        return float(self.volumes @ self.means)

    @property
    def terms(self) -> tuple[float, float, float]:
        """From the means, from the volumes, and from both."""
        centred = self.means - self.value  # the volumes add up to one; this spares a cancellation
        return (
            float(self.volumes**2 @ self.variances_of_means),
            float(max(centred @ self.covariance @ centred, 0)),
            float(np.diag(self.covariance) @ self.variances_of_means),
        )

    @property
    def error(self) -> float:
        return float(np.sqrt(sum(self.terms)))
