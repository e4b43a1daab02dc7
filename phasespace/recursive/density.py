"""The density at a point, summed up the graph; and each rule's part in it, passed back down.

The measure is Lorentz-invariant phase space times dx1 dx2. All rows of `work` hold one value for
each class. After its fixed rows comes each rule's chance. Then, with a row for each point of a
block: ones, the density of each rule's variable, and each state's density. Last, for one point, is
the weight that reaches each state from above.
"""

import math

import numpy as np

from lestrat_hep._support.numeric import Floats, Integers, compiled, compiled_helper
from lestrat_hep.phasespace.lorentz import TWO_PI
from lestrat_hep.phasespace.recursive.graph import FRACTION, MASS, NONE, NOTHING, PT
from lestrat_hep.phasespace.recursive.lanes import CLASSES, add_product, add_scaled

_ZEROS, _SCRATCH, _CHANCES = range(3)
# Points taken through each rule together. Their steps overlap, which halves the time.
_BLOCK = 16
_EMISSION = 16.0 * math.pi**2  # d(pT^2) dy d(turn) over d^3p / (2 E (2 pi)^3)
_DECAY = 8.0 * math.pi  # dz d(turn) over two-body phase space


@compiled_helper
def _fill_systems(points: Floats, masses: Floats, sums: Integers, p: Floats) -> None:
    """`p` is (systems, 5, points): E + pz, E - pz, px, py and the squared mass."""
    for leg in range(len(masses)):
        for n in range(len(points)):
            px = points[n, leg + 2, 1]
            py = points[n, leg + 2, 2]
            pz = points[n, leg + 2, 3]
            larger = points[n, leg + 2, 0] + abs(pz)
            smaller = (masses[leg] ** 2 + px * px + py * py) / larger  # E - |pz| would lose digits
            p[leg, 0, n] = larger if pz > 0.0 else smaller
            p[leg, 1, n] = smaller if pz > 0.0 else larger
            p[leg, 2, n] = px
            p[leg, 3, n] = py
            p[leg, 4, n] = masses[leg] ** 2
    for i in range(len(masses), len(sums)):
        first, second = sums[i, 0], sums[i, 1]
        for axis in range(4):
            for n in range(_BLOCK):
                p[i, axis, n] = p[first, axis, n] + p[second, axis, n]
        for n in range(_BLOCK):
            p[i, 4, n] = max(p[i, 0, n] * p[i, 1, n] - p[i, 2, n] ** 2 - p[i, 3, n] ** 2, 1e-30)


@compiled_helper
def _locate(p: Floats, rule: Integers, shape: Floats, log_energy: float, found: Floats) -> None:
    """The rows of `found` become a variable's position in (0, 1), and its density if that position
    were uniform."""
    kind = rule[0]
    own = p[rule[1]]
    if kind == FRACTION:
        first, second = p[rule[2]], p[rule[3]]
        for n in range(_BLOCK):
            s = own[4, n]
            middle = 0.5 * (s + first[4, n] - second[4, n]) / s
            gap = s - first[4, n] - second[4, n]
            width = math.sqrt(max(gap * gap - 4.0 * first[4, n] * second[4, n], 0.0)) / s
            found[0, n] = 0.5 + (first[0, n] / own[0, n] - middle) / width
            found[1, n] = _DECAY / width
    elif kind in (MASS, PT):
        pole, spread, start, span = shape[0], shape[1], shape[2], shape[3]
        measure = (TWO_PI if kind == MASS else _EMISSION) / span
        for n in range(_BLOCK):
            gap = (own[4, n] if kind == MASS else own[2, n] ** 2 + own[3, n] ** 2) - pole
            if spread > 0.0:
                found[0, n] = (math.atan(gap / spread) - start) / span
                found[1, n] = measure * spread / (gap * gap + spread * spread)
            else:
                found[0, n] = (math.log(gap) - start) / span
                found[1, n] = measure / gap
    else:
        for n in range(_BLOCK):
            log_mt = 0.5 * math.log(own[4, n] + own[2, n] ** 2 + own[3, n] ** 2)
            found[1, n] = 0.5 / min(shape[4], log_energy - log_mt)
            found[0, n] = 0.5 + (math.log(own[0, n]) - log_mt) * found[1, n]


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
    ones = _CHANCES + len(rules)
    variables = ones + _BLOCK
    inside = variables + _BLOCK * (len(rules) if len(weights) else 1)
    outside = inside + _BLOCK * states
    work = np.ones((outside + states, CLASSES))
    for k in range(CLASSES):
        work[_ZEROS, k] = 0.0
        for r in range(len(rules)):
            work[_CHANCES + r, k] = chances[r, k]
    p = np.ones((len(sums), 5, _BLOCK))
    found = np.zeros((2, _BLOCK))
    knot = np.zeros((len(rules), _BLOCK), np.int64)
    parts = np.zeros((len(rules), _BLOCK, 2))
    result = np.zeros(len(momenta))
    by_chance = np.zeros(chances.shape)
    by_height = np.zeros(heights.shape)
    log_energy = math.log(energy)
    for start in range(0, len(momenta), _BLOCK):
        points = momenta[start : start + _BLOCK]
        _fill_systems(points, masses, sums, p)
        for state in range(states):
            to = inside + _BLOCK * state
            for r in range(starts[state], starts[state + 1]):
                variable = ones
                if rules[r, 0] != NOTHING:
                    slot = r if len(weights) else 0  # only the way down needs them all again
                    variable = variables + _BLOCK * slot
                    _locate(p, rules[r], maps[r], log_energy, found)
                    for n in range(_BLOCK):
                        position, flat = found[0, n], found[1, n]
                        if not (0.0 <= position < 1.0 and 0.0 < flat < math.inf):
                            position = 0.0
                            flat = 0.0
                        position *= knots - 1
                        index = int(position)
                        left = rules[r, 6] * knots + index
                        upper = flat * (position - index)
                        knot[slot, n] = left
                        parts[slot, n, 0] = flat - upper
                        parts[slot, n, 1] = upper
                        add_scaled(work, variable + n, _ZEROS, heights, left, flat - upper)
                        add_scaled(work, variable + n, variable + n, heights, left + 1, upper)
                first = ones if rules[r, 4] == NONE else inside + _BLOCK * rules[r, 4]
                second = ones if rules[r, 5] == NONE else inside + _BLOCK * rules[r, 5]
                opens = r == starts[state]
                chance = _CHANCES + r
                for n in range(_BLOCK):
                    base = _ZEROS if opens else to + n
                    add_product(work, to + n, base, chance, variable + n, first + n, second + n)

        for n in range(len(points)):
            total = 0.0
            for k in range(CLASSES):
                total += class_weights[k] * work[outside - _BLOCK + n, k]
            result[start + n] = total * energy * energy / TWO_PI
            if len(weights) == 0 or not total > 0.0:
                continue

            for state in range(states):
                add_scaled(work, outside + state, _ZEROS, work, _ZEROS, 0.0)
            for k in range(CLASSES):
                work[outside + states - 1, k] = weights[start + n] * class_weights[k] / total
            for state in range(states - 1, -1, -1):
                above = outside + state
                for r in range(starts[state], starts[state + 1]):
                    variable = variables + _BLOCK * r + n
                    first = ones if rules[r, 4] == NONE else inside + _BLOCK * rules[r, 4] + n
                    second = ones if rules[r, 5] == NONE else inside + _BLOCK * rules[r, 5] + n
                    add_product(work, _SCRATCH, _ZEROS, above, variable, first, second)
                    add_scaled(by_chance, r, r, work, _SCRATCH, 1.0)
                    for child, sibling in ((rules[r, 4], second), (rules[r, 5], first)):
                        if child != NONE:
                            to = outside + child
                            add_product(work, to, to, above, _CHANCES + r, variable, sibling)
                    if rules[r, 0] != NOTHING:
                        left = knot[r, n]
                        add_product(work, _SCRATCH, _ZEROS, above, _CHANCES + r, first, second)
                        add_scaled(by_height, left, left, work, _SCRATCH, parts[r, n, 0])
                        add_scaled(by_height, left + 1, left + 1, work, _SCRATCH, parts[r, n, 1])
    return result, by_chance, by_height
