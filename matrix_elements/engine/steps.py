"""The steps that every current of one graph needs: momenta, wavefunctions and propagators."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from lestrat_hep.matrix_elements.engine.currents import External
from lestrat_hep.matrix_elements.engine.graphs.graph import Graph, Node
from lestrat_hep.matrix_elements.engine.kernels import sums, vertices, waves
from lestrat_hep.matrix_elements.engine.kernels.code import Layout
from lestrat_hep.matrix_elements.engine.kernels.machine import Machine
from lestrat_hep.matrix_elements.engine.kernels.program import Assembler
from lestrat_hep.matrix_elements.engine.kernels.vertices import Join
from lestrat_hep.matrix_elements.engine.rules import Rules, Scale, is_real

RANDOM_ROWS = 3


class Block(NamedTuple):
    """Wavefunctions that lie side by side in the workspace, and the legs that they are of."""

    slot: int
    length: int
    layout: Layout
    legs: int


class Steps(Assembler):
    """The inputs are each leg's outgoing momentum, the `scales`, the gain of each of the `narrow`
    lines, and three uniform numbers. The constants are the pole of each of the `massive` lines."""

    def __init__(self, graph: Graph, rules: Rules, machine: Machine) -> None:
        super().__init__(machine)
        self.rules = rules
        self.massive = [x for x in graph.nodes if x.edges and not x.amputated and rules.mass(x.pdg)]
        self.constants = self.allocate(len(self.massive) * waves.POLE_WORDS // self.lanes + 4)
        self._poles = {x: self.constants + k * waves.POLE_WORDS for k, x in enumerate(self.massive)}
        used = {edge.vertex for node in graph.nodes for edge in node.edges}
        names = {term.coupling for k in used for term in graph.model.vertices[k].terms}
        self.scales = sorted({Scale(), *(x for name in names for x, _ in rules.coupling(name))})
        self.narrow = [node for node in self.massive if rules.is_narrow(node.pdg)]
        legs = len(graph.legs)
        self.input_rows = 4 * legs + len(self.scales) + len(self.narrow) + RANDOM_ROWS
        self.inputs = self.allocate(self.input_rows)
        rows = iter(range(self.inputs + 4 * legs * self.lanes, self.size, self.lanes))
        self._scales = {scale: next(rows) for scale in self.scales}
        self._gains = {node: next(rows) for node in self.narrow}
        self.random = [next(rows) for _ in range(RANDOM_ROWS)]
        self.momenta = {1 << leg: self.inputs + 4 * leg * self.lanes for leg in range(legs)}
        self._masses = [rules.mass(leg.pdg) for leg in graph.legs]
        self._free: dict[int, list[int]] = defaultdict(list)
        self._add_momenta(graph)

    def _add_momenta(self, graph: Graph) -> None:
        """Each from its children's, which keeps a small invariant as exact as it can be."""
        rows = []
        for node in graph.nodes:
            if not node.amputated and node.legs not in self.momenta:
                legs, *others = (child.legs for child in node.edges[0].children)
                for more in others:
                    if legs | more not in self.momenta:
                        self.momenta[legs | more] = self.allocate(4)
                        rows.append([self.momenta[x] for x in (legs | more, legs, more)])
                    legs |= more
        if rows:
            self.step(sums.add_momenta, (), (len(rows), self.table(rows)), work=12 * len(rows))

    def cleared(self, length: int, layout: Layout, legs: int) -> Block:
        """A block of zeros, if possible where one was that is no longer needed."""
        free = self._free[length * layout.size]
        slot = free.pop() if free else self.allocate(length * layout.size)
        self.clear(slot, length, layout.size)
        return Block(slot, length, layout, legs)

    def release(self, block: Block) -> None:
        self._free[block.length * block.layout.size].append(block.slot)

    def external(self, leg: int, about: External) -> int:
        """The slot of a leg's states."""
        size = sum(layout.size for layout in about.layouts)
        slot = self.allocate(size)
        settings = about.spin, about.massive, about.layouts
        arguments = slot, self.momenta[1 << leg], float(self._masses[leg])
        self.step(waves.external, settings, arguments, work=200 + 2 * size)
        return slot

    def vertex(
        self,
        result: Block,
        table: int,
        rule: tuple[Join, Scale, complex],
        operands: Sequence[Block],
        innermost: int,
    ) -> None:
        join, scale, coefficient = rule
        real = is_real(coefficient)
        arguments, combinations = self._arguments(result.slot, table, scale, coefficient, operands)
        work = combinations * 2 * (result.layout.size + sum(x.layout.size for x in operands))
        self.step(vertices.vertex, (join, result.layout, innermost, real), arguments, work)

    def closure(
        self,
        result: int,
        table: int,
        coefficient: complex,
        spin: int,
        operands: Sequence[Block],
        innermost: int,
        squared: bool = False,
    ) -> None:
        layouts = tuple(block.layout for block in operands)
        settings = spin, layouts, innermost, is_real(coefficient), squared
        arguments, combinations = self._arguments(result, table, Scale(), coefficient, operands)
        work = combinations * (4 + sum(layout.size for layout in layouts))
        self.step(vertices.closure, settings, arguments, work)

    def _arguments(
        self, slot: int, table: int, scale: Scale, coefficient: complex, operands: Sequence[Block]
    ) -> tuple[list[int | float], int]:
        arguments = [
            slot,
            table,
            self._scales[scale],
            float(coefficient.real),
            float(coefficient.imag),
        ]
        combinations = 1
        for block in operands:
            arguments += block.slot, block.length, self.momenta.get(block.legs, 0)
            combinations *= block.length
        return arguments, combinations

    def propagate(self, block: Block, node: Node) -> Block:
        line = self.rules.line(node)
        pole = self._poles.get(node, self.constants)
        gain = self._gains.get(node, self._scales[Scale()])
        arguments = block.slot, block.length, self.momenta[node.legs], pole, gain
        work = 20 + 3 * block.length * block.layout.size
        self.step(waves.propagator, (line, block.layout), arguments, work)
        return block._replace(layout=line.after(block.layout))


def longest(operands: Sequence[Block]) -> int:
    """The operand for the innermost loop."""
    return max(reversed(range(len(operands))), key=lambda k: operands[k].length)


def in_loop_order(items: Sequence[object], innermost: int) -> list[int]:
    """The indices of a kernel's operands, from its outermost loop inwards."""
    return [*range(innermost), *range(innermost + 1, len(items)), innermost]
