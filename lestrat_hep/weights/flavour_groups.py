"""Parts: the flavour rows of a subprocess that can share their proposals."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep.collider.cuts import Cuts
from lestrat_hep.errors import LestratError
from lestrat_hep.matrix_elements import Subprocess
from lestrat_hep.observables import FinalStates
from lestrat_hep.phasespace import Collision
from lestrat_hep.weights.channels import ChannelBuilder
from lestrat_hep.weights.setup import Physics

Row = tuple[int, ...]


@dataclass(frozen=True)
class Part:
    """Rows on which the cuts and the target act alike. `index` is their subprocess's."""

    index: int
    subprocess: Subprocess
    rows: tuple[Row, ...]
    mirrored: bool
    cuts: Cuts
    builder: ChannelBuilder

    def final_states(self, lab: Floats) -> FinalStates:
        """The outgoing particles, and the resonances of a decay chain."""
        decays = self.subprocess.decays
        pdg = np.array([[*self.rows[0][2:], *(line.pdg for line in decays)]])
        summed = [lab[:, line.legs].sum(axis=1, keepdims=True) for line in decays]
        final = np.arange(pdg.size)[None] < lab.shape[1] - 2
        return FinalStates(pdg, final, np.concatenate([lab[:, 2:], *summed], axis=1))


def split_into_parts(physics: Physics, classes: Sequence[tuple[int, ...]] = ()) -> list[Part]:
    """`classes` are the sets of PDG codes that a target tells apart."""
    collision = Collision(physics.beams.energy, physics.beams.composite)
    parts, reach = [], physics.run["bwcutoff"]
    by_energy = physics.run["dsqrt_shat"] > 0 or () in classes
    for index, subprocess in enumerate(physics.subprocesses):
        windows = {
            line.legs: (max(line.mass - reach * line.width, 0.0), line.mass + reach * line.width)
            for line in subprocess.decays
        }
        groups: dict[Hashable, list[tuple[Row, bool, Cuts]]] = defaultdict(list)
        for row, mirrored in zip(subprocess.flavours, subprocess.mirrored, strict=True):
            cuts = Cuts(physics.run, row, subprocess.masses, windows)
            seen = tuple(pdg in codes for pdg in row[2:] for codes in classes)
            groups[mirrored, cuts.key, seen].append((row, mirrored, cuts))
        for members in groups.values():
            _, mirrored, cuts = members[0]
            builder = ChannelBuilder(
                collision, subprocess.masses, physics.diagrams[index], cuts, by_energy
            )
            rows = tuple(row for row, *_ in members)
            parts.append(Part(index, subprocess, rows, mirrored, cuts, builder))
    return _within_reach(parts, collision, physics.legs)


def _within_reach(parts: list[Part], collision: Collision, legs: int) -> list[Part]:
    if legs == 3 and not collision.fractions:
        raise LestratError("one outgoing particle needs a hadron beam; let it decay")
    reachable = [part for part in parts if part.builder.threshold() < collision.energy]
    if reachable:
        return reachable
    if min(sum(part.subprocess.masses[:2]) for part in parts) >= collision.energy:
        raise LestratError("too little energy: the beams are at rest; raise ebeam1 or ebeam2")
    masses = min(sum(part.subprocess.masses[2:]) for part in parts)
    if masses >= collision.energy:
        raise LestratError(
            f"too little energy: the beams give {collision.energy:g} GeV and the outgoing masses "
            f"add up to {masses:g} GeV; raise ebeam1 and ebeam2"
        )
    needed = min(part.builder.threshold() for part in parts)
    raise LestratError(
        f"the cuts leave nothing: they need {needed:g} GeV, and the beams give too little energy "
        f"({collision.energy:g} GeV); loosen the cuts or raise ebeam1 and ebeam2"
    )
