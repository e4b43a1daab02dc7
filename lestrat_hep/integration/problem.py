"""An integrand on the unit cube, with its budget of calls and its goal."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep.errors import LestratError

Integrand = Callable[[Floats], Any]
Bounds = Sequence[Any]

_BLOCK, _BATCH = 1 << 17, 1 << 20
_INSIDE, _RANGE = 1e-16, 1e100


class Domain:
    """Each dimension is a pair (low, high), or a `scipy.stats` distribution to average over."""

    def __init__(self, bounds: Bounds) -> None:
        try:
            entries = list(bounds)
            self._marginals = {
                axis: each
                for axis, each in enumerate(entries)
                if hasattr(each, "ppf") or hasattr(each, "icdf")
            }
            ends = np.array(
                [(0, 1) if axis in self._marginals else each for axis, each in enumerate(entries)],
                float,
            )
        except (TypeError, ValueError):
            ends = np.zeros(0)
        if ends.ndim != 2 or ends.shape[1] != 2:
            raise LestratError(
                "bounds must hold one pair (low, high) or one distribution a dimension, "
                "such as [(0, 1), (-1, 1)]"
            )
        for axis, (low, high) in enumerate(ends):
            if not math.isfinite(high - low):
                raise LestratError(
                    f"bounds[{axis}] = ({low:g}, {high:g}) is not finite; transform the variable, "
                    "or give a distribution"
                )
            if low >= high:
                raise LestratError(
                    f"bounds[{axis}] = ({low:g}, {high:g}) is reversed or empty; "
                    "low must be below high"
                )
        self._low, self._widths = ends[:, 0], ends[:, 1] - ends[:, 0]
        self.dimensions, self.volume = len(ends), float(np.prod(self._widths))

    def points(self, unit: Floats) -> Floats:
        points: Floats = self._low + np.clip(unit, _INSIDE, 1 - _INSIDE) * self._widths
        for axis, marginal in self._marginals.items():
            points[:, axis] = (marginal.ppf if hasattr(marginal, "ppf") else marginal.icdf)(
                points[:, axis]
            )
        return points

    def evaluate(self, function: Integrand, unit: Floats, name: str) -> Floats:
        """A user's function at points of the unit cube, checked."""
        values = np.empty(len(unit))
        for start in range(0, len(unit), _BLOCK):
            points = self.points(unit[start : start + _BLOCK])
            answer = np.asarray(function(points))
            if answer.shape != (len(points),) or answer.dtype.kind not in "biuf":
                raise LestratError(
                    f"{name} returned {answer.dtype} of shape {answer.shape} for points of shape "
                    f"{points.shape}; it must return real numbers of shape ({len(points)},)"
                )
            if not np.all(good := np.isfinite(answer)):
                value, where = (
                    answer[~good][0],
                    self.points(unit[start : start + _BLOCK][~good][:1])[0].tolist(),
                )
                raise LestratError(
                    f"{name} returned {'NaN' if np.isnan(value) else value} at {where}"
                )
            values[start : start + _BLOCK] = answer
        return values


class Problem:
    """Methods estimate the mean of f over the unit cube.

    `planned` sizes their training: it is the budget, or for a tolerance a guess at the need.
    """

    def __init__(
        self,
        function: Integrand,
        domain: Domain,
        limit: int,
        tolerance: tuple[float, float] | None,
        rng: np.random.Generator,
        jobs: int,
    ) -> None:
        self._function, self._limit, self.tolerance = function, limit, tolerance
        self.domain, self.dimensions, self.rng, self.jobs = domain, domain.dimensions, rng, jobs
        self.calls, self.charged, self.planned = 0, 0.0, limit
        self._largest = 0.0
        if tolerance is not None and limit > 2000:
            values = self(rng.random((500, self.dimensions)))
            target = self.target(float(values.mean()))
            ratio = values.std() / target if target else 1e4
            peaked = np.abs(values).sum() ** 2 < 10 * np.sum(values**2)  # the pilot says little
            self.planned = int(min(np.clip(40 * ratio, 50_000 if peaked else 2000, 3e6), self.left))

    def __call__(self, unit: Floats) -> Floats:
        assert len(unit) <= self.left
        self.calls += len(unit)
        values = self.domain.evaluate(self._function, unit, "f")
        self._largest = max(self._largest, float(np.abs(values).max(initial=0)))
        if self._largest > _RANGE:
            self.check_scale()
        return values

    def check_scale(self) -> None:
        """Variances square the values, and an overflow or an underflow would go unseen."""
        if self._largest and not 1 / _RANGE <= self._largest <= _RANGE:
            raise LestratError(
                f"the largest |f| found is {self._largest:.3g}, whose variance cannot be computed; "
                f"multiply f by a constant that brings it between {1 / _RANGE:g} and {_RANGE:g}"
            )

    @property
    def left(self) -> int:
        """`charged` is the cost of other functions' calls, in calls of f."""
        return max(self._limit - self.calls - math.ceil(self.charged), 0)

    def target(self, mean: float) -> float:
        """The error of the mean that is asked for; zero if there is only a budget."""
        rtol, atol = self.tolerance or (0.0, 0.0)
        return max(rtol * abs(mean), atol / self.domain.volume)

    def batches(
        self, estimate: Callable[[], tuple[float, float]], share: float = 1.0, least: int = 1
    ) -> Iterator[int]:
        """Numbers of calls to make, until the budget is spent or the estimate's variance is that
        share of the target's."""
        done, count = 0, max(self.planned // 2, least) if self.tolerance else self.left
        while self.left >= least:
            count = min(max(count, least), self.left, _BATCH)
            yield count
            done += count
            if self.tolerance is not None:
                mean, error = estimate()
                target = self.target(mean) * math.sqrt(share)
                if error <= target:
                    return
                count = int(
                    done * np.clip(1.1 * (error / target) ** 2 - 1 if target else 3, 0.2, 3)
                )
