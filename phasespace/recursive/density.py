"""The density at a point, summed up the graph; and each rule's part in it, passed back down.

The measure is Lorentz-invariant phase space times dx1 dx2. All rows of `work` hold one value for
each class. After its fixed rows come blocks: each rule's chance and its variable's density, then
each state's density, and the weight that reaches it from above.
"""

import math

import numpy as np

from lestrat_hep._support.numeric import Floats, Integers, compiled, compiled_helper
from lestrat_hep.phasespace.lorentz import TWO_PI, decay_momentum
from lestrat_hep.phasespace.recursive.graph import FRACTION, MASS, NONE, NOTHING, PT
from lestrat_hep.phasespace.recursive.lanes import CLASSES, add_product, add_scaled

_ZEROS, _ONES, _SCRATCH, _CHANCES = range(4)
_EMISSION = 16.0 * math.pi**2  # d(pT^2) dy d(turn) over d^3p / (2 E (2 pi)^3)
_DECAY = 8.0 * math.pi  # dz d(turn) over two-body phase space


@compiled_helper
def _fill_systems(point: Floats, masses: Floats, sums: Integers, p: Floats) -> None:
    """Rows of `p` are E + pz, E - pz, px, py and the squared mass."""
    for leg in range(len(masses)):
        energy, px, py, pz = (
            point[leg + 2, 0],
            point[leg + 2, 1],
            point[leg + 2, 2],
            point[leg + 2, 3],
        )
        larger = energy + abs(pz)
        smaller = (masses[leg] ** 2 + px * px + py * py) / larger  # E - |pz| would lose digits
        p[leg, 0] = larger if pz > 0.0 else smaller
        p[leg, 1] = smaller if pz > 0.0 else larger
        p[leg, 2] = px
        p[leg, 3] = py
        p[leg, 4] = masses[leg] ** 2
    for i in range(len(masses), len(sums)):
        for axis in range(4):
            p[i, axis] = p[sums[i, 0], axis] + p[sums[i, 1], axis]
        p[i, 4] = max(p[i, 0] * p[i, 1] - p[i, 2] ** 2 - p[i, 3] ** 2, 1e-30)


@compiled_helper
def _locate(p: Floats, rule: Integers, shape: Floats, log_energy: float) -> tuple[float, float]:
    """A variable's position in (0, 1), and its density if that position were uniform."""
    kind = rule[0]
    system = rule[1]
    s = p[system, 4]
    pt_squared = p[system, 2] ** 2 + p[system, 3] ** 2
    if kind == FRACTION:
        first = p[rule[2], 4]
        momentum = decay_momentum(s, first, p[rule[3], 4])
        width = 2.0 * momentum / math.sqrt(s)
        middle = 0.5 * (s + first - p[rule[3], 4]) / s
        return 0.5 + (p[rule[2], 0] / p[system, 0] - middle) / width, _DECAY / width
    if kind in (MASS, PT):
        gap = (s if kind == MASS else pt_squared) - shape[0]
        measure = (TWO_PI if kind == MASS else _EMISSION) / shape[3]
        spread = shape[1]
        if spread > 0.0:
            position = (math.atan(gap / spread) - shape[2]) / shape[3]
            return position, measure * spread / (gap * gap + spread * spread)
        return (math.log(gap) - shape[2]) / shape[3], measure / gap
    log_mt = 0.5 * math.log(s + pt_squared)
    half_width = min(shape[4], log_energy - log_mt)
    return 0.5 + 0.5 * (math.log(p[system, 0]) - log_mt) / half_width, 0.5 / half_width


@compiled
def density(
    momenta: Floats,
    weights: Floats,
    class_weights: Floats,
    chances: Floats,
    heights: Floats,
    masses: Floats,
    sums: Integers,
    starts: Integers,
    rules: Integers,
    maps: Floats,
    energy: float,
) -> tuple[Floats, Floats, Floats]:
    """The density at each point. If `weights` are given, also the derivatives of the weighted sum
    of its logarithm by the `chances` (rules, classes) and `heights` (histograms, knots, classes).
    """
    knots = heights.shape[1]
    states = len(starts) - 1
    variables = _CHANCES + len(rules)
    inside = variables + len(rules)
    outside = inside + states
    work = np.zeros((outside + states, CLASSES))
    for k in range(CLASSES):
        work[_ONES, k] = 1.0
    for r in range(len(rules)):
        for k in range(CLASSES):
            work[_CHANCES + r, k] = chances[r, k]
            work[variables + r, k] = 1.0
    p = np.zeros((len(sums), 5))
    knot = np.zeros(len(rules), np.int64)
    parts = np.zeros((len(rules), 2))
    result = np.zeros(len(momenta))
    by_chance = np.zeros(chances.shape)
    by_height = np.zeros(heights.shape)
    log_energy = math.log(energy)
    for n in range(len(momenta)):
        _fill_systems(momenta[n], masses, sums, p)
        for state in range(states):
            base = _ZEROS
            for r in range(starts[state], starts[state + 1]):
                if rules[r, 0] != NOTHING:
                    position, flat = _locate(p, rules[r], maps[r], log_energy)
                    if not (0.0 <= position < 1.0 and 0.0 < flat < math.inf):
                        position = 0.0
                        flat = 0.0
                    position *= knots - 1
                    index = int(position)
                    knot[r] = rules[r, 6] * knots + index
                    parts[r, 1] = flat * (position - index)
                    parts[r, 0] = flat - parts[r, 1]
                    add_scaled(work, variables + r, _ZEROS, heights, knot[r], parts[r, 0])
                    add_scaled(
                        work, variables + r, variables + r, heights, knot[r] + 1, parts[r, 1]
                    )
                first = _ONES if rules[r, 4] == NONE else inside + rules[r, 4]
                second = _ONES if rules[r, 5] == NONE else inside + rules[r, 5]
                add_product(work, inside + state, base, _CHANCES + r, variables + r, first, second)
                base = inside + state
        total = 0.0
        for k in range(CLASSES):
            total += class_weights[k] * work[outside - 1, k]
        result[n] = total * energy * energy / TWO_PI
        if len(weights) == 0 or not total > 0.0:
            continue

        for state in range(states):
            add_scaled(work, outside + state, _ZEROS, work, _ZEROS, 0.0)
        for k in range(CLASSES):
            work[outside + states - 1, k] = weights[n] * class_weights[k] / total
        for state in range(states - 1, -1, -1):
            above = outside + state
            for r in range(starts[state], starts[state + 1]):
                first = _ONES if rules[r, 4] == NONE else inside + rules[r, 4]
                second = _ONES if rules[r, 5] == NONE else inside + rules[r, 5]
                add_product(work, _SCRATCH, _ZEROS, above, variables + r, first, second)
                add_scaled(by_chance, r, r, work, _SCRATCH, 1.0)
                for child, sibling in ((rules[r, 4], second), (rules[r, 5], first)):
                    if child != NONE:
                        to = outside + child
                        add_product(work, to, to, above, _CHANCES + r, variables + r, sibling)
                if rules[r, 0] != NOTHING:
                    add_product(work, _SCRATCH, _ZEROS, above, _CHANCES + r, first, second)
                    add_scaled(by_height, knot[r], knot[r], work, _SCRATCH, parts[r, 0])
                    add_scaled(by_height, knot[r] + 1, knot[r] + 1, work, _SCRATCH, parts[r, 1])
    return result, by_chance, by_height
