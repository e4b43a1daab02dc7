"""Batches of phase-space points, before and after the matrix element is called."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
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
    """

    group: Integers
    momenta: Floats
    flipped: Booleans
    scales: Floats
    alphas: Floats
    flat: Floats
    bias: Floats
    factor: Floats

    def by_group(self) -> Iterator[tuple[int, Integers]]:
        for group in np.flatnonzero(np.bincount(self.group)):
            yield int(group), np.flatnonzero(self.group == group)


@dataclass(frozen=True)
class Outcomes(Columns):
    """What evaluation adds. `choices` is (n, 4): flavour row, helicity, colour flow, diagram."""

    values: Floats
    weights: Floats
    choices: Integers


def log_density(points: Points, values: Floats) -> Floats:
    return np.log(np.maximum(points.flat * np.abs(values), 1e-300))
