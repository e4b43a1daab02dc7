"""Checks on the numbers that users pass."""

import operator
import secrets
from typing import Any

from lestrat_hep.errors import LestratError


def whole_number(name: str, value: Any, least: int) -> int:
    """1e6 counts as whole."""
    try:
        number = (
            int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
        )
    except TypeError:
        number = least - 1
    if number < least:
        raise LestratError(f"{name} = {value} must be a whole number, at least {least}")
    return number


def seed_or_new(seed: int | None) -> int:
    """A drawn seed has 48 bits: no two batch jobs share one, and JSON holds it exactly."""
    return secrets.randbits(48) if seed is None else whole_number("seed", seed, 0)
