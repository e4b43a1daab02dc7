"""One graph with a model's numbers, as programs that all its crossings share."""

from __future__ import annotations

import threading
from dataclasses import replace

import numpy as np

from lestrat_hep.matrix_elements.conventions import WIDEST_VETOED
from lestrat_hep.matrix_elements.engine.channel_draw import ChannelDraw
from lestrat_hep.matrix_elements.engine.channels import veto_diagrams, weigh_diagrams
from lestrat_hep.matrix_elements.engine.currents import Recursion
from lestrat_hep.matrix_elements.engine.graphs.diagrams import diagrams_of, leading_flows
from lestrat_hep.matrix_elements.engine.graphs.graph import Graph
from lestrat_hep.matrix_elements.engine.kernels import sums
from lestrat_hep.matrix_elements.engine.kernels.machine import machine
from lestrat_hep.matrix_elements.engine.kernels.program import Ports, Program
from lestrat_hep.matrix_elements.engine.rules import Rules
from lestrat_hep.matrix_elements.engine.squares import Squares
from lestrat_hep.matrix_elements.engine.steps import Steps

# The rows of a program's results. With `$`, only the share KEPT / ALL of the value counts.
VALUE, ALL, KEPT, HELICITY, FLOW, DIAGRAM = _ROWS = range(6)


class Compiled:
    """Its steps are written when it is made, and those that only draw when they are needed.

    Attributes:
        vanishes: whether |M|^2 is zero everywhere, by its couplings, helicities or colours.
        codes: of the helicity combinations that count. Each leg's state is a digit.
        states: for each leg, the index of its state in each of them.
        flows: the links of each colour flow.
        values: the program for |M|^2 alone.
        vetoes: for the index of each node that `$` cuts, its window in p^2. They act once
            `add_veto` has been called.
    """

    def __init__(self, graph: Graph, rules: Rules) -> None:
        self.graph = graph
        recursion = Recursion(graph, rules)
        self.externals = recursion.externals
        self.steps = steps = Steps(graph, rules, machine())
        self.vanishes = not recursion.amplitudes
        self.vetoes = self._vetoes(rules)
        self._lock = threading.Lock()
        self._drawing: Program | None = None
        self._channel_draws: dict[tuple[int, ...], ChannelDraw] = {}
        self._diagram_weights: int | None = None
        outputs = steps.allocate(len(_ROWS))
        self._outputs = [outputs + row * steps.lanes for row in _ROWS]
        self._ports = Ports(steps.constants, steps.inputs, outputs, len(_ROWS))
        steps.clear(outputs, len(_ROWS))
        self.flows: list[int] = []
        self.codes = np.zeros(1, int)
        self.states = [self.codes] * len(graph.legs)
        self._for_drawing: set[int] = set()
        if not self.vanishes:
            squares = Squares(graph, recursion, steps)
            self.vanishes = squares.vanishes
            self.flows = squares.flows
            self.codes = np.array(squares.codes)
            self.states = [squares.states(leg) for leg in range(len(graph.legs))]
            self._helicity_weights = squares.helicity_weights
            self._flow_weights = squares.flow_weights
            self._for_drawing = squares.for_drawing
            self._total(VALUE, squares.helicity_weights, len(self.codes))
        self._finish()

    def _finish(self) -> None:
        steps = self.steps
        self.work = steps.work
        self._written = len(steps.steps)
        needed = [step for k, step in enumerate(steps.steps) if k not in self._for_drawing]
        self.values = Program(steps, needed, self._ports)

    @property
    def drawing(self) -> Program:
        """The program that also draws. It is written when it is first asked for."""
        with self._lock:
            if self._drawing is None:
                del self.steps.steps[self._written :]  # Ctrl-C may have ended an earlier try
                if not self.vanishes:
                    self._draw_all()
                self._drawing = Program(self.steps, self.steps.steps, self._ports)
            return self._drawing

    def by_helicity(self) -> Program:
        """The program whose results are |M|^2 for each of `codes`."""
        ports = replace(self._ports, outputs=self._helicity_weights, output_rows=len(self.codes))
        return Program(self.steps, self.steps.steps[: self._written], ports)

    def channel_draw(self, counted: tuple[int, ...]) -> ChannelDraw:
        with self._lock:
            if counted not in self._channel_draws:
                self._channel_draws[counted] = ChannelDraw(self, counted)
            return self._channel_draws[counted]

    def _total(self, row: int, slot: int, length: int) -> None:
        self.steps.step(sums.total, (), (self._outputs[row], slot, length), 4 * length)

    def _vetoes(self, rules: Rules) -> dict[int, tuple[float, float]]:
        conventions = rules.values.card.conventions
        windows = {}
        for index, node in enumerate(self.graph.nodes):
            mass = abs(rules.mass(node.pdg))
            width = abs(rules.width(node.pdg))
            if node.vetoed and 0 < width < WIDEST_VETOED * mass:
                reach = conventions.bwcutoff * conventions.pole(mass, width, s_channel=True).width
                windows[index] = max(mass - reach, 0.0) ** 2, (mass + reach) ** 2
        return windows

    def add_veto(self, counted: tuple[int, ...]) -> None:
        """MadEvent keeps the amplitude, and cuts the channels that have the line on shell. It
        weighs them at the `counted` places in `codes`."""
        steps = self.steps
        diagrams = diagrams_of(self.graph)
        states = [own[list(counted)] for own in self.states]
        weights = weigh_diagrams(self.graph, steps, self.externals, states, helicity=None)
        self._diagram_weights = weights
        self._total(ALL, weights, len(diagrams.drawn))
        veto_diagrams(self.graph, steps, weights, self.vetoes)
        self._total(KEPT, weights, len(diagrams.drawn))
        self._finish()

    def _draw_all(self) -> None:
        """In MadEvent's order: a diagram by its square, then one of the flows that lead in it."""
        steps = self.steps
        helicity, flow, diagram = steps.random
        self._draw(HELICITY, helicity, self._helicity_weights, len(self.codes))
        count = len(diagrams_of(self.graph).drawn)
        if count > 1:
            weights = self._diagram_weights or weigh_diagrams(
                self.graph, steps, self.externals, self.states, self._outputs[HELICITY]
            )
            self._draw(DIAGRAM, diagram, weights, count)
        if len(self.flows) > 1:
            position = {links: k for k, links in enumerate(self.flows)}
            allowed = np.zeros((count, len(self.flows)), np.uint8)
            for row, flows in zip(allowed, leading_flows(self.graph), strict=True):
                row[[position[links] for links in flows if links in position]] = 1
            table = steps.table(allowed, np.uint8)
            arguments = self._flow_weights, len(self.flows), self._outputs[DIAGRAM], table
            steps.step(sums.restrict, (), arguments)
            self._draw(FLOW, flow, self._flow_weights, len(self.flows))

    def _draw(self, row: int, uniform: int, weights: int, count: int) -> None:
        self.steps.step(sums.draw, (), (self._outputs[row], uniform, weights, count))
