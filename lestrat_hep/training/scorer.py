"""The logarithm of a point's weight, as well as it is known without the matrix element."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lestrat_hep._support.numeric import Floats, Integers
from lestrat_hep.errors import LestratError
from lestrat_hep.strata.classifier import Classifier
from lestrat_hep.training.features import Features
from lestrat_hep.weights.integrand import Integrand
from lestrat_hep.weights.points import Points


@dataclass(frozen=True, eq=False)
class Scorer:
    """For flavour groups of one number of legs.

    Attributes:
        outputs: for each of the integrand's groups, the classifier's output that serves it.
        margins: for each, what its score gains because the classifier is unsure of it.
    """

    integrand: Integrand
    features: Features
    classifier: Classifier | None
    outputs: Integers
    margins: Floats

    def inputs(self, points: Points) -> tuple[Floats, Integers]:
        outputs = self.outputs[points.group]
        return self.features(points.momenta, points.alphas, outputs), outputs

    def __call__(self, points: Points) -> Floats:
        if self.classifier is None or not len(points):
            return np.zeros(len(points))
        estimate = np.asarray(self.classifier.estimate(*self.inputs(points)), float)
        if not np.all(np.isfinite(estimate)):
            raise LestratError("the classifier returned an estimate that is not finite")
        scores: Floats = estimate + np.log(points.factor) + self.margins[points.group]
        if self.integrand.targeting.limits is not None:
            scores += self.integrand.targeting.log_nearness(estimate + np.log(points.flat))
        return scores
