"""The steps that weigh single diagrams by their squares, as MadEvent weighs its channels.

The kernels are those of the recursion, but nothing is summed: a block has a wavefunction for each
part of a diagram. Few diagrams are summed over all helicities. Many are taken at the helicities
that were drawn for the event, which costs a small part of the amplitude.
"""

from __future__ import annotations

import math
from collections import defaultdict
from functools import reduce
from typing import NamedTuple

import numpy as np

from lestrat_hep._support.numeric import Integers
from lestrat_hep.matrix_elements.engine.currents import External
from lestrat_hep.matrix_elements.engine.graphs.diagrams import diagrams_of
from lestrat_hep.matrix_elements.engine.graphs.graph import Graph, Node
from lestrat_hep.matrix_elements.engine.kernels import sums
from lestrat_hep.matrix_elements.engine.kernels.waves import whole
from lestrat_hep.matrix_elements.engine.steps import Block, Steps, in_loop_order, longest

# Diagrams times helicities up to which the sum is exact. It then takes about a microsecond.
_MOST_SUMMED = 1024


class _Parts(NamedTuple):
    """Of a node: how many parts of diagrams it has, and of each wavefunction which of them
    it is and, if helicities are summed, the code of its legs' states."""

    total: int
    which: Integers
    codes: Integers
    block: Block


def is_summed(graph: Graph, states: list[Integers]) -> bool:
    """Whether the diagrams are few enough to be summed over all helicities."""
    combinations = math.prod(len(np.unique(own)) for own in states)
    return len(diagrams_of(graph).drawn) * combinations <= _MOST_SUMMED


def veto_diagrams(
    graph: Graph, steps: Steps, weights: int, windows: dict[int, tuple[float, float]]
) -> None:
    """Clear a diagram's weight where one of its lines, by its node, is in a window of p^2."""
    diagrams = diagrams_of(graph)
    slots = defaultdict(list)
    for position, diagram in enumerate(diagrams.drawn if windows else ()):
        for line in diagrams.lines[diagram]:
            if line in windows:
                slots[line].append(weights + position * steps.lanes)
    for line, own in slots.items():
        arguments = (
            steps.momenta[graph.nodes[line].legs],
            *windows[line],
            len(own),
            steps.table(own),
        )
        steps.step(sums.veto, (), arguments, 2 * len(own))


def weigh_diagrams(
    graph: Graph,
    steps: Steps,
    externals: list[External],
    states: list[Integers],
    helicity: int | None,
) -> int:
    """The slot of a weight for each diagram that is drawn.

    Args:
        states: each leg's in each helicity combination that counts.
        helicity: the slot of the combination that was drawn; without it the sum is always exact.
    """
    diagrams = diagrams_of(graph)
    choices = [np.unique(own) for own in states]
    if is_summed(graph, states):
        helicity = None
    radices = np.cumprod([1, *(len(about.layouts) for about in externals[:-1])])
    parts: dict[Node, _Parts] = {}
    for node in graph.nodes:
        if node.edges:
            parts[node] = _inner(node, parts, steps, diagrams.most_children)
        else:
            leg = node.legs.bit_length() - 1
            tables = choices[leg][:, None] if helicity is None else states[leg][None]
            block = _leg(leg, externals[leg], steps, tables, helicity)
            parts[node] = _Parts(1, np.zeros(len(tables), int), radices[leg] * tables[:, 0], block)
    spare = len(diagrams.drawn)  # it takes the combinations that do not count
    weights = steps.allocate(spare + 1)
    steps.clear(weights, spare + 1)
    start = 0
    for current, amputated, _ in graph.closures:
        halves = [parts[current], parts[amputated]]
        blocks = [half.block for half in halves]
        if all(block.length for block in blocks):
            innermost = longest(blocks)
            counts = np.isin(_codes(halves, innermost), radices @ states)
            targets = np.where(counts, start + _combined(halves, innermost), spare)
            table = steps.table(targets * steps.lanes, np.int32)
            spin = graph.model.particles[current.pdg].spin
            steps.closure(weights, table, 1, spin, blocks, innermost, squared=True)
        start += halves[0].total * halves[1].total
    return weights


def _leg(leg: int, about: External, steps: Steps, tables: Integers, helicity: int | None) -> Block:
    """A wavefunction for each table, which has its state for each helicity combination."""
    layout = whole(about.spin)
    count = len(about.layouts)
    slot = steps.external(leg, about._replace(layouts=(layout,) * count))
    if len(tables) < count:
        every = slot
        slot = steps.allocate(len(tables) * layout.size)
        row = steps.cleared(1, layout, 0).slot if helicity is None else helicity
        for k, table in enumerate(tables):
            arguments = (
                slot + k * layout.size * steps.lanes,
                every,
                row,
                steps.table(table, np.uint8),
            )
            steps.step(sums.pick, (layout.size, count), arguments, 3 * layout.size)
    return Block(slot, len(tables), layout, 1 << leg)


def _combined(children: list[_Parts], innermost: int) -> Integers:
    """Which part each combination of wavefunctions makes, in the order of a kernel's loops."""
    terms = [
        children[k].which * math.prod(child.total for child in children[k + 1 :])
        for k in in_loop_order(children, innermost)
    ]
    return np.asarray(reduce(np.add.outer, terms)).ravel()


def _codes(children: list[_Parts], innermost: int) -> Integers:
    terms = [children[k].codes for k in in_loop_order(children, innermost)]
    return np.asarray(reduce(np.add.outer, terms)).ravel()


def _inner(node: Node, parts: dict[Node, _Parts], steps: Steps, most_children: int) -> _Parts:
    layout = whole(steps.rules.model.particles[node.pdg].spin)
    count = 0
    pieces = [np.zeros(0, int)]
    jobs = []
    codes = [np.zeros(0, int)]
    for vertex, open_slot, nodes in node.edges:
        if len(nodes) > most_children:
            continue
        children = [parts[child] for child in nodes]
        blocks = [child.block for child in children]
        if all(block.length for block in blocks):
            innermost = longest(blocks)
            which = count + _combined(children, innermost)
            layouts = tuple(block.layout for block in blocks)
            for rules in steps.rules.by_structure(vertex, open_slot, layouts):
                pieces.append(which)
                codes.append(_codes(children, innermost))
                jobs.append((rules, blocks, innermost, len(which)))
        count += math.prod(child.total for child in children)
    which = np.concatenate(pieces)
    if not jobs:
        return _Parts(count, which, np.concatenate(codes), Block(0, 0, layout, node.legs))
    block = steps.cleared(len(which), layout, node.legs)
    table = steps.table(np.arange(len(which)) * layout.size * steps.lanes, np.int32)
    for rules, blocks, innermost, length in jobs:
        for rule in rules:
            steps.vertex(block, table, (rule.join, rule.scale, rule.coefficient), blocks, innermost)
        table += length * np.dtype(np.int32).itemsize
    return _Parts(
        count,
        which,
        np.concatenate(codes),
        block if node.amputated else steps.propagate(block, node),
    )
