"""Training: adapt the proposals, teach the classifier, and calibrate the ceilings."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep._support.progress import Progress
from lestrat_hep.errors import LestratError
from lestrat_hep.strata.classifier import ScoreClassifier, TrainingSet
from lestrat_hep.strata.heads import HEADS, HeadEstimator
from lestrat_hep.strata.limits import score_limits
from lestrat_hep.strata.unweighting import Calibration, Unweighter, ceiling_for
from lestrat_hep.training.effort import Effort
from lestrat_hep.training.features import Features
from lestrat_hep.training.method import Method
from lestrat_hep.training.proposal import Proposal
from lestrat_hep.training.sampler import Sampler, Scorer, terms
from lestrat_hep.training.survey import Surveyor
from lestrat_hep.weights.integrand import Integrand
from lestrat_hep.weights.points import Points

_MOST_ROUNDS = 16
_MOST_DRAWS = 8_000_000
_PILOT = 20_000
_GOOD_ENOUGH = 1.33  # calls an event


class NothingThereError(LestratError):
    """Every weight that was seen is zero."""


def effective_share(weights: Floats, draws: float) -> float:
    """The effective sample size over the number of draws."""
    if not np.any(weights):
        return 0.0
    sizes = np.abs(weights) / np.abs(weights).max()
    return float(sizes.sum() ** 2 / np.sum(sizes**2) / draws)


class Trainer(Surveyor):
    def __init__(
        self,
        integrand: Integrand,
        proposal: Proposal,
        method: Method,
        events: int,
        rng: np.random.Generator,
        jobs: int,
    ) -> None:
        super().__init__(integrand, rng, jobs)
        setup = integrand.setup
        self._method = method
        self._proposal = proposal
        self._effort = Effort.of(
            events, setup.matrix_element.cost, setup.legs, len(proposal.mixtures)
        )
        features = Features.of(
            [each for diagrams in setup.diagrams for each in diagrams], setup.legs
        )
        given = None if isinstance(method.classifier, str) else method.classifier
        self._scorer = Scorer(integrand=integrand, features=features, classifier=given)
        self._data: TrainingSet | None = None
        self._efficiency = 1.0

    def train(self, progress: Progress) -> Sampler:
        effort = self._effort
        learns = self._method.classifier in ("score", *HEADS)
        stages = 2 + learns * len(effort.lessons)
        progress("training", 0, stages)
        if learns and not effort.cheap:
            self._adapt(self._true_weights, effort.survey, rounds=(4, 4), last=False)
        else:
            calls = effort.survey if effort.cheap else 3 * effort.survey
            self._adapt(self._true_weights, calls, rounds=(5, _MOST_ROUNDS), last=True)
        for done, (calls, steps) in enumerate(effort.lessons if learns else (), 1):
            progress("training", done, stages)
            self._learn(calls, steps)
            if done < len(effort.lessons):
                last = done == len(effort.lessons) - 1
                self._adapt(
                    self._estimated_weights, effort.adaptation, (3, _MOST_ROUNDS // 2), last
                )
        progress("training", stages - 1, stages)
        if self._method.proposal == "flow":
            from lestrat_hep.training.flow_proposal import with_flows

            weigh = (
                self._estimated_weights
                if learns
                else lambda points: np.abs(self.evaluate(points).weights)
            )
            self._proposal = with_flows(self._proposal, self.integrand, weigh, self.rng)
            self._adapt(weigh, max(effort.adaptation, effort.survey), (2, 2), last=True)
        sampler = Sampler(
            scorer=self._scorer, proposal=self._proposal, unweighter=self._calibrate()
        )
        for _ in range(effort.retries if learns else 0):
            # At the limits of an importance region some calls are wasted whatever is learnt.
            good_enough = _GOOD_ENOUGH + 0.5 * (self.integrand.targeting.limits is not None)
            if sampler.unweighter.calls < good_enough * sampler.unweighter.events:
                break
            self._learn(effort.lessons[-1][0] // 2, sum(steps for _, steps in effort.lessons))
            again = Sampler(
                scorer=self._scorer, proposal=self._proposal, unweighter=self._calibrate()
            )
            sampler = min(
                sampler, again, key=lambda each: each.unweighter.calls / each.unweighter.events
            )
        progress("training", stages, stages)
        return sampler

    def _true_weights(self, points: Points) -> Floats:
        self.refuse_divergence(points)
        outcomes = self.evaluate(points)
        if self._data is None:
            self.refuse_divergence(points, outcomes.weights)
        # A cheap survey is large. A part of it suffices to show the classifier the far tails.
        some = self.rng.random(len(points)) < (0.1 if self._effort.cheap else 1.0)
        some[:200] = True
        self._remember(points.take(some), outcomes.values[some])
        return outcomes.weights

    def _estimated_weights(self, points: Points) -> Floats:
        scores = self._scorer(points)
        result: Floats = np.exp(scores - scores.max())
        return result

    def _remember(self, points: Points, values: Floats) -> None:
        new = TrainingSet.of(*self._scorer.inputs(points), values)
        self._data = new if self._data is None else self._data + new

    def _adapt(
        self, weigh: Callable[[Points], Floats], count: int, rounds: tuple[int, int], last: bool
    ) -> None:
        """Go on while the weights get more even, and longer while few points carry them."""
        best = 0.0
        found = False
        for done in range(_MOST_ROUNDS):
            points, draws = self.gather(self._proposal, count)
            weights = weigh(points)
            quality = effective_share(weights, draws)
            found = found or bool(np.any(weights))
            enough = done + 1 >= rounds[1] or (done + 1 >= rounds[0] and quality < 1.1 * best)
            settled = enough and (quality * draws > 20 or not found)
            self._proposal = self._proposal.adapted(
                self.integrand,
                points,
                weights,
                self.jobs,
                prune=quality * draws > 300 and done > 0,
                final=last and done + 2 >= rounds[0],
            )
            best = max(best, quality)
            if quality:
                self._efficiency = _efficiency(np.abs(weights), draws)
            if settled:
                break
        if not found:
            chosen = self.integrand.targeting.limits is not None
            raise NothingThereError(
                "no point with a weight was found in the chosen regions"
                if chosen
                else "the cross section is zero: the matrix element vanishes at every point tried"
            )

    def _select(
        self, draws: int, calls: int, preference: Callable[[Floats], Floats]
    ) -> tuple[Points, Floats, Floats]:
        """About `calls` points out of `draws`, with their scores and chances of being here."""
        pilot, pilot_draws = self.gather(self._proposal, _PILOT)
        liking = preference(self._scorer(pilot))
        unit = liking.max()
        levels = np.arange(-40.0, 12.0, 0.1)
        counts, edges = np.histogram(liking - unit, np.arange(-60.0, 0.2, 0.1))
        expected = (
            np.minimum(np.exp(edges[:-1] + 0.05 - levels[:, None]), 1)
            @ counts
            * draws
            / pilot_draws
        )
        level = unit + levels[min(int(np.sum(expected > calls)), len(levels) - 1)]

        def reduce(points: Points, rng: np.random.Generator) -> tuple[Points, Floats, Floats]:
            scores = self._scorer(points)
            chances = np.exp(np.minimum(preference(scores) - level, 0))
            kept = rng.random(len(points)) < chances
            return points.take(kept), scores[kept], chances[kept]

        points, scores, chances = zip(*self.scan(self._proposal, draws, reduce), strict=True)
        return Points.concatenate(points), np.concatenate(scores), np.concatenate(chances)

    def _learn(self, calls: int, steps: int) -> None:
        """New training points come mostly from where the events are."""
        classifier = self._scorer.classifier
        if not isinstance(classifier, ScoreClassifier | HeadEstimator):
            assert self._data is not None
            outputs = len(self.integrand.setup.subprocesses)
            start = (self._data, self._effort.hidden, outputs, self.rng)
            kind = str(self._method.classifier)
            classifier = (
                ScoreClassifier.linear(*start)
                if kind == "score"
                else HeadEstimator.untrained(kind, *start)
            )
            self._scorer = replace(self._scorer, classifier=classifier)
        if calls:
            draws = int(min(calls / max(self._efficiency, 0.04), _MOST_DRAWS))
            points, _, _ = self._select(draws, calls, lambda scores: 0.7 * scores)
            self._remember(points, self.evaluate(points).values)
        assert self._data is not None
        self._scorer = replace(
            self._scorer, classifier=classifier.trained(self._data, steps, self.rng)
        )

    def _calibrate(self) -> Unweighter:
        draws = int(min(self._effort.tail / self._efficiency, _MOST_DRAWS))
        if self._scorer.classifier is None:
            limits: Floats = np.zeros(0)
            draws = min(draws, 500_000)
            points = Points.concatenate(self.scan(self._proposal, draws, lambda points, _: points))
            scores: Floats = np.zeros(len(points))
            chances: Floats = np.ones(len(points))
        else:
            limits = score_limits(self._scorer(self.gather(self._proposal, _PILOT)[0]))
            draws = max(draws, 2 * self._effort.calibration)
            points, scores, chances = self._select(
                draws, self._effort.calibration, lambda s: np.maximum(s, limits[0] + 1)
            )
        outcomes = self.evaluate(points)
        sample = Calibration(
            scores=scores,
            multiplicities=1 / chances,
            terms=terms(self.integrand, points, outcomes),
            proposals=draws,
        )
        if isinstance(self._scorer.classifier, ScoreClassifier | HeadEstimator):
            # Should training go on, the points that were underrated most count many times.
            excess = sample.terms[0] * np.exp(np.minimum(limits[0] - scores, 0))
            worst = np.argsort(-excess)[: len(points) // 100]
            rows = np.concatenate([np.arange(len(points)), *[worst] * 10])
            self._remember(points.take(rows), outcomes.values[rows])
        if not np.any(sample.terms):
            raise NothingThereError(
                "too few points have a weight to set the ceilings; loosen the cuts"
            )
        return Unweighter.calibrated(limits, sample, self._method.overweight_budget)


def _efficiency(sizes: Floats, draws: float) -> float:
    """Events a proposal, as far as a small sample can tell."""
    sizes = sizes / sizes.max()
    return float(sizes.sum() / draws / ceiling_for(sizes, sizes, 0.002 * sizes.sum()))
