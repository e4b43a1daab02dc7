"""Cross sections, shapes and tallies against MadGraph's, and Pythia on the files."""

import pytest
from support.events import masses, shower, weights
from support.reference import disagreements, reference
from support.statistics import assert_near

import lestrat_hep
from lestrat_hep.matrix_elements import MadGraphProcess


def checked(name, source, events, **options):
    settings = reference(name)["settings"]
    run = lestrat_hep.generate(source, events, seed=1, settings=settings, output="a.lhe", **options)
    assert disagreements(run, name) == {}
    assert run.summary["overweight_share"] <= 0.001
    assert shower("a.lhe") == (1000, 0)
    return run


def calls_an_event(run):
    return run.summary["matrix_element_calls"]["generation"] / run.summary["events"]


@pytest.mark.parametrize("name", ["uuee", "uuee_tail", "ppee", "ppenu", "eemumu", "pptt", "ppeej"])
def test_built_in(name):
    assert calls_an_event(checked(name, reference(name)["process"], 50_000)) <= 1.5


def test_the_rule_can_fail():
    settings = reference("uuee")["settings"] | {"mz": 91.5}
    run = lestrat_hep.generate("u u~ > e+ e-", 30_000, seed=1, settings=settings)
    assert "m(all)" in disagreements(run, "uuee")
    assert {"cross section", "flavours"} <= set(disagreements(run, "ppee"))


@pytest.mark.parametrize("name", ["ggttg", "uueegg_tail", "ggttgg", "ttdecay"])
def test_more_legs(name):
    run = checked(name, reference(name)["process"], 50_000)
    assert calls_an_event(run) <= 1.5 or name not in ("ggttg", "ggttgg")


@pytest.mark.parametrize("name", ["ggttg", "uueegg_tail", "ggttgg", "ttdecay", "ppeej"])
def test_from_madgraph(name, mg5):
    run = checked(name, MadGraphProcess(reference(name)["process"], mg5), 50_000)
    assert calls_an_event(run) <= 1.5 or name not in ("ggttg", "ggttgg")


def test_our_tail_is_full_where_madgraphs_is_thin():
    run = checked("uueegg", reference("uueegg")["process"], 300_000)
    assert calls_an_event(run) <= 1.5
    tail = weights(run.events) * (masses(run.events) > 1194.9)
    expected = reference("uueegg_tail")["cross_section_pb"]
    assert_near(tail.mean(), tail.std() / len(tail) ** 0.5, expected, sigmas=3.5)
