"""Limits, heads, losses and variances against the paper's definitions."""

import numpy as np
import pytest
import torch

from lestrat_hep.strata.allocation import Stratified, allocate
from lestrat_hep.strata.fitting import forward, head_loss
from lestrat_hep.strata.heads import HeadClassifier
from lestrat_hep.strata.limits import choose_limits, regions_of, without_negligible
from lestrat_hep.strata.network import Network
from lestrat_hep.strata.unweighting import ceiling_for

VALUES = np.random.default_rng(1).exponential(size=200_000) + 0.01
ONES = np.ones(len(VALUES))


@pytest.mark.parametrize(
    ("rule", "measure"),
    [
        ("equal-spacing", np.ptp),
        ("logarithmic", lambda x: np.ptp(np.log(x))),
        ("equal-volume", len),
        ("equal-contribution", np.sum),
        ("equal-error", lambda x: len(x) * x.std()),
    ],
)
def test_each_rule_equalises_its_measure(rule, measure):
    regions = regions_of(VALUES, choose_limits(rule, VALUES, ONES, 4))
    found = [measure(VALUES[regions == k]) for k in range(4)]
    assert found == pytest.approx([np.mean(found)] * 4, rel=0.1)


def test_negligible_regions_merge():
    limits = without_negligible(np.array([0.011, 0.012, 0.013, 1, 100]), VALUES, ONES, 1e-3)
    assert limits.tolist() == [0.013, 1]


def test_the_ceiling_leaves_the_allowed_excess():
    ceiling = ceiling_for(VALUES, VALUES, 0.001 * VALUES.sum())
    assert np.maximum(VALUES - ceiling, 0).sum() / VALUES.sum() == pytest.approx(0.001)


def test_allocation():
    volumes, spreads = np.array([0.75, 0.25]), np.array([1.0, 6.0])
    assert allocate("neyman", volumes, spreads) == pytest.approx([1 / 3, 2 / 3])
    assert allocate("paper", volumes, spreads) == pytest.approx([1 / 5, 4 / 5])


def test_the_three_terms_add_up_to_the_simulated_variance():
    rng, volumes, means = np.random.default_rng(1), np.array([0.2, 0.3, 0.5]), np.array([5.0, 6, 4])
    covariance = (np.diag(volumes) - np.outer(volumes, volumes)) / 5
    estimates = rng.multinomial(5, volumes, 400_000) / 5 * rng.normal(means, 0.6, (400_000, 3))
    quoted = Stratified(volumes, covariance, means, np.full(3, 0.36))
    assert quoted.error == pytest.approx(estimates.sum(axis=1).std(), rel=0.01)


def test_the_losses_of_one_point_two_regions_off():
    outputs, label = torch.tensor([[1.0, 1.0, -1.0]]), torch.tensor([0])
    hinge = 2 * (1 + np.tanh(1)) ** 2 + (1 - np.tanh(1)) ** 2
    expected = {
        "plain": hinge,
        "jump": 4 * hinge,
        "one-plus-jump": 5 * hinge,
        "jump-product": 4 * hinge**2,
    }
    for kind, value in expected.items():
        assert head_loss(outputs, label, "tanh", kind, 2).item() == pytest.approx(value)
    entropy = 2 * np.log1p(np.e) + np.log1p(1 / np.e)
    assert head_loss(outputs, label, "sigmoid", "plain", 2).item() == pytest.approx(entropy)


def test_the_index_and_the_metrics():
    outputs = np.array([[1.0, 1, -1], [-1, 1, -1], [-1, -1, -1], [1, 1, 1]])
    head = HeadClassifier("tanh", np.array([1.0, 2, 3]), lambda features, groups=None: features)
    metrics = head.metrics(outputs, np.array([2.5, 1.5, 2.5, 9]))
    assert head.classify(outputs).tolist() == [2, 1, 0, 3]
    assert (metrics.accuracy, metrics.average_jump, metrics.nonsense) == (0.75, 0.5, 0.25)
    assert metrics.confusion[2].tolist() == [1, 0, 1, 0]


def test_the_compiled_network_is_the_one_that_torch_trains():
    rng = np.random.default_rng(1)
    features, groups = rng.normal(size=(3000, 5)), rng.integers(3, size=3000)
    network = Network.untrained(features, (16, 8), 3, 3, rng)
    for array in network.parameters.values():
        array += rng.normal(0, 0.2, array.shape)
    tensors = {name: torch.from_numpy(array) for name, array in network.parameters.items()}
    theirs = forward(
        tensors, torch.from_numpy(network.standardised(features)), torch.from_numpy(groups)
    )
    assert np.allclose(network(features, groups), theirs.numpy(), atol=1e-3)
