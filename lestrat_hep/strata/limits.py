"""Limits: the values that divide a range of weights or scores into regions."""

import math

import numpy as np

from lestrat_hep._numeric import Floats, Integers

_SCORE_STEP = math.log(2) / 8  # a step costs half its size in calls
_FLOOR_COST = 0.02
_MOST_REGIONS = 400


def regions_of(values: Floats, limits: Floats) -> Integers:
    """Region j holds limits[j - 1] < value <= limits[j] (the paper's eq. 10)."""
    return np.searchsorted(limits, values)


def score_limits(scores: Floats) -> Floats:
    """Evenly spaced limits for unweighting, from a fair sample of scores.

    The lowest is as high as it can be while the region below it costs 2% of the calls. That
    region's ceiling is then far above most of its weights, which covers what the classifier
    underrates where it has seen little.
    """
    ordered = np.sort(scores)
    sizes = np.exp(ordered - ordered[-1])
    cost = sizes * np.arange(1, len(sizes) + 1)
    lowest = ordered[max(int(np.searchsorted(cost, _FLOOR_COST * sizes.sum())) - 1, 0)]
    lowest = max(lowest, ordered[-1] + math.log(_FLOOR_COST * sizes.mean()))
    highest = ordered[-1] + math.log(30)
    step = max(_SCORE_STEP, (highest - lowest) / _MOST_REGIONS)
    return np.arange(lowest, highest, step)
