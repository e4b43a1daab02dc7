"""Which observable a reference's histogram shows."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from lestrat_hep.comparison.histograms import Histogram
from lestrat_hep.comparison.references import MOST_BINS, Reference
from lestrat_hep.errors import LestratError, suggestion, warn
from lestrat_hep.matrix_elements.particles import STANDARD_MODEL, ParticleTable
from lestrat_hep.observables import Expression, FinalStates

_OTHER_NAMES = {
    "deltar": "dr",
    "tet": "ht",
    "sqrts": "m(all)",
    "et miss": "met",
    "etmiss": "met",
}
_HADRONIC = (21, *range(-5, 0), *range(1, 6))


class _HadronicHt(Expression):
    """MadAnalysis's THT. It sums quarks and gluons alone, where our `ht` is its TET."""

    def __init__(self) -> None:
        super().__init__("ht")
        self.text = "ht(partons)"

    def __call__(self, events: FinalStates) -> Any:
        return np.sum(events.pt * events.matches(_HADRONIC), axis=1)


def _from_title(title: str, table: ParticleTable) -> Expression | None:
    """Our own notation, or MadAnalysis's, such as "M ( e+[1] e-[1] )" and "2_MET"."""
    text = re.sub(r"^\d+_", "", title.lower().strip())
    if text == "tht":
        return _HadronicHt()
    for theirs, ours in _OTHER_NAMES.items():
        text = re.sub(rf"\b{theirs}\b", ours, text)
    listed = re.sub(r"\(([^(),]*)\)", lambda match: f"({','.join(match[1].split())})", text)
    for candidate in (text, listed):
        try:
            expression = Expression(candidate, table)
        except LestratError:
            continue
        if expression.selectors or candidate in ("ht", "met"):
            return expression
    return None


def identify(
    reference: Reference, titles: Mapping[str, str], table: ParticleTable = STANDARD_MODEL
) -> list[tuple[str, Expression, Histogram]]:
    """The histograms whose observable is known, from the user's `titles` or from their own."""
    known: dict[str, Expression | None] = {
        name: _from_title(name.rpartition("/")[2], table)
        or _from_title(reference.titles[name], table)
        for name in reference.histograms
    }
    for title, text in titles.items():
        matches = [name for name in known if name == title] or [
            name for name in known if title in (reference.titles[name], name.rpartition("/")[2])
        ]
        if len(matches) != 1:
            hint = (
                "; choose one of " + ", ".join(f'"{name}"' for name in matches)
                if matches
                else suggestion(title, known)
            )
            raise LestratError(
                f'{reference.path} has {len(matches) or "no"} histograms "{title}"{hint}'
            )
        known[matches[0]] = Expression(text, table)
    unknown = [f'"{name}"' for name, expression in known.items() if expression is None]
    listing = ", ".join(unknown[:30]) + (", ..." if len(unknown) > 30 else "")
    mend = 'say what one shows with --map "TITLE=OBSERVABLE"'
    if len(unknown) == len(known):
        raise LestratError(
            f"no title in {reference.path} names an observable; {mend}. The titles are {listing}"
        )
    if unknown:
        warn(f"these histograms are left out: {listing}; {mend}")
    found = [
        (name, expression, reference.histograms[name])
        for name, expression in known.items()
        if expression
    ]
    if sum(len(histogram.edges) for *_, histogram in found) > 3 * MOST_BINS:
        raise LestratError(
            f"{reference.path} has more than {3 * MOST_BINS:,} bins to compare; rebin it"
        )
    return found
