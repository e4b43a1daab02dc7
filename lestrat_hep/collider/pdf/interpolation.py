"""LHAPDF's log-bicubic interpolation, and its continuation beyond the grid."""

import math

import numpy as np

from lestrat_hep._support.numeric import (
    Floats,
    Integers,
    compiled_helper,
    compiled_in_place,
    compiled_inner,
)
from lestrat_hep.collider.pdf.files import Member


def knot_slopes(knots: Floats, values: Floats) -> Floats:
    """Along the first axis: the mean of the two secants, or the one there is at an end."""
    secants = np.diff(values, axis=0) / np.diff(knots).reshape(-1, *[1] * (values.ndim - 1))
    return np.concatenate([secants[:1], (secants[1:] + secants[:-1]) / 2, secants[-1:]])


@compiled_helper
def _interval(knots: Floats, value: float) -> int:
    index, left = 0, len(knots) - 1
    while left > 1:
        half = left >> 1
        index += half * (knots[index + half] <= value)
        left -= half
    return index


@compiled_inner
def _hermite(t: float) -> tuple[float, float, float, float]:
    """The weights of the two ends' values and of their slopes."""
    rise = t * t * (3.0 - 2.0 * t)
    return 1.0 - rise, rise, t * (1.0 - t) * (1.0 - t), t * t * (t - 1.0)


@compiled_in_place
def _interpolate(
    table: Floats,
    log_xs: Floats,
    log_q2s: Floats,
    columns: Integers,
    log_x: Floats,
    log_q2: Floats,
    result: Floats,
) -> None:
    """`table` is (x, Q, flavour, value and slope in log x). `result` starts at zero."""
    for n in range(len(log_x)):
        i, j = _interval(log_xs, log_x[n]), _interval(log_q2s, log_q2[n])
        step_x, step_q = log_xs[i + 1] - log_xs[i], log_q2s[j + 1] - log_q2s[j]
        tx, tq = (log_x[n] - log_xs[i]) / step_x, (log_q2[n] - log_q2s[j]) / step_q
        below = j > 0 and log_q2s[j - 1] != log_q2s[j]
        above = j + 2 < len(log_q2s) and log_q2s[j + 1] != log_q2s[j + 2]
        a, b, c, d = _hermite(tx)
        low, high, start, end = _hermite(tq)
        if not (below or above):  # a subgrid of two knots is bilinear
            a, b, c, d, low, high, start, end = 1.0 - tx, tx, 0.0, 0.0, 1.0 - tq, tq, 0.0, 0.0
        # The slopes in Q are differences of four rows, so each row has one weight in all.
        before = 0.5 * start * step_q / (log_q2s[j] - log_q2s[j - 1]) if below else 0.0
        after = 0.5 * end * step_q / (log_q2s[j + 2] - log_q2s[j + 1]) if above else 0.0
        secant = start * (0.5 if below else 1.0) + end * (0.5 if above else 1.0)
        rows = -before, low - secant + before, high + secant - after, after
        for row in range(0 if below else 1, 4 if above else 3):
            k = j - 1 + row
            for out in range(len(columns)):
                f = columns[out]
                value = a * table[i, k, f, 0] + b * table[i + 1, k, f, 0]
                value += step_x * (c * table[i, k, f, 1] + d * table[i + 1, k, f, 1])
                result[out, n] += rows[row] * value


class Grid:
    def __init__(self, member: Member) -> None:
        slopes = knot_slopes(np.log(member.x), member.values)
        self._table = np.ascontiguousarray(np.stack([member.values, slopes], axis=-1))
        self._x, self._q2 = member.x, member.q**2
        self._logs = np.log(self._x), np.log(self._q2)

    def contains(self, x: Floats, q2: Floats) -> bool:
        ranges = ((x, self._x), (q2, self._q2))
        return all(knots[0] <= at.min() and at.max() <= knots[-1] for at, knots in ranges)

    def nearest(self, columns: Integers, x: Floats, q2: Floats) -> Floats:
        """xf as (columns, n), with points outside moved onto the grid's edge."""
        x, q2 = np.clip(x, self._x[0], self._x[-1]), np.clip(q2, self._q2[0], self._q2[-1])
        result = np.zeros((len(columns), len(x)))
        _interpolate(self._table, *self._logs, columns, np.log(x), np.log(q2), result)
        return result

    def continued(self, columns: Integers, x: Floats, q2: Floats) -> Floats:
        """xf as (columns, n), with MSTW's extrapolation to small x and to small and large Q."""
        values, least = self._in_x(columns, x, q2), self._q2[0]
        if np.any(soft := q2 < least):
            edge = values[:, soft]
            near = self._in_x(columns, x[soft], np.full(edge.shape[1], 1.01 * least))
            sizeable = np.abs(edge) >= 1e-5
            anomalous = np.maximum((near - edge) / np.where(sizeable, edge, 1) / 0.01, -2.5)
            ratio = q2[soft] / least
            values[:, soft] = edge * ratio ** (np.where(sizeable, anomalous, 1) * ratio + 1 - ratio)
        values[:, x > self._x[-1]] = 0
        return values

    def _in_x(self, columns: Integers, x: Floats, q2: Floats) -> Floats:
        values = self._in_q(columns, x, q2)
        if np.any(out := x < self._x[0]):
            inner = self._in_q(columns, np.full(np.sum(out), self._x[1]), q2[out])
            values[:, out] = _extend(x[out], self._x[0], self._x[1], values[:, out], inner)
        return values

    def _in_q(self, columns: Integers, x: Floats, q2: Floats) -> Floats:
        values = self.nearest(columns, x, q2)
        if np.any(out := q2 > self._q2[-1]):
            inner = self.nearest(columns, x[out], np.full(np.sum(out), self._q2[-2]))
            values[:, out] = _extend(q2[out], self._q2[-1], self._q2[-2], values[:, out], inner)
        return values


def _extend(at: Floats, edge: float, inner: float, on_edge: Floats, on_inner: Floats) -> Floats:
    """Linear in the logarithm of `at`: of log xf where xf is safely positive, else of xf."""
    t = np.log(at / edge) / math.log(inner / edge)
    positive = (on_edge > 1e-3) & (on_inner > 1e-3)
    ratio = np.divide(on_inner, on_edge, out=np.ones_like(on_edge), where=positive)
    result: Floats = np.where(positive, on_edge * ratio**t, on_edge + t * (on_inner - on_edge))
    return result
