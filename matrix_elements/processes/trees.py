"""Whether any tree diagram joins some legs, and at which coupling orders. None is listed.

The recursion is over sets of flavours, whatever their order, so that the thousands of rows of a
process with jets share nearly all the work.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from itertools import combinations, groupby, product

from lestrat_hep.matrix_elements.models.model import Model, Vertex
from lestrat_hep.matrix_elements.processes.charges import MODULUS, conserved_charge
from lestrat_hep.matrix_elements.processes.reaction import WEIGHTED, Conditions

Codes = tuple[int, ...]  # sorted, of particles that all go out
# Of a part of a diagram: the orders that matter, and the required s-channel lines that it has.
Traits = frozenset[tuple[tuple[int, ...], frozenset[int]]]
_NONE: Traits = frozenset()
_BEAM = 10**15  # added to the code of an incoming leg, where the channel of a line matters


class Trees:
    """The diagrams of a model that meet some conditions, but for those on squared orders.

    `watched` are orders to report besides those that the conditions name.
    """

    def __init__(self, model: Model, conditions: Conditions, watched: Iterable[str] = ()) -> None:
        self._model = model
        self._conditions = conditions
        rules = (*conditions.orders, *conditions.squared_orders)
        self._names = tuple(sorted({*watched, *(rule.name for rule in rules)}))
        self._required = frozenset().union(*conditions.required)
        self._channels_matter = bool(self._required or conditions.forbidden_s_channel)
        self._charge = dict(conserved_charge(model))
        self._charge |= {code + _BEAM: charge for code, charge in self._charge.items()}
        # All legs of a vertex but one, and the particle that would decay to them.
        self._parents: dict[Codes, dict[int, Traits]] = defaultdict(dict)
        orders = [self._orders_of(vertex) for vertex in model.vertices]
        for vertex, powers in zip(model.vertices, orders, strict=True):
            for index, code in enumerate(vertex.particles):
                rest = tuple(sorted(vertex.particles[:index] + vertex.particles[index + 1 :]))
                parent = model.particles[code].anti
                known = self._parents[rest].get(parent, _NONE)
                self._parents[rest][parent] = known | {(powers, frozenset())}
        self._unfinished = {
            part
            for legs in self._parents
            for size in range(2, len(legs))
            for part in combinations(legs, size)
        }
        singles = {(code,) for code in model.particles}
        self._possible_charges = {self._total(legs) for legs in singles | self._unfinished}
        # A bound can prune a part of a diagram only if no vertex lowers that order again.
        bounds = conditions.max_orders
        self._bounds = [
            (index, bounds[name])
            for index, name in enumerate(self._names)
            if name in bounds and all(powers[index] >= 0 for powers in orders)
        ]
        self._leg: Traits = frozenset({((0,) * len(self._names), frozenset())})
        self._join = cache(self._joined)
        self._bundles = cache(self._find_bundles)

    def orders(self, incoming: Codes, outgoing: Codes) -> list[dict[str, int]]:
        """The distinct orders of the reaction's diagrams."""
        crossed = [self._model.particles[code].anti for code in incoming]
        if self._total((*crossed, *outgoing)):
            return []
        if self._channels_matter:
            root = crossed.pop()
            legs = sorted([*outgoing, *(code + _BEAM for code in crossed)])
        else:
            root, *legs = sorted([*crossed, *outgoing])
        parent = self._model.particles[root].anti
        if len(legs) == 1:
            traits = self._bundles((legs[0],)).get((parent,), _NONE)
        else:
            traits = self._bundles(tuple(legs)).get((parent, _BEAM), _NONE)
        required = self._conditions.required
        found = {
            powers
            for powers, lines in traits
            if not required or any(wanted <= lines for wanted in required)
        }
        named = [dict(zip(self._names, powers, strict=True)) for powers in sorted(found)]
        return [one for one in named if all(rule.allows(one) for rule in self._conditions.orders)]

    def _orders_of(self, vertex: Vertex) -> tuple[int, ...]:
        orders = {**vertex.orders, WEIGHTED: self._model.weight(vertex.orders)}
        return tuple(orders.get(name, 0) for name in self._names)

    def _total(self, legs: Codes) -> int:
        return sum(map(self._charge.__getitem__, legs)) % MODULUS

    def _joined(self, first: Traits, second: Traits) -> Traits:
        sums = (
            (tuple(map(sum, zip(powers, more, strict=True))), lines | others)
            for (powers, lines), (more, others) in product(first, second)
        )
        return frozenset(s for s in sums if all(s[0][i] <= bound for i, bound in self._bounds))

    def _find_bundles(self, legs: Codes) -> dict[Codes, Traits]:
        """The lines that can end in these legs: one line, or several that one vertex may join.

        The key (code, _BEAM) is a line that is no propagator, since it is the last leg.
        """
        if len(legs) == 1:
            return {(legs[0] - _BEAM if legs[0] > _BEAM // 2 else legs[0],): self._leg}
        if self._total(legs) not in self._possible_charges:
            return {}
        several: dict[Codes, Traits] = {}
        for first, second in _splits(legs):
            for line, traits in self._bundles(first).items():
                if len(line) > 1:
                    continue
                for others, more in self._bundles(second).items():
                    lines = tuple(sorted(line + others))
                    if lines in self._parents or lines in self._unfinished:
                        several[lines] = several.get(lines, _NONE) | self._join(traits, more)
        bundles = {lines: t for lines, t in several.items() if t and lines in self._unfinished}
        merged: dict[int, Traits] = {}
        for lines, traits in several.items():
            for parent, vertex in self._parents.get(lines, {}).items():
                merged[parent] = merged.get(parent, _NONE) | self._join(traits, vertex)
        for parent, traits in merged.items():
            if traits:
                bundles[parent, _BEAM] = traits
                bundles |= self._propagator(parent, traits, s_channel=legs[-1] < _BEAM // 2)
        return bundles

    def _propagator(self, code: int, traits: Traits, s_channel: bool) -> dict[Codes, Traits]:
        conditions = self._conditions
        if abs(code) in conditions.forbidden or (
            s_channel and code in conditions.forbidden_s_channel
        ):
            return {}
        if s_channel and code in self._required:
            return {(code,): frozenset((powers, lines | {code}) for powers, lines in traits)}
        return {(code,): traits}


def _splits(legs: Codes) -> Iterator[tuple[Codes, Codes]]:
    """Each way to part the legs in two, with the first leg in the first part."""
    counts = tuple(len(list(run)) for _, run in groupby(legs[1:]))
    for inside, outside in _positions(counts):
        yield tuple([legs[i] for i in inside]), tuple([legs[i] for i in outside])


@lru_cache(maxsize=1024)
def _positions(counts: tuple[int, ...]) -> list[tuple[list[int], list[int]]]:
    """Equal legs stand together, `counts` of each, and it is no matter which of them are taken."""
    splits: list[tuple[list[int], list[int]]] = [([0], [])]
    start = 1
    for count in counts:
        run = list(range(start, start + count))
        splits = [(a + run[:n], b + run[n:]) for a, b in splits for n in range(count + 1)]
        start += count
    return [(inside, outside) for inside, outside in splits if outside]
