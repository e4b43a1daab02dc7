"""The report: one HTML page that needs no other file, and the plots on their own."""

import base64
import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from lestrat_hep._support.files import check_writable, explained, write_file
from lestrat_hep._support.text import with_error
from lestrat_hep.comparison.verdict import Comparison, Shape
from lestrat_hep.plots import figure_bytes, plot_with_ratio

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; margin: 2em auto; max-width: 76em; padding: 0 1em;
  color: #1c1c1c; background: #fff }
h1 { padding: .5em .8em; border-radius: 6px; color: #fff; font-size: 1.5em }
h1.agree { background: #1b7a3d } h1.disagree { background: #b3261e }
table { border-collapse: collapse; margin: 1em 0 }
th, td { text-align: left; padding: .25em 1.2em .25em 0; border-bottom: 1px solid #ddd;
  overflow-wrap: anywhere }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(22em, 100%), 1fr));
  gap: 1em }
figure { margin: 0; padding: .3em; border: 2px solid #eee; border-radius: 6px }
figure.disagree { border-color: #b3261e } img { width: 100% }
figcaption { font-size: .85em; padding: 0 .6em .3em; color: #444 }
.advice { background: #fff4d6; padding: .8em; border-radius: 6px }
"""


def _short_names(comparison: Comparison) -> list[str]:
    names = [Path(side.name).name[-40:] for side in comparison.sides]
    return (
        names
        if names[0] != names[1]
        else [f"{name} ({role})" for name, role in zip(names, ("sample", "reference"), strict=True)]
    )


def _shares(shape: Shape) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each side's entries and errors, normalised over the entries that both know."""
    known = np.isfinite(shape.histograms[0].sums) & np.isfinite(shape.histograms[1].sums)
    totals = [abs(each.sums[known].sum()) or 1.0 for each in shape.histograms]
    return [
        (each.sums / total, np.sqrt(each.squares) / total)
        for each, total in zip(shape.histograms, totals, strict=True)
    ]


def shape_figure(comparison: Comparison, shape: Shape) -> Figure:
    names = [re.sub(r"[^ -~]", "?", name) for name in _short_names(comparison)]
    curves = [
        (name, values[1:-2], errors[1:-2])
        for name, (values, errors) in zip(names, _shares(shape), strict=True)
    ]
    test = shape.test
    note = (
        f"chi2 / ndf = {test.chi_square:.1f} / {test.degrees},  p = {test.p_value:.2g}"
        if test.degrees
        else "too few events to test"
    )
    return plot_with_ratio(shape.observable, shape.histograms[0].edges, curves, note)


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return "\n".join(
        ["<table>", line("th", header), *(line("td", row) for row in rows), "</table>"]
    )


def _figure(comparison: Comparison, shape: Shape) -> str:
    (a, _), (b, _) = _shares(shape)
    outside = [
        f"{name} {100 * a[k]:.2f}% and {100 * b[k]:.2f}%"
        for name, k in (("below", 0), ("above", -2), ("without it", -1))
        if np.isfinite(b[k]) and (a[k] or b[k])
    ]
    passed = comparison.passes(shape.test.p_value)
    caption = f"{shape.name} {'agrees' if passed else 'disagrees'}." + (
        f" Also tested: {'; '.join(outside)}." if outside else ""
    )
    image = base64.b64encode(figure_bytes(shape_figure(comparison, shape), "png")).decode()
    return (
        f'<figure class="{"agree" if passed else "disagree"}">'
        f'<img alt="{escape(shape.observable)}" '
        f'src="data:image/png;base64,{image}"><figcaption>{escape(caption)}</figcaption></figure>'
    )


def cross_section_line(comparison: Comparison) -> str:
    if comparison.pull is None:
        return "The cross sections are not compared: the reference states none."
    verb = "agree" if comparison.passes(comparison.cross_section_p_value) else "disagree"
    return (
        f"The cross sections {verb}: they differ by {abs(comparison.pull):.1f} standard deviations."
    )


def side_rows(comparison: Comparison) -> list[list[object]]:
    return [
        [
            side.name,
            "unknown" if side.events is None else side.events,
            "unknown"
            if side.cross_section_pb is None
            else with_error(side.cross_section_pb, side.cross_section_error_pb or 0),
        ]
        for side in comparison.sides
    ]


def report_page(comparison: Comparison, seconds: Mapping[str, float] | None = None) -> str:
    verdict = "agree" if comparison.agree else "disagree"
    shapes = sorted(comparison.shapes, key=lambda shape: comparison.passes(shape.test.p_value))
    settings = [[name, *values] for name, values in comparison.settings.items()]
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; img-src data:; '
        "style-src 'unsafe-inline'\">",
        f"<title>The samples {verdict}</title><style>{_STYLE}</style></head><body>",
        f'<h1 class="{verdict}">The samples {verdict}</h1>',
        f"<p>p = {comparison.p_value:.2g}, "
        f"corrected for {len(shapes)} observables and the cross section, which count as "
        f"{comparison.tests:.1f} independent tests. "
        f"Below {comparison.significance:g} is a disagreement.</p>",
        _table(["Sample", "Events", "Cross section / pb"], side_rows(comparison)),
        f"<p>{cross_section_line(comparison)}</p>",
        _table(
            ["Generator", "Seconds"], [[name, f"{value:.1f}"] for name, value in seconds.items()]
        )
        if seconds
        else "",
        f'<p class="advice">{escape(advice)}</p>' if (advice := comparison.advice) else "",
        "<h2>Settings that differ</h2>",
        _table(["Setting", *_short_names(comparison)], settings)
        if settings
        else "<p>None, among those that both state.</p>",
        "<h2>Shapes</h2><p>Each is normalised to one. Bands are statistical errors; "
        "disagreements come first.</p>",
        '<div class="plots">',
        *(_figure(comparison, shape) for shape in shapes),
        "</div></body></html>\n",
    ]
    return "\n".join(parts)


def write_plots(comparison: Comparison, folder: Path, kind: str, force: bool) -> None:
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
    names = (
        re.sub(r"[^\w+~-]+", "_", shape.name, flags=re.ASCII).strip("_")[:60]
        for shape in comparison.shapes
    )
    paths = [folder / f"{index:02d}_{name}.{kind}" for index, name in enumerate(names, 1)]
    check_writable(paths, force)
    for path, shape in zip(paths, comparison.shapes, strict=True):
        write_file(path, figure_bytes(shape_figure(comparison, shape), kind), force)
