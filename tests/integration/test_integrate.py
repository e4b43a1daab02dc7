"""What holds for every method."""

import numpy as np
import pytest
from integrands import CONES, Q0, camel, genz, low_fidelity
from scipy import stats
from support.statistics import assert_near, assert_standard_normal

from lestrat_hep import LestratError, LestratWarning, integrate
from lestrat_hep.methods import GenerativeBDT, GenerativeDNN, NeurAM, Regression

NAMES = ["lestrat", "regression", "generative-bdt", "generative-dnn", "neuram"]
SQUARE = [(0, 1), (-1, 2)]


def wave(x):
    return np.sin(3 * x[:, 0]) * x[:, 1] + 0.2


WAVE = (1 - np.cos(3)) / 3 * 1.5 + 0.6


@pytest.mark.parametrize("method", NAMES)
def test_the_budget_counts_every_call_and_a_seed_repeats(method):
    calls = []

    def counted(x):
        calls.append(len(x))
        return wave(x)

    result = integrate(counted, SQUARE, 600, seed=1, method=method, jobs=1)
    assert 500 < sum(calls) == result.evaluations <= 600
    assert_near(result.value, result.error, WAVE)
    assert integrate(wave, SQUARE, 600, seed=1, method=method, jobs=2).value == result.value
    assert f"evaluations, {method}" in str(result)


@pytest.mark.parametrize("method", NAMES)
def test_pulls(method):
    """benchmarks/ makes the slower methods' test with 100 seeds too."""
    case, seeds = camel(2), range(100 if method == "lestrat" else 25)
    results = [integrate(case.f, case.bounds, 500, seed=seed, method=method) for seed in seeds]
    assert_standard_normal([(each.value - case.exact) / each.error for each in results])


@pytest.mark.parametrize("method", NAMES)
def test_degenerate_cases(method):
    for constant in (0, -2.5):
        result = integrate(lambda x, c=constant: np.full(len(x), c), SQUARE, 1000, method=method)
        assert (result.value, result.error) == pytest.approx((3 * constant, 0), abs=1e-9)
    for budget in (30, 200, 400):
        result = integrate(lambda x: x[:, 0] ** 2, [(0, 3)], budget, seed=1, method=method)
        assert result.evaluations <= budget
        assert_near(result.value, result.error, 9)


@pytest.mark.parametrize("method", NAMES)
def test_a_tolerance(method):
    result = integrate(Q0.f, Q0.bounds, rtol=5e-3, seed=1, method=method)
    assert result.error <= 5e-3 * result.value
    assert result.evaluations < 20_000
    assert_near(result.value, result.error, Q0.exact)


@pytest.mark.parametrize("method", NAMES)
@pytest.mark.parametrize("factor", [1e-99, 1e99])
def test_the_size_of_f_does_not_matter(method, factor):
    result = integrate(lambda x: factor * wave(x), SQUARE, 500, seed=1, method=method)
    assert_near(result.value / factor, result.error / factor, WAVE)


def test_a_tolerance_that_is_out_of_reach_is_noted():
    with pytest.warns(LestratWarning, match="not reached"):
        assert integrate(wave, SQUARE, 500, atol=1e-12, seed=1).evaluations <= 500


@pytest.mark.parametrize(
    ("f", "bounds", "options", "words"),
    [
        (lambda x: np.where(x[:, 0] > 0.5, np.nan, 1), SQUARE, {}, "NaN at"),
        (lambda x: 1e200 * wave(x), SQUARE, {}, "multiply f by a constant"),
        (lambda x: 1e-200 * wave(x), SQUARE, {}, "multiply f by a constant"),
        (lambda x: x, SQUARE, {}, "shape"),
        (wave, [(0, 1), (2, 1)], {}, r"bounds\[1\] = \(2, 1\) is reversed"),
        (wave, [(0, np.inf)], {}, "not finite"),
        (wave, (0, 1), {}, "one pair"),
        (wave, SQUARE, {"method": "nueram"}, 'did you mean "neuram"'),
        (wave, SQUARE, {"rtol": -1}, "positive"),
        (wave, SQUARE, {"low_fidelity": wave}, "cost_ratio"),
    ],
)
def test_errors(f, bounds, options, words):
    with pytest.raises(LestratError, match=words):
        integrate(f, bounds, 1000, **options)


def test_the_exploration_keeps_both_of_two_small_peaks():
    result = integrate(CONES.f, CONES.bounds, 60_000, seed=1)
    assert result.error < 0.02 * CONES.exact
    assert_near(result.value, result.error, CONES.exact)


@pytest.mark.parametrize(
    ("family", "model"), [("Gaussian", "gaussian-process"), ("discontinuous", "trees")]
)
def test_regression_chooses_its_model(family, model):
    case = genz(family, 3, 3, np.random.default_rng(1))
    result = integrate(case.f, case.bounds, 2000, seed=1, method="regression")
    assert result.details["model"] == model
    assert_near(result.value, result.error, case.exact)


@pytest.mark.parametrize(
    "method",
    [
        Regression("mlp", root=3),
        GenerativeBDT(staged=True, companion="trees"),
        GenerativeDNN(staged=True),
        NeurAM(splitting="optimal"),
        NeurAM(reduction="active-subspace", allocation="proportional"),
    ],
    ids=repr,
)
def test_other_settings_beat_plain_sampling(method):
    result = integrate(Q0.f, Q0.bounds, 3000, seed=1, method=method)
    assert_near(result.value, result.error, Q0.exact)
    assert result.error < 0.6 * (0.198 / 3000) ** 0.5


def test_neurams_closed_form():
    method = NeurAM(4, "uniform", "proportional", training_points=200)
    result = integrate(lambda x: x.sum(axis=1), Q0.bounds, 20_200, seed=1, method=method)
    assert 20_000 * result.error**2 == pytest.approx((16 * 2**0.5 - 22) / 9, rel=0.1)


def test_any_marginals():
    inputs = [stats.norm(1, 2), stats.expon(), (0, 2)]
    result = integrate(lambda x: x[:, 0] ** 2 + x[:, 1], inputs, 3000, seed=1, method="neuram")
    assert_near(result.value, result.error, 12)


def test_a_low_fidelity_model_helps_within_the_budget():
    method, options = (
        NeurAM(5, training_points=100),
        {"low_fidelity": low_fidelity, "cost_ratio": 0.01},
    )
    alone = integrate(Q0.f, Q0.bounds, 2000, seed=1, method=method)
    helped = integrate(Q0.f, Q0.bounds, 2000, seed=1, method=method, **options)
    assert helped.evaluations + 0.01 * helped.details["low_fidelity_evaluations"] <= 2000
    assert helped.error < 0.9 * alone.error
    assert_near(helped.value, helped.error, Q0.exact)
