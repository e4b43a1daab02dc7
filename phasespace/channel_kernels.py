"""The compiled forward and inverse maps of a channel.

A channel arrives as tables, so one compilation serves every process. Rows are the outgoing legs,
then the nodes with parents first. `links` holds (first daughter, second daughter, axis);
`shapes` holds (low, high, the invariant's shape, exchange, regulator). Both directions use the
random numbers in one order: the systems' masses, three an emission, the boost, then each decay.
Each fills arrays of zeros, and works in `s` and `p`, every row's squared mass and momentum.
"""

import math

from lestrat_hep._support.numeric import (
    Floats,
    Integers,
    compiled_helper,
    compiled_in_place,
    compiled_inner,
    int64,
)
from lestrat_hep.phasespace.invariants import Shape, draw_invariant, locate_invariant
from lestrat_hep.phasespace.lorentz import (
    TWO_PI,
    Four,
    Three,
    add,
    boost,
    decay,
    decay_angles,
    decay_momentum,
    direction,
    load,
    square,
    store,
    turn_of,
)

Beams = tuple[float, bool, bool]
Tables = tuple[Integers, Floats, Integers, Floats, int, Beams]

ABOUT_FLIGHT, ABOUT_BEAM, TOWARDS_SECOND_BEAM = 0, 1, 2
_EMISSION = 1.0 / (16.0 * math.pi**2)  # d^3p / (2 E (2 pi)^3) over d(pT^2) dy d(turn)


@compiled_helper
def _shape(table: Floats, row: int) -> Shape:
    return table[row, 2], table[row, 3], table[row, 4]


@compiled_inner
def _room(s: float, sibling: float, high: float) -> float:
    """The largest squared mass that a daughter can have beside its sibling."""
    gap = max(math.sqrt(s) - math.sqrt(sibling), 0.0)
    return min(high, gap * gap)


@compiled_inner
def _axis(
    kind: int, parent: Four, masses: Three, beam: float, exchange: float, regulator: float
) -> tuple[Three, Shape]:
    """A decay's rest-frame axis, and the shape of 1 - cos(theta) if it is peaked."""
    if kind == ABOUT_FLIGHT:
        return direction(parent), (0.0, 0.0, 0.0)
    if kind == ABOUT_BEAM:
        return (0.0, 0.0, 1.0), (0.0, 0.0, 0.0)
    s, first, second = masses
    incoming = boost((beam, 0.0, 0.0, -beam), parent, math.sqrt(s), -1.0)
    momentum = decay_momentum(s, first, second)
    energy = math.sqrt(momentum * momentum + first)
    least = 2.0 * incoming[0] * first / (energy + momentum) - first + exchange
    pole = max(least, regulator) / (2.0 * incoming[0] * momentum)
    return direction(incoming), (-min(pole, 1e3), 0.0, 1.0)


@compiled_inner
def _fractions_jacobian(s_hat: float, beams: Beams) -> tuple[float, float]:
    """What the beam fractions add to the measure, and the range of the overall rapidity."""
    energy, first, second = beams
    if not (first or second):
        return 1.0, 0.0
    if not 0.0 < s_hat < energy * energy:
        return 0.0, 0.0
    span = math.log(energy * energy / s_hat)
    return TWO_PI / (energy * energy) * (span if first and second else 1.0), span


@compiled_helper
def _produce(
    u: Floats,
    column: int,
    systems: Integers,
    transverse: Floats,
    beams: Beams,
    s: Floats,
    p: Floats,
) -> tuple[float, float, float]:
    """Fill in the systems' momenta. Returns the Jacobian and the two incoming energies."""
    jacobian, px, py, plus, minus, origin = 1.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(len(systems) - 1):
        row = systems[i]
        pt2, factor = draw_invariant(
            u[column], transverse[i, 0], transverse[i, 1], _shape(transverse, i)
        )
        angle = origin + TWO_PI * u[column + 1]
        if i == 0:
            origin = angle
        # A logistic rapidity gap, whose exponential needs no transcendental function.
        logistic = min(max(u[column + 2], 1e-15), 1.0 - 1e-15)
        gap = logistic / (1.0 - logistic)
        jacobian *= factor * _EMISSION / (logistic * (1.0 - logistic))
        pt, mt = math.sqrt(pt2), math.sqrt(pt2 + s[row])
        store(p, row, (mt * gap, pt * math.cos(angle), pt * math.sin(angle), mt / gap))
        plus, px, py, minus = plus + p[row, 0], px + p[row, 1], py + p[row, 2], minus + p[row, 3]
        column += 3
    row = systems[len(systems) - 1]
    mt = math.sqrt(px * px + py * py + s[row])
    store(p, row, (mt, -px, -py, mt))
    plus, minus = plus + mt, minus + mt
    factor, span = _fractions_jacobian(plus * minus, beams)
    energy, first, second = beams
    if first and second:
        wanted = energy * math.exp(span * (u[column] - 1.0))
    else:
        wanted = plus * minus / energy if first else energy
    stretch = wanted / plus
    for row in systems:  # from light-cone components to E and pz
        forward, backward = p[row, 0] * stretch, p[row, 3] / stretch
        p[row, 0], p[row, 3] = 0.5 * (forward + backward), 0.5 * (forward - backward)
    return jacobian * factor, 0.5 * wanted, 0.5 * minus / stretch


@compiled_inner
def _exp_rapidity(p: Four, s: float) -> float:
    mt = math.sqrt(p[1] * p[1] + p[2] * p[2] + s)
    return (p[0] + p[3]) / mt if p[3] > 0.0 else mt / (p[0] - p[3])


@compiled_helper
def _locate_emissions(
    u: Floats, column: int, systems: Integers, transverse: Floats, s: Floats, p: Floats
) -> float:
    jacobian, origin = 1.0, 0.0
    last = systems[len(systems) - 1]
    reference = _exp_rapidity(load(p, last), s[last])
    for i in range(len(systems) - 1):
        q = load(p, systems[i])
        u[column], factor = locate_invariant(
            q[1] * q[1] + q[2] * q[2], transverse[i, 0], transverse[i, 1], _shape(transverse, i)
        )
        turn = turn_of(q[1], q[2]) - origin
        u[column + 1] = turn + 1.0 if turn < 0.0 else turn
        if i == 0:
            origin = turn
        gap = _exp_rapidity(q, s[systems[i]]) / reference
        u[column + 2] = gap / (1.0 + gap)
        jacobian *= factor * _EMISSION * (1.0 + gap) * (1.0 + gap) / gap
        column += 3
    return jacobian


@compiled_in_place
def forward(
    random: Floats,
    momenta: Floats,
    jacobians: Floats,
    s: Floats,
    p: Floats,
    links: Integers,
    shapes: Floats,
    systems: Integers,
    transverse: Floats,
    legs: int,
    beams: Beams,
) -> None:
    for n in range(len(random)):
        u, column, jacobian = random[n], int64(0), 1.0
        for row in systems:
            if not (beams[1] or beams[2]):
                s[row] = beams[0] * beams[0]
            elif row >= legs:
                low, high = shapes[row, 0], shapes[row, 1]
                s[row], factor = draw_invariant(u[column], low, high, _shape(shapes, row))
                jacobian *= factor / TWO_PI
                column += 1
        factor, one, two = _produce(u, column, systems, transverse, beams, s, p)
        jacobian *= factor
        column += 3 * len(transverse) + (1 if beams[1] and beams[2] else 0)
        for row in range(legs, len(links)):
            if not jacobian > 0.0:
                break
            first, second, kind = links[row, 0], links[row, 1], links[row, 2]
            sibling = shapes[second, 0]
            for child in (first, second):
                if child >= legs:
                    low, high = shapes[child, 0], _room(s[row], sibling, shapes[child, 1])
                    s[child], factor = draw_invariant(u[column], low, high, _shape(shapes, child))
                    jacobian *= factor / TWO_PI
                    column += 1
                sibling = s[child]
            if math.sqrt(s[first]) + math.sqrt(s[second]) >= math.sqrt(s[row]):
                jacobian = 0.0
                break
            parent, masses = load(p, row), (s[row], s[first], s[second])
            axis, peak = _axis(kind, parent, masses, two, shapes[row, 5], shapes[row, 6])
            versine, factor = 2.0 * u[column], 2.0
            if kind == TOWARDS_SECOND_BEAM:
                versine, factor = draw_invariant(u[column], 0.0, 2.0, peak)
            a, b = decay(parent, s[row], s[first], s[second], axis, versine, u[column + 1])
            store(p, first, a)
            store(p, second, b)
            jacobian *= factor * decay_momentum(*masses) / (4.0 * TWO_PI * math.sqrt(s[row]))
            column += 2
        if 0.0 < jacobian < math.inf:
            jacobians[n] = jacobian
            out = momenta[n]
            store(out, 0, (one, 0.0, 0.0, one))
            store(out, 1, (two, 0.0, 0.0, -two))
            for row in range(legs):
                store(out, row + 2, load(p, row))


@compiled_in_place
def inverse(
    momenta: Floats,
    random: Floats,
    jacobians: Floats,
    s: Floats,
    p: Floats,
    links: Integers,
    shapes: Floats,
    systems: Integers,
    transverse: Floats,
    legs: int,
    beams: Beams,
) -> None:
    for n in range(len(momenta)):
        point, u, column = momenta[n], random[n], int64(0)
        one, two = point[0, 0], point[1, 0]
        for row in range(legs):
            store(p, row, load(point, row + 2))
        for row in range(len(links) - 1, legs - 1, -1):
            store(p, row, add(load(p, links[row, 0]), load(p, links[row, 1])))
            s[row] = square(load(p, row))
        jacobian, span = _fractions_jacobian(4.0 * one * two, beams)
        for row in systems:
            if row >= legs and (beams[1] or beams[2]):
                low, high = shapes[row, 0], shapes[row, 1]
                u[column], factor = locate_invariant(s[row], low, high, _shape(shapes, row))
                jacobian *= factor / TWO_PI
                column += 1
        if len(transverse) > 0:
            jacobian *= _locate_emissions(u, column, systems, transverse, s, p)
            column += 3 * len(transverse)
        if beams[1] and beams[2]:
            u[column] = 1.0 + math.log(2.0 * one / beams[0]) / span
            column += 1
        for row in range(legs, len(links)):
            if not jacobian > 0.0:
                break
            first, second, kind = links[row, 0], links[row, 1], links[row, 2]
            sibling = shapes[second, 0]
            for child in (first, second):
                if child >= legs:
                    low, high = shapes[child, 0], _room(s[row], sibling, shapes[child, 1])
                    u[column], factor = locate_invariant(s[child], low, high, _shape(shapes, child))
                    jacobian *= factor / TWO_PI
                    column += 1
                sibling = s[child]
            parent, masses = load(p, row), (s[row], s[first], s[second])
            axis, peak = _axis(kind, parent, masses, two, shapes[row, 5], shapes[row, 6])
            versine, u[column + 1] = decay_angles(parent, s[row], load(p, first), axis)
            u[column], factor = 0.5 * versine, 2.0
            if kind == TOWARDS_SECOND_BEAM:
                u[column], factor = locate_invariant(versine, 0.0, 2.0, peak)
            jacobian *= factor * decay_momentum(*masses) / (4.0 * TWO_PI * math.sqrt(s[row]))
            column += 2
        if 0.0 < jacobian < math.inf:
            jacobians[n] = jacobian
