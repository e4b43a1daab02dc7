"""The choices of flavours that a pattern's multiparticles allow, in MadGraph's order."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

from lestrat_hep.errors import LestratError
from lestrat_hep.matrix_elements.models.model import Model
from lestrat_hep.matrix_elements.processes.charges import MODULUS, conserved_charge
from lestrat_hep.matrix_elements.processes.syntax import Leg, Pattern

Codes = tuple[int, ...]
MOST_CHOICES = 1_000_000  # five-flavour p p > l+ l- j j j j has 4,004 final states


def flavour_choices(pattern: Pattern, model: Model) -> Iterator[tuple[Codes, Codes]]:
    """Incoming and outgoing codes that conserve the model's charges. Final states that differ
    only in their order come once."""
    charge = conserved_charge(model).__getitem__
    by_charge = defaultdict(list)
    for outgoing in _final_states(pattern.outgoing):
        by_charge[sum(map(charge, outgoing)) % MODULUS].append(outgoing)
    count = 0
    for incoming in product(*(leg.codes for leg in pattern.incoming)):
        for outgoing in by_charge[sum(map(charge, incoming)) % MODULUS]:
            count += 1
            check_count(count)
            yield incoming, outgoing


def _final_states(legs: tuple[Leg, ...]) -> list[Codes]:
    states: list[Codes] = [()]
    for leg in legs:
        check_count(len(states) * len(leg.codes))
        distinct: dict[object, Codes] = {}
        for state, code in product(states, leg.codes):
            longer = (*state, code)
            labelled = zip(longer, (one.polarisation for one in legs), strict=False)
            distinct.setdefault(tuple(sorted(labelled)), longer)
        states = list(distinct.values())
    return states


def check_count(count: int) -> None:
    if count > MOST_CHOICES:
        raise LestratError(
            f"it has more than {MOST_CHOICES:,} choices of flavours; use smaller multiparticles"
        )
