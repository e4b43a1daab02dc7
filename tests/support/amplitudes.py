"""MadGraph's standalone |M|^2 for many subprocesses, and the models that they are of."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from lestrat_hep.matrix_elements.models.cards import default_card
from lestrat_hep.matrix_elements.models.lookup import ModelNotFoundError, resolve_model

DATA = Path(__file__).parents[1] / "data"
TOY = DATA / "models" / "toy"


def model_name(name):
    """For `load_model`. Other people's models are in the folders of UFO_MODELS, or are skipped."""
    folders = [TOY.parent, *filter(None, os.environ.get("UFO_MODELS", "").split(os.pathsep))]
    try:
        return resolve_model(name, folders)
    except ModelNotFoundError:
        pytest.skip(f"the model {name} is in no folder of UFO_MODELS")


def card_with(model, parameters):
    card = default_card(model)
    for label, value in parameters.items():
        card = card.with_value(card.labels[label], value)
    return card


@dataclass(frozen=True)
class Case:
    """`points` has the three-momenta, in GeV, of all outgoing particles but the last."""

    model: str
    parameters: dict
    alphas: float
    process: str
    flavours: list
    masses: list
    diagrams: int
    symmetry: float
    points: list
    values: list

    def __str__(self):
        return f"{self.model}: {self.process}"

    @property
    def momenta(self):
        """(points, legs, 4), in the centre-of-mass frame."""
        masses = np.array(self.masses)
        momenta = np.zeros((len(self.points), len(masses), 4))
        momenta[:, 2:-1, 1:] = np.reshape(self.points, (len(self.points), len(masses) - 3, 3))
        momenta[:, -1, 1:] = -momenta[:, 2:-1, 1:].sum(axis=1)
        momenta[:, 2:, 0] = np.sqrt(masses[2:] ** 2 + (momenta[:, 2:, 1:] ** 2).sum(axis=2))
        total = momenta[:, 2:, 0].sum(axis=1)
        momenta[:, 0, 0] = (total**2 + masses[0] ** 2 - masses[1] ** 2) / (2 * total)
        momenta[:, 1, 0] = total - momenta[:, 0, 0]
        momenta[:, 0, 3] = np.sqrt(momenta[:, 0, 0] ** 2 - masses[0] ** 2)
        momenta[:, 1, 3] = -momenta[:, 0, 3]
        return momenta


def _cases():
    for path in sorted((DATA / "amplitudes").glob("*.json")):
        shared = json.loads(path.read_text())
        for case in shared.pop("cases"):
            yield Case(**shared, **case)


CASES = list(_cases())
