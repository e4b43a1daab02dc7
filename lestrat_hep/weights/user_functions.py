"""The cuts, scales, conditions and biases that users give as Python functions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from lestrat_hep._support.numeric import Array, Floats
from lestrat_hep.errors import LestratError

# A function of lab-frame momenta (n, legs, 4): the particle along +z, the one along -z, then
# the outgoing ones in the order of the process.
OfMomenta = Callable[[Floats], Array]


def name_of(function: Any) -> str:
    """How a Python function, which cannot be stored, is recorded."""
    return f"<function {getattr(function, '__name__', type(function).__name__)}>"


def call_on_momenta(function: OfMomenta, lab: Floats, what: str) -> Array:
    """One value a point from a user's function. A single number stands for all."""
    values = np.asarray(function(lab)) if len(lab) else np.zeros(0)
    if values.shape not in ((), (len(lab),)) or values.dtype.kind not in "biuf":
        raise LestratError(
            f"the {what} {name_of(function)} returned {values.dtype} of shape {values.shape} for "
            f"momenta of shape {lab.shape}; it must return one value a point"
        )
    return np.broadcast_to(values, len(lab))
