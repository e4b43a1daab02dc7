"""The papers' test functions, each with its bounds and, where there is one, its exact integral."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import erf, ndtr


@dataclass(frozen=True)
class Case:
    f: Callable[[np.ndarray], np.ndarray]
    bounds: Sequence
    exact: float = math.nan


def gaussians(bounds: Sequence, terms: Sequence[tuple[float, object, float]]) -> Case:
    """A sum of normalised Gaussians, each given as (factor, centre, width)."""
    low, high = np.transpose(bounds)

    def f(x: np.ndarray) -> np.ndarray:
        return sum(
            factor
            * np.exp(-0.5 * np.sum((x - centre) ** 2, axis=1) / width**2)
            / (2 * np.pi * width**2) ** (len(bounds) / 2)
            for factor, centre, width in terms
        )

    exact = sum(a * np.prod(ndtr((high - c) / w) - ndtr((low - c) / w)) for a, c, w in terms)
    return Case(f, bounds, exact)


def camel(dimensions: int) -> Case:
    return gaussians([(0, 1)] * dimensions, [(0.5, c, 0.1 / 2**0.5) for c in (1 / 3, 2 / 3)])


def _cones(x: np.ndarray) -> np.ndarray:
    return sum(np.maximum(2.5 - np.linalg.norm(x - c, axis=1), 0) for c in (2.5, 7.5))


def _oscillating(x: np.ndarray) -> np.ndarray:
    waves = np.sin(40 * np.pi * x) * np.sin(4 * np.pi * x)
    return waves.prod(axis=1) + np.cos(6 * np.pi * x).prod(axis=1)


def _ring(x: np.ndarray) -> np.ndarray:
    return np.exp(-0.5 * ((np.linalg.norm(x, axis=1) - 0.6) / 0.05) ** 2)


THREE_PEAKS = gaussians([(0, 4)], [(103, 0.87, 0.1), (7, 1.5, 0.2), (110, 2.8, 0.3)])
CONES = Case(_cones, [(0, 10)] * 6, 2 * np.pi**3 / 6 * 2.5**7 / 7)
OSCILLATING = Case(_oscillating, [(-0.5, 0.5)] * 2, 0.0)
CANCELLATION = gaussians(
    [(-5, 5)] * 7,
    [
        (100, np.array([1.429, 0.838, 1.580, 0.304, 1.729, 1.270, 1.543]), 0.3),
        (-100, -np.array([1.997, 1.464, 1.775, 0.765, 1.096, 0.622, 1.694]), 0.3),
        (0.1, 0.0, 1.0),
    ],
)
SHELL = Case(_ring, [(-1, 1)] * 3, 4 * np.pi * (0.6**2 + 0.05**2) * 0.05 * (2 * np.pi) ** 0.5)
GENZ = ("oscillatory", "product peak", "corner peak", "Gaussian", "continuous", "discontinuous")


def genz(family: str, dimensions: int, difficulty: float, rng: np.random.Generator) -> Case:
    c, w = rng.random((2, dimensions))
    c *= difficulty / c.sum()
    edge = np.append(0.1 + 0.8 * w[:2], np.ones(dimensions - 2))
    corners = np.array(list(itertools.product((0, 1), repeat=dimensions)))
    pairs = {
        "oscillatory": (
            lambda x: np.cos(2 * np.pi * w[0] + x @ c),
            np.cos(2 * np.pi * w[0] + c.sum() / 2) * np.prod(2 * np.sin(c / 2) / c),
        ),
        "product peak": (
            lambda x: np.prod(1 / (c**-2.0 + (x - w) ** 2), axis=1),
            np.prod(c * (np.arctan(c * (1 - w)) + np.arctan(c * w))),
        ),
        "corner peak": (
            lambda x: (1 + x @ c) ** -(dimensions + 1.0),
            math.fsum((-1.0) ** corners.sum(axis=1) / (1 + corners @ c))
            / (math.factorial(dimensions) * c.prod()),
        ),
        "Gaussian": (
            lambda x: np.exp(-np.sum((c * (x - w)) ** 2, axis=1)),
            np.prod(np.pi**0.5 / (2 * c) * (erf(c * (1 - w)) + erf(c * w))),
        ),
        "continuous": (
            lambda x: np.exp(-np.abs(x - w) @ c),
            np.prod((2 - np.exp(-c * w) - np.exp(-c * (1 - w))) / c),
        ),
        "discontinuous": (
            lambda x: np.all(x < edge, axis=1) * np.exp(x @ c),
            np.prod(np.expm1(c * edge) / c),
        ),
    }
    return Case(pairs[family][0], [(0, 1)] * dimensions, float(pairs[family][1]))


# The models of the NeurAM paper. Their integrals are means over the inputs' distributions.
def _uniform(low: float, high: float) -> object:
    return stats.uniform(low, high - low)


def _ishigami(x: np.ndarray) -> np.ndarray:
    first, second = np.sin(np.pi * x[:, :2].T)
    return first + 7 * second**2 + 0.1 * np.pi * x[:, 2] ** 4 * first


def _hartmann(x: np.ndarray) -> np.ndarray:
    number = x[:, 3] / np.sqrt(x[:, 2] * x[:, 0])
    return -x[:, 1] * x[:, 2] / x[:, 3] ** 2 * (1 - number / np.tanh(number))


def _borehole(x: np.ndarray) -> np.ndarray:
    radius, reach, upper, high, lower, low, length, conductivity = x.T
    log = np.log(reach / radius)
    resistance = 1 + upper / lower + 2 * length * upper / (log * radius**2 * conductivity)
    return 2 * np.pi * upper * (high - low) / (log * resistance)


def low_fidelity(x: np.ndarray) -> np.ndarray:
    return np.exp(x @ [0.01, 0.99]) + 0.15 * np.sin(3 * np.pi * x[:, 1])


_CENTRED, _RANKS = _uniform(-1, 1), np.arange(1, 11)
_WELL = (63070, 115600), (990, 1110), (63.1, 116), (700, 820), (1120, 1680), (9855, 12045)
PLANE = Case(lambda x: x.sum(axis=1), [_CENTRED] * 2, 0.0)
Q0 = Case(
    lambda x: np.exp(x @ [0.7, 0.3]) + 0.15 * np.sin(2 * np.pi * x[:, 0]),
    [_CENTRED] * 2,
    np.sinh(0.7) * np.sinh(0.3) / 0.21,
)
HIGH_DIMENSIONAL = {
    "Ishigami, 3": Case(_ishigami, [_CENTRED] * 3, 3.5),
    "Hartmann, 4": Case(
        _hartmann, [stats.loguniform(*x) for x in ((0.05, 0.2), (0.5, 3), (0.5, 3), (0.1, 1))]
    ),
    "borehole, 8": Case(
        _borehole,
        [
            stats.norm(0.1, 0.0161812),
            stats.lognorm(1.0056, scale=np.exp(7.71)),
            *(_uniform(*x) for x in _WELL),
        ],
    ),
    "g-function, 10": Case(
        lambda x: np.prod((np.abs(x - 1) + _RANKS) / (1 + _RANKS), axis=1), [_CENTRED] * 10, 1.0
    ),
}
