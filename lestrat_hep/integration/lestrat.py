"""LeStrat-Net: survey, limits, classifier, and then the stratified integral."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep.integration.exploration import Cube, Sample, explore
from lestrat_hep.integration.learners import (
    HeadLearner,
    Learner,
    ScoreLearner,
    head_features,
    network_size,
)
from lestrat_hep.integration.methods import LeStrat
from lestrat_hep.integration.problem import Problem
from lestrat_hep.integration.replicates import plain_estimate
from lestrat_hep.integration.result import Estimate
from lestrat_hep.integration.stratified import Means, Strata, StratifiedIntegral
from lestrat_hep.phasespace.mapping import Mapping
from lestrat_hep.strata.heads import HeadClassifier
from lestrat_hep.strata.limits import (
    choose_limits,
    regions_of,
    with_zero_region,
    without_negligible,
)

_LEAST_CHANCE = 0.02


class Survey:
    """The training points, drawn in rounds that prefer different regions.

    A point stands for a volume of one over the number of chances that it had in all rounds, so
    together they are a fair sample from which limits can be chosen.
    """

    def __init__(self, problem: Problem, proposal: Mapping, count: int) -> None:
        self._problem, self.proposal = problem, proposal
        self.sample = Sample.draw(problem, proposal, count)
        self._first, self._rounds = count, list[tuple[Strata, Floats]]()
        self._chances = np.full(count, float(count))

    @property
    def volumes(self) -> Floats:
        result: Floats = 1 / self._chances
        return result

    def extend(self, learner: Learner, chances: Floats, count: int) -> None:
        problem, strata, old = (
            self._problem,
            Strata(self.proposal, learner.classify, learner.limits),
            self.sample,
        )
        known = learner.classify(old.points, old.jacobians)
        rate = float(np.average(chances[known], weights=self.volumes))
        points, jacobians, _, drawn = strata.draw(count, chances, rate, problem.rng, problem.jobs)
        self._rounds.append((strata, drawn * chances))
        new = self._first + sum(
            times[each.classify(points, jacobians)] for each, times in self._rounds
        )
        self._chances = np.append(self._chances + drawn * chances[known], new)
        self.sample = old + Sample(points, problem(points), jacobians)


class Teacher:
    """Spends the training's share of the budget. `learner` is None if f showed nothing to learn."""

    def __init__(self, problem: Problem, method: LeStrat) -> None:
        self._problem, self._method, training, planned = (
            problem,
            method,
            method.training,
            problem.planned,
        )
        share = training.share or float(np.clip(0.3 - 0.05 * math.log10(planned / 1e3), 0.1, 0.3))
        calls = int(share * planned)
        self.proposal: Mapping = Cube(problem.dimensions)
        self._explored = Sample(np.zeros((0, problem.dimensions)), np.zeros(0), np.zeros(0))
        if method.proposal == "vegas" or (
            method.proposal == "auto" and isinstance(method.limits, str)
        ):
            self.proposal, self._explored = explore(
                problem, calls * 6 // 10, insist=method.proposal == "vegas"
            )
        calls = max(
            min(calls - len(self._explored.values), calls if training.share else 400_000), 10
        )
        self._pilot = int(np.clip(0.04 * planned, 10, 100_000))
        self._regions = method.regions or int(
            np.clip(self._pilot // 12, 4, 200 if method.head == "score" else 16)
        )
        self._rounds = training.rounds or (1 if calls < 2000 and method.head == "score" else 3)
        self._stages = min(self._regions - 1, 4) if training.survey == "bottom" else 1
        self._each = max(calls // (self._rounds + self._stages - 1), 4)
        hidden, steps = network_size(calls)
        self._hidden, self._steps = training.hidden or hidden, training.steps or steps
        self.survey = Survey(problem, self.proposal, self._each)
        self.learner = self._learn() if np.ptp(self.survey.sample.weights) > 0 else None

    def _limits(self, values: Floats, volumes: Floats) -> Floats:
        method = self._method
        if not isinstance(method.limits, str):
            limits = np.unique(np.array(method.limits, float))
            return with_zero_region(limits, values) if method.zero_region else limits
        rest = values != 0 if method.zero_region else np.ones(len(values), bool)
        count = self._regions - bool(method.zero_region and not rest.all())
        limits = choose_limits(method.limits, values[rest], volumes[rest], count)
        limits = with_zero_region(limits, values) if method.zero_region else limits
        limits = without_negligible(limits, values, volumes, method.merge_below)
        return limits if len(limits) else values.min(keepdims=True)

    def _untrained(self, limits: Floats, waves: int) -> Learner:
        sample, rng, training = self.survey.sample, self._problem.rng, self._method.training
        if self._method.head != "score":
            inputs = head_features(sample.points, sample.jacobians, waves)
            classifier = HeadClassifier.untrained(
                self._method.head, limits, inputs, self._hidden, 1, rng
            )
            return HeadLearner(classifier, waves, (training.loss, training.jump_power))
        return ScoreLearner.untrained(sample, limits, waves, self._hidden, rng)

    def _with_explored(self, sample: Sample) -> Sample:
        """The later points of the exploration lie where the proposal's do, so they teach too."""
        return sample + self._explored.take(slice(-2 * len(sample.values), None))

    def _first(self, limits: Floats, steps: int) -> Learner:
        """With waves among its inputs, if the coordinates alone leave much unexplained."""
        sample, rng, dimensions = self.survey.sample, self._problem.rng, self._problem.dimensions
        split, waves = (
            len(sample.values) * 4 // 5,
            min(64, 128 // dimensions, len(sample.values) // (60 * dimensions)),
        )
        if waves < 8:
            return self._untrained(limits, 0).trained(self._with_explored(sample), steps, rng)
        held, best = sample.take(slice(split, None)), list[tuple[float, Learner]]()
        for count in (0, waves):
            learner = self._untrained(limits, count).trained(
                self._with_explored(sample.take(slice(split))), steps, rng
            )
            within = Means(len(limits) + 1)
            within.add(learner.classify(held.points, held.jacobians), held.weights)
            best.append((float(within.calls @ within.variances / within.calls.sum()), learner))
            if best[0][0] < 0.01 * held.weights.var():
                break
        return min(best, key=lambda pair: pair[0])[1]

    def _from_the_bottom(self, steps: int) -> Learner:
        """Each stage looks in the last classifier's top region, and sets the next limits."""
        survey, limits = self.survey, np.zeros(0)
        for stage in range(self._stages, 0, -1):
            above = self._limits(survey.sample.weights, survey.volumes)
            above = above[above > limits[-1]] if len(limits) else above
            limits = np.append(limits, above[: math.ceil(len(above) / stage)])
            learner = self._first(limits, steps)
            if stage > 1:
                survey.extend(
                    learner, np.append(np.full(len(limits), _LEAST_CHANCE), 1.0), self._each
                )
        return learner

    def _learn(self) -> Learner:
        survey, rng, rounds = self.survey, self._problem.rng, self._rounds
        steps = [2 * self._steps * k // (rounds * (rounds + 1)) + 1 for k in range(1, rounds + 1)]
        learner = self._from_the_bottom(steps[0])
        for count in steps[1:]:
            regions = len(learner.limits) + 1
            held = np.bincount(regions_of(survey.sample.weights, learner.limits), minlength=regions)
            lacking = np.maximum(self._method.training.minimum_points / np.maximum(held, 1), 1)
            survey.extend(learner, np.maximum(lacking / lacking.max(), _LEAST_CHANCE), self._each)
            sample = survey.sample
            jumps = np.abs(
                learner.classify(sample.points, sample.jacobians)
                - regions_of(sample.weights, learner.limits)
            )
            wrong = np.flatnonzero(
                jumps > regions // 16
            )  # between narrow regions a small jump is no mistake
            learner = learner.trained(self._with_explored(sample + sample.take(wrong)), count, rng)
        if isinstance(learner, ScoreLearner) and self._stages == 1 and not self._method.zero_region:
            # A score can be cut anywhere, so its limits need no further calls of f.
            estimates = learner.estimate(
                *self.proposal.forward(rng.random((1 << 15, self.proposal.dimensions)))
            )
            learner = replace(learner, limits=self._limits(estimates, np.ones(len(estimates))))
        return learner

    def pilot(self) -> Sample:
        """Points that the classifier has not seen."""
        return Sample.draw(self._problem, self.proposal, min(self._pilot, self._problem.left // 3))


def lestrat_estimate(problem: Problem, method: LeStrat) -> Estimate:
    teacher = Teacher(problem, method)
    if (learner := teacher.learner) is None:
        return plain_estimate(problem)
    strata, pilot = Strata(teacher.proposal, learner.classify, learner.limits), teacher.pilot()
    seen = Means(strata.count)
    seen.add(learner.classify(pilot.points, pilot.jacobians), pilot.weights)
    pooled = seen.calls @ seen.variances / seen.calls.sum()
    spreads = np.sqrt(
        (np.maximum(seen.calls - 1, 0) * seen.variances + 2 * pooled)
        / (np.maximum(seen.calls, 1) + 1)
    )
    estimate = StratifiedIntegral(
        problem, strata, spreads, method.allocation, method.volume_share
    ).run()
    details = {
        "metrics": learner.metrics(pilot),
        "training_points": np.bincount(
            regions_of(teacher.survey.sample.weights, learner.limits), minlength=strata.count
        ).tolist(),
        "vegas_maps": len(getattr(teacher.proposal, "grids", [None])) - 1,
    }
    return replace(estimate, details={**estimate.details, **details})
