"""A chi-square for the shapes of two weighted samples, and the correction for testing many."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from lestrat_hep._support.numeric import Booleans, Floats
from lestrat_hep.comparison.histograms import Histogram

_LEAST_EVENTS = 25.0  # effective events that a merged bin is expected to hold, in each sample
_SIMULATIONS = 10_000


@dataclass(frozen=True)
class ShapeTest:
    """`merging` (merged bins, entries) says what each bin sums; the rest is by merged bin."""

    merging: Floats
    shares: Floats
    variances: Floats
    pulls: Floats

    @property
    def chi_square(self) -> float:
        return float(self.pulls @ self.pulls)

    @property
    def degrees(self) -> int:
        return max(len(self.pulls) - 1, 0)

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.degrees, self.chi_square)) if self.degrees else 1.0


def _normalised(histogram: Histogram, used: Floats) -> Floats:
    """Rows of sums, squares and sizes, for a total weight of one."""
    rows = np.nan_to_num([histogram.sums, histogram.squares, histogram.sizes]) * used
    total = abs(rows[0].sum()) or rows[2].sum() or 1.0
    normalised: Floats = rows / [[total], [total**2], [total]]
    return normalised


def _expected(a: Floats, b: Floats, typical: tuple[float, float]) -> tuple[Floats, Floats]:
    """If the shapes agree: each bin's share of |weight|, and each sample's event weight there.

    A variance from the pooled share is Pearson's for equal weights. A sample's own share would
    give a low count a small error, and false alarms.
    """
    units = np.array(
        [
            np.where(x[2] > 0, x[1] / np.where(x[2] > 0, x[2], 1), unit)
            for x, unit in zip((a, b), typical, strict=True)
        ]
    )
    units = np.maximum(units, 1e-30)
    return (a[2] * units[1] + b[2] * units[0]) / units.sum(axis=0), units


def _bulk(histogram: Histogram, used: Booleans, tail: float) -> Booleans:
    """The entries that remain when about that share of the weight is left out at each end."""
    below = np.cumsum(_normalised(histogram, used * 1.0)[2, :-1])
    below /= below[-1] or 1
    margin = 0.8 * tail  # so that an edge which was chosen at that quantile counts as beyond it
    inside = (np.concatenate([[0], below[:-1]]) >= margin) & (below <= 1 - margin)
    return np.append(inside, True)


def tail_shares(first: Histogram, second: Histogram, tail: float) -> tuple[float, float]:
    """Each one's share of its weight in the entries that `central = tail` leaves out."""
    used = np.isfinite(first.sums) & np.isfinite(second.sums)
    outside = ~_bulk(first, used, tail)
    a, b = (_normalised(each, used * 1.0)[0, outside].sum() for each in (first, second))
    return float(a), float(b)


def compare_shapes(first: Histogram, second: Histogram, central: float = 0.0) -> ShapeTest:
    """With `central`, that share of the weight at each end is left out."""
    used = np.isfinite(first.sums) & np.isfinite(second.sums)
    if central:
        used &= _bulk(first, used, central)
    a, b = _normalised(first, used * 1.0), _normalised(second, used * 1.0)
    if not (a[2].any() and b[2].any()):  # one sample lies wholly outside: as unlike as can be
        size = np.full(2, 40.0 * (a[2].any() or b[2].any()))
        return ShapeTest(np.array([used, used], float), np.full(2, 0.5), np.ones(2), size)
    typical = a[1].sum() / a[2].sum(), b[1].sum() / b[2].sum()

    rows, row = [], np.zeros(len(used))
    for entry in np.flatnonzero(used):
        row[entry] = 1
        share, units = _expected(a @ row[:, None], b @ row[:, None], typical)
        if share[0] >= _LEAST_EVENTS * units.max():
            rows.append(row)
            row = np.zeros(len(used))
    merging = np.array([*rows[:-1], rows[-1] + row] if rows else [row])

    slack = merging @ (np.nan_to_num(second.slack if second.slack is not None else 0.0) * b[2])
    a, b = a @ merging.T, b @ merging.T
    share, units = _expected(a, b, typical)
    variances = share * units.sum(axis=0) + slack**2
    # Both were normalised by their own noisy totals. Fitting that away costs one degree of freedom.
    common = (a[0] * units[1] + b[0] * units[0]) / units.sum(axis=0)
    pulls, direction = (a[0] - b[0]) / np.sqrt(variances), common / np.sqrt(variances)
    pulls -= direction * (direction @ pulls) / (direction @ direction or 1)
    return ShapeTest(merging, common, variances, pulls)


def effective_number(tests: Sequence[ShapeTest], covariance: Floats) -> float:
    """How many independent tests would give as small a least p-value as these correlated ones.

    `covariance` is of all entries of all histograms. Gaussian bins with its correlations are
    simulated, and Sidak's formula is matched where the family's p-value is 5%.
    """
    starts = np.cumsum([0, *(test.merging.shape[1] for test in tests)])
    active = [(test, start) for test, start in zip(tests, starts, strict=False) if test.degrees]
    if len(active) < 2:
        return float(len(active))
    merging = np.vstack(
        [np.pad(t.merging, ((0, 0), (s, starts[-1] - s - t.merging.shape[1]))) for t, s in active]
    )
    merged = merging @ covariance @ merging.T
    spreads = np.sqrt(np.maximum(np.diag(merged), 1e-300))
    correlation = merged / spreads[:, None] / spreads
    np.fill_diagonal(correlation, 1 + 1e-6)
    noise = np.random.default_rng(0).standard_normal((_SIMULATIONS, len(merged)), np.float32)
    bins, least = (
        noise @ np.linalg.cholesky(correlation).T.astype(np.float32),
        np.ones(_SIMULATIONS),
    )
    for test, _ in active:
        own, bins = bins[:, : len(test.pulls)].astype(float), bins[:, len(test.pulls) :]
        direction = test.shares / np.sqrt(test.variances)
        chi_square = np.sum(own**2, axis=1) - (own @ direction) ** 2 / (direction @ direction)
        least = np.minimum(least, chdtrc(test.degrees, np.maximum(chi_square, 0)))
    return float(np.clip(math.log(0.95) / math.log1p(-np.quantile(least, 0.05)), 1, len(active)))


def corrected(p_value: float, tests: float) -> float:
    """The chance that the least of so many p-values is this small (Sidak)."""
    return 1.0 if p_value >= 1 else -math.expm1(max(tests, 1) * math.log1p(-p_value))
