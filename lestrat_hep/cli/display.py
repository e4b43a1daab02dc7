"""Progress and results on the screen."""

import math
import re
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from lestrat_hep._support.text import with_error

_MOST_ROWS = 10


def printable(text: object) -> str:
    """Text from a file must not steer the terminal, nor break a message into lines."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", str(text))


def say(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def show_warning(message: Warning | str, *_: object, **__: object) -> None:
    say(f"note: {message}")


@contextmanager
def progress_display(quiet: bool) -> Iterator[Callable[[str, int, int], None] | None]:
    """Bars on a terminal, and plain lines in a log."""
    if quiet:
        yield None
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress, TaskID

        tasks: dict[str, TaskID] = {}
        with Progress(console=Console(stderr=True), refresh_per_second=5) as bars:

            def update(stage: str, done: int, total: int) -> None:
                if stage not in tasks:
                    tasks[stage] = bars.add_task(stage, total=total)
                bars.update(tasks[stage], completed=done, total=total)

            yield update
    else:
        start, shown = time.monotonic(), dict[str, float]()

        def log(stage: str, done: int, total: int) -> None:
            now = time.monotonic()
            # A stage that fails at once should leave nothing but its error.
            if done and (done == total or now - shown.setdefault(stage, now) > 10):
                shown[stage] = now
                say(f"[{now - start:6.1f} s] {stage}: {100 * done // total}%")

        yield log


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True)))


def _print_unweighting_regions(regions: Sequence[Mapping[str, Any]]) -> None:
    """Neighbouring regions share a row; the summary file lists each."""
    step, rows = math.ceil(len(regions) / _MOST_ROWS), []
    for start in range(0, len(regions), step):
        some = regions[start : start + step]
        volume, calls, events, value = (
            sum(each[key] for each in some)
            for key in ("volume", "calls", "events", "cross_section_pb")
        )
        name = f"{start}-{some[-1]['index']}" if len(some) > 1 else start
        rows.append(
            [name, f"{some[-1]['ceiling']:.3g}", f"{volume:.3g}", calls, events, f"{value:.4g}"]
        )
    print_table(
        ["unweighting regions", "ceiling", "volume", "calls", "events", "cross section / pb"], rows
    )


def print_run(summary: Mapping[str, Any], files: Sequence[object]) -> None:
    selections = summary.get("importance_regions", ())
    if len(selections) > 1:
        rows = [
            [
                each["regions"][0],
                each["events"],
                with_error(each["cross_section_pb"], each["cross_section_error_pb"]),
            ]
            for each in selections
        ]
        print_table(["importance region", "events", "cross section / pb"], rows)
    else:
        _print_unweighting_regions(summary["regions"])
    value, calls = summary["cross_section_pb"], summary["matrix_element_calls"]
    share = (
        f"{summary['overweight_events']} overweight events, whose excess is "
        f"{summary['overweight_share']:.2g} of the weight"
    )
    if summary["equal_weights"]:
        share += ", truncated: this is the bias of the equal weights"
    print(f"\n{printable(summary['process'])}: {summary['events']} events, seed {summary['seed']}")
    print(share)
    print(
        f"matrix-element calls: {calls['generation'] / summary['events']:.2f} an event, "
        f"and {calls['training']} in training"
    )
    print(f"cross section: {with_error(value, summary['cross_section_error_pb'])} pb")
    if varied := summary.get("systematics"):
        for name, shifts in (("scale", varied["scale_pb"]), ("PDF", varied["pdf_pb"])):
            text = "none: there are no error members"
            if shifts is not None:
                text = " ".join(f"{100 * shift / abs(value):+.2f}%" for shift in shifts)
            print(f"{name} uncertainty: {text}")
    for file in files:
        print(f"wrote {printable(file)}")
