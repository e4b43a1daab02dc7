"""The frame in which helicities are meant: the run card's `me_frame`."""

from collections.abc import Sequence

import numpy as np

from lestrat_hep._support.numeric import Floats, mass_squared
from lestrat_hep.errors import LestratError


def frame_legs(numbers: Sequence[int], masses: Sequence[float]) -> tuple[int, ...]:
    """The legs, from 0, whose sum is to be at rest; none if that is the partons' own frame.

    `numbers` count from 1. As in MadEvent, those beyond a subprocess's legs are passed over.
    """
    legs = tuple(sorted({number - 1 for number in numbers if 0 < number <= len(masses)}))
    if not legs or (len(legs) == 1 and not masses[legs[0]]):
        raise LestratError(
            f"me_frame = {', '.join(map(str, numbers))} has no rest frame; name a massive particle "
            f"or several particles, by their places 1 to {len(masses)} in the process"
        )
    return () if legs in ((0, 1), tuple(range(2, len(masses)))) else legs


def in_frame(momenta: Floats, legs: Sequence[int]) -> Floats:
    """(n, legs, 4) after the boost, with no rotation, that brings the sum of these legs to rest."""
    if not legs:
        return momenta
    total = momenta[:, list(legs)].sum(axis=1)
    boosted = to_rest(momenta, total)
    if len(legs) == 1:  # its spin is then along z, where rounding would otherwise pick the axis
        boosted[:, legs[0], 1:] = 0.0
    return boosted


def to_rest(momenta: Floats, total: Floats) -> Floats:
    """(n, legs, 4) in the rest frames of `total`, which is (n, 4)."""
    mass = np.sqrt(mass_squared(total))[:, None]
    along = np.einsum("nlk,nk->nl", momenta[..., 1:], total[:, 1:])
    boosted = np.empty_like(momenta)
    boosted[..., 0] = (momenta[..., 0] * total[:, :1] - along) / mass
    shift = (momenta[..., 0] + boosted[..., 0]) / (total[:, :1] + mass)
    boosted[..., 1:] = momenta[..., 1:] - shift[..., None] * total[:, None, 1:]
    return boosted
