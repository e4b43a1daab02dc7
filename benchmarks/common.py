"""What the benchmarks share."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

REFERENCES = Path(__file__).parents[1] / "tests" / "data"
# Each job's events and settings.
MANY_LEGS = {
    "p p > t t~ j j": (100_000, {"ptj": 30}),
    "p p > e+ e- j j j": (100_000, {"mmll": 50}),
    "p p > j j j j": (100_000, {"ptj": 50}),
    "p p > e+ ve mu- vm~ b b~": (10_000, {}),
    "g g > t t~ g g g": (10_000, {"ptj": 30}),
}


def reference(name: str) -> dict:
    return json.loads((REFERENCES / f"{name}.json").read_text())


def arguments(name: str) -> list[str]:
    case = reference(name)
    return [case["process"], *(f"--set={key}={value}" for key, value in case["settings"].items())]


@dataclass(frozen=True)
class Timed:
    seconds: float
    megabytes: float
    summary: dict

    @property
    def calls(self) -> float:
        return self.summary["matrix_element_calls"]["generation"] / self.summary["events"]


def lestrat(*arguments: object, keep: Path | None = None, **environment: str) -> Timed:
    """Time `lestrat generate`, from the command to the finished .lhe.gz, which it may `keep`.

    The memory is the peak of the sum over its processes.
    """
    import psutil

    with tempfile.TemporaryDirectory() as folder:
        outputs = [
            "-o",
            str(keep or f"{folder}/events.lhe.gz"),
            "--summary",
            f"{folder}/run.json",
            "--seed",
            "1",
            "-q",
        ]
        command = [sys.executable, "-m", "lestrat_hep", "generate", *outputs, *map(str, arguments)]
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(
            command, env=os.environ | environment, cwd=folder, stdout=subprocess.DEVNULL
        )
        while True:
            try:
                peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children()]))
                status = process.wait(0.1)
                break
            except (psutil.TimeoutExpired, psutil.NoSuchProcess):
                continue
        seconds = time.perf_counter() - start
        if status:
            raise SystemExit(f"{command} failed")
        return Timed(seconds, peak / 1e6, json.loads(Path(folder, "run.json").read_text()))


def afresh(*arguments: object, keep: Path | None = None, **environment: str) -> Timed:
    """As `lestrat`, with no amplitude built before."""
    with tempfile.TemporaryDirectory() as cache:
        return lestrat(*arguments, keep=keep, LESTRAT_CACHE=cache, **environment)


def released() -> dict[str, str]:
    """The environment in which the first release runs, with its compiled code ready."""
    environment = {"PYTHONPATH": os.environ["RELEASED"]}
    lestrat(*arguments("ppeej"), "-n", 1000, **environment)
    return environment


def row(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells) + " |",
        flush=True,
    )


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


def run_suites(*suites: Callable[[], None]) -> None:
    """Run those that the command line names, or all."""
    named = {suite.__name__.replace("_", "-"): suite for suite in suites}
    if unknown := set(sys.argv[1:]) - set(named):
        raise SystemExit(f"there is no {unknown.pop()}; choose from {', '.join(named)}")
    for name in sys.argv[1:] or named:
        named[name]()
