"""Renormalisation and factorisation scales."""

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep.collider.run_card import RunCard


def fixed_scales(card: RunCard) -> tuple[float | None, float | None, float | None]:
    """mu_R and each beam's mu_F where the card fixes them."""

    def factorisation(beam: int) -> float | None:
        fixed = card.given.get(f"fixed_fac_scale{beam}", card["fixed_fac_scale"])
        return card[f"dsqrt_q2fact{beam}"] if fixed else None

    return card["scale"] if card["fixed_ren_scale"] else None, factorisation(1), factorisation(2)


def dynamical_scale(choice: int, momenta: Floats, masses: tuple[float, ...]) -> Floats:
    """MadGraph's `dynamical_scale_choice` 1 to 4, for momenta with the beams along z."""
    one, two = momenta[:, 0, 0], momenta[:, 1, 0]
    total: Floats = 2 * np.sqrt(one * two)
    if choice == 4:
        return total
    scale = np.zeros(len(momenta))
    for leg in range(2, len(masses)):
        energy, px, py, pz = momenta[:, leg].T
        pt2 = px * px + py * py
        if choice == 1:  # E_T = E sin(theta), in the partons' frame
            along = (pz * (one + two) - energy * (one - two)) / total
            length2 = np.maximum(pt2 + along * along, 1e-300)
            scale += np.sqrt(pt2 * (length2 + masses[leg] ** 2) / length2)
        else:
            scale += np.sqrt(pt2 + masses[leg] ** 2)
    return scale / 2 if choice == 3 else scale
