"""The parton densities of a point, for each row of flavours."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lestrat_hep._support.numeric import Booleans, Floats
from lestrat_hep.collider.beams import Beams
from lestrat_hep.collider.pdf import Pdf
from lestrat_hep.weights.flavour_groups import Row


def luminosities(
    beams: Beams,
    rows: Sequence[Row],
    momenta: Floats,
    flipped: Booleans,
    scales: Floats,
    pdf: Pdf | None = None,
) -> Floats:
    """The product of the two densities as (rows, n). `scales` is (n, 3): mu_R and each mu_F."""
    product = np.ones((len(rows), len(momenta)))
    for leg in (0, 1):
        x = momenta[:, leg, 0] * (2 / beams.energy)
        partons = [row[leg] for row in rows]
        scale = np.where(flipped, scales[:, 2 - leg], scales[:, 1 + leg])
        densities = beams.densities(leg, partons, x, scale, pdf)
        if beams.kinds[0] != beams.kinds[1] and np.any(flipped):
            densities[:, flipped] = beams.densities(
                1 - leg, partons, x[flipped], scale[flipped], pdf
            )
        product *= densities
    return product
