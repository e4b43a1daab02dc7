"""The paper's three output heads (section 4.1), and how well a classifier does (4.4.2)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lestrat_hep._support.numeric import Floats, Integers
from lestrat_hep.strata.classifier import ScoreClassifier, TrainingSet
from lestrat_hep.strata.limits import choose_limits, regions_of
from lestrat_hep.strata.network import Network

HEADS = ("softmax", "sigmoid", "tanh")
# The head's usual loss; eq. 26; eq. 27; and each of those times the usual loss.
LOSSES = ("plain", "jump", "one-plus-jump", "jump-product", "one-plus-jump-product")


@dataclass(frozen=True)
class Metrics:
    """`confusion[true, predicted]` counts points. The share `nonsense` names no region."""

    accuracy: float
    average_jump: float
    nonsense: float
    confusion: Integers

    @classmethod
    def of(
        cls, true: Integers, predicted: Integers, regions: int, nonsense: float = 0.0
    ) -> Metrics:
        confusion = np.bincount(true * regions + predicted, minlength=regions**2).reshape(
            regions, regions
        )
        return cls(
            accuracy=float(np.mean(true == predicted)),
            average_jump=float(np.mean(np.abs(true - predicted))),
            nonsense=nonsense,
            confusion=confusion,
        )


@dataclass(frozen=True, eq=False)
class HeadClassifier:
    """softmax has an output a region. sigmoid and tanh have one a limit: above it or not."""

    head: str
    limits: Floats
    network: Network

    @classmethod
    def untrained(
        cls,
        head: str,
        limits: Floats,
        features: Floats,
        hidden: tuple[int, ...],
        groups: int,
        rng: np.random.Generator,
    ) -> HeadClassifier:
        outputs = len(limits) + (head == "softmax")
        return cls(
            head=head,
            limits=limits,
            network=Network.untrained(features, hidden, outputs, groups, rng),
        )

    def trained(
        self,
        features: Floats,
        groups: Integers | None,
        values: Floats,
        steps: int,
        rng: np.random.Generator,
        loss: tuple[str, float] = ("plain", 1.0),
    ) -> HeadClassifier:
        """`loss` is one of `LOSSES`, and the power of the jump in it."""
        from lestrat_hep.strata.fitting import classify  # imports torch

        labels = regions_of(values, self.limits)
        arguments = self.network, features, groups, labels, self.head, loss, steps, rng.spawn(1)[0]
        return replace(self, network=classify(*arguments))

    def classify(self, features: Floats, groups: Integers | None = None) -> Integers:
        """Eq. 25. Both activations are past their midpoint where their argument is positive."""
        outputs = self.network(features, groups)
        regions: Integers = (
            outputs.argmax(axis=1)
            if self.head == "softmax"
            else np.count_nonzero(outputs > 0, axis=1)
        )
        return regions

    def metrics(self, features: Floats, values: Floats) -> Metrics:
        above = self.network(features) > 0
        nonsense = (
            0.0
            if self.head == "softmax"
            else float(np.mean(np.any(above[:, 1:] > above[:, :-1], axis=1)))
        )
        return Metrics.of(
            regions_of(values, self.limits), self.classify(features), len(self.limits) + 1, nonsense
        )


@dataclass(frozen=True, eq=False)
class HeadEstimator:
    """A head behind the `Classifier` protocol.

    It classifies what a linear fit leaves of log |f|, and `levels` holds each region's middle.
    """

    linear: ScoreClassifier
    classifier: HeadClassifier
    levels: Floats

    @classmethod
    def untrained(
        cls,
        head: str,
        data: TrainingSet,
        hidden: tuple[int, ...],
        groups: int,
        rng: np.random.Generator,
    ) -> HeadEstimator:
        linear = ScoreClassifier.linear(data, (4,), groups, rng)
        rest = data.log_values - linear.estimate(data.features, data.groups)
        low, high = np.quantile(rest, [0.003, 0.9995])
        limits = choose_limits("equal-spacing", np.array([low, high + 0.1]), np.ones(2), 40)
        levels = np.append(limits, high + 0.1) - (limits[1] - limits[0]) / 2
        return cls(
            linear=linear,
            classifier=HeadClassifier.untrained(head, limits, data.features, hidden, groups, rng),
            levels=levels,
        )

    def trained(self, data: TrainingSet, steps: int, rng: np.random.Generator) -> HeadEstimator:
        rest = data.log_values - self.linear.estimate(data.features, data.groups)
        return replace(
            self, classifier=self.classifier.trained(data.features, data.groups, rest, steps, rng)
        )

    def estimate(self, features: Floats, groups: Integers) -> Floats:
        return (
            self.linear.estimate(features, groups)
            + self.levels[self.classifier.classify(features, groups)]
        )
