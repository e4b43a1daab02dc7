"""The written-out gradients are torch's, and the fit finds a function."""

import numpy as np
import pytest
import torch

from lestrat_hep.strata.fitting import forward
from lestrat_hep.strata.network import Network
from lestrat_hep.strata.regression import gradients, regress


@pytest.mark.parametrize("groups", [1, 3])
def test_gradients(groups):
    rng = np.random.default_rng(1)
    inputs = rng.normal(size=(50, 4)).astype(np.float32)
    own, targets = rng.integers(groups, size=50), rng.normal(size=50)
    shapes = Network.untrained(inputs, (8, 8), groups, groups, rng).parameters
    p = {name: rng.normal(0, 0.3, x.shape).astype(np.float32) for name, x in shapes.items()}
    tensors = {name: torch.tensor(x, requires_grad=True) for name, x in p.items()}
    outputs = forward(tensors, torch.tensor(inputs), torch.tensor(own))
    miss = torch.nn.functional.leaky_relu(outputs[range(50), own] - torch.tensor(targets), 2.0)
    torch.nn.functional.huber_loss(miss, torch.zeros_like(miss), delta=0.3).backward()
    for name, found in gradients(p, inputs, own, targets, 2.0).items():
        assert np.allclose(found, tensors[name].grad, atol=1e-6), name


def test_each_group_learns_its_own_function():
    rng = np.random.default_rng(2)
    x, own = rng.uniform(-2, 2, (4000, 2)).astype(np.float32), rng.integers(2, size=4000)
    targets = np.where(own, np.sin(x[:, 0]), x[:, 0] * x[:, 1])
    network = regress(Network.untrained(x, (16, 16), 2, 2, rng), x, own, targets, 400, rng, 1.0)
    assert np.std(network(x, own)[range(4000), own] - targets) < 0.03
    assert np.allclose(network.of_group(1)(x)[:, 0], network(x, 0 * own + 1)[:, 1], atol=1e-5)
