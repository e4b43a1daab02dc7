"""The parameters of MadGraph's `sm` model, for sources that name no model."""

from __future__ import annotations

import math
from dataclasses import dataclass

from lestrat_hep.errors import LestratError
from lestrat_hep.matrix_elements.param_card import Key, ParamCard

_FREE = {
    "mb": ("mass", 5, 4.7),
    "mt": ("mass", 6, 173.0),
    "mta": ("mass", 15, 1.777),
    "mz": ("mass", 23, 91.188),
    "mh": ("mass", 25, 125.0),
    "aewm1": ("sminputs", 1, 132.507),
    "gf": ("sminputs", 2, 1.16639e-5),
    "as": ("sminputs", 3, 0.118),
    "ymb": ("yukawa", 5, 4.7),
    "ymt": ("yukawa", 6, 173.0),
    "ymtau": ("yukawa", 15, 1.777),
    "wt": ("decay", 6, 1.4915),
    "wz": ("decay", 23, 2.441404),
    "ww": ("decay", 24, 2.0476),
    "wh": ("decay", 25, 6.382339e-3),
}
_MASSLESS = (1, 2, 3, 4, 11, 12, 13, 14, 16, 21, 22)


def standard_card() -> ParamCard:
    labels: dict[str, Key] = {name: (block, (index,)) for name, (block, index, _) in _FREE.items()}
    free = {labels[name]: value for name, (_, _, value) in _FREE.items()}
    dependent: dict[Key, float] = {("mass", (pdg,)): 0.0 for pdg in _MASSLESS}
    dependent |= {("decay", (pdg,)): 0.0 for pdg in (*_MASSLESS, 5, 15)}
    dependent["mass", (24,)] = StandardModel(ParamCard(free)).mass(24)
    return ParamCard(free | dependent, labels, frozenset(dependent))


def with_w_mass(card: ParamCard) -> ParamCard:
    """A Standard Model card with its one derived entry recomputed."""
    return card.checked().with_derived({("mass", (24,)): StandardModel(card).mass(24)})


@dataclass(frozen=True)
class StandardModel:
    """Tree-level relations with MZ, GF and alpha as inputs, and a diagonal CKM matrix."""

    card: ParamCard

    @property
    def alpha(self) -> float:
        return 1.0 / self.card.get("sminputs", 1)

    def mass(self, pdg: int) -> float:
        if abs(pdg) != 24:
            return abs(self.card.get("mass", abs(pdg)))
        half, fermi = self.mass(23) ** 2 / 2, self.card.get("sminputs", 2)
        if min(half, fermi, self.card.get("sminputs", 1)) > 0:
            root = half**2 - math.pi * self.alpha * 2 * half / (math.sqrt(2) * fermi)
            if root > 0:
                return math.sqrt(half + math.sqrt(root))
        raise LestratError("the values of MZ, Gf and aEWM1 give no real W mass")

    def width(self, pdg: int) -> float:
        return self.card.get("decay", abs(pdg))
