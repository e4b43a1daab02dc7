"""Region volumes, counted by the classifier alone, and the integrals that follow from them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lestrat_hep._numeric import Floats, Integers
from lestrat_hep.strata.unweighting import Unweighter


@dataclass(frozen=True)
class Tally:
    """Sums by region over the proposals of an unweighting run.

    Every proposal contributes its region's calibrated mean, and one that is evaluated adds its
    difference from that mean, divided by its chance of being evaluated. This is the paper's
    sum of volume times mean, arranged as one independent, unbiased term a proposal. So its
    sample variance holds the noise of the volumes, of the means, and their covariances.
    """

    proposals: int
    counts: Integers
    calls: Integers
    sums: Floats
    squares: Floats

    @classmethod
    def of(
        cls,
        unweighter: Unweighter,
        proposals: int,
        regions: Integers,
        evaluated: Integers,
        terms: Floats,
    ) -> Tally:
        """`regions` are those of all proposals with a weight, `evaluated` those of the `terms`."""
        size, means = len(unweighter.ceilings), unweighter.means
        counts, calls = np.bincount(regions, minlength=size), np.bincount(evaluated, minlength=size)
        expected = means[:, evaluated]
        corrected = expected + (terms - expected) / unweighter.chances(evaluated)
        sums, squares = (
            (counts - calls) * means**power
            + np.array([np.bincount(evaluated, row**power, size) for row in corrected])
            for power in (1, 2)
        )
        return cls(proposals, counts, calls, sums, squares)

    def __add__(self, other: Tally) -> Tally:
        return Tally(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def volumes(self) -> Floats:
        return self.counts / self.proposals

    def _estimate(self, sums: Floats, squares: Floats) -> tuple[Floats, Floats]:
        mean = sums / self.proposals
        variance = np.maximum(squares / self.proposals - mean**2, 0) / max(self.proposals - 1, 1)
        return mean, np.sqrt(variance)

    def by_region(self, kind: int) -> tuple[Floats, Floats]:
        """Each region's integral of one kind of term, and its error."""
        return self._estimate(self.sums[kind], self.squares[kind])

    def integral(self, kind: int) -> tuple[float, float]:
        value, error = self._estimate(self.sums[kind].sum(), self.squares[kind].sum())
        return float(value), float(error)
