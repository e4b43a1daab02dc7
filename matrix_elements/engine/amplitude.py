"""|M|^2 of one row of flavours: a scattering, or a decay."""

from __future__ import annotations

from functools import cached_property
from itertools import product

import numpy as np

from lestrat_hep._support.numeric import Floats, Integers
from lestrat_hep.matrix_elements.colour import flow_from_links
from lestrat_hep.matrix_elements.conventions import Pole
from lestrat_hep.matrix_elements.engine.channel_draw import ChannelDraw
from lestrat_hep.matrix_elements.engine.colour import NONE, partners
from lestrat_hep.matrix_elements.engine.compiled import (
    ALL,
    DIAGRAM,
    FLOW,
    HELICITY,
    KEPT,
    VALUE,
    Compiled,
)
from lestrat_hep.matrix_elements.engine.coverage import covered_graph
from lestrat_hep.matrix_elements.engine.graphs.crossing import crossing
from lestrat_hep.matrix_elements.engine.graphs.diagrams import diagrams_of
from lestrat_hep.matrix_elements.engine.graphs.graph import Graph, Node
from lestrat_hep.matrix_elements.engine.kernels.program import Program
from lestrat_hep.matrix_elements.engine.rules import Rules
from lestrat_hep.matrix_elements.engine.steps import RANDOM_ROWS
from lestrat_hep.matrix_elements.frame import generic_points
from lestrat_hep.matrix_elements.models.values import ModelValues
from lestrat_hep.matrix_elements.narrow import gains, pole_of
from lestrat_hep.matrix_elements.processes.reaction import Row
from lestrat_hep.matrix_elements.protocol import ColourFlow, Evaluation, Propagator

# MadEvent drops a helicity combination that stays below this share of the mean at a few points.
_LEAST_HELICITY = 1e-8
_PROBES = 8


class Amplitudes:
    """Those of a model with one param card. Graphs and kernels serve all cards."""

    def __init__(self, values: ModelValues) -> None:
        self.rules = Rules(values)
        self._compiled: dict[Graph, Compiled] = {}

    def of(self, row: Row) -> Amplitude:
        crossed = crossing(row, self.rules.model)
        graph = covered_graph(crossed.level, self.rules.model)
        known = self._compiled.get(graph)
        compiled = known or Compiled(graph, self.rules)
        amplitude = Amplitude(row, crossed.order, compiled, self.rules)
        # A graph with `$` knows its incoming legs, so all its rows count the same helicities.
        if not known and compiled.vetoes and not compiled.vanishes:
            compiled.add_veto(amplitude.counted_helicities())
        self._compiled[graph] = compiled
        return amplitude


class Amplitude:
    """Momenta are (n, legs, 4) in the order of `Row.flavours`, and in any frame: the helicities of
    massive particles are those of that frame. Values are summed and averaged as in `Evaluation`."""

    def __init__(self, row: Row, order: tuple[int, ...], compiled: Compiled, rules: Rules) -> None:
        self.compiled = compiled
        self.masses = tuple(abs(rules.mass(pdg)) for pdg in row.flavours)
        self._rules = rules
        self._order = order
        self._incoming = len(row.core.incoming)
        signs = [-1.0 if leg < self._incoming else 1.0 for leg in order]
        self._signs = np.repeat(signs, 4)[:, None]
        self._columns = np.add.outer(4 * np.array(order), np.arange(4)).ravel()
        self.divisor = float(row.symmetry)
        for leg in range(self._incoming):
            states = len(compiled.externals[order.index(leg)].chosen)
            self.divisor *= states * abs(rules.model.particles[row.flavours[leg]].colour)
        poles = [(rules.mass(x.pdg), self.propagator(x).width) for x in compiled.steps.massive]
        self._constants = np.ravel([(mass, abs(mass) * width) for mass, width in poles])
        self._widened = [
            (line, self._pole(line)) for line in map(self._line, compiled.steps.narrow)
        ]

    def values(self, momenta: Floats, alphas: Floats) -> Floats:
        return self._value(self._run(self.compiled.values, momenta, alphas, None))

    def evaluate(self, momenta: Floats, alphas: Floats, random: Floats) -> Evaluation:
        results = self._run(self.compiled.drawing, momenta, alphas, random)
        helicity, flow, diagram = results[[HELICITY, FLOW, DIAGRAM]].astype(np.intp)
        return Evaluation(
            values=self._value(results),
            helicity=self.compiled.codes[helicity],
            colour_flow=flow,
            diagram=self._drawn[diagram],
        )

    def draw_diagrams(self, momenta: Floats, alphas: Floats, random: Floats) -> Integers:
        def run(program: Program, inputs: Floats) -> Floats:
            return self._run(program, momenta, alphas, inputs)

        return self._drawn[self._channel_draw(run, random)]

    @cached_property
    def _channel_draw(self) -> ChannelDraw:
        return self.compiled.channel_draw(self.counted_helicities())

    def counted_helicities(self) -> tuple[int, ...]:
        """The places in `Compiled.codes` at which MadEvent weighs its channels."""
        momenta = generic_points(self.masses, _PROBES)
        program = self.compiled.by_helicity()
        squares = np.abs(self._run(program, momenta, np.full(_PROBES, 0.1), None))
        counts = np.any(squares >= _LEAST_HELICITY * squares.mean(axis=0), axis=1)
        return tuple(np.flatnonzero(counts).tolist())

    @cached_property
    def _drawn(self) -> Integers:
        return np.array(diagrams_of(self.compiled.graph).drawn)

    def _value(self, results: Floats) -> Floats:
        values: Floats = results[VALUE] / self.divisor
        if self.compiled.vetoes:
            values *= results[KEPT] / np.where(results[ALL] > 0, results[ALL], 1)
        return values

    def _run(
        self, program: Program, momenta: Floats, alphas: Floats, random: Floats | None
    ) -> Floats:
        steps = self.compiled.steps
        first = len(self._columns)
        flat = np.reshape(momenta, (len(momenta), first))

        def fill(points: slice, inputs: Floats) -> None:
            np.multiply(flat[points].T[self._columns], self._signs, out=inputs[:first])
            for row, scale in enumerate(steps.scales, first):
                inputs[row] = self._rules.scale(scale, alphas[points])
            if self._widened:
                raised = gains(self._widened, momenta[points])
                inputs[first + len(steps.scales) : -RANDOM_ROWS] = raised.T
            inputs[-RANDOM_ROWS:] = 0 if random is None else random[points].T

        return program.run(self._constants, len(momenta), steps.input_rows, fill)

    def _line(self, node: Node) -> Propagator:
        """With the model's width."""
        legs = {leg for bit, leg in enumerate(self._order) if node.legs >> bit & 1}
        last_incoming = self._incoming - 1
        named = tuple(sorted(set(self._order) - legs if last_incoming in legs else legs))
        return Propagator(
            legs=named,
            mass=abs(self._rules.mass(node.pdg)),
            width=abs(self._rules.width(node.pdg)),
            pdg=self._rules.model.particles[node.pdg].anti if last_incoming in legs else node.pdg,
        )

    def _pole(self, line: Propagator) -> Pole:
        return pole_of(line, self.masses, self._rules.values.card.conventions)

    def propagator(self, node: Node) -> Propagator:
        """With the width that is used."""
        line = self._line(node)
        return Propagator(line.legs, line.mass, self._pole(line).width, line.pdg)

    def helicities(self) -> tuple[tuple[int, ...], ...]:
        """Every combination, in the order of their codes."""
        options = [
            [state if leg < self._incoming else -state for state in about.states]
            for leg, about in zip(self._order, self.compiled.externals, strict=True)
        ]
        table = np.array(list(product(*options)))[:, np.argsort(self._order)]
        return tuple(map(tuple, table.tolist()))

    def colour_flows(self) -> tuple[ColourFlow, ...]:
        flows = []
        for links in self.compiled.flows:
            lines = zip(self._order, partners(links, len(self._order)), strict=True)
            pairs = sorted((start, self._order[end]) for start, end in lines if end != NONE)
            flows.append(flow_from_links(pairs, len(self._order), self._incoming))
        return tuple(flows)
