"""Time to a finished .lhe.gz, beside MadGraph on the same cores.

    MG5_DIR=... python benchmarks/against_madgraph.py [first-run] [large] [cores]

Both take MadGraph's built-in PDF, so it needs no LHAPDF. Our runs start with no amplitude built.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from common import afresh, arguments, header, lestrat, reference, row, run_suites

from lestrat_hep import compare
from lestrat_hep._support.threads import job_count
from lestrat_hep.comparison.madevent import run_madevent
from lestrat_hep.matrix_elements.madgraph.mg5 import find_mg5
from lestrat_hep.matrix_elements.processes.card import ProcessCard, ProcessLine

EVENTS = 100_000
JOBS = {
    **{reference(name)["process"]: reference(name)["settings"] for name in ("uuee", "uueegg")},
    "p p > e+ e- j j": {"mmll": 50, "dynamical_scale_choice": 3},
    "g g > t t~ g g": reference("ggttgg")["settings"],
}


def first_run() -> None:
    header("100,000 events", "First run after installation, s", "Later, s")
    for name in ("uuee", "ppeej"):
        job = *arguments(name), "-n", EVENTS
        with tempfile.TemporaryDirectory() as compiled:
            first, later = (afresh(*job, NUMBA_CACHE_DIR=compiled).seconds for _ in range(2))
        row(f"`{reference(name)['process']}`", first, later)


def large() -> None:
    times = "MadGraph, s", "Ours, s", "Times faster", "Calls an event", "`none`, s"
    header("Process", *times, "pb, MadGraph", "pb, ours", "`compare`")
    for process, given in JOBS.items():
        settings = {name: x for name, x in given.items() if name not in ("pdlabel", "lhaid")}
        job = [process, "-n", EVENTS, *(f"--set={name}={x}" for name, x in settings.items())]
        with tempfile.TemporaryDirectory() as folder:
            kept = Path(folder, "ours.lhe.gz")
            runs = [afresh(*job, keep=kept), afresh(*job, "--seed", 2), afresh(*job, "--seed", 3)]
            plain = afresh(*job, "--classifier", "none").seconds
            card = ProcessCard(lines=(ProcessLine(process),))
            settings |= {"nevents": EVENTS, "use_syst": False}
            made, theirs = run_madevent(
                find_mg5(), card, settings, None, job_count(None), Path(folder)
            )
            comparison = compare(made, kept)
        ours = statistics.median(run.seconds for run in runs)
        calls = statistics.median(run.calls for run in runs)
        results = (
            f"{side.cross_section_pb:.5g} +- {side.cross_section_error_pb:.2g}"
            for side in comparison.sides
        )
        verdict = "agree" if comparison.agree else f"differ: {comparison.advice}"
        row(f"`{process}`", theirs, ours, theirs / ours, calls, plain, *results, verdict)


def cores() -> None:
    with tempfile.TemporaryDirectory() as folder:
        saved = os.path.join(folder, "ttgg.lestrat")
        command = [sys.executable, "-m", "lestrat_hep", "train", *arguments("ggttgg")]
        subprocess.run(
            [*command, "--seed", "1", "-q", "-o", saved], check=True, capture_output=True
        )
        one, two = (
            lestrat("--from", saved, "-n", 300_000, "--jobs", jobs).seconds for jobs in (1, 2)
        )
    header("300,000 events from a saved generator", "One core, s", "Two, s", "Ratio")
    row("`g g > t t~ g g`", one, two, one / two)


if __name__ == "__main__":
    lestrat(*arguments("ppeej"), "-n", 1000)  # warm the compiled code's cache
    run_suites(first_run, cores, *([large] if find_mg5() else []))
