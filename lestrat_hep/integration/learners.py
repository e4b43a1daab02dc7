"""The classifiers of `integrate`, on points of the unit cube."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from lestrat_hep._support.numeric import Floats, Integers, compiled_loosely
from lestrat_hep.integration.exploration import Sample
from lestrat_hep.strata.heads import HeadClassifier, Metrics
from lestrat_hep.strata.limits import regions_of
from lestrat_hep.strata.network import Network
from lestrat_hep.strata.regression import regress


@compiled_loosely
def features(points: Floats, waves: int) -> Floats:
    """The coordinates, and cos(pi k x) up to k = waves.

    A small network cannot learn fast oscillations from the coordinates alone.
    """
    dimensions = points.shape[1]
    out = np.empty((len(points), dimensions * (1 + waves)), np.float32)
    for n in range(len(points)):
        for axis in range(dimensions):
            at = axis * (1 + waves)
            out[n, at] = points[n, axis]
            if waves:
                before, now = 1.0, np.cos(np.pi * points[n, axis])
                twice = 2.0 * now
                for k in range(1, waves + 1):
                    out[n, at + k] = now
                    before, now = now, twice * now - before
    return out


def head_features(points: Floats, jacobians: Floats, waves: int) -> Floats:
    """A head learns the regions of the weight itself, so it is told the Jacobian."""
    return np.column_stack([features(points, waves), np.log(jacobians).astype(np.float32)])


def network_size(points: int) -> tuple[tuple[int, ...], int]:
    """The hidden layers and the optimiser steps that so many training points repay."""
    hidden = (32, 32) if points < 5000 else (48, 48) if points < 50_000 else (64, 64, 64)
    return hidden, int(np.clip(60 * points**0.35, 300, 6000))


@dataclass(frozen=True)
class Regressor:
    """A network that estimates one number."""

    network: Network
    centre: float
    spread: float

    @classmethod
    def untrained(
        cls, inputs: Floats, targets: Floats, hidden: tuple[int, ...], rng: np.random.Generator
    ) -> Regressor:
        return cls(
            Network.untrained(inputs, hidden, 1, 1, rng),
            float(targets.mean()),
            float(targets.std()) or 1.0,
        )

    def trained(
        self, inputs: Floats, targets: Floats, steps: int, rng: np.random.Generator
    ) -> Regressor:
        arguments = (
            np.zeros(len(inputs), int),
            (targets - self.centre) / self.spread,
            steps,
            rng.spawn(1)[0],
            1.0,
        )
        return replace(self, network=regress(self.network, inputs, *arguments))

    def __call__(self, inputs: Floats) -> Floats:
        result: Floats = self.centre + self.spread * self.network(inputs)[:, 0].astype(float)
        return result


class Learner(Protocol):
    @property
    def limits(self) -> Floats: ...

    def trained(self, sample: Sample, steps: int, rng: np.random.Generator) -> Self: ...

    def classify(self, points: Floats, jacobians: Floats) -> Integers: ...

    def metrics(self, sample: Sample) -> Metrics: ...


@dataclass(frozen=True, eq=False)
class ScoreLearner:
    """The score is an estimate of f, times the Jacobian, which is known exactly.

    The network learns asinh(f / unit): linear through zero, and logarithmic in the peaks.
    """

    regressor: Regressor
    waves: int
    unit: float
    limits: Floats

    @classmethod
    def untrained(
        cls,
        sample: Sample,
        limits: Floats,
        waves: int,
        hidden: tuple[int, ...],
        rng: np.random.Generator,
    ) -> Self:
        # Errors count times the Jacobian, so the unit is near the f that gives a mean weight
        # where points are sparse.
        sparse = 2 * np.quantile(sample.jacobians, 0.9) if np.ptp(sample.jacobians) else 0.5
        unit = float(np.abs(sample.weights[sample.weights != 0]).mean() / sparse)
        targets = np.arcsinh(sample.values / unit)
        regressor = Regressor.untrained(features(sample.points, waves), targets, hidden, rng)
        return cls(regressor, waves, unit, limits)

    def trained(self, sample: Sample, steps: int, rng: np.random.Generator) -> Self:
        inputs, targets = features(sample.points, self.waves), np.arcsinh(sample.values / self.unit)
        return replace(self, regressor=self.regressor.trained(inputs, targets, steps, rng))

    def estimate(self, points: Floats, jacobians: Floats) -> Floats:
        scaled = np.clip(self.regressor(features(points, self.waves)), -50, 50)
        return self.unit * np.sinh(scaled) * jacobians

    def classify(self, points: Floats, jacobians: Floats) -> Integers:
        return regions_of(self.estimate(points, jacobians), self.limits)

    def metrics(self, sample: Sample) -> Metrics:
        predicted = self.classify(sample.points, sample.jacobians)
        return Metrics.of(regions_of(sample.weights, self.limits), predicted, len(self.limits) + 1)


@dataclass(frozen=True)
class HeadLearner:
    classifier: HeadClassifier
    waves: int
    loss: tuple[str, float]

    @property
    def limits(self) -> Floats:
        return self.classifier.limits

    def trained(self, sample: Sample, steps: int, rng: np.random.Generator) -> Self:
        """Small regions are drawn more often: a classifier needs classes of like size."""
        labels = regions_of(sample.weights, self.limits)
        chances = np.bincount(labels)[labels] ** -0.5
        rows = rng.choice(len(labels), 3 * len(labels), p=chances / chances.sum())
        inputs = head_features(sample.points[rows], sample.jacobians[rows], self.waves)
        return replace(
            self,
            classifier=self.classifier.trained(
                inputs, None, sample.weights[rows], steps, rng, self.loss
            ),
        )

    def classify(self, points: Floats, jacobians: Floats) -> Integers:
        return self.classifier.classify(head_features(points, jacobians, self.waves))

    def metrics(self, sample: Sample) -> Metrics:
        return self.classifier.metrics(
            head_features(sample.points, sample.jacobians, self.waves), sample.weights
        )
