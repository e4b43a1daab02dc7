"""The Feynman rules of a model with its numbers, in the form that kernels take."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep.matrix_elements.engine import colour
from lestrat_hep.matrix_elements.engine.graphs.graph import Edge, Node
from lestrat_hep.matrix_elements.engine.kernels.code import Layout
from lestrat_hep.matrix_elements.engine.kernels.lorentz import FERMION, fermion_order
from lestrat_hep.matrix_elements.engine.kernels.vertices import Join, probe
from lestrat_hep.matrix_elements.engine.kernels.waves import Line
from lestrat_hep.matrix_elements.models.values import ModelValues

_ROUNDING = 1e-13


class Scale(NamedTuple):
    """A real number that varies with alpha_s: a power of g_s, or a part of a coupling."""

    power: int = 0
    coupling: str = ""
    imaginary: bool = False


class Rule(NamedTuple):
    """A Lorentz structure times a coupling, with the components that it fills."""

    join: Join
    scale: Scale
    coefficient: complex
    components: tuple[int, ...]
    real: bool


_Couplings = dict[tuple[str, Scale], complex]  # by Lorentz structure


def is_real(number: complex) -> bool:
    return abs(number.imag) <= _ROUNDING * abs(number.real)


class Rules:
    def __init__(self, values: ModelValues) -> None:
        self.values = values
        self.model = values.model
        self.mass = cache(values.mass)
        self.width = cache(values.width)
        self.coupling = cache(self._coupling)
        self.spins = cache(self._spins)
        self.colours = cache(self._colours)
        self.by_flow = cache(self._by_flow)
        self.by_structure = cache(self._by_structure)

    def _coupling(self, name: str) -> list[tuple[Scale, complex]]:
        power = self.values.power(name)
        if power is None:
            return [(Scale(coupling=name), 1), (Scale(coupling=name, imaginary=True), 1j)]
        return [(Scale(power=power.power), power.constant)] if power.constant else []

    def scale(self, scale: Scale, alphas: Floats) -> Floats | float:
        if scale.coupling:
            (running,) = self.values.running([scale.coupling], alphas)
            return np.asarray(running.imag if scale.imaginary else running.real)
        return np.sqrt(4 * np.pi * alphas) ** scale.power if scale.power else 1.0

    def is_narrow(self, pdg: int) -> bool:
        """Whether its peak is widened, where it has one."""
        conventions = self.values.card.conventions
        return conventions.pole(self.mass(pdg), self.width(pdg), s_channel=True).factor != 1

    def line(self, node: Node) -> Line:
        massive = self.mass(node.pdg) != 0
        return Line(
            spin=self.model.particles[node.pdg].spin,
            massive=massive,
            wide=massive and self.width(node.pdg) != 0,
            polarisation=node.states,
        )

    def _spins(self, vertex: int) -> tuple[int, ...]:
        return tuple(self.model.particles[p].spin for p in self.model.vertices[vertex].particles)

    def _colours(self, vertex: int) -> tuple[int, ...]:
        return tuple(self.model.particles[p].colour for p in self.model.vertices[vertex].particles)

    def sign(self, edge: Edge, fermions: int) -> int:
        """Of bringing the open field to the left, and the external fermions into their order."""
        spins = self.spins(edge.vertex)
        order = fermion_order(spins)
        swaps = order.index(edge.open_slot) if edge.open_slot in order else 0
        order += [slot for slot, spin in enumerate(spins) if spin != FERMION]
        before = 0
        for slot in order:
            if slot != edge.open_slot:
                legs = edge.children[slot - (slot > edge.open_slot)].legs & fermions
                swaps += inversions(before, legs)
                before |= legs
        return -1 if swaps % 2 else 1

    def _by_flow(
        self, vertex: int, open_slot: int, operands: tuple[Layout, ...], traced: tuple[int, ...]
    ) -> list[tuple[colour.Links, list[Rule]]]:
        flows: dict[colour.Links, _Couplings] = defaultdict(lambda: defaultdict(complex))
        for term in self.model.vertices[vertex].terms:
            weights = colour.with_singlets(term.colour, self.colours(vertex), open_slot, traced)
            for links, weight in weights.items():
                for scale, constant in self.coupling(term.coupling):
                    flows[links][term.lorentz, scale] += weight * constant
        rules = {k: self._merged(vertex, open_slot, operands, x) for k, x in flows.items()}
        return [item for item in rules.items() if item[1]]

    def _by_structure(
        self, vertex: int, open_slot: int, operands: tuple[Layout, ...]
    ) -> list[list[Rule]]:
        """For each of the vertex's colour structures, without its factor."""
        structures: dict[str, _Couplings] = defaultdict(lambda: defaultdict(complex))
        for term in self.model.vertices[vertex].terms:
            for scale, constant in self.coupling(term.coupling):
                structures[term.colour][term.lorentz, scale] += constant
        merged = (self._merged(vertex, open_slot, operands, x) for x in structures.values())
        return [rules for rules in merged if rules]

    def _merged(
        self, vertex: int, open_slot: int, operands: tuple[Layout, ...], couplings: _Couplings
    ) -> list[Rule]:
        """Structures become one kernel if their couplings are equal but for a sign, or if they
        are themselves but for a factor, as a Z's two are between spinors of one chirality."""
        spins = self.spins(vertex)
        joins: dict[tuple[Join, Scale], complex] = {}
        for (text, scale), constant in couplings.items():
            new = Join(((text, 1.0),), spins, open_slot, operands)
            if constant and probe(new).any():
                for old in (old for old, same in joins if same == scale):
                    if ratio := _ratio(probe(new).ravel(), probe(old).ravel()):
                        joins[old, scale] += ratio * constant
                        break
                else:
                    joins[new, scale] = constant
        sums: dict[tuple[Scale, complex], list[tuple[str, float]]] = defaultdict(list)
        for (join, scale), constant in joins.items():
            sign = -1.0 if (scale, -constant) in sums else 1.0
            sums[scale, sign * constant].append((join.structure[0][0], sign))
        return list(
            _rules(
                (Join(tuple(structure), spins, open_slot, operands), scale, constant)
                for (scale, constant), structure in sums.items()
            )
        )


def _rules(terms: Iterable[tuple[Join, Scale, complex]]) -> Iterable[Rule]:
    for join, scale, constant in terms:
        value = probe(join)
        if constant and value.any():
            real = all(layout.real for layout in join.operands) and not value.imag.any()
            yield Rule(join, scale, constant, tuple(np.flatnonzero(value[0]).tolist()), real)


def _ratio(new: Floats, old: Floats) -> complex:
    """Or 0 if they are not proportional. A short decimal is returned exactly."""
    largest = np.argmax(np.abs(old))
    ratio = complex(new[largest] / old[largest])
    if np.abs(new - ratio * old).max() > _ROUNDING * np.abs(new).max():
        return 0
    short = complex(round(ratio.real, 4), round(ratio.imag, 4))
    return short if abs(short - ratio) < _ROUNDING * abs(ratio) else ratio


@cache
def inversions(left: int, right: int) -> int:
    """The pairs that are out of order, if the legs of `left` stand before those of `right`."""
    return sum((left >> leg).bit_count() for leg in range(right.bit_length()) if right >> leg & 1)
