"""MadGraph's coupling orders for a process that names none: the lowest WEIGHTED that has a
diagram, for any of its flavours.

Its search has habits that decide which diagrams a user gets, so they are kept. It starts from an
estimate by the legs, leaves out outgoing gluons, tries one crossing of a set of flavours, and
ends at the highest weight that so many legs could have.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from lestrat_hep.matrix_elements.models.model import Model
from lestrat_hep.matrix_elements.particles import GLUON
from lestrat_hep.matrix_elements.processes.flavours import Codes, flavour_choices
from lestrat_hep.matrix_elements.processes.reaction import WEIGHTED, OrderRule
from lestrat_hep.matrix_elements.processes.syntax import Pattern
from lestrat_hep.matrix_elements.processes.trees import Trees


def default_weight(pattern: Pattern, model: Model) -> int:
    levels = _levels(model)
    estimate = _estimate(pattern, levels)
    heaviest = max(
        (model.weight(one.orders) / max(len(one.particles) - 2, 1) for one in model.vertices),
        default=0,
    )
    highest = (len(pattern.incoming) + len(pattern.outgoing) - 2) * int(heaviest)
    if estimate >= highest:
        return estimate
    strongest = min(levels.values(), default=0)
    gluon = model.hierarchy.get("QCD", 0) if levels.get(GLUON) == strongest else 0
    trials = list(_trials(pattern, model, without_gluons=bool(gluon)))
    # The estimate is nearly always right, and as a bound it keeps the search small.
    for bound in (estimate, highest):
        bounded = (*pattern.conditions.orders, OrderRule(WEIGHTED, "<=", bound))
        trees = Trees(model, replace(pattern.conditions, orders=bounded))
        lowest = highest
        for incoming, outgoing, gluons in trials:
            for orders in trees.orders(incoming, outgoing):
                lowest = min(lowest, orders[WEIGHTED] + gluons * gluon)
            if lowest <= estimate:
                return estimate
    return lowest


def _trials(
    pattern: Pattern, model: Model, without_gluons: bool
) -> Iterator[tuple[Codes, Codes, int]]:
    """The flavours that MadGraph tries, and how many gluons it has left out of each."""
    tried = set()
    for incoming, outgoing in flavour_choices(pattern, model):
        kept = tuple(code for code in outgoing if code != GLUON or not without_gluons)
        legs = tuple(sorted([*(model.particles[code].anti for code in incoming), *kept]))
        if len(legs) > 1 and (legs not in tried or pattern.conditions.forbidden_s_channel):
            yield incoming, kept, len(outgoing) - len(kept)
        tried.add(legs)


def _levels(model: Model) -> dict[int, int]:
    """For each particle, the weight of the strongest kind of interaction that it has."""
    strongest = min((model.hierarchy.get(order, 1) for order in model.orders), default=1)
    levels: dict[int, int] = {}
    for vertex in model.vertices:
        level = max((model.hierarchy.get(order, 1) for order in vertex.orders), default=strongest)
        for code in vertex.particles:
            levels[code] = min(level, levels.get(code, level))
    return levels


def _estimate(pattern: Pattern, levels: dict[int, int]) -> int:
    """Each leg but the two strongest needs a vertex, and a required line needs two."""

    def known(codes: Codes | frozenset[int]) -> list[int]:
        return [levels[code] for code in codes if code in levels]

    legs = [known(leg.codes) for leg in (*pattern.incoming, *pattern.outgoing)]
    vertices = sorted(min(leg) for leg in legs if leg)[2:]
    if not pattern.conditions.required:
        return sum(vertices)
    lines = min(map(known, pattern.conditions.required), key=sum)
    return max(sum(vertices), 2 * sum(lines) + sum(vertices[: -2 * len(lines)]))
