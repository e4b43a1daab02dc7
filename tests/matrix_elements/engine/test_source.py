"""What the engine tells the generator, and where it runs."""

import json
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from subprocess import check_output

import numpy as np
import pytest
from support.kinematics import built, evaluated, points, values

from lestrat_hep.errors import LestratError
from lestrat_hep.matrix_elements import BuiltIn
from lestrat_hep.matrix_elements.conventions import Conventions
from lestrat_hep.matrix_elements.engine import compiled
from lestrat_hep.matrix_elements.engine.errors import NotBuiltInError
from lestrat_hep.matrix_elements.engine.kernels.machine import LANES, VECTORS, Machine, machine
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


@pytest.mark.parametrize(
    "environment",
    [{VECTORS: "plain"}, {VECTORS: "avx2"}, {VECTORS: "avx512"}, {LANES: "8"}],
    ids=lambda environment: "".join(environment.values()),
)
def test_every_target_gives_the_same_events(environment, monkeypatch):
    process = "g u > t t~ u z"
    element = built(process)
    momenta = points(element.subprocesses[0].masses, 19)
    expected = evaluated(element, momenta)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    try:
        lanes = machine().lanes
    except LestratError as error:
        pytest.skip(str(error))
    assert lanes == {"plain": 2, "avx2": 4}.get(environment.get(VECTORS), 8)
    found = evaluated(built(process), momenta)
    assert found.values == pytest.approx(expected.values, rel=1e-12, abs=0)
    for name in ("helicity", "colour_flow", "diagram"):
        assert np.array_equal(getattr(found, name), getattr(expected, name))


def test_the_cache_of_kernels_may_be_damaged_or_unwritable(tmp_path, monkeypatch):
    def afresh(cache):
        monkeypatch.setenv("LESTRAT_CACHE", str(cache))
        monkeypatch.setattr(compiled, "machine", lambda: Machine(machine().target))
        return values(built("u d~ > e+ ve"), points([0.0] * 4, 3)).tolist()

    expected = afresh(tmp_path)
    stored = {path: path.read_bytes() for path in (tmp_path / "kernels").iterdir()}
    with monkeypatch.context() as patch:
        patch.delattr(Machine, "_compile")
        assert afresh(tmp_path) == expected
    for path, content in stored.items():
        path.write_bytes(content[:-100])
    assert afresh(tmp_path) == expected
    assert all(path.read_bytes() == content for path, content in stored.items())
    assert afresh(next(iter(stored))) == expected


def test_an_unknown_target_is_refused(monkeypatch):
    monkeypatch.setenv(VECTORS, "avx3")
    with pytest.raises(LestratError, match=VECTORS):
        built("u u~ > e+ e-")


def test_a_point_does_not_depend_on_its_batch_or_its_thread():
    element = built("p p > t t~ j")
    batches = [points(s.masses, 4100) for s in element.subprocesses]
    jobs = list(enumerate(batches)) * 3
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda job: evaluated(element, job[1], job[0]), jobs))
    for (index, momenta), result in zip(jobs, results, strict=True):
        for count in (0, 1, 7):
            assert np.array_equal(
                evaluated(element, momenta[:count], index).values, result.values[:count]
            )
        assert np.array_equal(evaluated(element, momenta, index).diagram, result.diagram)


_DIGEST = """
import hashlib, sys
from support.kinematics import built, evaluated, points
[built(process) for process in sys.argv[1:]]
element = built("p p > e+ ve j j", "sm-ckm")
results = [evaluated(element, points(s.masses, 5), k) for k, s in enumerate(element.subprocesses)]
text = repr((element.subprocesses, element.costs, [(list(r.values), r.diagram) for r in results]))
print(hashlib.sha256(text.encode()).hexdigest())
"""


def test_nothing_depends_on_hashes_or_on_what_was_built_before(monkeypatch):
    digests = set()
    for seed, before in (("1", []), ("2", ["u d~ > w+ g g", "p p > z j"])):
        monkeypatch.setenv("PYTHONHASHSEED", seed)
        digests.add(check_output([sys.executable, "-c", _DIGEST, *before]))
    assert len(digests) == 1


def test_a_source_survives_its_record_and_pickling():
    source = BuiltIn("u u~ > e+ e- b b~", "sm-no_b_mass")
    momenta = points([0.0] * 6, 2)
    expected = values(source.load(source.default_card()), momenta)
    record = json.loads(json.dumps(source.record()))
    for copy in (BuiltIn.from_record(record), pickle.loads(pickle.dumps(source))):
        assert copy == source
        assert np.array_equal(values(copy.load(copy.default_card()), momenta), expected)
    assert BuiltIn.from_record({"process": "p p > e+ e-"}) == BuiltIn("p p > e+ e-")


@pytest.mark.parametrize(
    ("process", "cause"),
    [
        ("e+ e- > a a a a a a a a a", "9 outgoing"),
        ("g g > t t~ g g g g g", "9 coloured"),
        ("p p > j j j j j j", "8 gluons"),
    ],
)
def test_a_process_beyond_the_limits_is_left_to_madgraph(process, cause):
    with pytest.raises(NotBuiltInError, match=f"{cause}.*--mg5"):
        BuiltIn(process)


def test_a_decay_needs_a_width():
    with pytest.raises(LestratError, match="decaying t has no width"):
        built("g g > t t~, t > b w+", wt=0)


def test_a_process_whose_couplings_are_zero_is_refused():
    with pytest.raises(LestratError, match="vanishes"):
        built("b b~ > h", ymb=0)
