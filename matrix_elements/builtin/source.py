"""The built-in processes behind the adapter protocol."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import product

import numpy as np

from lestrat_hep._support.numeric import Floats, choose
from lestrat_hep.matrix_elements.builtin.catalogue import (
    Row,
    amplitude_for,
    amplitude_key,
    flavour_rows,
)
from lestrat_hep.matrix_elements.builtin.dirac import Legs
from lestrat_hep.matrix_elements.param_card import ParamCard
from lestrat_hep.matrix_elements.particles import STANDARD_MODEL
from lestrat_hep.matrix_elements.process import clean_process
from lestrat_hep.matrix_elements.protocol import Evaluation, Subprocess
from lestrat_hep.matrix_elements.standard_model import StandardModel, standard_card, with_w_mass

_BLOCK = 2048  # points whose amplitudes stay in the processor's cache


@dataclass(frozen=True)
class BuiltIn:
    """A process that needs no other program: `BuiltIn("p p > e+ e- j")`."""

    process: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "process", clean_process(self.process))
        flavour_rows(self.process)

    def default_card(self) -> ParamCard:
        return standard_card()

    def load(self, card: ParamCard) -> "BuiltInMatrixElement":
        return BuiltInMatrixElement(flavour_rows(self.process), StandardModel(with_w_mass(card)))


class BuiltInMatrixElement:
    def __init__(self, mirrored: dict[Row, bool], model: StandardModel) -> None:
        self.card = model.card
        groups: dict[Hashable, list[Row]] = defaultdict(list)
        for row in mirrored:
            groups[amplitude_key(row)].append(row)
        self._amplitudes = [amplitude_for(rows[0], model) for rows in groups.values()]
        self.subprocesses = tuple(
            Subprocess(
                flavours=tuple(rows),
                masses=tuple(model.mass(pdg) for pdg in rows[0]),
                mirrored=tuple(mirrored[row] for row in rows),
                helicities=tuple(product((-1, 1), repeat=len(rows[0]))),
                colour_flows=amplitude.colour_flows,
                diagrams=amplitude.diagrams,
            )
            for rows, amplitude in zip(groups.values(), self._amplitudes, strict=True)
        )
        self.cost = 1.5 if self.subprocesses[0].legs == 4 else 4.0

    def evaluate(
        self, subprocess: int, momenta: Floats, alphas: Floats, random: Floats
    ) -> Evaluation:
        about = self.subprocesses[subprocess]
        values, chosen = np.empty(len(momenta)), np.zeros((3, len(momenta)), np.intp)
        for start in range(0, len(momenta), _BLOCK):
            block = slice(start, start + _BLOCK)
            legs = Legs(momenta[block], about.masses)
            squares = self._amplitudes[subprocess].squares(legs, 4 * math.pi * alphas[block])
            values[block] = squares.helicities.sum(axis=0)
            for kind, weights in enumerate(
                (squares.helicities, squares.colour_flows, squares.diagrams)
            ):
                if weights is not None:
                    chosen[kind, block] = choose(weights, random[block, kind])
        return Evaluation(values / _multiplicity(about.flavours[0]), *chosen)


def _multiplicity(row: Row) -> int:
    """The incoming states that are averaged over, times the orderings of identical particles."""
    states = math.prod(2 * abs(STANDARD_MODEL[pdg].colour) for pdg in row[:2])
    return states * math.prod(map(math.factorial, Counter(row[2:]).values()))
