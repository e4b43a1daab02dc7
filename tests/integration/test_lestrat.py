"""The settings of the main method, and unweighted points."""

import numpy as np
import pytest
from integrands import THREE_PEAKS
from scipy import stats
from support.statistics import FOUR_SIGMA, assert_near

from lestrat_hep import LestratError, integrate, sample
from lestrat_hep.methods import LeStrat, Training


def signed(x):
    """Zero on a quarter of the square. Its integral is 1/8."""
    return np.where((x[:, 0] < 0.5) & (x[:, 1] < 0.5), 0, x[:, 0] + x[:, 1] - 1)


@pytest.mark.parametrize(
    "method",
    [
        *(LeStrat(rule) for rule in ("equal-spacing", "logarithmic", "equal-volume")),
        LeStrat("equal-contribution", allocation="paper"),
        LeStrat([-0.2, 0.2, 0.5], zero_region=True, head="sigmoid"),
        LeStrat(head="softmax", training=Training(loss="one-plus-jump-product")),
        LeStrat(head="tanh", training=Training(loss="jump", survey="bottom")),
        LeStrat(proposal="vegas", allocation="proportional"),
    ],
    ids=range(8),
)
def test_every_setting_is_unbiased_and_beats_plain_sampling(method):
    result = integrate(signed, [(0, 1)] * 2, 6000, seed=1, method=method)
    assert_near(result.value, result.error, 1 / 8)
    assert result.error < 0.75 * 0.28 / 6000**0.5
    assert sum(region.volume for region in result.regions) == pytest.approx(1)
    assert result.details["metrics"].confusion.trace() > 0


def test_the_zero_region_has_its_volume():
    method = LeStrat("equal-volume", 4, zero_region=True, head="tanh", proposal="uniform")
    regions = integrate(signed, [(0, 1)] * 2, 10_000, seed=1, method=method).regions
    (zero,) = [region for region in regions if region.limits[1] == 0]
    assert zero.volume == pytest.approx(0.25, abs=0.03)


def test_the_volumes_keep_to_their_share_of_a_target_error():
    result = integrate(signed, [(0, 1)] * 2, atol=3e-4, seed=1, method=LeStrat(volume_share=0.1))
    assert result.error <= 3e-4
    assert result.details["variance_shares"]["volumes"] * result.error**2 <= 0.1 * 3e-4**2


def test_unweighted_points_follow_the_function():
    points = sample(THREE_PEAKS.f, THREE_PEAKS.bounds, 50_000, seed=1)
    grid = np.linspace(0, 4, 40_001)
    below = np.cumsum(THREE_PEAKS.f(grid[:, None]))
    assert points.shape == (50_000, 1)
    for some in (points[:, 0], points[:2000, 0]):
        assert (
            stats.kstest(some, lambda x: np.interp(x, grid, below / below[-1])).pvalue > FOUR_SIGMA
        )


def test_sampling_a_constant_and_what_cannot_be_sampled():
    points = sample(lambda x: np.ones(len(x)), [(2, 3)], 3000, seed=1)
    assert stats.kstest(points[:, 0], stats.uniform(2).cdf).pvalue > FOUR_SIGMA
    for f, words in ((signed, "negative"), (lambda x: 0 * x[:, 0], "zero at all")):
        with pytest.raises(LestratError, match=words):
            sample(f, [(0, 1)] * 2, 10, seed=1)
