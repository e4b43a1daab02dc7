"""The generate command: its files, and what it does with bad input."""

import json
import os
import pty
import resource
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pylhe
import pytest
import uproot
from support.events import same_events

from lestrat_hep import read_events

DRELL_YAN = "u u~ > e+ e-"
LESTRAT = [sys.executable, "-m", "lestrat_hep"]


def test_both_files_hold_the_same_events_for_other_readers(lestrat):
    files = "-o", "events.lhe.gz", "-o", "events.root", "--summary", "run.json"
    assert "cross section: " in lestrat("generate", DRELL_YAN, "-n", 1234, "--seed", 1, *files)
    summary = json.loads(Path("run.json").read_text())
    assert (summary["events"], summary["seed"]) == (1234, 1)
    assert sum(region["events"] for region in summary["regions"]) == 1234
    assert set(summary["matrix_element_calls"]) == {"training", "generation"}
    file = pylhe.LHEFile.fromfile("events.lhe.gz")
    events, tree = list(file.events), uproot.open("events.root:Events")
    assert tree.classname == "TTree"
    assert len(events) == tree.num_entries == 1234
    assert file.init.procInfo[0].xSection == pytest.approx(summary["cross_section_pb"])
    names = {"pdgId": "id", "energy": "e", "pz": "pz", "mass": "m", "helicity": "spin"}
    for branch, name in (names | {"mother1": "mother1", "colour1": "color1"}).items():
        theirs = [getattr(particle, name) for event in events for particle in event.particles]
        assert np.allclose(np.concatenate(tree[f"Particle_{branch}"].array(library="np")), theirs)
    assert same_events(read_events("events.lhe.gz"), read_events("events.root"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["u u~ > e+ e_"], "did you mean"),
        (["g g > t t~ g g g g g"], "the limit is 8"),
        (["u u > e+ e-"], "no tree diagram"),
        ([DRELL_YAN, "--set", "mmlll=50"], 'did you mean "mmll"'),
        ([DRELL_YAN, "--set", "ptl=ten"], 'ptl = "ten" is not a number'),
        ([DRELL_YAN, "--set", "ickkw=2"], "ickkw"),
        ([DRELL_YAN, "--set", "polbeam1=80"], "polbeam1"),
        ([DRELL_YAN, "--pdf", "CT18NNLO"], '"CT18NNLO" was not found'),
        ([DRELL_YAN, "--set", "ptl=50", "--set", "ptlmax=20"], "leave nothing"),
        (["p p > e+ e- j", "--set", "ptj=0"], "diverges"),
        (["e+ e- > t t~", "--set", "ebeam1=100", "--set", "ebeam2=100"], "energy"),
        ([DRELL_YAN, "-n", "0"], "at least 1"),
        ([DRELL_YAN, "--seed", "-1"], "seed"),
        ([DRELL_YAN, "--classifier", "sofmax"], 'did you mean "softmax"'),
        ([DRELL_YAN, "-o", "absent/events.lhe"], "folder does not exist"),
        ([DRELL_YAN, "-o", "events.txt"], "format"),
        ([DRELL_YAN, "--run-card", "absent.dat"], "absent.dat"),
        ([DRELL_YAN, "--where", "__import__('os')"], "unknown observable"),
    ],
)
def test_bad_input_gives_one_line_and_no_file(lestrat, arguments, words):
    assert words in lestrat.refuses("generate", *arguments)
    assert os.listdir() == []


def test_a_file_is_replaced_only_with_force(lestrat, saved):
    Path("a.lhe").write_text("precious")
    assert "--force" in lestrat.refuses("generate", "--from", saved, "-o", "a.lhe")
    assert Path("a.lhe").read_text() == "precious"
    lestrat("generate", "--from", saved, "-n", 5, "-o", "a.lhe", "--force")
    assert len(read_events("a.lhe")) == 5


def test_a_full_disk_leaves_nothing_that_looks_complete(saved):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000))

    command = [*LESTRAT, "generate", "--from", saved, "-n", "4000", "-q", "-o", "a.lhe"]
    done = subprocess.run(command, preexec_fn=limit, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (2, "error: cannot write a.lhe: File too large\n")
    assert os.listdir() == [".a.lhe.checkpoint"]


def test_a_users_text_stays_text_in_the_header(lestrat, saved):
    where = "m(e+,e-) < 100 && m(e+,e-) > 80"
    lestrat("generate", "--from", saved, "-n", 5, "--where", where, "-o", "a.lhe")
    record = ElementTree.parse("a.lhe").find("header/lestrat-hep").text
    assert json.loads(record)["target"]["where"] == where


def test_bars_on_a_terminal_and_lines_in_a_log(lestrat, saved):
    arguments = ["generate", "--from", str(saved), "-n", "100", "--force"]
    lestrat(*arguments)
    assert "generating: 100%" in lestrat.err
    assert "\x1b" not in lestrat.err
    ours, theirs = pty.openpty()
    subprocess.run(
        [*LESTRAT, *arguments], stderr=theirs, env={**os.environ, "TERM": "xterm"}, check=True
    )
    assert "\u2501" in os.read(ours, 1 << 16).decode(errors="replace")


def test_doctor_says_how_to_get_what_is_missing(lestrat, monkeypatch):
    monkeypatch.setenv("FC", "no-such-compiler")
    report = lestrat("doctor")
    assert "apt install gfortran" in report
    assert "NNPDF23_lo_as_0130_qed" in report


def test_integrate(lestrat):
    lestrat("integrate", "e+ e- > mu+ mu-", "--rtol", 0.001, "--seed", 1, "--summary", "x.json")
    result = json.loads(Path("x.json").read_text())
    assert 0 < result["cross_section_error_pb"] <= 0.001 * result["cross_section_pb"]
    assert os.listdir() == ["x.json"]
