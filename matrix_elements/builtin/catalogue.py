"""Which process strings are built in, and their subprocesses."""

from collections import Counter
from collections.abc import Hashable
from itertools import product

from lestrat_hep.errors import LestratError
from lestrat_hep.matrix_elements.builtin.amplitude import Amplitude
from lestrat_hep.matrix_elements.builtin.four_fermions import FourFermions, exchanges
from lestrat_hep.matrix_elements.builtin.top_pair import GluonsToTops, QuarksToTops
from lestrat_hep.matrix_elements.particles import STANDARD_MODEL
from lestrat_hep.matrix_elements.process import expand_legs, is_particle_list
from lestrat_hep.matrix_elements.standard_model import StandardModel

Row = tuple[int, ...]

BUILT_IN = (
    "q q~ > l+ l-",
    "q q~' > l nu",
    "e+ e- > f f~",
    "each of these with one gluon, and their crossings (p p > e+ e- j)",
    "g g > t t~",
    "q q~ > t t~",
)


class NotBuiltInError(LestratError):
    def __init__(self, process: str) -> None:
        super().__init__(
            f'"{process}" is not built in; built in are: {"; ".join(BUILT_IN)}. '
            "For any other process, name your MadGraph with --mg5 PATH"
        )


def flavour_rows(process: str) -> dict[Row, bool]:
    """Each partonic process once, and whether it also occurs with the beams exchanged."""
    if not is_particle_list(process):
        raise NotBuiltInError(process)
    legs = expand_legs(process, STANDARD_MODEL)
    if len(legs) > 5:
        raise NotBuiltInError(process)
    rows: dict[Hashable, Row] = {}
    for row in filter(_possible, product(*legs)):
        if not _implemented(row):
            raise NotBuiltInError(process)
        rows.setdefault((frozenset(row[:2]), tuple(sorted(row[2:]))), row)
    if not rows:
        raise LestratError(
            f'"{process}" has no tree-level diagrams: check its charges, and its lepton and '
            "quark flavours"
        )
    return {
        row: row[0] != row[1] and row[0] in legs[1] and row[1] in legs[0] for row in rows.values()
    }


def _possible(row: Row) -> bool:
    """Whether charge and each doublet's number are conserved, and gluons have a quark to hold."""
    balance: Counter[int] = Counter()
    for leg, pdg in enumerate(row):
        direction = 1 if leg > 1 else -1
        balance[0] += direction * STANDARD_MODEL[pdg].charge
        if abs(pdg) < 20:
            balance[(abs(pdg) + 1) // 2] += direction * (1 if pdg > 0 else -1)
    stranded = 21 in row and set(row) != {21} and not any(abs(pdg) < 10 for pdg in row)
    return not any(balance.values()) and not stranded


def _is_top_pair(row: Row) -> bool:
    return sorted(row[2:]) == [-6, 6] and (row[:2] == (21, 21) or 0 < abs(row[0]) < 6)


def _implemented(row: Row) -> bool:
    if _is_top_pair(row):
        return True
    fermions = [abs(pdg) for pdg in row if pdg != 21]
    if len(fermions) != 4 or not all(0 < pdg < 7 or 10 < pdg < 17 for pdg in fermions):
        return False
    heavy = [pdg for pdg in fermions if pdg in (5, 6, 15, 16)]
    one_line_massless = len(heavy) <= 2 or not {5, 6, 15} & set(heavy)
    return max(fermions) > 10 and one_line_massless and bool(exchanges(row))


def amplitude_key(row: Row) -> Hashable:
    """Equal for rows that differ only in their generations, and so share an amplitude."""
    first_generation = {3: 1, 4: 2, 13: 11, 14: 12, 16: 12}
    kinds = tuple((first_generation.get(abs(pdg), abs(pdg)), pdg > 0) for pdg in row)
    return kinds, None if _is_top_pair(row) else exchanges(row)


def amplitude_for(row: Row, model: StandardModel) -> Amplitude:
    if not _is_top_pair(row):
        return FourFermions(row, model)
    return GluonsToTops(row, model) if row[0] == 21 else QuarksToTops(row)
