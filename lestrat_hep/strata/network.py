"""The classifiers' network, evaluated without torch: generation only runs it forwards."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lestrat_hep._support.numeric import Floats, Integers

_BLOCK = 1024  # points whose activations stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Network:
    """A perceptron with a linear skip connection, in single precision.

    Points may belong to groups, each of which shifts the first layer by its row of `embedding`.
    `parameters` holds `skip`, `embedding`, and `weight<i>` and `bias<i>` for each layer.
    """

    centre: Floats
    stretch: Floats
    parameters: Mapping[str, Floats]

    @classmethod
    def untrained(
        cls,
        features: Floats,
        hidden: tuple[int, ...],
        outputs: int,
        groups: int,
        rng: np.random.Generator,
    ) -> Network:
        """A network whose outputs are zero, with its inputs standardised on these features."""
        sizes = (features.shape[1], *hidden, outputs)
        parameters: dict[str, Floats] = {
            "skip": np.zeros((sizes[0], outputs)),
            "embedding": rng.normal(0, 0.5, (groups, hidden[0])),
        }
        for i, (before, after) in enumerate(pairwise(sizes)):
            spread = before**-0.5 if i < len(hidden) else 0.0
            parameters[f"weight{i}"] = rng.normal(0, spread, (before, after))
            parameters[f"bias{i}"] = np.zeros(after)
        spreads = features.std(axis=0, dtype=float)
        stretch = np.where(spreads > 1e-4, 1 / np.maximum(spreads, 1e-4), 0.0)
        single = {name: value.astype(np.float32) for name, value in parameters.items()}
        centre = features.mean(axis=0, dtype=float)
        return cls(
            centre=centre.astype(np.float32), stretch=stretch.astype(np.float32), parameters=single
        )

    @property
    def layers(self) -> int:
        return sum(name.startswith("weight") for name in self.parameters)

    def of_group(self, group: int) -> Network:
        """With that group's shift and its output alone."""
        last = self.layers - 1
        own = {"embedding": self.parameters["embedding"][group : group + 1]}
        for name in ("skip", f"weight{last}", f"bias{last}"):
            own[name] = self.parameters[name][..., group : group + 1].copy()
        return replace(self, parameters={**self.parameters, **own})

    def standardised(self, features: Floats) -> Floats:
        return (features.astype(np.float32, copy=False) - self.centre) * self.stretch

    def __call__(self, features: Floats, groups: Integers | None = None) -> Floats:
        """The outputs (n, outputs) for features (n, inputs)."""
        from lestrat_hep.strata.activation import activate

        p = self.parameters
        last = self.layers - 1
        outputs = np.empty((len(features), p["skip"].shape[1]), np.float32)
        shared = len(p["embedding"]) == 1 or groups is None
        biases = [
            p[f"bias{i}"] + (p["embedding"][0] if shared and i == 0 else 0) for i in range(last)
        ]
        for start in range(0, len(features), _BLOCK):
            block = slice(start, start + _BLOCK)
            values = inputs = self.standardised(features[block])
            for i, bias in enumerate(biases):
                values = values @ p[f"weight{i}"]
                if i == 0 and groups is not None and not shared:
                    values += p["embedding"][groups[block]]
                activate(values, bias)
            outputs[block] = values @ p[f"weight{last}"] + inputs @ p["skip"]
        result: Floats = outputs + p[f"bias{last}"]
        return result
