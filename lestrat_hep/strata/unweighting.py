"""Acceptance and rejection, region by region."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lestrat_hep._support.numeric import Floats, Integers
from lestrat_hep.strata.limits import regions_of


@dataclass(frozen=True)
class Calibration:
    """Points that the classifier was not trained on, out of `proposals` draws.

    Each stands for `multiplicities` proposals. `terms` (kinds, n) is what is integrated; its
    first row is the size of the weight that is unweighted.
    """

    scores: Floats
    multiplicities: Floats
    terms: Floats
    proposals: int


def ceiling_for(sizes: Floats, contributions: Floats, allowed: float) -> float:
    """The least c for which the excess, sum(contributions * max(0, 1 - c / sizes)), is allowed."""
    counted = np.flatnonzero((sizes > 0) & (contributions > 0))
    order = counted[np.argsort(-sizes[counted])]
    total = np.cumsum(contributions[order])
    slope = np.cumsum(contributions[order] / sizes[order])
    return float(np.max((total - allowed) / slope))


@dataclass(frozen=True, eq=False)
class Unweighter:
    """Each region's ceiling, and the mean of each term there as (kinds, regions).

    `calls` and `events` are what one proposal is expected to cost and to give.
    """

    limits: Floats
    ceilings: Floats
    means: Floats
    calls: float
    events: float

    @classmethod
    def calibrated(
        cls, limits: Floats, sample: Calibration, tail_excess: float, error_excess: float
    ) -> Unweighter:
        """Ceilings in proportion to the regions' upper limits, under one highest ceiling.

        The regions are too narrow to measure a tail in each, so they share one ratio. The shares of
        the weight that may lie above the highest ceiling, and above the others, are the excesses.
        """
        sizes = sample.terms[0]
        contributions = sizes * sample.multiplicities
        top = ceiling_for(sizes, contributions, tail_excess * contributions.sum())
        ceilings = np.array([top])
        if len(limits):
            bounds = np.exp(np.append(limits, limits[-1] + 1) - limits[0])
            ratios = np.minimum(sizes, top) / bounds[regions_of(sample.scores, limits)]
            below = np.minimum(sizes, top) * sample.multiplicities
            ceilings = ceiling_for(ratios, below, error_excess * contributions.sum()) * bounds[:-1]
            ceilings = np.append(ceilings[ceilings < top], top)
            limits = limits[: len(ceilings) - 1]
        regions = regions_of(sample.scores, limits)
        volumes = np.bincount(regions, sample.multiplicities, len(ceilings))
        sums = [
            np.bincount(regions, row * sample.multiplicities, len(ceilings)) for row in sample.terms
        ]
        # Each region borrows from the others' mean ratio of term to ceiling: a few points' worth.
        pooled = np.sum(sums, axis=1, keepdims=True) / (volumes @ ceilings) * ceilings
        seen = np.bincount(regions, minlength=len(ceilings))
        means = (seen * np.array(sums) / np.maximum(volumes, 1) + 3 * pooled) / (seen + 3)
        draws = top * sample.proposals
        return cls(
            limits=limits,
            ceilings=ceilings,
            means=means,
            calls=volumes @ ceilings / draws,
            events=contributions.sum() / draws,
        )

    def classify(self, scores: Floats) -> Integers:
        return regions_of(scores, self.limits)

    def chances(self, regions: Integers) -> Floats:
        """The probability with which a proposal is kept and evaluated."""
        chances: Floats = self.ceilings[regions] / self.ceilings[-1]
        return chances

    def ratios(self, regions: Integers, weights: Floats) -> Floats:
        """The probability with which a kept point is accepted. Above one it is overweight."""
        ratios: Floats = np.abs(weights) / self.ceilings[regions]
        return ratios
