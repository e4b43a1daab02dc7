"""Top-quark pairs through the strong interaction."""

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep.matrix_elements.builtin import dirac
from lestrat_hep.matrix_elements.builtin.amplitude import Squares, line_ends
from lestrat_hep.matrix_elements.builtin.dirac import Legs
from lestrat_hep.matrix_elements.colour import flow_from_chains
from lestrat_hep.matrix_elements.protocol import ColourFlow, Diagram, Propagator
from lestrat_hep.matrix_elements.standard_model import StandardModel

_GLUON = (Propagator((2, 3)),)


class QuarksToTops:
    def __init__(self, flavours: tuple[int, ...]) -> None:
        self._flavours = flavours
        (light_end, top), (light_start, antitop) = line_ends(flavours)
        self._lines = (light_end, light_start), (top, antitop)
        flow = flow_from_chains([(top, light_start), (light_end, antitop)], 4)
        self.colour_flows: tuple[ColourFlow, ...] = (flow,)
        self.diagrams: tuple[Diagram, ...] = (_GLUON,)

    def squares(self, legs: Legs, strong: Floats) -> Squares:
        light, heavy = (
            dirac.vector_current(*(legs.spinor(leg, self._flavours[leg]) for leg in line))
            for line in self._lines
        )
        total = legs.outflow(2, 3)
        amplitude = dirac.dot(light, heavy) / dirac.dot(total, total)
        return Squares(2.0 * strong**2 * dirac.squared(amplitude))


class GluonsToTops:
    def __init__(self, flavours: tuple[int, ...], model: StandardModel) -> None:
        self._top, self._antitop = flavours.index(6), flavours.index(-6)
        self._mass, self._width = model.mass(6), model.exchanged_width(6)
        self.colour_flows: tuple[ColourFlow, ...] = tuple(
            flow_from_chains([(self._top, gluon, 1 - gluon, self._antitop)], 4) for gluon in (0, 1)
        )
        exchanged = [(Propagator((0, leg), self._mass, self._width),) for leg in (2, 3)]
        self.diagrams: tuple[Diagram, ...] = (_GLUON, *exchanged)

    def squares(self, legs: Legs, strong: Floats) -> Squares:
        top, antitop = legs.spinor(self._top, 6), legs.spinor(self._antitop, -6)
        gluons = legs.polarisation(0), legs.polarisation(1)
        # In the centre-of-mass frame only this term of the three-gluon vertex remains.
        total, difference = (
            legs.outflow(2, 3),
            dirac.combine(legs.outflow(1), 1, legs.outflow(0), -1),
        )
        annihilation = dirac.dot(dirac.vector_current(top, antitop), difference)
        annihilation = annihilation * dirac.dot(*gluons) / dirac.dot(total, total)
        flows = []
        for near, sign in ((0, 1.0), (1, -1.0)):
            outflow = legs.outflow(self._top, near)
            inner = dirac.radiate(top, gluons[near], outflow, self._mass, self._width, barred=True)
            exchange = dirac.dot(dirac.vector_current(inner, antitop), gluons[1 - near])
            flows.append(exchange + sign * annihilation)
        one, two, both = map(dirac.squared, (flows[0], flows[1], flows[0] + flows[1]))
        return Squares(
            strong**2 * (6.0 * (one + two) - 2.0 / 3.0 * both),
            colour_flows=np.array([one.sum(axis=0), two.sum(axis=0)]),
        )
