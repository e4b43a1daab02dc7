"""The history of each point: its merges, as the diagrams and MadEvent's channel allow them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lestrat_hep._support.numeric import Array, Floats, Integers, compiled_in_place, compiled_inner
from lestrat_hep.collider.clustering.jets import trace
from lestrat_hep.collider.clustering.merging import OPEN_LINE, merge
from lestrat_hep.collider.clustering.records import LINE, NONE, SPINE, VERTEX, Rules
from lestrat_hep.collider.clustering.tables import WORD, Tables
from lestrat_hep.matrix_elements.particles import GLUON


@dataclass(frozen=True)
class Histories:
    """Arrays of the types in `records`: (n, legs - 2), (n, 2 legs - 3) and (n, 2)."""

    vertices: Array
    lines: Array
    spines: Array

    def take(self, rows: Integers) -> Histories:
        return Histories(*(column.take(rows, axis=0) for column in vars(self).values()))


def cluster(
    momenta: Floats, channels: Integers, masses: Floats, legs: Array, tables: Tables, rules: Rules
) -> Histories:
    """`momenta` are in the partons' rest frame. `legs` are their lines, from `leg_lines`."""
    rows = len(momenta) + 1  # the last is room for a second attempt
    vertices = np.empty((rows, len(masses) - 2), VERTEX)
    lines = np.empty((rows, 2 * len(masses) - 3), LINE)
    spines = np.empty((rows, 2), SPINE)
    _cluster(
        momenta,
        channels,
        masses,
        legs,
        tables,
        rules,
        (vertices, lines, spines),
        np.zeros(len(tables.having), np.bool_),
        np.empty(len(masses)),
        np.empty(len(masses), OPEN_LINE),
        np.empty(tables.having.shape[1], np.int64),
    )
    return Histories(vertices=vertices[:-1], lines=lines[:-1], spines=spines[:-1])


def leg_lines(flavours: tuple[int, ...], colours: list[int], heaviest_jet: int) -> Array:
    lines = np.zeros(len(flavours), LINE)
    lines["pdg"] = flavours
    lines["colour"] = np.abs(colours)
    lines["lead"] = np.arange(len(flavours))
    lines["flavour_of"] = lines["lead"] + 1
    lines["partner"] = NONE
    lines["pure"] = (lines["pdg"] == GLUON) | (np.abs(lines["pdg"]) <= heaviest_jet)
    return lines


@compiled_inner
def _find_resonances(
    momenta: Floats, channel: int, tables: Tables, window: float, gaps: Floats, on_shell: Array
) -> None:
    """Mark the cuts at which the channel has a resonance."""
    own = tables.diagrams[channel]
    for k in range(len(own)):
        line = tables.propagators[own[k]]
        if not line.resonant:
            continue
        energy = px = py = pz = 0.0
        for leg in range(2, len(momenta)):
            if line.mask >> leg & 1:
                energy += momenta[leg, 0]
                px += momenta[leg, 1]
                py += momenta[leg, 2]
                pz += momenta[leg, 3]
        mass = math.sqrt(max((energy - pz) * (energy + pz) - px * px - py * py, 0.0))
        gaps[k] = -1.0 if line.forced else abs(mass - line.mass)
        if gaps[k] >= window * line.width:
            continue
        on_shell[tables.cut[line.mask]] = True
        for j in range(k - 1, -1, -1):
            # A particle before and after it radiates is one resonance, where nearer its pole.
            inner = tables.propagators[own[j]]
            if inner.resonant and inner.pdg == line.pdg and inner.mask & ~line.mask == 0:
                outer_yields = inner.forced or gaps[k] > gaps[j]
                on_shell[tables.cut[line.mask if outer_yields else inner.mask]] = False
                break


@compiled_inner
def _name_lines(diagram: int, tables: Tables, vertices: Array, legs: Array, lines: Array) -> None:
    """Give each line the particle that the diagram has there."""
    for leg in range(len(legs)):
        lines[leg] = legs[leg]
    for step in range(len(vertices) - 1):
        line = lines[len(legs) + step]
        line.flavour_of = line.stage = 0
        line.lead = line.partner = NONE
        line.pure = False
        for row in tables.diagrams[diagram]:
            propagator = tables.propagators[row]
            if tables.cut[propagator.mask] == tables.cut[vertices[step].mask]:
                line.pdg = propagator.pdg
                line.colour = propagator.colour


@compiled_inner
def _first_of(alive: Integers) -> int:
    index = 0
    while not alive[index // WORD]:
        index += WORD
    while not alive[index // WORD] >> index % WORD & 1:
        index += 1
    return index


@compiled_in_place
def _cluster(
    momenta: Floats,
    channels: Integers,
    masses: Floats,
    legs: Array,
    tables: Tables,
    rules: Rules,
    histories: tuple[Array, Array, Array],
    on_shell: Array,
    gaps: Floats,
    open_lines: Array,
    alive: Integers,
) -> None:
    vertices, lines, spines = histories
    spare = len(momenta)
    for n in range(len(momenta)):
        channel = channels[n]
        own_word = channel // WORD
        own_bit = 1 << channel % WORD
        _find_resonances(momenta[n], channel, tables, rules.window, gaps, on_shell)
        for word in range(len(alive)):
            alive[word] = tables.of_order[tables.order[channel], word]
        for row in tables.diagrams[channel]:
            at = tables.cut[tables.propagators[row].mask]
            for word in range(len(alive) if on_shell[at] else 0):
                alive[word] &= tables.unstable[at, word]

        # A history that leaves the channel stands only if it has as many jets as the channel's.
        into = n
        jets_before = 0
        while True:
            if rules.own_channel or into == spare:
                for word in range(len(alive)):
                    alive[word] = own_bit if word == own_word else 0
            merge(
                momenta[n],
                masses,
                tables.cut,
                tables.having,
                on_shell,
                rules,
                open_lines,
                alive,
                vertices[into],
            )
            diagram = channel if alive[own_word] & own_bit else _first_of(alive)
            _name_lines(diagram, tables, vertices[into], legs, lines[into])
            jets = trace(momenta[n], rules.heaviest_jet, vertices[into], lines[into], spines[into])
            if diagram == channel:
                break
            into = spare
            jets_before = jets
        if into == spare and jets != jets_before:
            for k in range(vertices.shape[1]):
                vertices[n, k] = vertices[spare, k]
            for k in range(lines.shape[1]):
                lines[n, k] = lines[spare, k]
            for k in range(2):
                spines[n, k] = spines[spare, k]

        for row in tables.diagrams[channel]:
            on_shell[tables.cut[tables.propagators[row].mask]] = False
