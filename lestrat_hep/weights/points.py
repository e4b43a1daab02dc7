"""Batches of phase-space points, before and after the matrix element is called."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from lestrat_hep._support.numeric import Array, Booleans, Floats, Integers


@dataclass(frozen=True)
class Columns:
    """Arrays with one row a point."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def take(self, rows: Array | slice) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    @classmethod
    def concatenate(cls, blocks: Sequence[Self]) -> Self:
        if len(blocks) == 1:
            return blocks[0]
        return cls(
            *map(np.concatenate, zip(*(vars(each).values() for each in blocks), strict=True))
        )


@dataclass(frozen=True)
class Points(Columns):
    """Proposals that pass the cuts. `factor` times |M|^2 is the weight that is unweighted.

    `scales` is (n, 3): mu_R and each beam's mu_F. `flat` is the densities times the flux, which
    with |M|^2 is the physical density. `factor` also holds the Jacobian and the `bias`.
    Both count a negative density by its size; `polarity` is the mean sign, and as a rule one.
    Where groups differ in their number of legs, `momenta` is padded with zeros.
    """

    group: Integers
    momenta: Floats
    flipped: Booleans
    scales: Floats
    alphas: Floats
    flat: Floats
    bias: Floats
    factor: Floats
    polarity: Floats

    @classmethod
    def concatenate(cls, blocks: Sequence[Points]) -> Points:
        legs = max(block.momenta.shape[1] for block in blocks)
        return super().concatenate([block.padded(legs) for block in blocks])

    def padded(self, legs: int) -> Points:
        missing = legs - self.momenta.shape[1]
        if not missing:
            return self
        return replace(self, momenta=np.pad(self.momenta, ((0, 0), (0, missing), (0, 0))))

    def by_group(self) -> Iterator[tuple[int, Integers]]:
        """Each flavour group that has points, and their rows."""
        order = np.argsort(self.group, kind="stable")
        counts = np.bincount(self.group)
        ends = np.cumsum(counts)
        for group in np.flatnonzero(counts):
            yield int(group), order[ends[group] - counts[group] : ends[group]]


@dataclass(frozen=True)
class Outcomes(Columns):
    """What evaluation adds. `choices` is (n, 4): flavour row, helicity, colour flow, diagram."""

    values: Floats
    weights: Floats
    choices: Integers


def log_density(points: Points, values: Floats) -> Floats:
    return np.log(np.maximum(points.flat * np.abs(values), 1e-300))
