"""Teaching the classifier, in lessons that double until another would not pay."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep.strata.classifier import ScoreClassifier, TrainingSet
from lestrat_hep.strata.heads import HeadEstimator
from lestrat_hep.strata.regression import BATCH
from lestrat_hep.strata.unweighting import ceiling_for
from lestrat_hep.training.costs import CALLS_POWER, Costs, network_cost, step_cost
from lestrat_hep.training.proposal import Proposal
from lestrat_hep.training.scorer import Scorer
from lestrat_hep.training.survey import Surveyor
from lestrat_hep.weights.points import Points

_SHORTEST = 1e5  # microseconds: a shorter lesson ends before the optimiser has found its bases
_LEAST_STEPS, _MOST_EPOCHS = 250, 20  # more passes over the same points would learn their noise
_MOST_LESSONS = 7
_MOST_CALLS = 200_000  # in one lesson; it bounds the memory
# Points are chosen by this power of their weight: mostly where the events are, and some beyond.
_FOCUS = 0.7
_HELD_OUT = 0.15  # of a lesson's points, to judge it by
# Those few points show the misses up to this share of the weight. A run's ceilings must reach ten
# times further, which takes about 1.6 times the excess calls.
_SEEN_SHARE, _UNSEEN = 4e-3, 1.6
_ENOUGH = 1.12  # calls an event; the regions' widths alone cost 1.06


@dataclass(frozen=True)
class Lesson:
    """Points that were held out of it, with the weights that the classifier then gave them."""

    steps: int
    held_out: TrainingSet
    weights: Floats


class Pupil:
    """`stake` is the time that the run's events would spend in calls, at one call each.

    Attributes:
        calls: an event would take about so many with the classifier as it is.
        spent: microseconds, by the model of cost.
    """

    def __init__(
        self, kind: str, scorer: Scorer, data: TrainingSet, stake: float, rng: np.random.Generator
    ) -> None:
        self.calls = np.inf
        self.spent = 0.0
        self._data = data
        self._stake = stake
        self._rng = rng
        self._lessons = 0
        inputs = data.features.shape[1]
        outputs = int(scorer.outputs.max()) + 1
        hidden = hidden_layers(inputs, stake)
        self.cost = network_cost(inputs, hidden)
        self._step_cost = step_cost(inputs, hidden, outputs)
        self._first = max(_SHORTEST, stake / 16)
        self._classifier: ScoreClassifier | HeadEstimator
        if kind == "score":
            self._classifier = ScoreClassifier.linear(data, hidden, outputs, rng)
        else:
            self._classifier = HeadEstimator.untrained(kind, data, hidden, outputs, rng)
        self._scorer = scorer

    @property
    def scorer(self) -> Scorer:
        return replace(self._scorer, classifier=self._classifier)

    @property
    def pays(self) -> bool:
        """Another lesson doubles the time spent."""
        saving = (1 - 2**-CALLS_POWER) * (self.calls - 1) * self._stake
        return self._lessons < _MOST_LESSONS and self.calls > _ENOUGH and saving > self.spent

    def prepare(self, surveyor: Surveyor, proposal: Proposal, costs: Costs) -> Lesson:
        """Spend up to half of the lesson's time on new points, and leave the rest for steps."""
        time = self.spent or self._first
        a_point = costs.call + 4 * (costs.proposal + self.cost)
        calls = int(np.clip(time / 2 / a_point, max(600, 30 * len(proposal.rows)), _MOST_CALLS))
        draws = int(calls * np.clip(costs.call / costs.proposal, 3, 20))
        sample = surveyor.select(proposal, self.scorer, draws, calls, lambda x: _FOCUS * x)
        values = surveyor.values(sample.points)
        held = (self._rng.random(len(values)) < _HELD_OUT) & (values != 0)
        self.remember(sample.points.take(~held), values[~held])
        most = _MOST_EPOCHS * len(self._data.groups) / BATCH
        steps = int(max(min(time / 2 / self._step_cost, most), _LEAST_STEPS))
        self.spent += calls * a_point + steps * self._step_cost + 2 * costs.batch
        points = sample.points.take(held)
        factors = np.abs(surveyor.integrand.weights(points, values[held]))
        held_out = TrainingSet.of(*self._scorer.inputs(points), values[held])
        return Lesson(steps=steps, held_out=held_out, weights=factors / sample.chances[held])

    def remember(self, points: Points, values: Floats) -> None:
        self._data += TrainingSet.of(*self._scorer.inputs(points), values)

    def learn(self, lesson: Lesson) -> None:
        self._classifier = self._classifier.trained(self._data, lesson.steps, self._rng)
        self._lessons += 1
        held = lesson.held_out
        self._data += held
        if np.any(lesson.weights):
            miss = held.log_values - self._classifier.estimate(held.features, held.groups)
            ratios = np.exp(np.clip(miss, -30, 30))
            weights = lesson.weights / lesson.weights.sum()
            ceiling = ceiling_for(ratios, weights, _SEEN_SHARE)
            self.calls = 1 + _UNSEEN * (ceiling * float(np.sum(weights / ratios)) - 1)


def hidden_layers(inputs: int, stake: float) -> tuple[int, ...]:
    """Wider where there is more to learn, as far as the run has the time to teach it."""
    if inputs < 14:  # two outgoing particles
        return 16, 16
    if inputs < 20 or stake < 1e6:
        return 32, 32
    return (48, 48) if stake < 2e7 else (64, 64, 64)
