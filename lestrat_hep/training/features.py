"""What the classifier sees of a point: the logarithms of the invariants in |M|^2."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lestrat_hep._support.numeric import Floats, compiled
from lestrat_hep.matrix_elements.protocol import Diagram

_MOST_LINES = 36


@dataclass(frozen=True, eq=False)
class Features:
    """alpha_s, every p_i . p_j, every pT, and each line's propagator; for a resonance also which
    side of the peak the point is on. A row of `lines` is (mass^2, mass * width, each leg's sign).
    """

    lines: Floats

    @classmethod
    def of(cls, diagrams: Sequence[Diagram], legs: int) -> Features:
        votes = Counter((line.legs, line.mass, line.width) for each in diagrams for line in each)
        # A massless line that joins two legs is one of the products already.
        new = [key for key in votes if key[1] > 0 or 2 < len(key[0]) < legs - 2]
        new.sort(key=lambda key: (key[2] == 0 or 0 in key[0], -votes[key]))
        rows = [
            [
                mass**2,
                mass * width * (0 not in side),
                *((leg in side) * (1 if leg > 1 else -1) for leg in range(legs)),
            ]
            for side, mass, width in new[:_MOST_LINES]
        ]
        return cls(np.array(rows, float).reshape(-1, legs + 2))

    def __call__(self, momenta: Floats, alphas: Floats) -> Floats:
        invariants = _invariants(momenta, alphas, self.lines)
        return np.log(invariants, out=invariants)


@compiled
def _invariants(momenta: Floats, alphas: Floats, lines: Floats) -> Floats:
    legs = momenta.shape[1]
    count = 0
    for line in range(len(lines)):
        count += 2 if lines[line, 1] > 0.0 else 1
    out = np.empty((len(momenta), legs * (legs + 1) // 2 - 1 + count), np.float32)
    for n in range(len(momenta)):
        p = momenta[n]
        k = 1
        out[n, 0] = alphas[n] + 1e-9
        for i in range(legs):
            if i > 1:
                out[n, k] = p[i, 1] * p[i, 1] + p[i, 2] * p[i, 2] + 1e-4
                k += 1
            for j in range(i):
                product = (
                    p[i, 0] * p[j, 0] - p[i, 1] * p[j, 1] - p[i, 2] * p[j, 2] - p[i, 3] * p[j, 3]
                )
                out[n, k] = abs(product) + 1e-6
                k += 1
        for line in range(len(lines)):
            e = 0.0
            x = 0.0
            y = 0.0
            z = 0.0
            for i in range(legs):
                sign = lines[line, i + 2]
                e = e + sign * p[i, 0]
                x = x + sign * p[i, 1]
                y = y + sign * p[i, 2]
                z = z + sign * p[i, 3]
            gap = e * e - x * x - y * y - z * z - lines[line, 0]
            spread = lines[line, 1]
            distance = math.sqrt(gap * gap + spread * spread) + 1e-6
            out[n, k] = distance
            k += 1
            if spread > 0.0:
                far = (distance + abs(gap)) / spread
                out[n, k] = far if gap > 0.0 else 1.0 / far
                k += 1
    return out
