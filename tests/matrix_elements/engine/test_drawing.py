"""Helicities, colour flows and diagrams are drawn in proportion to their parts."""

from collections import Counter

import numpy as np
import pytest
from support.kinematics import built, dot, evaluated, points, values

from lestrat_hep.matrix_elements.conventions import Conventions

DRAWS = 20_000


def assert_shares(drawn, expected):
    counts = Counter(drawn)
    assert set(counts) <= {key for key, share in expected.items() if share > 1e-20}
    for key, share in expected.items():
        assert abs(counts[key] - share * len(drawn)) < 5 * np.sqrt(share * len(drawn)) + 1, key


@pytest.mark.parametrize(
    ("template", "options"),
    [
        ("g{} g > t{} t~ g{}", [(-1, 1), (-1, 1), (-1, 1)]),
        ("u d~ > w+{} z{} a{}", [(-1, 0, 1), (-1, 0, 1), (-1, 1)]),
    ],
)
def test_helicities_have_the_shares_of_polarised_processes(template, options):
    element = built(template.format("", "", ""))
    (subprocess,) = element.subprocesses
    momenta = points(subprocess.masses, 1)
    words = template.replace("> ", "").split()
    legs = [leg for leg, word in enumerate(words) if "{}" in word]
    expected = {}
    for choice in np.array(np.meshgrid(*options)).reshape(3, -1).T.tolist():
        polarised = built(template.format(*(f"{{{h}}}" for h in choice)))
        beams = 2 if legs[0] == 0 else 1  # a polarised beam is not averaged over
        expected[tuple(choice)] = (values(polarised, momenta) / values(element, momenta))[0] / beams
    assert sum(expected.values()) == pytest.approx(1, rel=1e-12)
    rows = np.array(subprocess.helicities)[evaluated(element, momenta.repeat(DRAWS, 0)).helicity]
    assert_shares(list(map(tuple, rows[:, legs].tolist())), expected)


def test_the_w_couples_to_left_handed_particles_in_any_crossing():
    for process, expected in {
        "u d~ > e+ ve": (-1, 1, 1, -1),
        "e- u > ve d": (-1, -1, -1, -1),
        "d~ ve~ > e+ u~": (1, 1, 1, 1),
    }.items():
        element = built(process)
        drawn = evaluated(element, points([0.0] * 4, 50)).helicity
        assert {element.subprocesses[0].helicities[k] for k in drawn} == {expected}


def test_diagrams_have_the_shares_of_their_squares():
    momenta = points([0.0] * 4, 1, scale=40)
    element = built("u u~ > e+ e-")
    alone = {pdg: built(f"u u~ > {pdg} > e+ e-") for pdg in (22, 23)}
    squares = {pdg: values(one, momenta)[0] for pdg, one in alone.items()}
    drawn = evaluated(element, momenta.repeat(DRAWS, 0)).diagram
    bosons = [element.subprocesses[0].diagrams[k][0].pdg for k in drawn]
    assert_shares(bosons, {pdg: square / sum(squares.values()) for pdg, square in squares.items()})


def test_many_diagrams_are_drawn_by_their_peaks():
    """So many that each is weighed at one helicity only."""
    element = built("g g > e+ ve mu- vm~ b b~")
    (subprocess,) = element.subprocesses
    momenta = points(subprocess.masses, 40_000, scale=45)
    tops = [momenta[:, legs].sum(axis=1) for legs in ([2, 3, 6], [4, 5, 7])]
    distance = sum(abs(np.sqrt(dot(top, top)) - 173) for top in tops)
    drawn = evaluated(element, momenta[np.argsort(distance)[:30]]).diagram
    lines = [{(x.legs, x.pdg) for x in subprocess.diagrams[k]} for k in drawn]
    assert np.mean([{((2, 3, 6), 6), ((4, 5, 7), -6)} <= each for each in lines]) > 0.8


def test_colour_flows_of_gluon_fusion():
    """The flow that joins the top to the first gluon goes as 1 / t^2, and the other as 1 / u^2."""
    element = built("g g > t t~", "sm-no_widths")
    (subprocess,) = element.subprocesses
    momenta = points(subprocess.masses, 1)
    t, u = (dot(momenta[0, 0], momenta[0, k]) for k in (2, 3))
    result = evaluated(element, momenta.repeat(DRAWS, 0))
    joined = np.array([flow[0][0] == flow[2][0] for flow in subprocess.colour_flows])
    sides = np.array([diagram[0].legs for diagram in subprocess.diagrams])[result.diagram].tolist()
    drawn = joined[result.colour_flow]
    assert drawn[[side == [0, 2] for side in sides]].all()
    assert not drawn[[side == [0, 3] for side in sides]].any()
    free = drawn[[side == [2, 3] for side in sides]].tolist()
    assert_shares(free, {True: u * u / (t * t + u * u), False: t * t / (t * t + u * u)})


def test_a_gluon_exchanges_colour_and_a_z_does_not():
    element = built("u d > u d QED=2")
    (subprocess,) = element.subprocesses
    result = evaluated(element, points(subprocess.masses, 50_000))
    pairs = zip(result.diagram, result.colour_flow, strict=True)
    found = {
        (abs(subprocess.diagrams[d][0].pdg), flow[0] == flow[2])
        for d, flow in ((d, subprocess.colour_flows[k]) for d, k in pairs)
    }
    assert found == {(21, False), (22, True), (23, True), (24, False)}


@pytest.mark.parametrize("random", [0.0, 1.0])
def test_the_ends_of_the_uniform_numbers_are_safe(random):
    element = built("g g > t t~ g")
    (subprocess,) = element.subprocesses
    momenta = points(subprocess.masses, 3)
    momenta[1] = np.nan
    result = element.evaluate(0, momenta, np.array([0.1, 0.1, 0.0]), np.full((3, 3), random))
    assert result.values[0] > 0 == result.values[2]
    assert 0 <= result.helicity.min() <= result.helicity.max() < len(subprocess.helicities)
    assert 0 <= result.colour_flow.min() <= result.colour_flow.max() < len(subprocess.colour_flows)
    assert 0 <= result.diagram.min() <= result.diagram.max() < len(subprocess.diagrams)


def test_the_veto_removes_a_diagrams_share_near_its_pole():
    momenta = points([0.0] * 4, 200, scale=45)
    near = abs(2 * momenta[:, 0, 0] - 91.188) < 5 * 2.441404
    photon, z, both = (values(built(f"u u~ > {x} e+ e-"), momenta) for x in ("a >", "z >", ""))
    element = built("u u~ > e+ e- $ z", conventions=Conventions(bwcutoff=5))
    expected = both * np.where(near, photon / (photon + z), 1)
    result = evaluated(element, momenta)
    assert values(element, momenta) == pytest.approx(expected, rel=1e-12)
    assert result.values == pytest.approx(expected, rel=1e-12)
    bosons = np.array([diagram[0].pdg for diagram in element.subprocesses[0].diagrams])
    assert set(bosons[result.diagram[near]]) == {22}
    assert set(bosons[result.diagram[~near]]) == {22, 23}
