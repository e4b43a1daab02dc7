"""Comparing a sample with another, or with histograms."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep._support.text import PathName
from lestrat_hep.comparison.histograms import Filler, Histogram, choose_edges, final_states
from lestrat_hep.comparison.references import Reference, read_reference
from lestrat_hep.comparison.statistics import (
    ShapeTest,
    compare_shapes,
    corrected,
    effective_number,
    tail_shares,
)
from lestrat_hep.comparison.titles import identify
from lestrat_hep.errors import LestratError, warn
from lestrat_hep.events.batch import EventBatch
from lestrat_hep.events.reading import Totals, open_events
from lestrat_hep.events.recorded_settings import differences, settings_of
from lestrat_hep.observables import Expression
from lestrat_hep.observables.defaults import default_observables, labels
from lestrat_hep.observables.selection import JETS

SIGNIFICANCE = 0.0027  # three standard deviations
_PREVIEW = 30_000  # events from which observables and bins are chosen
_TAIL = 0.05  # the share of the weight at each end of a distribution that counts as its tail


@dataclass(frozen=True)
class Side:
    name: str
    events: int | None
    cross_section_pb: float | None
    cross_section_error_pb: float | None


@dataclass(frozen=True)
class Shape:
    name: str
    observable: str
    histograms: tuple[Histogram, Histogram]
    test: ShapeTest


@dataclass(frozen=True)
class Comparison:
    """`tests` is the effective number of independent tests, for which p-values are corrected.
    `multi_leg_madgraph` is the side, if just one, that MadGraph made with known settings and
    more than two outgoing particles."""

    sides: tuple[Side, Side]
    pull: float | None
    shapes: tuple[Shape, ...]
    tests: float
    significance: float
    settings: Mapping[str, tuple[Any, Any]]
    tail_energy: float | None
    multi_leg_madgraph: int | None = None

    @property
    def cross_section_p_value(self) -> float:
        return 1.0 if self.pull is None else math.erfc(abs(self.pull) / math.sqrt(2))

    @property
    def p_value(self) -> float:
        return corrected(
            min([self.cross_section_p_value, *(shape.test.p_value for shape in self.shapes)]),
            self.tests,
        )

    @property
    def agree(self) -> bool:
        return self.p_value >= self.significance

    def passes(self, p_value: float) -> bool:
        return corrected(p_value, self.tests) >= self.significance

    @property
    def advice(self) -> str | None:
        """How to settle a disagreement that lies in tails which MadGraph's sample lacks."""
        theirs = self.multi_leg_madgraph
        if theirs is None or self.settings:
            return None
        a, b = (side.cross_section_pb for side in self.sides)
        near = self.passes(self.cross_section_p_value) or bool(a and b and abs(a / b - 1) < 0.02)
        failed = [shape for shape in self.shapes if not self.passes(shape.test.p_value)]
        centres = (compare_shapes(*shape.histograms, central=_TAIL).p_value for shape in failed)
        if not (failed and near and self.tail_energy and all(map(self.passes, centres))):
            return None
        shares = [tail_shares(*shape.histograms, _TAIL) for shape in failed]
        if any(share[theirs] >= share[1 - theirs] for share in shares):
            return None
        return (
            "The settings and the bulk agree, and MadGraph's sample has fewer events in the tails. "
            "MadGraph 3.5 can lack events in the tails of multi-jet samples. To settle it, "
            "run both generators restricted to the tail, "
            f"for example with --set dsqrt_shat={self.tail_energy:.4g} "
            "(or a higher ptj), and compare those runs and their cross sections."
        )

    def summary(self) -> dict[str, Any]:
        return {
            "agree": self.agree,
            "verdict": "agree" if self.agree else "disagree",
            "p_value": self.p_value,
            "significance": self.significance,
            "effective_tests": self.tests,
            "samples": [vars(side) for side in self.sides],
            "cross_section": {
                "pull": self.pull,
                "p_value": self.cross_section_p_value,
                "agree": self.passes(self.cross_section_p_value),
            },
            "observables": [
                {
                    "name": shape.name,
                    "observable": shape.observable,
                    "chi_square": shape.test.chi_square,
                    "degrees_of_freedom": shape.test.degrees,
                    "p_value": shape.test.p_value,
                    "agree": self.passes(shape.test.p_value),
                }
                for shape in self.shapes
            ],
            "settings_that_differ": dict(self.settings),
            "advice": self.advice,
        }


class _Sample:
    """A stream of events whose first ones are known in advance, to choose observables and bins."""

    def __init__(self, path: PathName) -> None:
        self.totals = Totals(open_events(path))
        stream, first = self.totals.counting(), list[EventBatch]()
        while sum(map(len, first)) < _PREVIEW and (batch := next(stream, None)):
            first.append(batch)
        if not first:
            raise LestratError(f"{self.totals.reader.path} holds no events")
        self.preview = final_states(EventBatch.concatenate(first))
        self.batches: Iterator[EventBatch] = chain(first, stream)

    def flavours(self) -> list[int]:
        """Each outgoing particle as often as one event in twenty has it."""
        pdg = np.where(np.isin(self.preview.pdg, JETS), 21, self.preview.pdg) * self.preview.final
        return [
            int(code)
            for code in np.unique(pdg)
            if code
            for _ in range(int(np.quantile(np.sum(pdg == code, axis=1), 0.95)))
        ]

    @property
    def from_madgraph(self) -> bool:
        """Only MadGraph writes a run card into a file that lacks our record."""
        info = self.totals.reader.info
        return bool(info.run_card and not info.metadata)

    def filled(self, observables: Sequence[tuple[Expression, Floats]]) -> Filler:
        filler = Filler(observables)
        for batch in self.batches:
            filler.add(batch)
        return filler

    def side(self) -> Side:
        value, error, origin = self.totals.cross_section()
        if origin != "the header":
            warn(
                f"the cross section of {self.totals.reader.path} is taken from {origin}, "
                "not from its header"
            )
        return Side(str(self.totals.reader.path), self.totals.events, value, error)


def _binned(
    samples: Sequence[_Sample], extra: Sequence[Expression]
) -> list[tuple[Expression, Floats]]:
    named = labels(samples[0].flavours()) | labels(samples[1].flavours())
    chosen = {text: Expression(text) for text in default_observables(named)} | {
        each.text: each for each in extra
    }
    binned = []
    for expression in chosen.values():
        values = np.concatenate([expression(sample.preview).astype(float) for sample in samples])
        if (edges := choose_edges(values)) is not None:
            binned.append((expression, edges))
        elif expression in extra and np.all(np.isnan(values)):
            raise LestratError(f'"{expression.text}" names a particle that neither sample has')
        elif expression in extra:
            warn(f'"{expression.text}" has one value in both samples, and is left out')
    return binned


def _pull(a: Side, b: Side, tolerance: float) -> float | None:
    if a.cross_section_pb is None or b.cross_section_pb is None:
        warn("the reference states no cross section, so only shapes are compared")
        return None
    gap, size = a.cross_section_pb - b.cross_section_pb, abs(b.cross_section_pb)
    error = math.hypot(
        a.cross_section_error_pb or 0, b.cross_section_error_pb or 0, 1e-5 * size, 1e-150
    )
    return math.copysign(max(abs(gap) - tolerance * size, 0), gap) / error


def compare(
    sample: PathName,
    reference: PathName,
    *,
    observables: Sequence[str] = (),
    titles: Mapping[str, str] | None = None,
    significance: float = SIGNIFICANCE,
) -> Comparison:
    """Test whether two samples have the same cross section and shapes.

    Args:
        sample: an LHE file, one of our ROOT files, or a MadGraph process or run directory.
        reference: the same, or a file of histograms.
        observables: expressions to compare besides those that the final state suggests.
        titles: for a histogram of the reference, the observable that it shows.
        significance: the share of comparisons of equal distributions that disagree by chance.
    """
    if not 0 < significance < 1:
        raise LestratError(f"the significance level {significance} is not between 0 and 1")
    extra, ours = [Expression(text) for text in observables], _Sample(sample)
    histograms: Reference | None = read_reference(Path(reference).expanduser())
    if histograms is None:
        if titles:
            raise LestratError(f"{reference} holds events, so it has no titles to map")
        theirs = _Sample(reference)
        binned = _binned([ours, theirs], extra)
        fillers, names = (
            [ours.filled(binned), theirs.filled(binned)],
            [each.text for each, _ in binned],
        )
        others, other, settings = (
            fillers[1].histograms(),
            theirs.side(),
            settings_of(theirs.totals.reader.info),
        )
        from_madgraph = [ours.from_madgraph, theirs.from_madgraph]
        covariance = sum(
            f.products / max(s.totals.weight**2, 1e-300)
            for f, s in zip(fillers, (ours, theirs), strict=True)
        )
    else:
        if extra:
            raise LestratError(
                f"{reference} holds histograms, so no observable can be added; "
                f'name one with --map "TITLE={extra[0].text}"'
            )
        found = identify(histograms, titles or {})
        binned, names = (
            [(expression, each.edges) for _, expression, each in found],
            [name for name, *_ in found],
        )
        fillers, others, settings = (
            [ours.filled(binned)],
            [each for *_, each in found],
            histograms.settings,
        )
        other = Side(str(reference), histograms.events, *(histograms.cross_section or (None, None)))
        from_madgraph = [ours.from_madgraph, histograms.from_madgraph]
        covariance = fillers[0].products
    shapes = tuple(
        Shape(name, expression.text, (a, b), compare_shapes(a, b))
        for name, (expression, _), a, b in zip(
            names, binned, fillers[0].histograms(), others, strict=True
        )
    )
    if not any(shape.test.degrees for shape in shapes):
        warn("there are too few events to compare any shape")
    sides = ours.side(), other
    pull = _pull(*sides, histograms.tolerance if histograms else 0.0)
    tests = effective_number([shape.test for shape in shapes], np.asarray(covariance)) + (
        pull is not None
    )
    if not tests:
        raise LestratError(
            "nothing can be compared: there is no cross section, and too few events for a shape"
        )
    energies = Expression("m(all)")(ours.preview)
    tail = float(np.quantile(energies, 0.99)) if choose_edges(energies) is not None else None
    multi_leg = ours.preview.final.sum(axis=1).max() > 2 and sum(from_madgraph) == 1
    return Comparison(
        sides=sides,
        pull=pull,
        shapes=shapes,
        tests=tests,
        significance=significance,
        settings=differences(settings_of(ours.totals.reader.info), settings),
        tail_energy=tail,
        multi_leg_madgraph=from_madgraph.index(True) if multi_leg else None,
    )
