"""What MLM matching reads from a history: emissions, steps of each PDF, and the jets' scales."""

import math

import numpy as np

from lestrat_hep._support.numeric import Array, Floats, compiled
from lestrat_hep.collider.clustering.jets import is_light
from lestrat_hep.collider.clustering.records import NONE, SINGLET

# One factor f(x, high) / f(x, low) of the PDF reweighting, for the line that enters a vertex.
STEP = np.dtype(
    [
        ("outer", np.float64),  # that line's share of its leg's momentum fraction
        ("inner", np.float64),  # the share after the vertex, which is where MadEvent takes x
        ("low", np.float64),
        ("high", np.float64),
        ("point", np.int32),
        ("leg", np.int8),
        ("rank", np.int8),  # how many steps of this leg come before
        ("flavour_of", np.int8),  # as in a line; 0 for a gluon
    ],
    align=True,
)


@compiled
def emission_scales(vertices: Array, lines: Array, heaviest_jet: int, heaviest: int) -> Floats:
    """The scale of each vertex at which a parton is emitted, and 0 elsewhere: (n, legs - 3).

    Partons are gluons and quarks up to the flavour `heaviest`.
    """
    legs = vertices.shape[1] + 2
    scales = np.zeros((len(vertices), legs - 3))
    for n in range(len(vertices)):
        line = lines[n]
        radiated = 0  # a bit for each line that consists of radiated partons alone
        for leg in range(legs):
            heavy = not is_light(line[leg], heaviest_jet)
            if line[leg].stage > 0 or (is_light(line[leg], heaviest) and (leg < 2 or heavy)):
                radiated |= 1 << leg
        for step in range(legs - 3):
            vertex = vertices[n, step]
            mother = line[legs + step]
            a = line[vertex.first]
            b = line[vertex.second]
            daughters = (radiated >> vertex.first & 1) + (radiated >> vertex.second & 1)
            emits = daughters == 2 and is_light(mother, heaviest)
            radiated |= emits << legs + step
            if vertex.beam == NONE:
                emits = daughters > 0 and min(mother.colour, a.colour, b.colour) > SINGLET
            if emits:
                scales[n, step] = math.sqrt(vertex.scale2)
    return scales


@compiled
def fill_steps(vertices: Array, lines: Array, spines: Array, hard: Floats, steps: Array) -> int:
    """Write each rise in scale along a beam's light partons into `steps`, and count them."""
    count = 0
    legs = vertices.shape[1] + 2
    for n in range(len(vertices)):
        for leg in range(2):
            spine = spines[n, leg]
            entering = leg
            share = 1.0
            reached = 0.0
            rank = 0
            for k in range(spine.last + 1):
                vertex = vertices[n, k]
                if vertex.beam != leg and k != spine.last:
                    continue
                scale = hard[n, leg]
                if k != spine.last:
                    scale = min(math.sqrt(vertex.scale2), scale)
                if k != spine.first and scale > reached:
                    step = steps[count]
                    step.point = n
                    step.leg = leg
                    step.rank = rank
                    step.flavour_of = lines[n, entering].flavour_of
                    step.outer = share
                    step.inner = share * vertex.z
                    step.low = reached
                    step.high = scale
                    count += 1
                    rank += 1
                share *= vertex.z
                reached = max(reached, scale)
                entering = legs + k
    return count


@compiled
def jet_scales(vertices: Array, lines: Array, ceiling: float) -> Floats:
    """`pt_clust` as (n, legs): the hardest vertex on a matching jet's line, else `ceiling`."""
    scales = np.zeros((len(vertices), vertices.shape[1] + 2))
    for n in range(len(vertices)):
        for vertex in vertices[n]:
            for number in (vertex.first, vertex.second):
                if number == NONE:
                    continue
                line = lines[n, number]
                is_jet = vertex.makes_jet and line.pure
                for leg in (line.lead, line.partner):
                    if leg < 2:
                        continue
                    is_jet = is_jet and lines[n, leg].stage > 0
                    if is_jet:
                        scales[n, leg] = max(scales[n, leg], math.sqrt(vertex.scale2))
                    elif scales[n, leg] == 0:
                        scales[n, leg] = ceiling
    return scales
