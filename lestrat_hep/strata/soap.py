"""Adam in the eigenbases of each matrix's gradient covariances (SOAP, arXiv:2409.11321).

`benchmarks/generation.py optimiser` measures it against Adam, which it replaces.
"""

import math
from collections.abc import Sequence

import numpy as np

from lestrat_hep._support.numeric import Floats

_LONGEST = 128  # a longer axis keeps its own basis: finding another would cost more than it saves


def learning_rate(step: int, steps: int, peak: float) -> float:
    """A short warm-up, then a fall to zero."""
    return peak * min((step + 1) / 20, 1 - step / steps)


class _Bases:
    """Of a matrix's rows and columns."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        axes = [axis for axis, size in enumerate(shape) if 1 < size <= _LONGEST]
        self._covariances = {axis: np.zeros((shape[axis],) * 2, np.float32) for axis in axes}
        self._vectors = {axis: np.eye(shape[axis], dtype=np.float32) for axis in axes}

    def observe(self, gradient: Floats) -> None:
        for axis, covariance in self._covariances.items():
            covariance *= 0.98
            covariance += gradient.T @ gradient if axis else gradient @ gradient.T

    def renew(self) -> None:
        for axis, covariance in self._covariances.items():
            ridge = (1e-6 * float(covariance.trace()) + 1e-30) * np.eye(len(covariance))
            self._vectors[axis] = np.linalg.eigh(covariance + ridge)[1].astype(np.float32)

    def into(self, matrix: Floats) -> Floats:
        for axis, vectors in self._vectors.items():
            matrix = matrix @ vectors if axis else vectors.T @ matrix
        return matrix

    def out_of(self, matrix: Floats) -> Floats:
        for axis, vectors in self._vectors.items():
            matrix = matrix @ vectors.T if axis else vectors @ matrix
        return matrix


class Soap:
    """Changes single-precision arrays in place."""

    def __init__(self, parameters: Sequence[Floats]) -> None:
        self._parameters = parameters
        self._steps = 0
        self._flat = np.zeros((3, sum(each.size for each in parameters)), np.float32)
        ends = np.cumsum([each.size for each in parameters])
        self._scratch, self._means, _ = (
            [
                row[end - x.size : end].reshape(x.shape)
                for x, end in zip(parameters, ends, strict=True)
            ]
            for row in self._flat
        )
        self._bases = [_Bases(each.shape if each.ndim == 2 else ()) for each in parameters]

    def step(self, gradients: Sequence[Floats], rate: float) -> None:
        for i, (bases, gradient) in enumerate(zip(self._bases, gradients, strict=True)):
            if self._steps % 2 == 0:
                bases.observe(gradient)
            if self._steps % 40 == 0 or self._steps in (4, 10, 20):
                mean = bases.out_of(self._means[i])
                bases.renew()
                self._means[i][...] = bases.into(mean)
            self._scratch[i][...] = bases.into(gradient)
        self._steps += 1
        scratch, means, squares = self._flat
        means += 0.05 * (scratch - means)
        squares += 0.02 * (scratch * scratch - squares)
        rate *= math.sqrt(1 - 0.98**self._steps) / (1 - 0.95**self._steps)
        scratch[...] = rate * np.clip(means / (np.sqrt(squares) + 1e-12), -3, 3)
        for parameter, bases, change in zip(
            self._parameters, self._bases, self._scratch, strict=True
        ):
            parameter -= bases.out_of(change)
