"""Two fermion lines joined by a photon, Z or W, with at most one gluon, in any crossing.

At least one line is leptonic, so there is one colour flow. At least one is massless, so neither
the Higgs boson nor the q^mu q^nu part of a propagator contributes.
"""

from dataclasses import dataclass

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep.matrix_elements.builtin import dirac
from lestrat_hep.matrix_elements.builtin.amplitude import Squares, line_ends
from lestrat_hep.matrix_elements.builtin.dirac import Legs, Quad
from lestrat_hep.matrix_elements.colour import only_flow
from lestrat_hep.matrix_elements.conventions import Pole
from lestrat_hep.matrix_elements.narrow import pole_of
from lestrat_hep.matrix_elements.particles import STANDARD_MODEL
from lestrat_hep.matrix_elements.protocol import ColourFlow, Diagram, Propagator, side
from lestrat_hep.matrix_elements.standard_model import StandardModel

Line = tuple[int, int]  # the legs with the barred and the plain spinor


@dataclass(frozen=True)
class Exchange:
    """A boson between two lines. The first line is leptonic; `sign` is Fermi's."""

    boson: int
    leptons: Line
    other: Line
    sign: int


def exchanges(flavours: tuple[int, ...]) -> tuple[Exchange, ...]:
    ends, starts = line_ends(flavours)
    found = []
    for sign, order in ((1, starts), (-1, starts[::-1])):
        lines = sorted(zip(ends, order, strict=True), key=lambda line: abs(flavours[line[0]]) < 10)
        pairs = [(abs(flavours[end]), abs(flavours[start])) for end, start in lines]
        if all(a == b for a, b in pairs):
            charged = all(STANDARD_MODEL[a].charge for a, _ in pairs)
            bosons = [22, 23] if charged else [23]
        else:
            bosons = [24] if all(a != b and (a + 1) // 2 == (b + 1) // 2 for a, b in pairs) else []
        found += [Exchange(boson, lines[0], lines[1], sign) for boson in bosons]
    return tuple(found)


class FourFermions:
    def __init__(self, flavours: tuple[int, ...], model: StandardModel) -> None:
        self._flavours, self._model = flavours, model
        self._gluon = flavours.index(21) if 21 in flavours else None
        self._exchanges = exchanges(flavours)
        flow = only_flow([STANDARD_MODEL[pdg].colour for pdg in flavours])
        self.colour_flows: tuple[ColourFlow, ...] = () if flow is None else (flow,)
        self.diagrams = tuple(each for one in self._exchanges for each in self._diagrams(one))

    def _pole(self, exchange: Exchange) -> Pole:
        model, legs = self._model, side(set(exchange.leptons), len(self._flavours))
        line = Propagator(legs, model.mass(exchange.boson), model.width(exchange.boson))
        return pole_of(line, [model.mass(pdg) for pdg in self._flavours], model.card.conventions)

    def _diagrams(self, exchange: Exchange) -> list[Diagram]:
        count, model, pdg = len(self._flavours), self._model, exchange.boson
        legs = side(set(exchange.leptons), count)
        if pdg == 24 and sum(STANDARD_MODEL[self._flavours[leg]].charge for leg in legs) < 0:
            pdg = -24
        boson = Propagator(legs, model.mass(pdg), self._pole(exchange).width, pdg)
        if self._gluon is None:
            return [(boson,)]
        quarks = [(side({leg, self._gluon}, count), self._flavours[leg]) for leg in exchange.other]
        return [(boson, Propagator(legs, model.mass(q), model.width(q))) for legs, q in quarks]

    def _currents(self, legs: Legs, line: Line) -> list[tuple[Quad, Quad]]:
        """The chiral currents of a line, once for each place that its gluon can take."""
        bra, ket = (legs.spinor(leg, self._flavours[leg]) for leg in line)
        if self._gluon is None or abs(self._flavours[line[0]]) > 10:
            return [dirac.currents(bra, ket)]
        gluon, dressed = legs.polarisation(self._gluon), []
        for psi, leg in ((bra, line[0]), (ket, line[1])):
            pdg, outflow = self._flavours[leg], legs.outflow(leg, self._gluon)
            mass, width = self._model.mass(pdg), self._model.width(pdg)
            dressed.append(dirac.radiate(psi, gluon, outflow, mass, width, barred=psi is bra))
        return [dirac.currents(dressed[0], ket), dirac.currents(bra, dressed[1])]

    def squares(self, legs: Legs, strong: Floats) -> Squares:
        lines = {line for each in self._exchanges for line in (each.leptons, each.other)}
        currents = {line: self._currents(legs, line) for line in lines}
        model, amplitudes = self._model, []
        for exchange in self._exchanges:
            boson, transfer = exchange.boson, legs.outflow(*exchange.leptons)
            pole, mass = self._pole(exchange), model.mass(boson)
            square = dirac.dot(transfer, transfer)
            gain = np.where((pole.low < square) & (square < pole.high), pole.factor, 1.0)
            propagator = exchange.sign * gain / (square - mass * complex(mass, -pole.width))
            left, right = currents[exchange.leptons][0]
            a, b = model.couplings(boson, self._flavours[exchange.leptons[0]])
            field = dirac.combine(left, a * propagator, right, b * propagator)
            a, b = model.couplings(boson, self._flavours[exchange.other[0]])
            for left, right in currents[exchange.other]:
                amplitudes.append(dirac.dot(field, dirac.combine(left, a, right, b)))
        colour = 3.0 if any(abs(pdg) < 10 for pdg in self._flavours) else 1.0
        total = dirac.squared(sum(amplitudes[1:], amplitudes[0]))
        return Squares(
            total * (colour if self._gluon is None else 4.0 * strong),
            diagrams=np.array([dirac.squared(each).sum(axis=0) for each in amplitudes]),
        )
