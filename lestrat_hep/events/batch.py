"""Events in columns, and what a file says of its run."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lestrat_hep._numeric import Array, Floats, Integers

FORMAT_VERSION = 1  # of the metadata in our LHE and ROOT files
METADATA_TAG = "lestrat-hep"

CODES = ("pdgId", "status", "mother1", "mother2", "colour1", "colour2")
NUMBERS = ("px", "py", "pz", "energy", "mass", "lifetime", "helicity")
EVENT_NUMBERS = ("weight", "scale", "alpha_qed", "alpha_s")


@dataclass(frozen=True)
class EventBatch:
    """Les Houches events. Particles are rows of `codes` and `numbers`, event after event.

    Attributes:
        counts: (n,) particles in each event.
        codes: (particles, 6) in the order of `CODES`.
        numbers: (particles, 7) in the order of `NUMBERS`.
        event_numbers: (n, 4) in the order of `EVENT_NUMBERS`.
        process: (n,) the process ids.
        regions: (n, 2) the unweighting and the importance region, or -1 where unknown.
        variations: (n, k) the further weights that `RunInfo.variations` names.
    """

    counts: Integers
    codes: Integers
    numbers: Floats
    event_numbers: Floats
    process: Integers
    regions: Integers
    variations: Floats

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def weight(self) -> Floats:
        return self.event_numbers[:, 0]

    def take(self, events: Integers) -> EventBatch:
        counts, starts = self.counts[events], (np.cumsum(self.counts) - self.counts)[events]
        rows = np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        by_event: tuple[Array, ...] = (
            self.event_numbers,
            self.process,
            self.regions,
            self.variations,
        )
        return EventBatch(
            counts, self.codes[rows], self.numbers[rows], *(x[events] for x in by_event)
        )

    @classmethod
    def concatenate(cls, batches: Sequence[EventBatch]) -> EventBatch:
        columns = zip(*(vars(batch).values() for batch in batches), strict=True)
        return cls(*(np.concatenate(column) for column in columns))

    def particle_columns(self) -> dict[str, Array]:
        columns = zip((*CODES, *NUMBERS), (*self.codes.T, *self.numbers.T), strict=True)
        return {name: np.ascontiguousarray(column) for name, column in columns}

    def event_columns(self, variations: Sequence[str]) -> dict[str, Array]:
        names = (*EVENT_NUMBERS, "process", "region", "importance_region")
        columns = (*self.event_numbers.T, self.process, *self.regions.T, *self.variations.T)
        pairs = zip((*names, *map(variation_column, variations)), columns, strict=True)
        return {name: np.ascontiguousarray(column) for name, column in pairs}

    def to_awkward(self, variations: Sequence[str] = ()) -> Any:
        """Records with the event columns, and `particles`, which behave as `vector` momenta."""
        import awkward
        from vector.backends.awkward import behavior

        columns = self.particle_columns()
        del columns["mass"]  # `vector` computes it
        particles = awkward.unflatten(awkward.zip(columns, with_name="Momentum4D"), self.counts)
        fields = {**self.event_columns(variations), "particles": particles}
        return awkward.zip(fields, depth_limit=1, behavior=behavior)


def variation_column(identifier: str) -> str:
    """A name that ROOT takes for a branch, different for different ids."""
    unfit = r"[^A-Za-z0-9_]|_(?=[^A-Za-z0-9])"
    return "weight_" + re.sub(unfit, lambda match: f"__{ord(match[0]):x}_", identifier)


@dataclass(frozen=True)
class ProcessInfo:
    """One line of an LHE file's <init> block, in pb."""

    cross_section: float
    error: float
    largest_weight: float
    id: int = 1


@dataclass(frozen=True)
class Variation:
    """A further weight. `attributes` are such as MUR, MUF and PDF."""

    id: str
    description: str = ""
    group: str = ""
    attributes: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class RunInfo:
    """`strategy` is IDWTUP. `metadata` is our own record of the run, `slha` its param card,
    and `run_card` MadGraph's."""

    beams: tuple[int, int]
    energies: tuple[float, float]
    pdf_groups: tuple[int, int]
    pdf_sets: tuple[int, int]
    strategy: int
    processes: tuple[ProcessInfo, ...]
    variations: tuple[Variation, ...] = ()
    metadata: Mapping[str, Any] = field(default_factory=dict)
    slha: str = ""
    run_card: str = ""

    @property
    def cross_section(self) -> float:
        return sum(process.cross_section for process in self.processes)

    @property
    def error(self) -> float:
        return float(np.sqrt(sum(process.error**2 for process in self.processes)))

    @property
    def variation_ids(self) -> list[str]:
        return [variation.id for variation in self.variations]
