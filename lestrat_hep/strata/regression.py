"""Fitting a network to values. Its gradients are written out, because importing torch takes longer
than all the training of most processes."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lestrat_hep._support.numeric import Floats, Integers
from lestrat_hep.strata.network import Network
from lestrat_hep.strata.soap import Soap, learning_rate

BATCH = 512
_LINEAR_BEYOND = 0.3  # Huber's loss: a larger miss pulls no harder, so outliers do not steer


def gradients(
    p: Mapping[str, Floats], inputs: Floats, groups: Integers, targets: Floats, shortfall: float
) -> dict[str, Floats]:
    """Of the mean Huber loss of each point's own group's output, on standardised inputs."""
    last = sum(name.startswith("weight") for name in p) - 1
    several = len(p["embedding"]) > 1
    layers = [inputs]
    slopes = []
    for i in range(last):
        values = layers[-1] @ p[f"weight{i}"] + p[f"bias{i}"]
        if i == 0:
            values += p["embedding"][groups] if several else p["embedding"]
        sigmoid = np.tanh(0.5 * values)
        sigmoid *= 0.5
        sigmoid += 0.5
        values *= sigmoid
        layers.append(values)
        slopes.append(sigmoid + values * (1 - sigmoid))
    outputs = layers[-1] @ p[f"weight{last}"] + inputs @ p["skip"] + p[f"bias{last}"]
    rows = np.arange(len(inputs))
    miss = outputs[rows, groups] - targets
    stress = np.where(miss < 0, shortfall, 1.0)
    pull = np.zeros_like(outputs)
    pull[rows, groups] = (
        stress * np.clip(stress * miss, -_LINEAR_BEYOND, _LINEAR_BEYOND) / len(rows)
    )

    found = {"skip": inputs.T @ pull}
    for i in range(last, -1, -1):
        found[f"weight{i}"] = layers[i].T @ pull
        found[f"bias{i}"] = pull.sum(axis=0)
        if i:
            pull = np.dot(pull, p[f"weight{i}"].T) * slopes[i - 1]
    members = np.zeros((len(p["embedding"]), len(rows)), pull.dtype)
    members[groups if several else 0, rows] = 1
    return found | {"embedding": members @ pull}


def regress(
    network: Network,
    features: Floats,
    groups: Integers,
    targets: Floats,
    steps: int,
    rng: np.random.Generator,
    shortfall: float,
    rate: float = 0.01,
) -> Network:
    """The network after further training. Falling short of a target counts `shortfall` times."""
    inputs = network.standardised(features)
    p = {name: value.copy() for name, value in network.parameters.items()}
    optimiser = Soap(list(p.values()))
    for step in range(steps):
        batch = rng.integers(len(inputs), size=BATCH)
        found = gradients(p, inputs.take(batch, axis=0), groups[batch], targets[batch], shortfall)
        optimiser.step([found[name] for name in p], learning_rate(step, steps, rate))
    if not all(np.all(np.isfinite(value)) for value in p.values()):
        return network
    return replace(network, parameters=p)
