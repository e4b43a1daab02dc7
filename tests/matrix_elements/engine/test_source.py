"""What the engine tells the generator."""

import json
import pickle

import numpy as np
import pytest
from support.kinematics import built, dot, evaluated, points, values

from lestrat_hep.matrix_elements import BuiltIn
from lestrat_hep.matrix_elements.conventions import Conventions
from lestrat_hep.matrix_elements.particles import STANDARD_MODEL
from lestrat_hep.matrix_elements.processes.card import ProcessCard, ProcessLine


@pytest.mark.parametrize(
    ("process", "diagrams", "flows"),
    [
        ("g g > g g g g", 220, 120),
        ("g g > t t~ g g g", 1240, 120),
        ("u u~ > e+ e- g g", 16, 2),
        ("u u > u u u u~", 42, 6),
        ("g g > e+ ve mu- vm~ b b~", 87, 2),
    ],
)
def test_counts_of_diagrams_and_flows(process, diagrams, flows):
    (subprocess,) = built(process).subprocesses
    assert len(subprocess.diagrams) == len(subprocess.qcd_orders) == diagrams
    assert len(subprocess.colour_flows) == flows


def test_lines_are_named_by_what_decays():
    (subprocess,) = built("u d~ > t b~, t > b e+ ve").subprocesses
    (diagram,) = subprocess.diagrams
    assert {(x.legs, x.pdg) for x in diagram} == {((2, 3, 4, 5), 24), ((2, 3, 4), 6), ((3, 4), 24)}
    assert [(x.legs, x.mass) for x in subprocess.decays] == [((2, 3, 4), 173.0)]
    assert subprocess.colour_flows == (((1, 0), (0, 1), (2, 0), (0, 0), (0, 0), (0, 2)),)


@pytest.mark.parametrize(
    ("process", "model"),
    [
        ("p p > j j j", "sm"),
        ("p p > l+ vl j j", "sm-ckm"),
        ("p p > z j j QED=3", "sm-no_b_mass"),
        ("p p > w+ z, w+ > j j, z > l+ l-", "sm-ckm"),
    ],
)
def test_every_row_is_listed_once_and_has_its_subprocesss_value(process, model):
    def both_beams(row, mirrored):
        return [(a, b, *sorted(row[2:])) for a, b in (row[:2], row[1::-1])[: 1 + mirrored]]

    source, element = BuiltIn(process, model), built(process, model)
    listed = [x for s in element.subprocesses for x in zip(s.flavours, s.mirrored, strict=True)]
    assert sorted(x for pair in listed for x in both_beams(*pair)) == sorted(
        x for row in source.rows for x in both_beams(row.flavours, row.mirrored)
    )
    assert len(element.subprocesses) < len(listed) / 2
    for index, subprocess in enumerate(element.subprocesses):
        names = STANDARD_MODEL.spell(subprocess.flavours[-1]).split()
        alone = " ".join([*names, *process.split()[-1:] * ("=" in process)])
        if "," in process:
            alone = "{} {} > w+ z, w+ > {} {}, z > {} {}".format(*names[:2], *names[3:])
        momenta = points(subprocess.masses, 2)
        expected = values(built(alone, model), momenta) / subprocess.factors[-1]
        assert values(element, momenta, index) == pytest.approx(expected, rel=1e-11, abs=0)


def test_a_card_mixes_processes_and_numbers_of_legs():
    lines = ProcessLine("p p > z", 0), ProcessLine("p p > z j", 1), ProcessLine("g g > t t~", 7)
    element = built(ProcessCard(lines))
    assert {(s.number, s.legs) for s in element.subprocesses} == {(0, 3), (1, 4), (7, 4)}
    assert len(element.costs) == len(element.subprocesses)
    for index, subprocess in enumerate(element.subprocesses):
        assert np.all(evaluated(element, points(subprocess.masses, 3), index).values > 0)


def test_madevents_t_channel_has_no_width():
    momenta = points([0, 0, 173, 173], 3)
    element = built("g g > t t~", conventions=Conventions(zerowidth_tchannel=True))
    assert values(element, momenta) == pytest.approx(
        values(built("g g > t t~", wt=0), momenta), 1e-13
    )
    assert {x.width for diagram in element.subprocesses[0].diagrams for x in diagram} == {0}


def test_a_widened_peak_keeps_its_area_and_its_tails():
    process, width, least = "e+ e- > z > mu+ mu-", 1e-9, 1e-6 * 91.188
    element = built(process, conventions=Conventions(small_width_treatment=1e-6), wz=width)
    momenta = points([0.0] * 4, 1)
    peak, tail = (momenta * mass / 2 / momenta[0, 0, 0] for mass in (91.188, 95.0))
    true = built(process, wz=width)
    assert element.subprocesses[0].diagrams[0][0].width == pytest.approx(least)
    assert values(element, peak) * least == pytest.approx(values(true, peak) * width, rel=1e-6)
    assert values(element, tail) == pytest.approx(values(true, tail), rel=1e-6)


def test_a_source_survives_its_record_and_pickling():
    source = BuiltIn("u u~ > e+ e- b b~", "sm-no_b_mass")
    momenta = points([0.0] * 6, 2)
    expected = values(source.load(source.default_card()), momenta)
    record = json.loads(json.dumps(source.record()))
    for copy in (BuiltIn.from_record(record), pickle.loads(pickle.dumps(source))):
        assert copy == source
        assert np.array_equal(values(copy.load(copy.default_card()), momenta), expected)
    assert BuiltIn.from_record({"process": "p p > e+ e-"}) == BuiltIn("p p > e+ e-")


def test_a_narrow_particle_that_radiates_has_one_peak():
    """Before and after a soft photon, the top is near its pole."""
    process, width = "e+ e- > t t~ a, t > b w+", 1e-9
    conventions = Conventions(small_width_treatment=1e-4)
    element, wide = built(process, conventions=conventions, wt=width), built(process, wt=0.0173)
    momenta = points(element.subprocesses[0].masses, 200_000, scale=30)
    alone, with_photon = (momenta[:, legs].sum(axis=1) for legs in ([2, 3], [2, 3, 5]))
    both = np.all([abs(np.sqrt(dot(p, p)) - 173) < 17 for p in (alone, with_photon)], axis=0)
    assert both.any()
    gain = values(element, momenta[both]) / values(wide, momenta[both])
    assert gain == pytest.approx(0.0173 / width, rel=1e-3)  # the antitop keeps its own width


def test_a_subprocess_with_no_interference_is_left_out():
    element = built("p p > j j QED^2==2")
    assert {(2, 2, 2, 2), (2, 1, 2, 1)} <= {s.flavours[0] for s in element.subprocesses}
    assert (2, 4, 2, 4) not in {row for s in element.subprocesses for row in s.flavours}
