"""Training a network with torch. Importing this module imports torch, which takes a second."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from lestrat_hep._support.numeric import Floats, Integers
from lestrat_hep.strata.network import Network

# The mean loss of a batch, from its outputs and its points' indices in the training set.
Loss = Callable[[Tensor, Tensor], Tensor]


class Soap:
    """Adam in the eigenbases of each matrix's gradient covariances (arXiv:2409.11321).

    `benchmarks/generation.py optimiser` measures it against torch's Adam, which it replaces.
    """

    def __init__(self, tensors: list[Tensor]) -> None:
        self._tensors = tensors
        self._step = 0
        self._flat = torch.zeros(3, sum(tensor.numel() for tensor in tensors))
        pieces = [row.split([tensor.numel() for tensor in tensors]) for row in self._flat]
        self._scratch, self._means, _ = (
            [piece.view(tensor.shape) for piece, tensor in zip(row, tensors, strict=True)]
            for row in pieces
        )
        matrices = [i for i, tensor in enumerate(tensors) if tensor.dim() == 2]
        self._covariances = {i: [torch.zeros(n, n) for n in tensors[i].shape] for i in matrices}
        self._bases = {i: [torch.eye(n) for n in tensors[i].shape] for i in matrices}

    def _rebase(self, i: int) -> None:
        left, right = self._bases[i]
        mean = left @ self._means[i] @ right.T
        bases = []
        for covariance in self._covariances[i]:
            ridge = (1e-6 * covariance.trace() + 1e-30) * torch.eye(len(covariance))
            bases.append(torch.linalg.eigh((covariance + ridge).double())[1].float())
        self._bases[i] = bases
        self._means[i].copy_(bases[0].T @ mean @ bases[1])

    @torch.no_grad()
    def step(self, gradients: tuple[Tensor, ...], rate: float) -> None:
        for i, gradient in enumerate(gradients):
            if i not in self._bases:
                self._scratch[i].copy_(gradient)
                continue
            if self._step % 2 == 0:
                self._covariances[i][0].addmm_(gradient, gradient.T, beta=0.98)
                self._covariances[i][1].addmm_(gradient.T, gradient, beta=0.98)
            if self._step % 40 == 0 or self._step in (4, 10, 20):
                self._rebase(i)
            torch.mm(self._bases[i][0].T @ gradient, self._bases[i][1], out=self._scratch[i])
        self._step += 1
        scratch, means, squares = self._flat
        means.lerp_(scratch, 0.05)
        squares.lerp_(scratch * scratch, 0.02)
        rate *= math.sqrt(1 - 0.98**self._step) / (1 - 0.95**self._step)
        torch.div(means, squares.sqrt().add_(1e-12), out=scratch).clamp_(-3, 3)
        for i, tensor in enumerate(self._tensors):
            if i in self._bases:
                left, right = self._bases[i]
                tensor.addmm_(left @ self._scratch[i], right.T, alpha=-rate)
            else:
                tensor.add_(self._scratch[i], alpha=-rate)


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
    """A short warm-up, then a rate that falls linearly to zero."""
    with one_thread():
        optimiser = Soap(tensors)
        for step in range(steps):
            gradients = torch.autograd.grad(loss(), tensors)
            optimiser.step(gradients, rate * min((step + 1) / 20, 1 - step / steps))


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


def regress(
    network: Network,
    features: Floats,
    groups: Integers,
    targets: Floats,
    steps: int,
    rng: np.random.Generator,
    shortfall: float,
) -> Network:
    """Fit each point's own group's output to its target. Falling short counts `shortfall` times."""
    wanted = torch.as_tensor(targets, dtype=torch.float32)[:, None]
    columns = torch.as_tensor(groups, dtype=torch.int64)[:, None]

    def loss(outputs: Tensor, batch: Tensor) -> Tensor:
        miss = outputs.gather(1, columns[batch]) - wanted[batch]
        miss = torch.nn.functional.leaky_relu(miss, shortfall)
        return torch.nn.functional.huber_loss(miss, torch.zeros_like(miss), delta=0.3)

    return fit(network, features, groups, loss, steps, rng)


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
