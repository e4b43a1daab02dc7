"""What a model's vertices conserve, as one number for each particle."""

from __future__ import annotations

import random
from collections import Counter
from functools import lru_cache

from lestrat_hep.matrix_elements.models.model import Model

MODULUS = 2**61 - 1  # a prime


@lru_cache(maxsize=8)
def conserved_charge(model: Model) -> dict[int, int]:
    """An arbitrary mixture, modulo `MODULUS`, of every additive charge that the model conserves:
    electric charge, baryon number, the lepton numbers and so on. It sums to 0 at each vertex."""
    lines = {tuple(sorted(vertex.particles)) for vertex in model.vertices}
    lines |= {(particle.pdg, particle.anti) for particle in model.particles.values()}
    # Gaussian elimination. Each equation gives one particle's charge in terms of later ones'.
    equations: dict[int, dict[int, int]] = {}
    for line in sorted(lines, key=len):
        equation = dict(Counter(line))
        while equation and (first := min(equation)) in equations:
            factor = equation[first]
            for code, count in equations[first].items():
                equation[code] = (equation.get(code, 0) - factor * count) % MODULUS
            equation = {code: count for code, count in equation.items() if count}
        if equation:
            inverse = pow(equation[first], -1, MODULUS)
            equations[first] = {code: n * inverse % MODULUS for code, n in equation.items()}
    mixture = random.Random(0)
    charges: dict[int, int] = {}
    for code in sorted(model.particles, reverse=True):
        if code in equations:
            others = (n * charges[other] for other, n in equations[code].items() if other != code)
            charges[code] = -sum(others) % MODULUS
        else:
            charges[code] = mixture.randrange(MODULUS)
    return charges
