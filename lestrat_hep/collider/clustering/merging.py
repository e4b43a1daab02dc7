"""Merging the nearest two lines, among those that a diagram joins, until three are left."""

import math
from typing import Any

import numpy as np

from lestrat_hep._support.numeric import Array, Floats, Integers, compiled_inner, int64
from lestrat_hep.collider.clustering.records import NONE, Rules

_DISFAVOURED = 1 + 1e-6  # settles a tie for the beam in whose hemisphere a line is
_LIGHT = 1.0  # GeV^2; a line of less squared mass is light
_LEAST_BOOSTED = 100.0  # GeV^2; at a lower s-hat the frame is kept

# A line that has not been merged yet. The two incoming ones come first.
OPEN_LINE = np.dtype(
    [
        *((name, np.float64) for name in ("energy", "px", "py", "pz", "mass2")),
        ("mask", np.int64),
        ("number", np.int64),
    ]
)


@compiled_inner
def _to_beam(energy: float, pz: float, hadronic: bool) -> float:
    return (energy - pz) * (energy + pz) if hadronic else max(energy, 0.0) ** 2


@compiled_inner
def _mass2(a: Any, b: Any) -> float:
    energy = a.energy + b.energy
    pz = a.pz + b.pz
    square: float = (energy - pz) * (energy + pz) - (a.px + b.px) ** 2 - (a.py + b.py) ** 2
    return square


@compiled_inner
def _between(a: Any, b: Any, rules: Rules) -> float:
    """The longitudinally invariant kT distance, or Durham's where there are no hadrons."""
    if rules.hadronic and rules.heaviest_jet > 3 and (a.mass2 < _LIGHT) != (b.mass2 < _LIGHT):
        light = a if a.mass2 < _LIGHT else b
        return _to_beam(light.energy, light.pz, rules.hadronic) * _DISFAVOURED
    a_pt2 = a.px * a.px + a.py * a.py
    b_pt2 = b.px * b.px + b.py * b.py
    lengths = math.sqrt((a_pt2 + a.pz * a.pz) * (b_pt2 + b.pz * b.pz))
    opening = lengths - a.px * b.px - a.py * b.py - a.pz * b.pz
    if rules.hadronic:  # cosh(d eta) - cos(d phi) is the opening over both pT
        distance = 2 * min(a_pt2, b_pt2) * opening / math.sqrt(a_pt2 * b_pt2)
        distance = distance / rules.radius**2 + max(a.mass2, b.mass2)
    else:
        distance = 2 * min(a.energy, b.energy) ** 2 * opening / lengths
    return float(distance)


@compiled_inner
def _to_new_frame(lines: Array, count: int, beam: int, s_hat: float) -> None:
    """Into the rest frame of the two incoming lines, with them along z."""
    a = lines[0]
    b = lines[1]
    mass = math.sqrt(s_hat)
    energy = a.energy + b.energy
    px = a.px + b.px
    py = a.py + b.py
    pz = a.pz + b.pz
    for k in range(count):
        p = lines[k]
        boosted = (p.energy * energy - p.px * px - p.py * py - p.pz * pz) / mass
        shift = (p.energy + boosted) / (energy + mass)
        p.energy = boosted
        p.px -= shift * px
        p.py -= shift * py
        p.pz -= shift * pz
    # No distance tells a reflection from a rotation, and a reflection is shorter.
    nx = lines[beam].px
    ny = lines[beam].py
    nz = lines[beam].pz
    nz += math.copysign(math.sqrt(nx * nx + ny * ny + nz * nz), nz)
    norm = 2 / (nx * nx + ny * ny + nz * nz)
    for k in range(count):
        p = lines[k]
        along = norm * (p.px * nx + p.py * ny + p.pz * nz)
        p.px -= along * nx
        p.py -= along * ny
        p.pz -= along * nz


@compiled_inner
def merge(
    momenta: Floats,
    masses: Floats,
    cut: Integers,
    having: Integers,
    on_shell: Array,
    rules: Rules,
    lines: Array,
    alive: Integers,
    vertices: Array,
) -> None:
    """Fill `vertices`, and leave in `alive` those of its diagrams that have every merge.

    `on_shell` tells for each cut whether it is a resonance. `lines` is room to work in.
    """
    legs = len(masses)
    for leg in range(legs):
        p = lines[leg]
        p.energy = momenta[leg, 0]
        p.px = momenta[leg, 1]
        p.py = momenta[leg, 2]
        p.pz = momenta[leg, 3]
        p.mass2 = masses[leg] ** 2
        p.mask = 1 << leg
        p.number = leg
    # What is left at the end is measured in the frame of the latest merge with a beam.
    core = (lines[0].energy + lines[1].energy) ** 2

    for step in range(legs - 3):
        count = legs - step
        least = math.inf
        first = int64(NONE)
        second = int64(NONE)
        for j in range(2, count):
            for i in range(j):
                a = lines[i]
                b = lines[j]
                at = cut[a.mask | b.mask]
                shared = 0
                for word in range(len(alive) if at else 0):
                    shared = alive[word] & having[at, word]
                    if shared:
                        break
                if not shared:
                    continue
                if i < 2:
                    distance = _to_beam(b.energy, b.pz, rules.hadronic)
                    distance *= 1.0 if (a.pz < 0) == (b.pz < 0) else _DISFAVOURED
                else:
                    distance = _mass2(a, b) if on_shell[at] else _between(a, b, rules)
                if math.isnan(distance):  # a line without pT has no rapidity
                    distance = math.inf
                if distance < least or first == NONE:
                    least = distance
                    first = i
                    second = j

        a = lines[first]
        b = lines[second]
        vertex = vertices[step]
        at = cut[a.mask | b.mask]
        for word in range(len(alive)):
            alive[word] &= having[at, word]
        vertex.scale2 = least
        vertex.mask = a.mask | b.mask
        vertex.first = a.number
        vertex.second = b.number
        vertex.beam = first if first < 2 else NONE
        vertex.z = 1.0
        vertex.transverse2 = math.sqrt(
            abs(_to_beam(a.energy, a.pz, rules.hadronic) * _to_beam(b.energy, b.pz, rules.hadronic))
        )

        before = _mass2(lines[0], lines[1])
        sign = -1.0 if first < 2 else 1.0
        a.energy += sign * b.energy
        a.px += sign * b.px
        a.py += sign * b.py
        a.pz += sign * b.pz
        a.mass2 = least if on_shell[at] else max(a.mass2, b.mass2)
        a.mask |= b.mask
        a.number = legs + step
        for k in range(second, count - 1):
            lines[k] = lines[k + 1]
        if first < 2:
            after = _mass2(lines[0], lines[1])
            if 1.0 <= after < before:
                vertex.z = after / before
            energy = lines[0].energy + lines[1].energy
            pz = lines[0].pz + lines[1].pz
            core = _to_beam(energy, pz, rules.hadronic)
            if after > _LEAST_BOOSTED and count > 4:
                _to_new_frame(lines, count - 1, first, after)

    vertex = vertices[legs - 3]
    vertex.scale2 = core
    vertex.z = 1.0
    vertex.transverse2 = 0.0
    vertex.mask = lines[2].mask
    vertex.first = lines[2].number
    vertex.second = NONE
    vertex.beam = NONE
