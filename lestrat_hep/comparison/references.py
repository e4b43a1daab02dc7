"""Histograms as other programs write them: HwU, MadAnalysis SAF, YODA, ROOT TH1, and JSON."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep._support.text import decode, parse_number, plain
from lestrat_hep.comparison.histograms import Histogram
from lestrat_hep.errors import LestratError, warn
from lestrat_hep.events.lhe_reader import open_bytes
from lestrat_hep.events.reading import is_root
from lestrat_hep.events.recorded_settings import typed_settings

MOST_BYTES, MOST_BINS = 256 << 20, 2000


@dataclass
class Reference:
    """`titles` has a second name for a histogram, where the format has one."""

    path: Path
    histograms: dict[str, Histogram] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)
    cross_section: tuple[float, float] | None = None
    tolerance: float = 0.0
    events: int | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    process: str = ""
    from_madgraph: bool = False
    skipped: list[str] = field(default_factory=list)

    def add(self, name: str, histogram: Histogram, title: str = "") -> None:
        unique, count = name, 1
        while unique in self.histograms:
            count += 1
            unique = f"{name} #{count}"
        self.histograms[unique], self.titles[unique] = histogram, title or name


class _Unusable(Exception):
    """An object that its own program reads, but that is no histogram with which to compare."""


@contextmanager
def _object(reference: Reference, name: str) -> Iterator[None]:
    try:
        yield
    except _Unusable as reason:
        reference.skipped.append(f'"{name}" ({reason})')


@contextmanager
def _at(path: Path, text: str, position: int) -> Iterator[None]:
    try:
        yield
    except (ValueError, IndexError, KeyError, TypeError) as error:
        line = text.count("\n", 0, position) + 1
        raise LestratError(
            f"{path}:{line}: the histogram that starts here is damaged: {error}"
        ) from None


def _number(word: str) -> float:
    if word.lower().strip("+-*") in ("nan", "", "inf", "infinity"):
        return np.nan
    try:
        # Fortran leaves the letter out of a three-digit exponent.
        return parse_number(re.sub(r"(?<=\d)(?=[-+]\d{3}$)", "e", word))
    except ValueError:
        raise ValueError(f"{word[:30]!r} is not a number") from None


def _rows(text: str) -> list[list[str]]:
    return [words for line in text.split("\n") if (words := line.partition("#")[0].split())]


def _table(rows: list[list[str]], columns: int | None = None) -> Floats:
    if not rows:
        raise _Unusable("it is empty")
    if len({len(row) for row in rows}) != 1:
        raise ValueError("its rows differ in length")
    return np.array([[_number(word) for word in row[:columns]] for row in rows])


def _blocks(
    reference: Reference, text: str, start: str, end: str
) -> Iterator[tuple[re.Match[str], str]]:
    starts = list(re.finditer(start, text, re.MULTILINE))
    ends = [*(each.start() for each in starts[1:]), len(text)]
    for match, following in zip(starts, ends, strict=False):
        close = re.compile(end).search(text, match.end(), following)
        with _at(reference.path, text, match.start()):
            if close is None:
                raise ValueError("it is not closed; the file may be truncated")
        yield match, text[match.end() : close.start()]


def _from_ranges(
    low: Floats, high: Floats, sums: Floats, squares: Floats, flows: Floats | None = None
) -> Histogram:
    """Bins given by both ends, in any order. A gap between two becomes a bin that is unknown."""
    bins = np.column_stack([low, high, sums, squares])[np.argsort(low)]
    if not np.all(bins[:, 1] > bins[:, 0]):
        raise _Unusable("it has a point without a width")
    if np.any(bins[1:, 0] < bins[:-1, 1] - 0.1 * (bins[:, 1] - bins[:, 0])[1:]):
        raise _Unusable("its bins overlap")  # by more than rounded edges would
    edges = [bins[0, 0]]
    columns = []
    for start, stop, *column in bins:
        if start > edges[-1] + 1e-3 * (stop - start):
            edges.append(start)
            columns.append([np.nan, np.nan])
        edges.append(stop)
        columns.append(column)
    table = np.array(columns if flows is None else [flows[0], *columns, flows[1]])
    return Histogram.of_bins(_rising(edges), table[:, 0], table[:, 1])


def _rising(edges: Sequence[float] | Floats) -> Floats:
    if len(edges) < 2 or not np.all(np.diff(edges) > 0):
        raise _Unusable("its edges are not finite and rising")
    return np.array(edges)


def _hwu(reference: Reference, text: str) -> None:
    named = re.search(r"^##&(.*)", text, re.MULTILINE)
    names = (
        [name.strip() for name in named[1].split("&")]
        if named
        else ["xmin", "xmax", "central value", "dy"]
    )
    for match, body in _blocks(
        reference, text, r'^\s*<histogram>\s*(\d+)\s*"(.*)"', r"<[\\/]histogram>"
    ):
        title = match[2].partition("|")[0].strip()
        with _at(reference.path, text, match.start(1)), _object(reference, title):
            columns = [names.index(name) for name in ("xmin", "xmax", "central value", "dy")]
            table = _table(_rows(body), max(columns) + 1)[:, columns]
            if len(table) != int(match[1]):
                raise ValueError(f"it has {len(table)} bins and declares {match[1]}")
            kind = re.search(r"TYPE@(\S+)", match[2])
            name = title + (f" ({kind[1]})" if kind else "")
            reference.add(
                name, _from_ranges(table[:, 0], table[:, 1], table[:, 2], table[:, 3] ** 2), title
            )
    # MadGraph's analyses put the total in one bin; with several orders there are several.
    rates = [
        each
        for name, each in reference.histograms.items()
        if reference.titles[name] == "total rate"
    ]
    if len(rates) == 1 and len(filled := np.flatnonzero(np.nan_to_num(rates[0].sums))):
        reference.cross_section = (
            float(rates[0].sums[filled[0]]),
            float(rates[0].squares[filled[0]] ** 0.5),
        )


def _saf(reference: Reference, text: str) -> None:
    def section(body: str, name: str) -> str:
        return body.partition(f"<{name}>")[2].partition(f"</{name}>")[0]

    for match, body in _blocks(reference, text, r"<Histo(LogX)?>", r"</Histo(LogX)?>"):
        with _at(reference.path, text, match.start()):
            _, title, rest = section(body, "Description").split('"', 2)
        with _at(reference.path, text, match.start()), _object(reference, title):
            count, low, high = map(_number, _rows(rest)[0][:3])
            data, statistics = (
                _table(_rows(section(body, "Data")), 2),
                _table(_rows(section(body, "Statistics")), 2),
            )
            if len(data) != count + 2:
                raise ValueError(f"it has {len(data) - 2} bins and declares {count:g}")
            # The columns are positive and negative weights. Errors follow from the mean weight.
            sizes, unit = (
                np.abs(data).sum(axis=1),
                statistics[4].sum() / (np.abs(statistics[3]).sum() or 1),
            )
            if match[1] and not min(low, high) > 0:
                raise _Unusable("its logarithmic axis does not start above zero")
            edges = _rising((np.geomspace if match[1] else np.linspace)(low, high, int(count) + 1))
            reference.add(
                title,
                Histogram.of_bins(edges, data[:, 0] - np.abs(data[:, 1]), unit * sizes, sizes),
            )
    if rows := _rows(section(text, "SampleGlobalInfo")):
        with _at(reference.path, text, text.index("<SampleGlobalInfo>")):
            value, error = map(_number, rows[0][:2])
        reference.cross_section = (value, error) if value else None


def _yoda_errors(table: Floats) -> Floats:
    """Variances from columns of (down, up), one pair for each source."""
    variances: Floats = np.nansum(
        (np.abs(table[:, 0::2]) + np.abs(table[:, 1::2])) ** 2 / 4, axis=1
    )
    return variances


def _yoda_rows(body: str) -> list[list[str]]:
    """Annotations, which may be any YAML, end at a line of dashes in all but the first format."""
    data = re.split(r"(?m)^---[ \t]*$", body)[-1]
    return [row for row in _rows(data) if not re.search("[:=]", "".join(row))]


def _yoda_cross_section(body: str) -> tuple[float, float]:
    value, *errors = _table(_yoda_rows(body)[-1:])[0]
    return float(value), float(_yoda_errors(np.array([errors[:2]]))[0] ** 0.5)


def _yoda_histogram(kind: str, body: str) -> Histogram | None:
    rows = _yoda_rows(body)
    edges = re.search(r"^Edges\(A1\):\s*\[(.*)\]", body, re.MULTILINE)
    if kind == "SCATTER2D":
        table = _table([row[:6] for row in rows])
        x, down, up, y = table[:, :4].T
        widths = np.abs(down) + np.abs(up)
        variances = _yoda_errors(table[:, 4:6])
        return _from_ranges(x - np.abs(down), x + np.abs(up), y * widths, variances * widths**2)
    if kind == "HISTO1D" and not edges:
        flows = _table(
            [row[2:4] for row in rows if row[0] in ("Underflow", "Overflow")] or [["nan"] * 2] * 2
        )
        bins = _table([row for row in rows if not row[0].isalpha()], 4)
        return _from_ranges(bins[:, 0], bins[:, 1], bins[:, 2], bins[:, 3], flows)
    if kind not in ("HISTO1D", "ESTIMATE1D") or not edges:
        return None
    at = _rising([_number(word.strip()) for word in edges[1].split(",")])
    # A bin of an estimate need not list the sources of error that it lacks.
    longest = max(map(len, rows), default=0) if kind == "ESTIMATE1D" else 0
    table = _table([row + ["---"] * (longest - len(row)) for row in rows])
    if kind == "HISTO1D":
        return Histogram.of_bins(at, table[:, 0], table[:, 1])
    widths = np.concatenate([[np.nan], np.diff(at), [np.nan]])  # an estimate is a density
    return Histogram.of_bins(at, table[:, 0] * widths, _yoda_errors(table[:, 1:]) * widths**2)


def _yoda(reference: Reference, text: str) -> None:
    for match, body in _blocks(
        reference, text, r"^#? ?BEGIN YODA_(\S+?)(?:_V\d)?[ \t]+(.*)", r"END YODA_"
    ):
        name = match[2].strip()
        with _at(reference.path, text, match.start()), _object(reference, name):
            if name == "/_XSEC":
                reference.cross_section = _yoda_cross_section(body)
            elif not re.match(r"/RAW/|/_|.*\[.*\]$", name) and (
                histogram := _yoda_histogram(match[1], body)
            ):
                title = re.search(r"^Title[:=][ \t]*(\S.*)", body, re.MULTILINE)
                reference.add(
                    name, histogram, title[1].strip("'\" ") if title else name.rpartition("/")[2]
                )


def _json(reference: Reference, text: str) -> None:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise LestratError(
            f"{reference.path}:{getattr(error, 'lineno', 1)}: the JSON is damaged: {error}"
        ) from None
    with _at(reference.path, text, 0):
        for name, entry in dict(content["histograms"]).items():
            counts = np.array(entry["counts"], float)
            histogram = Histogram.of_bins(entry["edges"], counts, counts)
            slack = np.append(np.broadcast_to(entry.get("slack", 0.0), len(entry["edges"]) + 1), 0)
            reference.add(name, replace(histogram, slack=slack))
        if "cross_section_pb" in content:
            reference.cross_section = (
                float(content["cross_section_pb"]),
                float(content["cross_section_error_pb"]),
            )
        reference.events, reference.settings = (
            content.get("events"),
            typed_settings(dict(content.get("settings", {}))),
        )
        reference.process = str(content.get("process", ""))
        reference.from_madgraph = True
        reference.tolerance = 0.003  # these results of MadGraph come with that allowance


def _root(reference: Reference) -> bool:
    from lestrat_hep.events.root_reader import open_root

    with open_root(reference.path) as file:
        if "Events" in file and "Run" in file:
            return False
        for name in file.keys(filter_classname="TH1*", cycle=False):
            each = file[name]
            columns = np.array([each.values(flow=True), each.variances(flow=True)], float)
            if not columns[0, [0, -1]].any():  # as in one that was made from bins without flows
                columns = columns[:, 1:-1]
            histogram = Histogram.of_bins(each.axis().edges(), *columns)
            reference.add(name, histogram, each.title)
    return True


def read_reference(path: Path) -> Reference | None:
    """The histograms of a file, or None if it holds events."""
    reference = Reference(path)
    if path.is_dir() or (is_root(path) and not _root(reference)):
        return None
    if not is_root(path):
        try:
            with open_bytes(path) as file:
                data = file.read(1 << 16)
                if "<LesHouchesEvents" in decode(data) or b"<LesHouchesEvents" in data.replace(
                    b"\0", b""
                ):
                    return None
                data += file.read(MOST_BYTES)
        except Exception as error:  # of decompression; the event reader names the line
            if ".lhe" in path.name:
                return None
            raise LestratError(f"{path} is truncated or damaged: {error}") from error
        if len(data) > MOST_BYTES:
            raise LestratError(
                f"{path} is neither an LHE file nor histograms of at most {MOST_BYTES:,} bytes"
            )
        text = plain(decode(data))
        readers = {"<histogram>": _hwu, "<Histo": _saf, "BEGIN YODA_": _yoda}
        found = (
            [_json]
            if text.lstrip().startswith("{")
            else [read for mark, read in readers.items() if mark in text]
        )
        if not found:
            raise LestratError(f"{path}:1: this is not an LHE, ROOT, HwU, SAF, YODA or JSON file")
        found[0](reference, text)
    if reference.cross_section and not np.all(np.isfinite(reference.cross_section)):
        if not reference.histograms or reference.from_madgraph:
            raise LestratError(f"{path}: the cross section is not a finite number")
        reference.cross_section = None  # as Rivet writes where the generator told it none
        reference.skipped.append("the cross section (it is not a finite number)")
    skipped = ", ".join(reference.skipped[:10]) + (", ..." if reference.skipped[10:] else "")
    if not reference.histograms:
        reason = f" but {skipped}" if skipped else ""
        raise LestratError(f"{path} holds no one-dimensional histograms{reason}")
    if skipped:
        warn(f"{path}: skipped {skipped}")
    return reference
