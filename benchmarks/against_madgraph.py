"""Time to a finished .lhe.gz, beside MadGraph on the same cores.

    MG5_DIR=... python benchmarks/against_madgraph.py [drell-yan] [large] [small] [cores]

MadGraph needs LHAPDF with NNPDF23_lo_as_0130_qed. Without MadGraph, `drell-yan` gives our own
figures alone. Runs that use MadGraph's matrix elements start from an empty build cache.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from common import Timed, arguments, header, lestrat, reference, row, run_suites

from lestrat_hep._support.threads import job_count
from lestrat_hep.comparison.madevent import run_madevent
from lestrat_hep.matrix_elements.madgraph.mg5 import find_mg5
from lestrat_hep.matrix_elements.processes.card import ProcessCard, ProcessLine

BUILT_IN = ("uuee", "uuee_tail", "ppee", "ppenu", "eemumu", "pptt", "ppeej")
FROM_MADGRAPH = ("ggttg", "ttdecay", "uueegg", "uueegg_tail", "ggttgg")


def madgraph(name: str, events: int) -> float:
    if (script := find_mg5()) is None:
        return float("nan")
    case = reference(name)
    settings = case["settings"] | {"nevents": events, "use_syst": False}
    with tempfile.TemporaryDirectory() as folder:
        card = ProcessCard(lines=(ProcessLine(case["process"]),))
        return run_madevent(script, card, settings, None, job_count(None), Path(folder))[1]


def ours(name: str, events: int, *options: str, **environment: str) -> Timed:
    with tempfile.TemporaryDirectory() as cache:
        return lestrat(*arguments(name), "-n", events, *options, LESTRAT_CACHE=cache, **environment)


def drell_yan() -> None:
    with tempfile.TemporaryDirectory() as compiled:
        cold = ours("uuee", 100_000, NUMBA_CACHE_DIR=compiled)
    rate = 100_000 / madgraph("uuee", 100_000)
    print(
        f"\nMadGraph: 100,000 events in {100_000 / rate:.1f} s. Our first run, which compiles: "
        f"{cold.seconds:.1f} s."
    )
    header(
        "Events",
        "Seconds (median of runs)",
        "Times MadGraph's rate",
        "Memory, MB",
        "Calls an event",
    )
    for events, repeats in ((100_000, 5), (1_000_000, 1), (3_000_000, 1)):
        runs = [ours("uuee", events) for _ in range(repeats)]
        seconds = statistics.median(run.seconds for run in runs)
        row(
            f"{events:,}",
            seconds,
            events / seconds / rate,
            round(runs[-1].megabytes),
            runs[-1].calls,
        )


def large() -> None:
    header(
        "Process",
        "MadGraph, s",
        "Classifier",
        "Ours, s",
        "Times faster",
        "Calls an event",
        "Overweight share",
    )
    for name in ("ggttg", "uueegg", "ggttgg"):
        theirs = madgraph(name, 100_000)
        for classifier in ("score", "none"):
            run = ours(name, 100_000, "--classifier", classifier)
            share = run.summary["overweight_share"]
            row(
                reference(name)["process"],
                theirs,
                classifier,
                run.seconds,
                theirs / run.seconds,
                run.calls,
                share,
            )


def small() -> None:
    header("10,000 events", "MadGraph, s", "Ours, s", "Times faster")
    for name in BUILT_IN + FROM_MADGRAPH:
        theirs, run = madgraph(name, 10_000), ours(name, 10_000)
        row(name, theirs, run.seconds, theirs / run.seconds)


def cores() -> None:
    with tempfile.TemporaryDirectory() as folder:
        saved = os.path.join(folder, "ttgg.lestrat")
        command = [
            sys.executable,
            "-m",
            "lestrat_hep",
            "train",
            *arguments("ggttgg"),
            "-n",
            "100000",
            "--seed",
            "1",
        ]
        subprocess.run([*command, "-q", "-o", saved], check=True, stdout=subprocess.DEVNULL)
        one, two = (
            lestrat("--from", saved, "-n", 100_000, "--jobs", jobs).seconds for jobs in (1, 2)
        )
    header("100,000 g g > t t~ g g from a saved generator", "One core, s", "Two, s", "Ratio")
    row("", one, two, one / two)


if __name__ == "__main__":
    ours("ppeej", 1000)  # warm the compiled code's cache
    run_suites(drell_yan, *((large, small, cores) if find_mg5() else ()))
