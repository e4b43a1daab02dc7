"""Statistical assertions, wide enough for any seed."""

import numpy as np
from scipy.stats import chi2

FOUR_SIGMA = 6.3e-5


def assert_near(value, error, exact, sigmas=4.5):
    assert abs(value - exact) <= sigmas * error, f"{value} +- {error} is not {exact}"


def assert_standard_normal(pulls):
    assert abs(np.mean(pulls)) < 4 / np.sqrt(len(pulls)), np.mean(pulls)
    assert abs(np.std(pulls, ddof=1) - 1) < 4 / np.sqrt(2 * len(pulls)), np.std(pulls)


def assert_spectrum(values, weights, edges, expected, slack=0.0):
    """The mean weight in every bin is as expected, each by itself and all together."""
    bins = np.searchsorted(edges, values)  # np.histogram's running sums would lose small bins
    sums, squares = (np.bincount(bins, weights**k, len(edges) + 1)[1:-1] for k in (1, 2))
    assert np.all(squares > 0), f"empty bins: {sums}"
    expected = expected * len(values)
    pulls = (sums - expected) / np.sqrt(squares * expected / sums + (slack * expected) ** 2)
    assert np.abs(pulls).max() < 5, pulls
    assert chi2.sf(pulls @ pulls, len(pulls)) > FOUR_SIGMA, pulls
