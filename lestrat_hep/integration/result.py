"""What an integration returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from lestrat_hep._support.text import with_error


@dataclass(frozen=True)
class Region:
    """`volume` is a share of the proposals; `mean` and `spread` are of the weight, as f is."""

    limits: tuple[float, float]
    volume: float
    mean: float
    spread: float
    evaluations: int


@dataclass(frozen=True)
class Estimate:
    """A method's answer: the mean of f over the unit cube."""

    mean: float
    error: float
    regions: tuple[Region, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Integral:
    """`evaluations` counts every call of f. `details` is by method; see docs/integration.md."""

    value: float
    error: float
    evaluations: int
    method: str
    seed: int
    regions: tuple[Region, ...] = field(default=(), repr=False)
    details: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def __str__(self) -> str:
        regions = f", {len(self.regions)} regions" if self.regions else ""
        how = f"{self.evaluations:,} evaluations, {self.method}{regions}, seed {self.seed}"
        return f"{with_error(self.value, self.error)} ({how})"
