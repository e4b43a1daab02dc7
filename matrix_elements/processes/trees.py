"""Whether any tree diagram joins some legs, and at which coupling orders. None is listed.

The recursion is over sets of flavours, whatever their order, so that the thousands of rows of a
process with jets share nearly all the work.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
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


@dataclass(frozen=True)
class _Lines:
    """What can end in some legs.

    Attributes:
        last: each particle that could, if it were the diagram's one remaining leg.
        inner: one propagator, or several that are part of a larger vertex.
    """

    last: dict[int, Traits]
    inner: dict[Codes, Traits]


_NO_LINES = _Lines(last={}, inner={})


class Trees:
    """The diagrams of a model that meet some conditions, but for those on squared orders."""

    def __init__(self, model: Model, conditions: Conditions) -> None:
        self._model = model
        self._conditions = conditions
        rules = (*conditions.orders, *conditions.squared_orders)
        self._names = tuple(sorted({rule.name for rule in rules}))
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
        self._lines = cache(self._find_lines)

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
        traits = self._lines(tuple(legs)).last.get(self._model.particles[root].anti, _NONE)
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

    def _find_lines(self, legs: Codes) -> _Lines:
        if len(legs) == 1:
            leg = {legs[0] - _BEAM if _is_beam(legs[0]) else legs[0]: self._leg}
            return _Lines(last=leg, inner={(code,): traits for code, traits in leg.items()})
        if self._total(legs) not in self._possible_charges:
            return _NO_LINES
        several: dict[Codes, Traits] = {}
        for first, second in _splits(legs):
            for line, traits in self._lines(first).inner.items():
                if len(line) > 1:
                    continue
                for others, more in self._lines(second).inner.items():
                    lines = tuple(sorted(line + others))
                    if lines in self._parents or lines in self._unfinished:
                        several[lines] = several.get(lines, _NONE) | self._join(traits, more)
        last: dict[int, Traits] = {}
        for lines, traits in several.items():
            for parent, vertex in self._parents.get(lines, {}).items():
                last[parent] = last.get(parent, _NONE) | self._join(traits, vertex)
        inner = {lines: traits for lines, traits in several.items() if lines in self._unfinished}
        for code, traits in last.items():
            inner[code,] = self._propagated(code, traits, s_channel=not _is_beam(legs[-1]))
        return _Lines(last=last, inner={lines: traits for lines, traits in inner.items() if traits})

    def _propagated(self, code: int, traits: Traits, s_channel: bool) -> Traits:
        if abs(code) in self._conditions.forbidden:
            return _NONE
        if s_channel and code in self._conditions.forbidden_s_channel:
            return _NONE
        if s_channel and code in self._required:
            return frozenset((powers, lines | {code}) for powers, lines in traits)
        return traits


def _is_beam(leg: int) -> bool:
    return leg > _BEAM // 2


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
