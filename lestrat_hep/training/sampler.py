"""A trained sampler, and the four steps by which it turns proposals into events."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lestrat_hep._support.numeric import Array, Floats, Integers
from lestrat_hep.errors import LestratError
from lestrat_hep.strata.classifier import Classifier
from lestrat_hep.strata.unweighting import Unweighter
from lestrat_hep.strata.volumes import Tally
from lestrat_hep.training.features import Features
from lestrat_hep.training.proposal import Proposal
from lestrat_hep.weights.integrand import Integrand
from lestrat_hep.weights.points import Columns, Outcomes, Points

# The kinds of term that a run integrates: the size of the biased weight, and the true weight.
# With several processes, the true weight of each follows.
SAMPLED, PHYSICAL = 0, 1


def terms(integrand: Integrand, points: Points, outcomes: Outcomes) -> Floats:
    physical = outcomes.weights / points.bias
    ids = integrand.setup.process_ids
    own = integrand.process_of_group[points.group]
    by_process = [physical * (own == each) for each in ids] if len(ids) > 1 else []
    return np.array([np.abs(outcomes.weights), physical, *by_process])


@dataclass(frozen=True)
class Scorer:
    """The logarithm of a point's weight, as well as it is known without the matrix element."""

    integrand: Integrand
    features: Features
    classifier: Classifier | None

    def inputs(self, points: Points) -> tuple[Floats, Integers]:
        return self.features(
            points.padded(self.integrand.setup.legs).momenta, points.alphas
        ), self.integrand.subprocess_of_group[points.group]

    def __call__(self, points: Points) -> Floats:
        if self.classifier is None or not len(points):
            return np.zeros(len(points))
        estimate = np.asarray(self.classifier.estimate(*self.inputs(points)), float)
        if not np.all(np.isfinite(estimate)):
            raise LestratError("the classifier returned an estimate that is not finite")
        scores: Floats = estimate + np.log(points.factor)
        if self.integrand.targeting.limits is not None:
            scores += self.integrand.targeting.log_nearness(estimate + np.log(points.flat))
        return scores


@dataclass(frozen=True)
class Decisions(Columns):
    """Of accepted points: the region, the weight over its ceiling, and the uniform number."""

    region: Integers
    ratio: Floats
    random: Floats


@dataclass(frozen=True)
class Chunk:
    """The events from one batch of proposals, in random order."""

    points: Points
    outcomes: Outcomes
    decisions: Decisions
    tally: Tally

    def __len__(self) -> int:
        return len(self.points)

    def take(self, rows: Array | slice) -> Chunk:
        return Chunk(
            points=self.points.take(rows),
            outcomes=self.outcomes.take(rows),
            decisions=self.decisions.take(rows),
            tally=self.tally,
        )


@dataclass(frozen=True)
class Sampler:
    scorer: Scorer
    proposal: Proposal
    unweighter: Unweighter

    @property
    def integrand(self) -> Integrand:
        return self.scorer.integrand

    def chunk_size(self, index: int) -> int:
        """Proposals in a chunk. Chunks grow, so that a run of any length overshoots by little.

        The size depends on nothing but the sampler and the index: that makes a seed's events the
        same on any number of cores and machines.
        """
        rates = self.unweighter
        cost = self.integrand.setup.matrix_element.cost
        events = min(200 * math.exp(0.05 * min(index, 100)), 6000)
        largest = max(1 << 16, 6000 * len(self.proposal.mixtures))
        return int(max(min(events / rates.events, 4e5 / (cost * rates.calls), largest), 64))

    def count_regions(self, seed: int, subsample: int, index: int, size: int) -> Integers:
        """How many of some further proposals fall in each region. No matrix element is called."""
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(3, subsample, index)))
        regions = self.unweighter.classify(
            self.scorer(self.proposal.draw(self.integrand, size, rng))
        )
        return np.bincount(regions, minlength=len(self.unweighter.ceilings))

    def chunk(self, seed: int, subsample: int, index: int) -> Chunk:
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1, subsample, index)))
        unweighter = self.unweighter
        size = self.chunk_size(index)

        proposals = self.proposal.draw(self.integrand, size, rng)
        regions = unweighter.classify(self.scorer(proposals))

        kept = np.flatnonzero(rng.random(len(proposals)) < unweighter.chances(regions))
        points = proposals.take(kept)
        region = regions[kept]

        outcomes = self.integrand.evaluate(points, rng)
        decisions = Decisions(
            region=region,
            ratio=unweighter.ratios(region, outcomes.weights),
            random=rng.random(len(kept)),
        )
        accepted = rng.permutation(np.flatnonzero(decisions.random < decisions.ratio))

        tally = Tally.of(unweighter, size, regions, region, terms(self.integrand, points, outcomes))
        return Chunk(points=points, outcomes=outcomes, decisions=decisions, tally=tally).take(
            accepted
        )
