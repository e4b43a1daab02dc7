"""Whatever the mapping and the classifier, Drell-Yan events follow the quadrature."""

import numpy as np
import pytest
from drell_yan_quadrature import cross_sections
from support.events import masses, outgoing, same_events, weights
from support.statistics import assert_near, assert_spectrum, assert_standard_normal

from lestrat_hep import Generator, Method, generate

DRELL_YAN = "u u~ > e+ e-"
EDGES = [20, 25, 30, 40, 60, 80, 86, 89, 90.5, 92, 94, 100, 120, 200, 13000]


class Misleading:
    """It is wrong by up to a factor of three either way, in stripes."""

    def estimate(self, features, groups):
        return 1.1 * np.sin(7 * features[:, 0])


def assert_exact(run):
    assert_near(run.cross_section, run.cross_section_error, cross_sections()[0])
    assert_spectrum(masses(run.events), weights(run.events), EDGES, cross_sections(EDGES))


@pytest.mark.parametrize(
    "method",
    [
        Method(phase_space="rambo"),
        Method(classifier=Misleading()),
        Method(overweight_budget=0.2),
        *(Method(classifier=name) for name in ("none", "softmax", "sigmoid", "tanh")),
        Method(proposal="flow"),
    ],
    ids=["rambo", "misleading", "overweight", "none", "softmax", "sigmoid", "tanh", "flow"],
)
def test_every_method_gives_the_same_distribution(method):
    assert_exact(generate(DRELL_YAN, 40_000, seed=2, method=method))


def test_the_default_at_high_precision(drell_yan):
    run = drell_yan.generate(400_000, seed=3)
    assert len(run.events) == 400_000
    assert_exact(run)
    first = run.events[:5000]
    assert_spectrum(masses(first), weights(first), EDGES, cross_sections(EDGES))
    assert weights(run.events).mean() == pytest.approx(run.cross_section, rel=1e-9)


def test_quoted_errors_are_honest(drell_yan):
    runs, exact = [drell_yan.generate(1000, seed=seed) for seed in range(100)], cross_sections()[0]
    assert_standard_normal([(run.cross_section - exact) / run.cross_section_error for run in runs])


def test_rambo_agrees_with_the_channels_for_three_particles():
    settings = {"mmll": 200, "ptj": 80, "dynamical_scale_choice": 3}
    a, b = (
        generate("u u~ > e+ e- g", 5000, seed=1, settings=settings, method=Method(kind))
        for kind in ("auto", "rambo")
    )
    error = np.hypot(a.cross_section_error, b.cross_section_error)
    assert_near(a.cross_section, error, b.cross_section)
    x, y = (np.log(outgoing(run.events).pt[:, 2].to_numpy()) for run in (a, b))
    assert_near(x.mean(), x.std() * (2 / 5000) ** 0.5, y.mean())


def test_the_overweight_share_is_that_of_the_file_and_can_be_truncated():
    generator = Generator(DRELL_YAN, method=Method(classifier="none", overweight_budget=0.05))
    run = generator.generate(20_000, seed=1)
    found = weights(run.events)
    share = (found - found.min()).sum() / found.sum()
    assert 0.001 < share <= 0.05
    assert run.summary["overweight_share"] == pytest.approx(share)
    truncated = generator.generate(20_000, seed=1, equal_weights=True)
    assert np.ptp(weights(truncated.events)) == 0
    assert truncated.summary["truncation_bias"] == pytest.approx(share)


def test_a_drawn_seed_is_recorded_and_reproduces_the_events_on_any_cores():
    run = generate(DRELL_YAN, 500, jobs=2)
    assert same_events(run.events, generate(DRELL_YAN, 500, seed=run.seed, jobs=1).events)
    assert not same_events(run.events, generate(DRELL_YAN, 500, seed=run.seed + 1).events)
