"""The uncertainty of a quantity from its values for each member of a set.

The prescription is that of `PDFSet::uncertainty` in LHAPDF 6.5.3, at one standard deviation.
"""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import Any

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep.errors import warn

_CORES = ("replicas", "symmhessian", "hessian")


def _core_shifts(kind: str, nominal: float, members: Floats) -> tuple[float, float, float]:
    """The central value, and the sizes of the shifts up and down (arXiv:1106.5788, section 2)."""
    if kind == "replicas":
        spread = float(np.std(members, ddof=1)) if len(members) > 1 else 0.0
        return float(members.mean()), spread, spread
    shifts = members - nominal
    if kind == "symmhessian":
        return nominal, math.hypot(*shifts), math.hypot(*shifts)
    pairs = shifts[: len(shifts) // 2 * 2].reshape(-1, 2)
    up = pairs.max(axis=1, initial=0)
    down = pairs.min(axis=1, initial=0)
    return nominal, math.hypot(*up), math.hypot(*down)


def _standard_deviations(info: Mapping[str, Any]) -> float:
    """How many of them a Hessian set's members stand for."""
    level = float(info.get("ErrorConfLevel", -1))
    return NormalDist().inv_cdf(0.5 + level / 200) if 0 < level < 100 else 1.0


def _member_count(parameter: str) -> int:
    return 1 if parameter.startswith(("#", "$")) else 2


def pdf_shifts(info: Mapping[str, Any], values: Floats) -> tuple[float, float] | None:
    """The shifts (up, down), of which the second is negative. `values` begins with member 0.

    An ErrorType is a core, such as `hessian`, and then parameters whose members end the set.
    Parts joined by `+` add in quadrature, and parameters joined by `*` share one envelope. A
    parameter has two members, or one if it begins with `#`, or with `$`, which mirrors it.
    Returns None, with a note, if the set does not say how its members combine.
    """
    error_type = str(info.get("ErrorType", "unknown"))
    kind, *parts = [part for part in error_type.lower().split("+") if part] or [""]
    envelopes = [list(filter(None, part.split("*"))) for part in parts]
    core = len(values) - 1 - sum(_member_count(name) for each in envelopes for name in each)
    if kind not in _CORES or core < 1:
        warn(
            f'no PDF uncertainty follows from ErrorType "{error_type}" with {len(values)} '
            "members; the events have each member's weight"
        )
        return None
    central, up, down = _core_shifts(kind, float(values[0]), values[1 : core + 1])
    remaining = iter(values[core + 1 :] - central)
    for envelope in envelopes:
        shifts = [0.0]
        for name in envelope:
            own = [float(next(remaining)) for _ in range(_member_count(name))]
            shifts += [own[0], -own[0]] if name.startswith("$") else own
        up = math.hypot(up, max(shifts))
        down = math.hypot(down, min(shifts))
    sigmas = 1.0 if kind == "replicas" else _standard_deviations(info)
    return up / sigmas, -down / sigmas
