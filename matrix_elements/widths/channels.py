"""Which decays make up a width, by the rules of MadWidth (arXiv:1402.1178).

Every open two-body decay counts. A three-body diagram counts unless it is a correction to one of
those: two open decays in a row, or radiation from a particle that stays what it is.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from lestrat_hep.matrix_elements.models.model import Model, Vertex
from lestrat_hep.matrix_elements.models.values import ModelValues
from lestrat_hep.matrix_elements.processes.reaction import Conditions, Reaction

Products = tuple[int, ...]  # sorted


@dataclass(frozen=True)
class _Exchange:
    """A three-body diagram with one propagator. `closed` says that its first step is."""

    line: int
    orders: Counter[str]
    closed: bool
    counts: bool


class Channels:
    def __init__(self, values: ModelValues) -> None:
        self._model = model = values.model
        self._mass = {pdg: abs(values.mass(pdg)) for pdg in model.particles}
        self._splittings: dict[int, list[tuple[Products, Vertex]]] = defaultdict(list)
        for vertex in model.vertices:
            # An order that the model caps at 0 marks auxiliary fields, which are no products.
            if all(model.expansion_order.get(order) != 0 for order in vertex.orders):
                for code in set(vertex.particles):
                    products = sorted(vertex.particles)
                    products.remove(code)
                    self._splittings[model.particles[code].anti].append((tuple(products), vertex))

    def two_body(self, parent: int) -> list[Reaction]:
        found = {products for products, _ in self._split(parent, 2) if self._open(parent, products)}
        return [Reaction.plain((parent,), products, Conditions()) for products in sorted(found)]

    def three_body(self, parent: int) -> tuple[Model, list[Reaction]]:
        """The decays, and the model with only those vertices that they may use."""
        exchanges: dict[Products, list[_Exchange]] = defaultdict(list)
        for products, exchange in self._exchanges(parent):
            exchanges[products].append(exchange)
        # A contact vertex belongs with the exchanges of its orders, by gauge invariance.
        contacts = [
            (products, vertex)
            for products, vertex in self._split(parent, 3)
            if self._open(parent, products)
            if all(
                one.counts for one in exchanges[products] if one.orders == Counter(vertex.orders)
            )
        ]
        wanted = {products for products, _ in contacts}
        wanted |= {products for products, own in exchanges.items() if any(x.counts for x in own)}
        two_body = {reaction.outgoing for reaction in self.two_body(parent)}
        reactions = []
        for products in sorted(wanted):
            if not self._is_radiative(products, two_body):
                lines = {one.line for one in exchanges[products] if one.counts}
                lines -= {one.line for one in exchanges[products] if not one.counts}
                others = frozenset(self._model.particles.keys() - lines)
                conditions = Conditions(forbidden_s_channel=others)
                reactions.append(Reaction.plain((parent,), products, conditions))
        vertices = [vertex for vertex in self._model.vertices if len(vertex.particles) == 3]
        vertices += [vertex for _, vertex in contacts]
        return replace(self._model, vertices=tuple(vertices)), reactions

    def below_threshold(self, parent: int) -> set[Products]:
        """The three-body decays that go through a two-body decay which is closed."""
        return {products for products, one in self._exchanges(parent) if one.closed and one.counts}

    def _split(self, parent: int, count: int) -> list[tuple[Products, Vertex]]:
        return [pair for pair in self._splittings[parent] if len(pair[0]) == count]

    def _open(self, parent: int, products: Products) -> bool:
        return self._mass[parent] > sum(self._mass[code] for code in products)

    def _exchanges(self, parent: int) -> Iterator[tuple[Products, _Exchange]]:
        for pair, first in self._split(parent, 2):
            for line, spectator in {pair, pair[::-1]}:
                for rest, second in self._split(line, 2):
                    products = tuple(sorted((spectator, *rest)))
                    if not self._open(parent, products):
                        continue
                    cascade = self._open(parent, pair) and self._open(line, rest)
                    radiation = abs(parent) in map(abs, pair) or abs(line) in map(abs, rest)
                    exchange = _Exchange(
                        line=line,
                        orders=Counter(first.orders) + Counter(second.orders),
                        closed=not self._open(parent, pair),
                        counts=self._mass[line] > 0 and not cascade and not radiation,
                    )
                    yield products, exchange

    def _is_radiative(self, products: Products, two_body: set[Products]) -> bool:
        """Whether they are those of a two-body decay and a massless boson."""
        return any(
            products[:index] + products[index + 1 :] in two_body
            for index, code in enumerate(products)
            if self._mass[code] == 0 and not self._model.particles[code].fermion
        )
