"""From a program to what the generator is told of it: diagrams, resonances and colour flows."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lestrat_hep._numeric import Booleans, Integers
from lestrat_hep.errors import LestratError
from lestrat_hep.matrix_elements.colour import flow_from_chains
from lestrat_hep.matrix_elements.madgraph.listing import Listed
from lestrat_hep.matrix_elements.madgraph.program import Call, Program
from lestrat_hep.matrix_elements.madgraph.standalone import Folder, Standalone
from lestrat_hep.matrix_elements.param_card import ParamCard
from lestrat_hep.matrix_elements.particles import ParticleTable
from lestrat_hep.matrix_elements.protocol import ColourFlow, Propagator, Subprocess, side

Line = tuple[tuple[int, ...], tuple[str, ...]]  # legs, and the Fortran for its mass and width
_SUBLEADING = 0.45  # a flow that is down by 1 / 3 in an amplitude; leading ones differ by 2 at most


def pole(call: Call) -> tuple[str, ...]:
    """The arguments that give a wavefunction's mass and width: one if the mass is complex."""
    if not call.inputs:
        return call.others[:1] if "NHEL" in call.others else ()
    is_complex = "CMASS" in call.others[-1] or call.others[-1].startswith("DCMPLX(")
    return call.others[-1:] if is_complex else call.others[-2:]


def _diagrams(program: Program) -> dict[int, tuple[Line, ...]]:
    def lines(call: Call) -> set[Line]:
        inner = [program.calls[i] for i in call.inputs if len(program.calls[i].legs) > 1]
        own = {(side(each.legs, program.legs), pole(each)) for each in inner}
        return own.union(*map(lines, inner))

    return {
        call.diagram: tuple(sorted(lines(call)))
        for call in program.calls
        if call.amplitude is not None
    }


def _colour_flows(program: Program) -> tuple[ColourFlow, ...]:
    """Nothing if the basis has sextets or epsilon tensors, for which tags cannot be derived."""
    flows = []
    for label in program.colour_labels:
        factors = re.findall(r"([A-Za-z]\w*)\(([\d, ]*)\)", label)
        if not factors or any(name not in ("T", "Tr", "ColorOne") for name, _ in factors):
            return ()
        chains = []
        for name, indices in factors:
            legs = [int(index) - 1 for index in re.findall(r"\d+", indices)]
            chains.append([legs[-2], *legs[:-2], legs[-1]] if name == "T" else legs + legs[:1])
        flows.append(flow_from_chains(chains, program.legs))
    return tuple(flows)


def _widest_vertex(program: Program, call: Call) -> int:
    """The most lines that meet in a call, or in one that feeds it."""
    own = len(call.inputs) + (call.amplitude is None)
    return max([own, *(_widest_vertex(program, program.calls[i]) for i in call.inputs)])


@dataclass(frozen=True)
class Histories:
    """Diagrams with the same resonances and leading colour flows form one history.

    `of_amplitude` gives each amplitude's, `diagram` one diagram for each, and `flows` is
    (histories, flows): which of the flows lead in it. As in MadEvent, a history with a contact
    vertex is not `drawn` where there is one without.
    """

    of_amplitude: Integers
    diagram: Integers
    flows: Booleans
    drawn: Booleans

    @classmethod
    def of(cls, program: Program) -> Histories:
        colours, diagrams = len(program.colour_labels), _diagrams(program)
        sizes = np.abs(program.coefficients()).reshape(-1, colours, program.amplitudes).sum(axis=0)
        norms = (
            np.abs(program.colour_matrix)
            .reshape(-1, colours, len(program.flows) // colours, colours)
            .max(axis=(0, 2))
        )
        sizes *= np.sqrt(np.diag(norms))[:, None]
        leading = sizes > _SUBLEADING * sizes.max(axis=0)
        keys: dict[tuple[tuple[Line, ...], tuple[bool, ...], int], int] = {}
        of_amplitude, examples = np.zeros(program.amplitudes, np.int32), {}
        position = {number: index for index, number in enumerate(diagrams)}
        for call in program.calls:
            if call.amplitude is not None:
                peaks = tuple(
                    x for x in diagrams[call.diagram] if 0 not in x[0] and "ZERO" not in x[1][-1]
                )
                key = peaks, tuple(leading[:, call.amplitude]), _widest_vertex(program, call)
                history = keys.setdefault(key, len(keys))
                of_amplitude[call.amplitude], examples[history] = history, position[call.diagram]
        flows, widths = (np.array([key[k] for key in keys]) for k in (1, 2))
        return cls(of_amplitude, np.array(list(examples.values())), flows, widths == widths.min())


def _mass_and_width(
    arguments: tuple[str, ...], values: Mapping[str, complex]
) -> tuple[float, float]:
    if len(arguments) == 2:
        return abs(values[arguments[0]].real), abs(values[arguments[1]].real)
    square = values[arguments[0]] ** 2 if arguments else 0j
    mass = abs(square.real) ** 0.5
    return mass, abs(square.imag) / mass if mass else 0.0


def _resonance_code(
    directory: Standalone, table: ParticleTable, line: Line, row: tuple[int, ...]
) -> int:
    """The particle, by the card's entry for its width or mass; its sign, by its daughters."""
    names = re.findall(r"\w+", " ".join(reversed(line[1])).lower().replace("cmass_", ""))
    keys = [directory.identities[name] for name in names if name in directory.identities]
    codes = [key[1][0] for key in keys if key[0] in ("mass", "decay")]
    if not codes or 0 in line[0]:
        return 0
    particle = table[codes[0]]
    charge = sum(table[row[leg]].charge for leg in line[0])
    if particle.charge or particle.self_conjugate:
        return (
            particle.pdg
            if charge == particle.charge
            else -particle.pdg
            if charge == -particle.charge
            else 0
        )
    leptons = sum(np.sign(row[leg]) for leg in line[0] if 10 < abs(row[leg]) < 17)
    return -particle.pdg if leptons < 0 else particle.pdg


def subprocesses_of(
    directory: Standalone, folder: Folder, values: Mapping[str, complex], card: ParamCard
) -> list[Subprocess]:
    """As a rule one; more if the listed processes differ in their resonances' codes."""
    program, table = folder.program, directory.card.table()
    diagrams = list(_diagrams(program).values())
    lines = sorted({line for diagram in diagrams for line in diagram})
    groups: dict[tuple[object, ...], list[Listed]] = defaultdict(list)
    for listed in folder.listed:
        forced = dict(listed.decays)
        codes = tuple(
            forced.get(x[0]) or _resonance_code(directory, table, x, listed.flavours) for x in lines
        )
        groups[listed.decays, codes].append(listed)
    external = {min(call.legs): call for call in program.calls if not call.inputs}
    masses = tuple(  # the routine for a scalar takes no mass
        _mass_and_width(pole(external[leg]), values)[0]
        if pole(external[leg])
        else abs(card.get("mass", abs(folder.listed[0].flavours[leg])))
        for leg in range(program.legs)
    )
    result = []
    for (*_, of_lines), members in groups.items():
        assert isinstance(of_lines, tuple)
        built = {
            x: Propagator(x[0], *_mass_and_width(x[1], values), pdg)
            for x, pdg in zip(lines, of_lines, strict=True)
        }
        decays = []
        for legs, pdg in members[0].decays:
            found = [built[x] for x in diagrams[0] if x[0] == legs]
            if not found or not found[0].width:
                problem = (
                    "has no width; give it one in the param card"
                    if found
                    else "is not in its diagrams"
                )
                raise LestratError(f"{folder.path}: the decaying {table[pdg].name} {problem}")
            decays.append(found[0])
        result.append(
            Subprocess(
                flavours=tuple(each.flavours for each in members),
                masses=masses,
                mirrored=tuple(map(directory.mirrored, members)),
                helicities=tuple(map(tuple, program.helicities.tolist())),
                colour_flows=_colour_flows(program),
                diagrams=tuple(tuple(built[x] for x in diagram) for diagram in diagrams),
                decays=tuple(decays),
            )
        )
    return result
