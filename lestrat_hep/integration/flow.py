"""An invertible network on the unit cube, and its training on the KL loss. This imports torch.

A point passes through a truncated Gaussian's CDF on each axis, and then through coupling layers
whose densities are piecewise linear (arXiv:1808.03856).
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from lestrat_hep._support.numeric import Floats
from lestrat_hep.strata.fitting import minimise

_BINS, _WIDTH, _BLOCK = 10, 32, 4096


def _moved(layer: int, dimensions: int) -> Tensor:
    """The axes that a layer transforms: those with one value of one bit of their index."""
    axes = torch.arange(dimensions)
    return axes[(axes >> (layer // 2)) % 2 == layer % 2]


def _layers(dimensions: int) -> range:
    return range(2 * min(math.ceil(math.log2(dimensions)), 3) or 1)


def _coupling(
    p: Mapping[str, Tensor], layer: int, x: Tensor, to_latent: bool
) -> tuple[Tensor, Tensor]:
    """The transformed points, and the log of the layer's density."""
    moved = _moved(layer, x.shape[1])
    hidden = (2 * x - 1).index_fill(1, moved, 0)
    for k in range(3):
        hidden = torch.addmm(
            p[f"bias{layer}.{k}"],
            torch.nn.functional.silu(hidden) if k else hidden,
            p[f"weight{layer}.{k}"],
        )
    heights = torch.exp(4 * torch.tanh(hidden / 4)).view(len(x), len(moved), _BINS + 1)
    areas = (heights[..., 1:] + heights[..., :-1]).cumsum(-1)
    heights, below = (
        heights * (2 * _BINS / areas[..., -1:]),
        torch.nn.functional.pad(areas / areas[..., -1:], (1, 0)),
    )
    y = x[:, moved, None]
    index = (
        (y * _BINS).long() if to_latent else (below[..., 1:] <= y).sum(-1, keepdim=True)
    ).clamp(0, _BINS - 1)
    left, start = heights.gather(-1, index), below.gather(-1, index)
    rise = heights.gather(-1, index + 1) - left
    if to_latent:
        t = y * _BINS - index
        y = start + t * (left + 0.5 * rise * t) / _BINS
    else:
        area = (y - start) * _BINS
        t = 2 * area / (left + torch.sqrt((left**2 + 2 * rise * area).clamp(min=0)))
        y = (index + t) / _BINS
    return x.index_copy(1, moved, y[..., 0].clamp(0, 1)), torch.log(left + rise * t).sum((1, 2))


def _transform(p: Mapping[str, Tensor], x: Tensor, to_latent: bool) -> tuple[Tensor, Tensor]:
    """Points to uniform numbers or back, and the log of the density at the points."""
    centre, width = torch.sigmoid(p["centre"]), torch.exp(p["width"].clamp(max=2))
    low = torch.special.ndtr(-centre / width)
    span, total = torch.special.ndtr((1 - centre) / width) - low, torch.zeros(len(x), dtype=x.dtype)
    if to_latent:
        z = (x - centre) / width
        x = ((torch.special.ndtr(z) - low) / span).clamp(0, 1)
    for layer in _layers(x.shape[1])[:: 1 if to_latent else -1]:
        x, density = _coupling(p, layer, x, to_latent)
        total = total + density
    if not to_latent:
        x = (centre + width * torch.special.ndtri(low + span * x)).clamp(0, 1)
        z = (x - centre) / width
    return x, total - (0.5 * z**2 + torch.log(width * span * math.sqrt(2 * math.pi))).sum(1)


@dataclass(frozen=True, eq=False)
class Flow:
    """Under the contract of a mapping."""

    parameters: Mapping[str, Floats]

    @classmethod
    def gaussian(cls, centre: Floats, width: Floats, rng: np.random.Generator) -> Flow:
        """Its couplings start as the identity. A width of a few is as good as uniform."""
        centre, dimensions = np.clip(centre, 1e-3, 1 - 1e-3), len(centre)
        parameters = {"centre": np.log(centre / (1 - centre)), "width": np.log(width)}
        for layer in _layers(dimensions):
            sizes = dimensions, _WIDTH, _WIDTH, len(_moved(layer, dimensions)) * (_BINS + 1)
            for k in range(3):
                parameters[f"weight{layer}.{k}"] = rng.normal(
                    0, (k < 2) * 1.5 * sizes[k] ** -0.5, sizes[k : k + 2]
                )
                parameters[f"bias{layer}.{k}"] = np.zeros(sizes[k + 1])
        return cls(parameters)

    @property
    def dimensions(self) -> int:
        return len(self.parameters["centre"])

    def _run(self, values: Floats, to_latent: bool) -> tuple[Floats, Floats]:
        p = {
            name: torch.tensor(value, dtype=torch.float64)
            for name, value in self.parameters.items()
        }
        mapped, jacobians = np.empty(values.shape), np.empty(len(values))
        for start in range(0, len(values), _BLOCK):
            block = slice(start, start + _BLOCK)
            x, density = _transform(
                p, torch.tensor(values[block]).nan_to_num(0.5).clamp(0, 1), to_latent
            )
            mapped[block], jacobians[block] = (
                x.numpy(),
                torch.exp((-density).clamp(max=600)).numpy(),
            )
        return mapped, jacobians

    def forward(self, random: Floats) -> tuple[Floats, Floats]:
        return self._run(random, to_latent=False)

    def inverse(self, points: Floats) -> tuple[Floats, Floats]:
        return self._run(points, to_latent=True)


def fit_flows(
    flows: Sequence[Flow],
    shares: Floats,
    points: Floats,
    weights: Floats,
    jacobians: Floats,
    steps: int,
    rng: np.random.Generator,
) -> tuple[list[Flow], Floats]:
    """Bring a mixture nearer to the density that these weighted proposals describe.

    The loss is KL(target || mixture) plus the mixture's integral, which is one and whose noise
    cancels that of the first term as the two densities meet.
    """
    x, w, j = (
        torch.tensor(each, dtype=torch.float32)
        for each in (points, weights / weights.mean(), np.log(jacobians))
    )
    each = [
        {
            k: torch.tensor(v, dtype=torch.float32, requires_grad=True)
            for k, v in flow.parameters.items()
        }
        for flow in flows
    ]
    logits = torch.tensor(np.log(shares), dtype=torch.float32, requires_grad=True)

    def loss() -> Tensor:
        batch = torch.from_numpy(rng.integers(len(x), size=768))
        parts = torch.stack([_transform(p, x[batch], to_latent=True)[1] for p in each], dim=1)
        density = torch.logsumexp(parts + torch.log_softmax(logits, 0), dim=1).clamp(min=-30)
        return (torch.exp((density + j[batch]).clamp(max=5)) - w[batch] * density).mean()

    minimise([logits, *(tensor for p in each for tensor in p.values())], loss, steps, rate=0.008)
    if not all(bool(tensor.isfinite().all()) for p in each for tensor in p.values()):
        return list(flows), shares
    trained = [
        Flow({name: tensor.detach().numpy().astype(float) for name, tensor in p.items()})
        for p in each
    ]
    return trained, torch.softmax(logits.detach().double(), 0).numpy()
