"""One run of several processes and multiplicities, against runs of each alone."""

from pathlib import Path

import awkward as ak
import numpy as np
import pytest
from support.events import outgoing, same_events, weights
from support.statistics import assert_near, assert_standard_normal

from lestrat_hep import Generator, LestratWarning, Method, Target, generate
from lestrat_hep.events.reading import open_events

SETTINGS = {"mmll": 50, "dynamical_scale_choice": 3, "ickkw": 0, "xqcut": 0}
PROCESSES = {0: "p p > e+ e-", 4: "p p > e+ e- j", 7: "p p > mu+ mu- j"}


@pytest.fixture(scope="module")
def card(tmp_path_factory):
    path = tmp_path_factory.mktemp("mixed") / "proc_card.dat"
    lines = [f"add process {text} @{number}" for number, text in PROCESSES.items()]
    path.write_text("\n".join(lines).replace("add process", "generate", 1))
    return path


@pytest.fixture(scope="module")
def mixed(card):
    return Generator(card, settings=SETTINGS).train(20_000, seed=1)


def test_each_process_has_its_share_and_its_entries(mixed):
    run = mixed.generate(20_000, seed=2, output="a.lhe", systematics=True)
    lines = open_events("a.lhe").info.processes
    assert [line.id for line in lines] == list(PROCESSES)
    for entry, line in zip(run.summary["processes"], lines, strict=True):
        assert entry["process"] == PROCESSES[entry["id"]]
        assert line.cross_section == pytest.approx(entry["cross_section_pb"])
        alone = generate(entry["process"], 5000, seed=3, settings=SETTINGS)
        error = np.hypot(alone.cross_section_error, entry["cross_section_error_pb"])
        assert_near(entry["cross_section_pb"], error, alone.cross_section)
        own = ak.to_numpy(run.events.process == entry["id"])
        assert own.sum() == entry["events"]
        assert ak.all(ak.num(outgoing(run.events[own])) == len(entry["process"].split()) - 3)
        share = weights(run.events) * own
        assert_near(share.mean(), share.std() / len(share) ** 0.5, entry["cross_section_pb"])
    first = run.events.process[:2000] == 0
    assert_near(ak.mean(first), 0.011, lines[0].cross_section / run.cross_section)


def test_quoted_errors_have_unit_pulls(mixed):
    runs = [mixed.generate(300, seed=seed).summary for seed in range(30)]
    for entries in (runs, [run["processes"][1] for run in runs]):
        values = np.array([each["cross_section_pb"] for each in entries])
        errors = np.array([each["cross_section_error_pb"] for each in entries])
        assert_standard_normal((values - values.mean()) / errors)


def test_saving_and_cores_change_no_event(card, mixed):
    mixed.save("a.lestrat")
    again = Generator(card, settings=SETTINGS, jobs=1).train(20_000, seed=1)
    runs = [each.generate(500, seed=4) for each in (mixed, Generator.load("a.lestrat"), again)]
    assert all(same_events(runs[0].events, run.events) for run in runs[1:])


def test_a_condition_may_leave_one_multiplicity_empty(card):
    with pytest.warns(LestratWarning, match="no events with 2 outgoing particles"):
        run = generate(card, 2000, seed=1, settings=SETTINGS, target=Target(where="pt(j1) > 100"))
    alone = generate(PROCESSES[4], 2000, seed=2, settings=SETTINGS | {"ptj": 100})
    error = np.hypot(run.cross_section_error, 2 * alone.cross_section_error)
    assert_near(run.cross_section, error, 2 * alone.cross_section)
    assert run.summary["processes"][0]["events"] == 0


def test_importance_regions_add_up(card, mixed):
    halves = [
        generate(card, 1000, seed=1, settings=SETTINGS, target=Target(regions=regions))
        for regions in ([len(mixed.regions()) - 1], range(len(mixed.regions()) - 1))
    ]
    whole = mixed.generate(2000, seed=5)
    error = np.sqrt(sum(run.cross_section_error**2 for run in (*halves, whole)))
    assert_near(sum(run.cross_section for run in halves), error, whole.cross_section)


def test_one_process_twice_is_counted_twice():
    Path("twice.dat").write_text("generate u u~ > z > e+ e- @1\nadd process u u~ > a > e+ e- @2\n")
    run = generate("twice.dat", 2000, seed=1, method=Method(classifier="none"))
    for entry in run.summary["processes"]:
        alone = generate(entry["process"], 2000, seed=2, method=Method(classifier="none"))
        error = np.hypot(alone.cross_section_error, entry["cross_section_error_pb"])
        assert_near(entry["cross_section_pb"], error, alone.cross_section)
