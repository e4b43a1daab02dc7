"""Classifiers: from cheap knowledge of a point to the size of its weight.

A weight is k * f, with k cheap and exact and f expensive. A classifier estimates log |f|. The
score is that estimate plus log k, and a point's region is the interval between two limits in
which its score falls. This is the paper's multi-label head with outputs tanh(score - limit),
whose labels are ordered by construction, so limits can move without retraining.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from lestrat_hep._support.numeric import Floats, Integers
from lestrat_hep.strata.network import Network
from lestrat_hep.strata.regression import regress

# An estimate that is too low makes overweight events; one too high only wastes a call. On
# proton jobs the calls beyond one fell by a third from 2 to 10, and no further at 30.
_SHORTFALL = 12.0
_RATE = 0.03  # for a few hundred steps; 0.01 and 0.08 did worse


class Classifier(Protocol):
    def estimate(self, features: Floats, groups: Integers) -> Floats:
        """log |f| for features (n, inputs). A poor estimate costs time, never correctness."""
        ...


@dataclass(frozen=True)
class TrainingSet:
    """Points at which f is known. Each group has an f of its own."""

    features: Floats
    groups: Integers
    log_values: Floats

    @classmethod
    def of(cls, features: Floats, groups: Integers, values: Floats) -> TrainingSet:
        """Zeros are left out: no score describes them, and they cost only their calls."""
        kept = values != 0
        return cls(
            features=features[kept], groups=groups[kept], log_values=np.log(np.abs(values[kept]))
        )

    def __add__(self, other: TrainingSet) -> TrainingSet:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return TrainingSet(*map(np.concatenate, pairs))


@dataclass(frozen=True)
class ScoreClassifier:
    """A network with one output a group, trained on log |f|."""

    network: Network

    @classmethod
    def linear(
        cls, data: TrainingSet, hidden: tuple[int, ...], groups: int, rng: np.random.Generator
    ) -> ScoreClassifier:
        """The starting point: a least-squares fit of the skip connection alone."""
        network = Network.untrained(data.features, hidden, groups, groups, rng)
        inputs = network.standardised(data.features).astype(float)
        inputs = np.column_stack([inputs, np.ones(len(inputs))])
        mean = data.log_values.mean()

        def fit(x: Floats, y: Floats) -> Floats:
            return np.linalg.solve(x.T @ x + (1 + 1e-3 * len(x)) * np.eye(x.shape[1]), x.T @ y)

        # A group with few points stays near the fit of all.
        common = fit(inputs, data.log_values - mean)
        rest = data.log_values - mean - inputs @ common
        own = [fit(inputs[data.groups == k], rest[data.groups == k]) for k in range(groups)]
        solution = np.ascontiguousarray((common + np.array(own)).T, np.float32)
        fitted = {"skip": solution[:-1], f"bias{len(hidden)}": solution[-1] + np.float32(mean)}
        return cls(replace(network, parameters={**network.parameters, **fitted}))

    def trained(self, data: TrainingSet, steps: int, rng: np.random.Generator) -> ScoreClassifier:
        network = regress(
            self.network, data.features, data.groups, data.log_values, steps, rng, _SHORTFALL, _RATE
        )
        return ScoreClassifier(network)

    def estimate(self, features: Floats, groups: Integers) -> Floats:
        if len(groups) and groups.min() == groups.max():
            return self.network.of_group(groups[0])(features)[:, 0].astype(float)
        return self.network(features, groups)[np.arange(len(groups)), groups].astype(float)
