"""The amplitude engine beside MadGraph's vectorised C++ plugin, and how soon it starts.

    python benchmarks/amplitudes.py [--ttgg CHECK...] [--ttggg CHECK...]

A CHECK is a `check_cpp.exe` of madgraph4gpu, already built in double precision, for
`gg_ttgg.sa` or `gg_ttggg.sa`. Give one for each of its vector back ends; the best one counts.
Everything runs on one core.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import header, row

from lestrat_hep.matrix_elements import BuiltIn
from lestrat_hep.matrix_elements.engine.kernels.machine import machine
from lestrat_hep.matrix_elements.frame import generic_points

ROUNDS = 5  # ours and the plugin take turns, and each one's best counts
# Points a round, as the plugin takes them: blocks of 32.
BLOCKS = {"g g > t t~ g g": 256, "g g > t t~ g g g": 16}
OTHERS = (
    ("p p > e+ e-", "sm"),
    ("p p > t t~ j j", "sm"),
    ("p p > j j j j", "sm"),
    ("p p > e+ ve mu- vm~ b b~", "sm"),
    ("p p > t t~ j j j", "sm"),
    ("p p > l+ l- j j j j", "sm-no_b_mass"),
    ("g g > t t~ g g g g", "sm"),
)


def microseconds(element, subprocess_index: int, count: int) -> float:
    """A point, through `evaluate`, with a helicity, a colour flow and a diagram drawn."""
    momenta = generic_points(element.subprocesses[subprocess_index].masses, count)
    arguments = momenta, np.full(count, 0.118), np.random.default_rng(0).random((count, 3))
    start = time.perf_counter()
    element.evaluate(subprocess_index, *arguments)
    return (time.perf_counter() - start) / count * 1e6


def plugin_microseconds(check: Path, blocks: int) -> float:
    command = [check.resolve(), "-p", str(blocks), "32", "1"]
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    # It reads ../../Cards/param_card.dat from the folder of its subprocess.
    folder = next(each for each in check.resolve().parents if each.name.startswith("P1_"))
    text = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, check=True
    ).stdout
    if not re.search(r"FP precision\s*= DOUBLE", text):
        raise SystemExit(f"{check} is not built in double precision")
    return 1e6 / float(re.search(r"EvtsPerSec\[MECalcOnly\].*= \( (\S+)", text)[1])


def beside_the_plugin(checks: dict[str, list[Path]]) -> None:
    header("Process", "Ours, us", "Plugin, us", "Times faster", "Its back end")
    for process, blocks in BLOCKS.items():
        source = BuiltIn(process)
        element = source.load(source.default_card())
        ours, theirs = [], []
        for _ in range(ROUNDS):
            ours.append(microseconds(element, 0, 32 * blocks))
            theirs += [(plugin_microseconds(x, blocks), x.parent.name) for x in checks[process]]
        best, name = min(theirs, default=(np.nan, "none given"))
        row(process, min(ours), best, best / min(ours), name)


def start_and_rates(process: str, model: str) -> None:
    """In a process of its own: print the time at which every subprocess has been evaluated."""
    source = BuiltIn(process, model)
    element = source.load(source.default_card())
    indices = range(len(element.subprocesses))
    for index in indices:
        microseconds(element, index, 8)
    ready = time.time()
    counts = [int(np.clip(2e4 / cost, 16, 4096)) // 16 * 16 for cost in element.costs]
    rates = [min(microseconds(element, k, counts[k]) for _ in range(3)) for k in indices]
    print(ready, len(rates), np.median(rates), max(rates))


def starting() -> None:
    header("Process", "Model", "Ready after, s", "MB", "Subprocesses", "Median, us", "Slowest, us")
    for process, model in OTHERS:
        with tempfile.TemporaryDirectory() as empty:
            caches = dict.fromkeys(("LESTRAT_CACHE", "NUMBA_CACHE_DIR"), empty)
            start = time.time()
            child = subprocess.Popen(
                [sys.executable, __file__, "--start", process, model],
                env=os.environ | caches,
                stdout=subprocess.PIPE,
            )
            ready, count, median, slowest = map(float, child.stdout.read().split())
            megabytes = os.wait4(child.pid, 0)[2].ru_maxrss / 1e3
        row(process, model, ready - start, round(megabytes), int(count), median, slowest)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ttgg", nargs="+", type=Path, default=[], metavar="CHECK")
    parser.add_argument("--ttggg", nargs="+", type=Path, default=[], metavar="CHECK")
    parser.add_argument("--start", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.start:
        start_and_rates(*options.start)
        return
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    starting()
    target = machine().target
    print(f"\n{target.processor or 'A plain target'}, {target.lanes} events at a time")
    beside_the_plugin(dict(zip(BLOCKS, (options.ttgg, options.ttggg), strict=True)))


if __name__ == "__main__":
    main()
