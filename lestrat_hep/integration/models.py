"""The regression method's three models, on the unit cube."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
from scipy.special import erf

from lestrat_hep._support.numeric import Floats
from lestrat_hep.errors import LestratError
from lestrat_hep.integration.learners import Regressor, network_size

_MOST_KERNELS, _TUNING_POINTS = 3000, 250
EXACT_SPLITS = 6000  # with more points, trees split only between 255 bins an axis


@dataclass(frozen=True)
class Model:
    """`cost` is microseconds a point, roughly. `mean` is the integral, if in closed form."""

    predict: Callable[[Floats], Floats]
    cost: float
    mean: float | None = None


def scikit_learn(module: str) -> Any:
    try:
        return import_module(f"sklearn.{module}")
    except ImportError:
        raise LestratError("this method needs scikit-learn: pip install scikit-learn") from None


def mlp(points: Floats, targets: Floats, rng: np.random.Generator) -> Model:
    hidden, steps = network_size(len(points))
    return Model(
        Regressor.untrained(points, targets, hidden, rng).trained(points, targets, 2 * steps, rng),
        0.5,
    )


def trees(points: Floats, targets: Floats, rng: np.random.Generator, count: int = 0) -> Model:
    count = count or int(np.clip(6 * np.sqrt(len(points)), 40, 500))
    library, spread = scikit_learn("ensemble"), float(targets.std()) or 1.0
    common = {"learning_rate": np.clip(10 / count, 0.1, 0.5), "random_state": rng.integers(1 << 31)}
    if len(points) <= EXACT_SPLITS:
        boosted = library.GradientBoostingRegressor(
            n_estimators=count, max_depth=4, subsample=0.5 if count > 20 else 1.0, **common
        )
    else:
        boosted = library.HistGradientBoostingRegressor(
            max_iter=count, max_leaf_nodes=48, min_samples_leaf=3, early_stopping=False, **common
        )
    boosted.fit(points, targets / spread)
    return Model(lambda at: spread * boosted.predict(at), 0.05 * count)


def gaussian_process(points: Floats, targets: Floats, rng: np.random.Generator) -> Model:
    """A Gaussian kernel with a length for each axis, tuned on a few points and solved on more."""
    library, rows = scikit_learn("gaussian_process"), rng.permutation(len(points))[:_MOST_KERNELS]
    centre, spread = float(targets.mean()), float(targets.std()) or 1.0
    x, y, kernels = points[rows], (targets[rows] - centre) / spread, library.kernels
    smooth = kernels.ConstantKernel(3.0, (1e-2, 1e3)) * kernels.RBF(
        np.full(x.shape[1], 0.7), (1e-2, 30)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", scikit_learn("exceptions").ConvergenceWarning)
        tuning = library.GaussianProcessRegressor(
            smooth + kernels.WhiteKernel(1e-3, (1e-9, 1)), alpha=0
        )
        kernel = tuning.fit(x[:_TUNING_POINTS], y[:_TUNING_POINTS]).kernel_
    # More points resolve more detail than the few could ask for.
    lengths = np.atleast_1d(kernel.k1.k2.length_scale) * (min(_TUNING_POINTS, len(x)) / len(x)) ** (
        0.5 / max(x.shape[1], 3)
    )
    noise = max(0.03 * kernel.k2.noise_level / kernel.k1.k1.constant_value, 1e-11)
    solved = library.GaussianProcessRegressor(
        kernels.RBF(lengths), alpha=noise, optimizer=None
    ).fit(x, y)
    coefficients, scaled = spread * solved.alpha_, x / lengths
    halves = 0.5 * np.sum(scaled**2, axis=1)

    def predict(at: Floats) -> Floats:
        """In blocks: the library would hold the whole kernel matrix."""
        blocks = np.array_split(at / lengths, len(at) // 64 + 1)
        result: Floats = centre + np.concatenate(
            [
                np.exp(b @ scaled.T - halves - 0.5 * np.sum(b**2, axis=1)[:, None]) @ coefficients
                for b in blocks
            ]
        )
        return result

    factors = (
        lengths
        * np.sqrt(np.pi / 2)
        * (erf((1 - x) / (lengths * 2**0.5)) + erf(x / (lengths * 2**0.5)))
    )
    return Model(predict, 0.008 * len(x), centre + float(np.prod(factors, axis=1) @ coefficients))


MODELS = {"gaussian-process": gaussian_process, "trees": trees, "mlp": mlp}
