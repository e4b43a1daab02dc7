"""The observables worth looking at in a final state."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import combinations

from lestrat_hep.matrix_elements.particles import STANDARD_MODEL, ParticleTable
from lestrat_hep.observables.selection import LEPTONS

_MOST_PARTICLES = 8
_MOST_PAIRS = 8
# The asymmetry of `default_observables`, with its pair and the mass at which it changes sign.
ASYMMETRY = re.compile(r"cos_cs\((.*)\) \* sign\(m\(\1\) - (\d+)\) \* abs\(y\(\1\)\)")


def labels(flavours: Sequence[int], table: ParticleTable = STANDARD_MODEL) -> dict[str, int]:
    """A name in the language for each outgoing particle, with its code. Jets come last, as 21."""
    counts = Counter(21 if pdg in table.multiparticles["j"] else pdg for pdg in flavours)
    named = {}
    for pdg in sorted(counts, key=lambda pdg: (pdg == 21, abs(pdg), pdg)):
        for rank in range(1, counts[pdg] + 1):
            if pdg == 21:
                named[f"j{rank}"] = pdg
            else:
                named[table[pdg].name + (f"[{rank}]" if counts[pdg] > 1 else "")] = pdg
    return named


def default_observables(named: dict[str, int]) -> list[str]:
    """Masses, transverse momenta, rapidities, separations and the Collins-Soper angle."""
    names = list(named)[:_MOST_PARTICLES]
    chosen = ["m(all)", "y(all)", *(f"{kind}({name})" for name in names for kind in ("pt", "y"))]
    pairs = list(combinations(names, 2))
    pairs.sort(key=lambda pair: abs(named[pair[0]]) != abs(named[pair[1]]))
    for a, b in pairs[:_MOST_PAIRS]:
        chosen += [f"m({a},{b})"] * (len(names) > 2) + [f"dr({a},{b})"]
        if named[a] in LEPTONS and named[a] == -named[b]:
            pair = f"{b},{a}" if named[b] > 0 else f"{a},{b}"
            # The asymmetry changes sign just below the Z peak, and so cancels in cos_cs alone.
            # Between protons it shows only where the pair is boosted.
            asymmetry = f"cos_cs({pair}) * sign(m({pair}) - 89) * abs(y({pair}))"
            chosen += [f"cos_cs({pair})", asymmetry]
    return chosen
