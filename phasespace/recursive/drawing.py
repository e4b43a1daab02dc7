"""Drawing points: walk down the graph, then give the systems their momenta.

Momenta are kept as light-cone components, (E + pz, E - pz, px, py), so nothing is boosted.
"""

import math

import numpy as np

from lestrat_hep._support.numeric import Floats, Integers, compiled, compiled_helper
from lestrat_hep.phasespace.lorentz import TWO_PI, decay_momentum
from lestrat_hep.phasespace.recursive.graph import FRACTION, MASS, NONE, NOTHING, PT, RAPIDITY


@compiled_helper
def _from_histogram(heights: Floats, areas: Floats, random: float) -> float:
    """A number in (0, 1), whose density is linear between the `heights`."""
    bins = len(heights) - 1
    index = 0
    left = bins
    while left > 1:
        half = left >> 1
        index += half * (areas[index + half] <= random)
        left -= half
    area = (random - areas[index]) * bins
    low = heights[index]
    slope = heights[index + 1] - low
    step = 2.0 * area / (low + math.sqrt(max(low * low + 2.0 * slope * area, 0.0)))
    return (index + min(step, 1.0)) / bins


@compiled_helper
def _invariant(shape: Floats, position: float) -> float:
    primitive = shape[2] + position * shape[3]
    pole: float = shape[0]
    spread: float = shape[1]
    return pole + (spread * math.tan(primitive) if spread > 0.0 else math.exp(primitive))


@compiled_helper
def _produce(p: Floats, s: float, position: float, bound: float, energy: float) -> bool:
    """Complete a momentum whose transverse part is known, at a position in its rapidity range."""
    mt = math.sqrt(s + p[2] * p[2] + p[3] * p[3])
    if not 0.0 < mt < energy:
        return False
    growth = math.exp(min(bound, math.log(energy / mt)) * (2.0 * position - 1.0))
    p[0] = mt * growth
    p[1] = mt / growth
    return True


@compiled_helper
def _split(p: Floats, s: Floats, rule: Integers, position: float, turn: float) -> bool:
    parent, first, second = rule[1], rule[2], rule[3]
    mass = math.sqrt(s[parent])
    if math.sqrt(s[first]) + math.sqrt(s[second]) >= mass:
        return False
    momentum = decay_momentum(s[parent], s[first], s[second])
    cosine = 2.0 * position - 1.0
    fraction = (math.sqrt(momentum * momentum + s[first]) + momentum * cosine) / mass
    if not 0.0 < fraction < 1.0:
        return False
    across = momentum * math.sqrt(1.0 - cosine * cosine)
    kx = across * math.cos(TWO_PI * turn)
    ky = across * math.sin(TWO_PI * turn)
    for child, share, sign in ((first, fraction, 1.0), (second, 1.0 - fraction, -1.0)):
        p[child, 0] = share * p[parent, 0]
        p[child, 2] = share * p[parent, 2] + sign * kx
        p[child, 3] = share * p[parent, 3] + sign * ky
        p[child, 1] = (s[child] + p[child, 2] ** 2 + p[child, 3] ** 2) / p[child, 0]
    return True


@compiled
def draw(
    rng: np.random.Generator,
    classes: Integers,
    chances: Floats,
    heights: Floats,
    areas: Floats,
    masses: Floats,
    sums: Integers,
    starts: Integers,
    rules: Integers,
    maps: Floats,
    energy: float,
) -> Floats:
    """Momenta (n, 2 + legs, 4), which are zero where the variables drawn admit no point.

    `chances` is (classes, rules). `heights` and their integrals `areas` are (classes, histograms,
    knots).
    """
    legs = len(masses)
    momenta = np.zeros((len(classes), legs + 2, 4))
    s = np.zeros(len(sums))
    for leg in range(legs):  # a slice would take seconds to compile
        s[leg] = masses[leg] ** 2
    p = np.zeros((len(sums), 4))
    waiting = np.zeros(4 * legs, np.int64)
    taken = np.zeros(8 * legs, np.int64)
    positions = np.zeros(8 * legs)
    for n in range(len(classes)):
        k = classes[n]
        waiting[0] = len(starts) - 2
        depth = 1
        steps = 0
        px = 0.0
        py = 0.0
        while depth:
            depth -= 1
            r = starts[waiting[depth]]
            last = starts[waiting[depth] + 1] - 1
            if r < last:
                random = rng.random() - chances[k, r]
                while random > 0.0 and r < last:
                    r += 1
                    random -= chances[k, r]
            for child in (rules[r, 4], rules[r, 5]):
                if child != NONE:
                    waiting[depth] = child
                    depth += 1
            kind = rules[r, 0]
            if kind == NOTHING:
                continue
            system = rules[r, 1]
            position = _from_histogram(heights[k, rules[r, 6]], areas[k, rules[r, 6]], rng.random())
            if kind == MASS:
                s[system] = max(_invariant(maps[r], position), 0.0)
            elif kind == PT:
                pt = math.sqrt(max(_invariant(maps[r], position), 0.0))
                angle = TWO_PI * rng.random()
                p[system, 2] = pt * math.cos(angle)
                p[system, 3] = pt * math.sin(angle)
                px += p[system, 2]
                py += p[system, 3]
            else:  # these need the masses, which come later
                taken[steps] = r
                positions[steps] = position
                steps += 1

        p[rules[taken[0], 1], 2] = -px  # the first step is the recoil's
        p[rules[taken[0], 1], 3] = -py
        plus = 0.0
        minus = 0.0
        possible = True
        for step in range(steps):
            r = taken[step]
            system = rules[r, 1]
            if rules[r, 0] == FRACTION:
                possible = _split(p, s, rules[r], positions[step], rng.random())
            elif rules[r, 0] >= RAPIDITY:
                possible = _produce(p[system], s[system], positions[step], maps[r, 4], energy)
                plus += p[system, 0]
                minus += p[system, 1]
                possible = possible and plus < energy and minus < energy
            if not possible:
                break
        if possible:
            out = momenta[n]
            out[0, 0] = out[0, 3] = 0.5 * plus
            out[1, 0] = 0.5 * minus
            out[1, 3] = -0.5 * minus
            for leg in range(legs):
                out[leg + 2, 0] = 0.5 * (p[leg, 0] + p[leg, 1])
                out[leg + 2, 1] = p[leg, 2]
                out[leg + 2, 2] = p[leg, 3]
                out[leg + 2, 3] = 0.5 * (p[leg, 0] - p[leg, 1])
    return momenta
