"""Picking particles out of events by name and rank in transverse momentum."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lestrat_hep._support.numeric import Booleans, Floats, Integers
from lestrat_hep.errors import LestratError, suggestion
from lestrat_hep.matrix_elements.particles import STANDARD_MODEL, ParticleTable

LEPTONS = (11, 13, 15, -11, -13, -15)
NEUTRINOS = (12, 14, 16, -12, -14, -16)
_CLASSES = {"l": LEPTONS, "l+": LEPTONS[3:], "l-": LEPTONS[:3], "nu": NEUTRINOS}


@dataclass(frozen=True)
class Selector:
    """The `rank`-th hardest particle with one of the codes; without codes, the sum of all."""

    codes: tuple[int, ...]
    rank: int = 1


def parse_selectors(words: Sequence[str], table: ParticleTable = STANDARD_MODEL) -> list[Selector]:
    """A name without a rank means the hardest such particle that the list has not yet named."""
    names = {**table.multiparticles, **_CLASSES, "all": ()}
    names |= {name: (particle.pdg,) for name, particle in table.by_name.items()}
    parsed = []
    for word in map(str.strip, words):
        ranked = re.fullmatch(r"(.*?[^\d\[-]|.+?-)(\d{1,3})|(.+)\[(\d{1,3})\]", word, re.ASCII)
        name = word
        rank = None
        if word not in names and word.lower() not in names and ranked:
            name = ranked[1] or ranked[3]
            rank = int(ranked[2] or ranked[4])
        name = name if name in names else name.lower()  # case counts only where it tells two apart
        if name not in names and not re.fullmatch(r"-?[1-9][0-9]{0,9}", name):
            raise LestratError(f'unknown particle "{word}"{suggestion(name, names)}')
        if rank == 0:
            raise LestratError(f'"{word}": ranks start at 1, the hardest')
        parsed.append((names[name] if name in names else (int(name),), rank))
    taken = {(codes, rank) for codes, rank in parsed if rank}
    selectors = []
    for codes, rank in parsed:
        rank = rank or next(k for k in range(1, len(parsed) + 2) if (codes, k) not in taken)
        taken.add((codes, rank))
        selectors.append(Selector(codes, rank))
    return selectors


@dataclass(frozen=True)
class FinalStates:
    """Events as slots: `momenta` (n, slots, 4), and `pdg` and `final` (n or 1, slots).

    An empty slot has code 0. A slot that is not final holds a resonance, which only its own
    name selects.
    """

    pdg: Integers
    final: Booleans
    momenta: Floats

    @cached_property
    def pt(self) -> Floats:
        pt: Floats = np.sqrt(self.momenta[..., 1] ** 2 + self.momenta[..., 2] ** 2)
        return pt

    def matches(self, codes: tuple[int, ...]) -> Booleans:
        if not codes:
            return self.final
        return np.isin(self.pdg, codes) & (self.final | (len(codes) == 1))

    def total(self, codes: tuple[int, ...]) -> Floats:
        total: Floats = np.sum(self.momenta * self.matches(codes)[..., None], axis=1)
        return total

    def select(self, selector: Selector) -> Floats:
        """Momenta (n, 4), which are NaN in an event without such a particle."""
        if not selector.codes:
            return self.total(())
        matches = self.matches(selector.codes)
        rank = selector.rank
        present = matches.sum(axis=1) >= rank
        if not np.any(present):
            return np.full((len(self.momenta), 4), np.nan)
        if rank == 1 and matches.sum(axis=1).max() == 1:
            slots = np.argmax(matches, axis=1)
        else:
            slots = np.argsort(np.where(matches, -self.pt, 1), axis=1, kind="stable")[:, rank - 1]
        chosen = self.momenta[np.arange(len(self.momenta)), slots]
        return np.where(present[:, None], chosen, np.nan)
