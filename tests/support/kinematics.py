"""Momenta and amplitudes for the tests of the engine."""

from dataclasses import replace

import numpy as np

from lestrat_hep.matrix_elements import BuiltIn

ALPHAS = 0.118


def built(process, model="sm", conventions=None, **parameters):
    source = BuiltIn(process, model)
    card = source.default_card()
    for name, value in parameters.items():
        card = card.with_value(card.find(name), value)
    return source.load(replace(card, conventions=conventions or card.conventions))


def points(masses, count, scale=200.0, seed=0):
    """Two beams along z, and outgoing momenta of about `scale` that add up to rest."""
    mass = np.array(masses)
    spatial = np.random.default_rng(seed).normal(size=(count, len(mass) - 2, 3))
    momenta = np.zeros((count, len(mass), 4))
    momenta[:, 2:, 1:] = scale * (spatial - spatial.mean(axis=1, keepdims=True))
    momenta[:, 2:, 0] = np.sqrt(mass[2:] ** 2 + np.sum(momenta[:, 2:, 1:] ** 2, axis=2))
    energy = momenta[:, :, 0].sum(axis=1)
    momenta[:, 0, 0] = (energy**2 + mass[0] ** 2 - mass[1] ** 2) / (2 * energy)
    momenta[:, 1, 0] = energy - momenta[:, 0, 0]
    momenta[:, 0, 3] = np.sqrt(momenta[:, 0, 0] ** 2 - mass[0] ** 2)
    momenta[:, 1, 3] = -momenta[:, 0, 3]
    return momenta


def values(element, momenta, subprocess=0):
    return element.values(subprocess, momenta, np.full(len(momenta), ALPHAS))


def evaluated(element, momenta, subprocess=0):
    random = np.random.default_rng(1).random((len(momenta), 3))
    return element.evaluate(subprocess, momenta, np.full(len(momenta), ALPHAS), random)


def dot(a, b):
    return a[..., 0] * b[..., 0] - np.sum(a[..., 1:] * b[..., 1:], axis=-1)


def boosted(momenta, velocity):
    velocity = np.array(velocity)
    gamma = 1 / np.sqrt(1 - velocity @ velocity)
    along = momenta[..., 1:] @ velocity
    push = gamma * momenta[..., 0] + gamma**2 / (1 + gamma) * along
    energy = gamma * (momenta[..., 0] + along)
    return np.concatenate([energy[..., None], momenta[..., 1:] + push[..., None] * velocity], -1)
