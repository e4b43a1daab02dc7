"""Importance regions, conditions and biases."""

import json
from pathlib import Path

import numpy as np
import pytest
from drell_yan_quadrature import cross_sections
from support.events import masses, outgoing, weights
from support.reference import disagreements
from support.statistics import assert_near, assert_spectrum

from lestrat_hep import Generator, LestratError, Target, generate, merge, read_events
from lestrat_hep.matrix_elements import MadGraphProcess

DRELL_YAN = "u u~ > e+ e-"
SPECTRUM = np.append(np.geomspace(20, 4500, 28), 13000)


def assert_whole_spectrum(events):
    # Weighted events share the error of their region's cross section.
    assert_spectrum(masses(events), weights(events), SPECTRUM, cross_sections(SPECTRUM), 0.005)


def test_regions_reach_several_tev_and_add_up(lestrat, saved):
    assert "m(e-,e+)" in lestrat("regions", saved, "--plot", "regions.png").replace(
        "e+,e-", "e-,e+"
    )
    assert Path("regions.png").read_bytes().startswith(b"\x89PNG")
    regions = json.loads(lestrat("regions", saved, "--json"))["importance_regions"]
    values, errors = (
        [x[k] for x in regions] for k in ("cross_section_pb", "cross_section_error_pb")
    )
    assert_near(sum(values), np.linalg.norm(errors), cross_sections()[0])
    assert values[0] < 1e-8 * sum(values)
    assert max(middle for _, middle, _ in regions[0]["kinematics"].values()) > 3000


def test_disjoint_selections_add_up_to_the_inclusive_sample(saved):
    for seed, chosen in enumerate(("0-3", "4-9", "10,11")):
        generator = Generator.load(saved, target=Target(regions=chosen))
        run = generator.generate(10_000, seed=seed, output=f"{seed}.root")
        assert set(run.events.importance_region.tolist()) <= set(Target(regions=chosen).regions)
    merge(["0.root", "1.root", "2.root"], "all.root")
    events, edges = read_events("all.root"), [20, 30, 60, 88, 94, 120, 200, 400, 13000]
    assert_spectrum(masses(events), weights(events), edges, cross_sections(edges), 0.005)


def test_per_region_gives_a_smooth_spectrum(saved):
    events = Generator.load(saved, target=Target(per_region=4000)).generate(seed=1).events
    assert set(np.bincount(events.importance_region.to_numpy())) == {4000}
    assert_whole_spectrum(events)


def test_a_bias_has_compensating_weights():
    run = generate(DRELL_YAN, 150_000, seed=1, target=Target(bias="m(e+,e-)^4"))
    assert_whole_spectrum(run.events)
    assert_near(run.cross_section, run.cross_section_error, cross_sections()[0])


def test_a_window_agrees_with_madgraphs_tail(saved):
    generator = Generator.load(saved, target=Target(where="m(e+,e-) > 1000"))
    assert disagreements(generator.generate(30_000, seed=1), "uuee_tail") == {}


def test_a_far_window_costs_no_more_calls():
    run = generate(DRELL_YAN, 20_000, seed=1, target=Target(where="m(e+,e-) > 3000"))
    assert_near(run.cross_section, run.cross_section_error, cross_sections([3000, 13000])[0])
    assert run.summary["matrix_element_calls"]["generation"] < 1.5 * 20_000


def test_python_takes_functions():
    target = Target(where=lambda p: p[:, 2, 3] > 0, bias=lambda p: p[:, 2, 0])
    events = generate(DRELL_YAN, 500, seed=1, target=target).events
    positron = outgoing(events)[:, 0]
    assert np.all(positron.pz > 0)
    products = weights(events) * positron.energy.to_numpy()
    assert np.median(products) == pytest.approx(products.min())


@pytest.mark.parametrize(
    ("target", "words"),
    [
        (Target(regions="40"), "no importance region 40"),
        (Target(where="m(e+,e-) > 20000"), "leave nothing"),
        (Target(where="pt(j1) > 5"), "process lacks"),
        (Target(where="pt(e+)"), "not a condition"),
        (Target(bias="y(e+)"), "must be positive"),
    ],
)
def test_impossible_targets(saved, target, words):
    with pytest.raises(LestratError, match=words):
        Generator.load(saved, target=target).generate(100, seed=1)


def test_targets_with_a_madgraph_matrix_element(mg5):
    Generator(MadGraphProcess(DRELL_YAN, mg5)).train(seed=1).save("mg.lestrat")

    def run(events, **target):
        return Generator.load("mg.lestrat", target=Target(**target)).generate(events, seed=2)

    assert disagreements(run(30_000, where="m(e+,e-) > 1000"), "uuee_tail") == {}
    assert_whole_spectrum(run(None, per_region=4000).events)
    assert_whole_spectrum(run(150_000, bias="m(e+,e-)^4").events)
