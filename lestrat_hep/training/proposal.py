"""The density from which points are proposed: each flavour group's share and channels."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep._support.threads import ordered_map
from lestrat_hep.errors import LestratError
from lestrat_hep.phasespace import MultiChannel
from lestrat_hep.weights.channels import resonances
from lestrat_hep.weights.flavour_groups import Row
from lestrat_hep.weights.integrand import Integrand
from lestrat_hep.weights.points import Points

_LEAST_SHARE = 0.03  # of an equal share
_MOMENT = 3.0  # unweighting pays for the largest weights, more than the variance counts them


@dataclass(frozen=True, eq=False)
class Proposal:
    """`subprocesses` and `rows` name each flavour group. One that the cuts close is left out."""

    rows: tuple[tuple[Row, ...], ...]
    mixtures: tuple[MultiChannel, ...]
    shares: Floats
    subprocesses: tuple[int, ...] = ()  # format 1 lacks them: there the rows suffice

    @classmethod
    def initial(cls, integrand: Integrand, phase_space: str) -> Proposal:
        rambo = phase_space == "rambo"
        built = [
            (x, x.builder.rambo() if rambo else x.builder.channels()) for x in integrand.groups
        ]
        mixtures = [(group, MultiChannel.equal(each)) for group, each in built if each]
        if not mixtures:
            raise LestratError("the cuts leave nothing: a minimum is above a maximum; loosen them")
        return cls(
            rows=tuple(group.rows for group, _ in mixtures),
            mixtures=tuple(mixture for _, mixture in mixtures),
            shares=np.full(len(mixtures), 1 / len(mixtures)),
            subprocesses=tuple(group.index for group, _ in mixtures),
        )

    def _origins(self, integrand: Integrand) -> dict[int, int]:
        """For each of the integrand's groups, the entry that holds its flavours, if one does."""
        subprocesses = self.subprocesses or (None,) * len(self.rows)
        entries = {(subprocesses[k], row): k for k, rows in enumerate(self.rows) for row in rows}
        keys = [(x.index if self.subprocesses else None, x.rows[0]) for x in integrand.groups]
        return {index: entries[key] for index, key in enumerate(keys) if key in entries}

    def for_groups_of(self, integrand: Integrand) -> Proposal:
        """This proposal for an integrand whose groups are the same, or divided further."""
        origins = self._origins(integrand)
        shares = self.shares[list(origins.values())]
        return Proposal(
            rows=tuple(integrand.groups[index].rows for index in origins),
            mixtures=tuple(self.mixtures[k] for k in origins.values()),
            shares=shares / shares.sum(),
            subprocesses=tuple(integrand.groups[index].index for index in origins),
        )

    def indices(self, integrand: Integrand) -> list[int]:
        return list(self._origins(integrand))

    def draw(self, integrand: Integrand, count: int, rng: np.random.Generator) -> Points:
        counts = rng.multinomial(count, self.shares)
        each = zip(self.indices(integrand), self.mixtures, self.shares, counts, strict=True)
        return Points.concatenate([integrand.propose(*arguments, rng) for arguments in each])

    def adapted(
        self,
        integrand: Integrand,
        points: Points,
        weights: Floats,
        jobs: int,
        *,
        prune: bool = False,
        final: bool = False,
    ) -> Proposal:
        """One step towards equal weights.

        The `final` shares equalise the groups' largest weights. Before that they are more even,
        so that small groups get enough points to adapt.
        """
        if not np.any(weights):
            return self
        sizes = np.abs(weights) / np.abs(weights).max()
        members = [np.flatnonzero(points.group == index) for index in self.indices(integrand)]

        def step(i: int) -> MultiChannel:
            mixture = self.mixtures[i]
            momenta = points.momenta[members[i], : len(self.rows[i][0])]
            own = sizes[members[i]]
            adapted = mixture.adapted(momenta, own, _MOMENT)
            if not prune or np.count_nonzero(own) < 50 * len(mixture.channels):
                return adapted
            peaks = [resonances(channel) for channel in mixture.channels]

            def keeps_every_peak(kept: list[int]) -> bool:
                return set().union(*(peaks[k] for k in kept)) == set().union(*peaks)

            return adapted.only(mixture.useful_channels(momenta, own, keeps_every_peak))

        mixtures = tuple(ordered_map(step, range(len(members)), jobs))
        largest = [
            np.sqrt(np.sum(sizes[own] ** 3) / (np.sum(sizes[own]) + 1e-300)) for own in members
        ]
        wanted = (self.shares * largest) ** (1.0 if final else 0.6)
        wanted = np.maximum(wanted / wanted.sum(), _LEAST_SHARE / len(wanted))
        return replace(self, mixtures=mixtures, shares=wanted / wanted.sum())
