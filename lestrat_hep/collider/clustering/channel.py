"""Drawing the diagram along which MadEvent would have integrated a point.

With `sde_strategy = 2` MadEvent shares a point among diagrams by a formula in their
propagators, which is followed here. With 1 it shares by the squares of single diagrams. They
are not known before the matrix element is, and a product of propagators stands in for each.
"""

import numpy as np

from lestrat_hep._support.numeric import Array, Floats, Integers, compiled

_LANES = 32  # points at a time: long enough for vector code, short enough for the cache
_REGULATOR = 1e-10  # times s, beside MadEvent's t-channel pole


@compiled
def draw_channels(
    momenta: Floats, random: Floats, lines: Array, diagrams: Integers, strategy: int, s: float
) -> Integers:
    """A row of `diagrams` for each point, from one uniform number. `s` is the collider's."""
    count, legs = len(momenta), momenta.shape[1]
    drawn = np.empty(count, np.int64)
    block = np.empty((legs, 4, _LANES))
    total = np.empty((4, _LANES))
    weights = np.empty((len(lines), _LANES))
    product = np.empty(_LANES)
    cumulative = np.zeros((len(diagrams) + 1, _LANES))
    for start in range(0, count, _LANES):
        lanes = min(_LANES, count - start)
        for lane in range(lanes):
            for leg in range(legs):
                for mu in range(4):
                    block[leg, mu, lane] = momenta[start + lane, leg, mu] * (1 if leg > 1 else -1)

        for k in range(len(lines)):
            line = lines[k]
            for mu in range(4):
                for lane in range(lanes):
                    total[mu, lane] = 0.0
                for leg in range(legs):
                    if line.mask >> leg & 1:
                        for lane in range(lanes):
                            total[mu, lane] += block[leg, mu, lane]
            mass2 = line.mass * line.mass
            t_channel = line.mask & 1 == 1
            damping = 0.0 if t_channel else mass2 * line.width * line.width
            exchanged_boson = t_channel and not line.fermion
            contact = line.contact
            for lane in range(lanes):
                s_hat = (block[0, 0, lane] + block[1, 0, lane]) ** 2
                p2 = total[0, lane] ** 2 - total[3, lane] ** 2
                p2 -= total[1, lane] ** 2 + total[2, lane] ** 2
                if strategy == 1:
                    # The currents at a line's ends cancel one power of its pole, unless it
                    # is a boson exchanged between the beams.
                    numerator = s_hat * (s_hat if exchanged_boson else abs(p2) + mass2)
                    denominator = (p2 - mass2) ** 2 + damping
                else:
                    gap = p2 * p2 - mass2 + (_REGULATOR * s if t_channel else 0.0)
                    numerator = s_hat**4 * abs(gap * gap - damping)
                    denominator = (gap * gap + damping) ** 2
                weights[k, lane] = 1.0 if contact else numerator / (denominator + 1e-100)

        for diagram in range(len(diagrams)):
            for lane in range(lanes):
                product[lane] = 1.0
            for k in range(diagrams.shape[1]):
                row = diagrams[diagram, k]
                for lane in range(lanes):
                    product[lane] *= weights[row, lane]
            for lane in range(lanes):
                cumulative[diagram + 1, lane] = cumulative[diagram, lane] + product[lane]

        for lane in range(lanes):
            target = random[start + lane] * cumulative[len(diagrams), lane]
            low, high = 0, len(diagrams)
            while high - low > 1:
                middle = (low + high) // 2
                if cumulative[middle, lane] <= target:
                    low = middle
                else:
                    high = middle
            drawn[start + lane] = low
    return drawn
