"""Likely diagrams for a matrix element that declares none.

They only shape the proposals and the classifier's features, so a wrong guess costs time. A
narrow peak that is neither guessed nor declared may be missed.
"""

from collections.abc import Iterator
from itertools import combinations, islice

from lestrat_hep.matrix_elements.particles import STANDARD_MODEL
from lestrat_hep.matrix_elements.protocol import Diagram, Propagator, Subprocess
from lestrat_hep.matrix_elements.standard_model import StandardModel

_MOST_TREES = 200


def _parents(a: int, b: int) -> list[int]:
    """The Standard Model particles that can decay to these two."""
    a, b = sorted((a, b), key=abs)
    charge = STANDARD_MODEL[a].charge + STANDARD_MODEL[b].charge
    if abs(b) < 20:
        if a == -b:
            return [
                23,
                *([22] if STANDARD_MODEL[a].charge else []),
                *([25] if abs(a) in (5, 15) else []),
            ]
        return [24] if abs(charge) == 3 and a * b < 0 and abs(abs(a) - abs(b)) < 4 else []
    if b == 21:
        return [a] if STANDARD_MODEL[a].colour != 1 else []
    if b == 22:
        return [25] if a == 22 else [a] if charge and abs(a) < 20 else []
    return [6] if abs(b) == 24 and abs(a) == 5 and a * b > 0 else []


def _trees(lines: list[Propagator], chosen: Diagram = ()) -> Iterator[Diagram]:
    """Every set of lines in which any two are disjoint or nested."""
    yield chosen
    for index, line in enumerate(lines):
        mine = set(line.legs)
        if all(
            not mine & (other := set(each.legs)) or mine < other or other < mine for each in chosen
        ):
            yield from _trees(lines[index + 1 :], (*chosen, line))


def guess_diagrams(subprocess: Subprocess, model: StandardModel) -> tuple[Diagram, ...]:
    """The first diagram holds the declared peaks, and only they are written as resonances."""
    row, outgoing = subprocess.flavours[0], range(2, subprocess.legs)
    found: list[tuple[tuple[int, ...], int]] = [
        (legs, pdg)
        for legs in combinations(outgoing, 2)
        for pdg in _parents(*(row[i] for i in legs))
    ]
    bottoms = [leg for leg in outgoing if abs(row[leg]) == 5]
    found += [(tuple(sorted((*legs, b))), 6) for legs, pdg in found if pdg == 24 for b in bottoms]
    guessed = [Propagator(legs, model.mass(pdg), model.width(pdg)) for legs, pdg in found]
    lines = [*subprocess.peaks, *sorted(guessed, key=lambda line: -line.width)]
    single = [(line,) for line in lines]
    diagrams = [subprocess.peaks]
    for tree in dict.fromkeys([*single, *islice(_trees(lines), _MOST_TREES)]):
        systems = [
            line.legs for line in tree if not any(set(line.legs) < set(o.legs) for o in tree)
        ]
        systems += [(leg,) for leg in outgoing if not any(leg in system for system in systems)]
        diagrams.append(tree)
        for order in (systems, systems[::-1]):
            chain = [(0, *sorted(sum(order[:count], ()))) for count in range(1, len(order))]
            diagrams.append((*tree, *map(Propagator, chain)))
    return tuple(dict.fromkeys(diagrams))
