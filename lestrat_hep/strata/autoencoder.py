"""Training NeurAM's encoder, decoder and one-dimensional surrogate. This imports torch."""

from dataclasses import replace

import numpy as np
import torch

from lestrat_hep._support.numeric import Floats
from lestrat_hep.strata.fitting import forward, minimise
from lestrat_hep.strata.latent import Manifold
from lestrat_hep.strata.network import Network


def neural_manifold(points: Floats, values: Floats, rng: np.random.Generator) -> Manifold:
    """Minimise eq. 2.7 for points in the unit cube, starting from the linear fit."""
    count, dimensions = points.shape
    width, steps = (8, 300) if count <= 300 else (32, 800)
    mean = values.mean()
    spread = values.std() or 1.0
    encoder = Network.untrained(points, (width, width), 1, 1, rng)
    inputs = encoder.standardised(points)
    targets = ((values - mean) / spread).astype(np.float32)[:, None]
    slope = np.linalg.solve(inputs.T @ inputs + np.eye(dimensions), inputs.T @ targets)
    unit = np.array([[-1.0], [1.0]])  # latent values need no standardising
    networks = (
        encoder,
        *(Network.untrained(unit, (width, width), size, 1, rng) for size in (dimensions, 1)),
    )
    skips = slope, slope.T / (np.sum(slope**2) + 0.1), np.ones((1, 1))
    e, d, s = (
        {
            name: torch.tensor(value, dtype=torch.float32, requires_grad=True)
            for name, value in {**network.parameters, "skip": skip}.items()
        }
        for network, skip in zip(networks, skips, strict=True)
    )
    x = torch.from_numpy(inputs)
    y = torch.from_numpy(targets)

    def loss() -> torch.Tensor:
        batch = torch.from_numpy(rng.permutation(count)[:512])
        latent = forward(e, x[batch], None)
        projected = forward(d, latent, None)
        again = forward(e, projected, None)
        misses = (
            forward(s, again, None) - y[batch],
            forward(s, latent, None) - y[batch],
            forward(d, again, None) - projected,
        )
        return torch.cat(misses, dim=1).square().sum(dim=1).mean()

    minimise([*e.values(), *d.values(), *s.values()], loss, steps, rate=0.02)
    encoder, decoder, surrogate = (
        replace(
            network, parameters={name: tensor.detach().numpy() for name, tensor in trained.items()}
        )
        for network, trained in zip(networks, (e, d, s), strict=True)
    )

    def encode(points: Floats) -> Floats:
        return encoder(points)[:, 0].astype(float)

    def decode(latents: Floats) -> Floats:
        return np.clip(decoder(latents[:, None]) / encoder.stretch + encoder.centre, 0, 1).astype(
            float
        )

    def estimate(latents: Floats) -> Floats:
        result: Floats = mean + spread * surrogate(latents[:, None])[:, 0].astype(float)
        return result

    # The error on the training points flatters, so it is given a floor.
    residual = max(2 * float(np.mean((estimate(encode(points)) - values) ** 2)), 1e-3 * spread**2)
    return Manifold(encode=encode, decode=decode, surrogate=estimate, residual=residual)
