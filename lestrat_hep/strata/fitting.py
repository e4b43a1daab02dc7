"""Training with torch, for any loss. Importing this module imports torch, which takes a second."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from lestrat_hep._support.numeric import Floats, Integers
from lestrat_hep.strata.network import Network
from lestrat_hep.strata.soap import Soap, learning_rate

# The mean loss of a batch, from its outputs and its points' indices in the training set.
Loss = Callable[[Tensor, Tensor], Tensor]


def forward(p: Mapping[str, Tensor], inputs: Tensor, groups: Tensor | None) -> Tensor:
    """`Network.__call__` on standardised inputs, with gradients."""
    values = torch.addmm(p["bias0"], inputs, p["weight0"])
    values = values + (p["embedding"] if groups is None else p["embedding"].index_select(0, groups))
    for i in range(1, sum(name.startswith("weight") for name in p)):
        values = torch.addmm(p[f"bias{i}"], torch.nn.functional.silu(values), p[f"weight{i}"])
    return torch.addmm(values, inputs, p["skip"])


@contextmanager
def one_thread() -> Iterator[None]:
    """Small matrices gain nothing from threads, and results must not depend on their number."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.enable_grad():
            yield
    finally:
        torch.set_num_threads(before)


def minimise(
    tensors: list[Tensor], loss: Callable[[], Tensor], steps: int, rate: float = 0.01
) -> None:
    with one_thread():
        optimiser = Soap([tensor.detach().numpy() for tensor in tensors])
        for step in range(steps):
            gradients = torch.autograd.grad(loss(), tensors)
            optimiser.step([each.numpy() for each in gradients], learning_rate(step, steps, rate))


def fit(
    network: Network,
    features: Floats,
    groups: Integers | None,
    loss: Loss,
    steps: int,
    rng: np.random.Generator,
    batch_size: int = 512,
) -> Network:
    """The network after further training."""
    inputs = torch.from_numpy(network.standardised(features))
    several = groups is not None and len(network.parameters["embedding"]) > 1
    labels = torch.as_tensor(groups, dtype=torch.int64) if several else None
    p = {
        name: torch.tensor(value, requires_grad=True) for name, value in network.parameters.items()
    }

    def batch_loss() -> Tensor:
        batch = torch.from_numpy(rng.integers(len(inputs), size=batch_size))
        chosen = None if labels is None else labels.index_select(0, batch)
        return loss(forward(p, inputs.index_select(0, batch), chosen), batch)

    minimise(list(p.values()), batch_loss, steps)
    trained = {name: tensor.detach().numpy() for name, tensor in p.items()}
    if not all(np.all(np.isfinite(value)) for value in trained.values()):
        return network
    return replace(network, parameters=trained)


def head_loss(outputs: Tensor, labels: Tensor, head: str, kind: str, power: float) -> Tensor:
    """Eqs. 26 to 30 of the paper, on outputs before their activation."""
    if head == "softmax":
        each = torch.nn.functional.cross_entropy(outputs, labels, reduction="none")
        predicted = outputs.argmax(1)
    else:
        signs = torch.where(labels[:, None] > torch.arange(outputs.shape[1]), 1.0, -1.0)
        terms = (
            torch.nn.functional.softplus(-signs * outputs)
            if head == "sigmoid"
            else (1 - signs * outputs.tanh()) ** 2
        )
        each = terms.sum(1)
        predicted = (outputs > 0).sum(1)
    if kind == "plain":
        return each.mean()
    jumps = (predicted - labels).abs().float() ** power
    weighted = (each * (jumps + kind.startswith("one-plus"))).mean()
    return weighted * each.mean() if kind.endswith("product") else weighted


def classify(
    network: Network,
    features: Floats,
    groups: Integers | None,
    labels: Integers,
    head: str,
    loss: tuple[str, float],
    steps: int,
    rng: np.random.Generator,
) -> Network:
    """Fit one of the paper's heads to the points' regions."""
    wanted = torch.as_tensor(labels, dtype=torch.int64)
    return fit(
        network,
        features,
        groups,
        lambda outputs, batch: head_loss(outputs, wanted[batch], head, *loss),
        steps,
        rng,
    )
