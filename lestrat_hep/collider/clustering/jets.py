"""Following the partons through a history: which legs are matching jets, and where beams end.

A matching jet is a light parton that QCD radiated. The products of a decay are none, nor are
the quarks that emit the bosons in vector-boson fusion.
"""

from typing import Any

from lestrat_hep._support.numeric import Array, Floats, compiled_inner, int64
from lestrat_hep.collider.clustering.records import NONE, SINGLET
from lestrat_hep.matrix_elements.particles import GLUON, PHOTON

_TRIPLET = 3
_SEXTET = 6
_OCTET = 8
_BOTTOM = 5
_SURELY = 1  # the stage of a leg that is a matching jet whatever follows


@compiled_inner
def is_light(line: Any, heaviest: int) -> bool:
    """Whether it is a gluon, or a quark up to that flavour."""
    light: bool = (line.pdg == GLUON) | (abs(line.pdg) <= heaviest)
    return light


@compiled_inner
def _carry_flavour(mother: Any, quark: Any, boson: Any, sign: int) -> None:
    """A diagram names its quarks for one row of flavours; the legs name them for any."""
    neutral = (boson.pdg == GLUON) | (boson.pdg == PHOTON)
    if neutral & (abs(mother.pdg) <= _BOTTOM) & (abs(quark.pdg) <= _BOTTOM):
        mother.pdg = sign * quark.pdg
        mother.flavour_of = sign * quark.flavour_of


@compiled_inner
def _choose_leads(mother: Any, a: Any, b: Any, momenta: Floats) -> None:
    """A quark line follows its quark, and a gluon line the harder gluon."""
    a_pt2 = momenta[a.lead, 1] ** 2 + momenta[a.lead, 2] ** 2
    b_pt2 = momenta[b.lead, 1] ** 2 + momenta[b.lead, 2] ** 2
    hard, soft = (a, b) if a_pt2 > b_pt2 else (b, a)
    quarks = (a.colour == _TRIPLET) & (b.colour == _TRIPLET)
    lead = a.lead
    partner = b.lead
    if quarks & ((mother.colour == _OCTET) | (mother.colour == _SEXTET)):
        lead = hard.lead
        partner = soft.lead
    elif (mother.colour == _OCTET) & ((a.colour == SINGLET) != (b.colour == SINGLET)):
        coloured = b if a.colour == SINGLET else a
        lead = coloured.lead
        partner = coloured.partner
    elif mother.pdg == GLUON:
        lead = hard.lead
        partner = hard.partner
    elif (mother.pdg == a.pdg) | (mother.pdg == b.pdg):
        lead = a.lead if mother.pdg == a.pdg else b.lead
        partner = NONE
    elif (mother.colour == _TRIPLET) & ((a.colour == _TRIPLET) | (b.colour == _TRIPLET)):
        lead = a.lead if a.colour == _TRIPLET else b.lead
        partner = NONE
    mother.lead = lead
    mother.partner = partner


@compiled_inner
def _end_jets(lines: Array, mother: Any, a: Any, b: Any) -> None:
    """At a vertex that radiates no jet, the quarks that carry the line on are no jets."""
    lead = lines[mother.lead]
    partner = lines[mother.lead if mother.partner == NONE else mother.partner]
    coloured = (mother.colour != SINGLET) + (a.colour != SINGLET) + (b.colour != SINGLET)
    if coloured < 3:
        if lead.colour == _OCTET:
            if mother.colour == _OCTET:  # a gluon that emits a colourless particle
                lead.stage = 0
        elif (coloured > 0) & (partner.stage > 0):
            lead.stage = 0
    if (mother.partner != NONE) & (partner.colour != _OCTET) & (mother.colour != _OCTET):
        partner.stage = 0


@compiled_inner
def _split(lines: Array, vertex: Any, mother: Any, legs: int, heaviest: int) -> None:
    """A vertex of outgoing lines."""
    a = lines[vertex.first]
    b = lines[vertex.second]
    a_light = is_light(a, heaviest)
    b_light = is_light(b, heaviest)
    light = is_light(mother, heaviest)
    from_b = a_light & (light | (mother.pdg == b.pdg))
    from_a = b_light & (light | (mother.pdg == a.pdg))
    vertex.makes_jet &= from_a | from_b
    mother.pure = vertex.makes_jet & light & a.pure & b.pure
    if not vertex.makes_jet:
        _end_jets(lines, mother, a, b)
        return
    if a_light & (vertex.first < legs):
        a.stage = _SURELY
    if b_light & (vertex.second < legs):
        b.stage = _SURELY
    if (mother.colour == _OCTET) & (a.colour == _OCTET) & (b.colour == _OCTET) & (a.pure != b.pure):
        # Of two gluons, the one that stays a jet carries the line on, even if it is softer.
        pure = a if a.pure else b
        lead = mother.lead
        partner = mother.partner
        for number in range(legs, len(lines)):
            if (lines[number].lead == lead) & (lines[number].partner == partner):
                lines[number].lead = pure.lead
                lines[number].partner = pure.partner


@compiled_inner
def trace(momenta: Floats, heaviest: int, vertices: Array, lines: Array, spines: Array) -> int:
    """Complete `lines`, whose particles are given, and `spines`. Returns the number of jets."""
    legs = len(momenta)
    last = len(vertices) - 1
    for step in range(last):
        vertex = vertices[step]
        mother = lines[legs + step]
        a = lines[vertex.first]
        b = lines[vertex.second]
        _carry_flavour(mother, a, b, int64(1))
        _carry_flavour(mother, b, a, 1 if vertex.beam == NONE else -1)
        if vertex.beam == NONE:
            _choose_leads(mother, a, b, momenta)
        coloured = (mother.colour != SINGLET) & (a.colour != SINGLET) & (b.colour != SINGLET)
        vertex.makes_jet = coloured & ((vertex.beam == NONE) | is_light(b, heaviest))
    vertices[last].makes_jet = False

    # Bit k of these tells whether beam k's line is still made of light partons, and coloured.
    partonic = coloured_beams = (lines[0].colour != SINGLET) + 2 * (lines[1].colour != SINGLET)
    for beam in range(2):
        spines[beam].first = spines[beam].last = spines[beam].central = NONE
        spines[beam].line = beam
    # A stage ends at each step into or out of a run of jet vertices along the beams.
    stage = _SURELY
    interrupted = False
    for step in range(last + 1):
        vertex = vertices[step]
        if step < last and vertex.beam == NONE:
            _split(lines, vertex, lines[legs + step], legs, heaviest)
            continue
        for beam in range(2):
            if step < last and beam != vertex.beam:
                continue
            spine = spines[beam]
            bit = 1 << beam
            outer = lines[spine.line]
            emitted = lines[vertex.second if step < last else vertex.first]
            inner = lines[legs + step if step < last else spines[1 - beam].line]
            if step < last:
                spine.line = legs + step
            goes_on = emitted.pure & is_light(inner, heaviest)
            if spine.first == NONE:
                spine.first = step
            if partonic & bit:
                spine.last = step
                partonic -= 0 if goes_on else bit
            if coloured_beams & bit:
                spine.central = step
                coloured_beams -= bit if inner.colour == SINGLET else 0
            radiates = goes_on & is_light(outer, heaviest)
            stage += interrupted | (not radiates)
            interrupted = not radiates
            if emitted.pure:
                surely = (partonic & bit != 0) | (emitted.pdg == GLUON)
                lines[emitted.lead].stage = _SURELY if surely else stage

    # A doubtful quark is a jet only in a stage that joins on to a beam's light partons.
    doubtful = 0 if partonic == 3 else stage if partonic == 0 else stage - 1
    jets = 0
    for leg in range(2, legs):
        if _SURELY < lines[leg].stage <= doubtful:
            lines[leg].stage = 0
        jets += lines[leg].stage > 0
    return jets
