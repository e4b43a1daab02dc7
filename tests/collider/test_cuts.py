"""Cuts and scales against their definitions, written out with `vector`."""

import numpy as np
import pytest
import vector

from lestrat_hep.collider.cuts import Cuts
from lestrat_hep.collider.run_card import RunCard
from lestrat_hep.collider.scales import dynamical_scale
from lestrat_hep.collider.settings import IMPLEMENTED
from lestrat_hep.phasespace import Rambo

FLAVOURS, MASSES = (2, -2, -11, 11, 21, 1, 5, 12, 6, 22), (0, 0, 0, 0, 0, 0, 4.7, 0, 173, 0)
FINAL, _ = Rambo(1000.0, MASSES[2:]).forward(np.random.default_rng(1).random((3000, 20)))
MOMENTA = np.concatenate(
    [np.tile([[500.0, 0, 0, 500], [500, 0, 0, -500]], (3000, 1, 1)), FINAL], axis=1
)
EP, EM, G, D, B, NU, TOP, PHOTON = LEGS = [
    vector.array(dict(zip(("E", "px", "py", "pz"), FINAL[:, leg].T, strict=True)))
    for leg in range(8)
]
NO_CUTS = {
    k: -1.0 if k.startswith("eta") else 0.0
    for k, v in IMPLEMENTED.items()
    if k[:2] in ("pt", "et", "dr") and isinstance(v, float) and v > 0
}
PAIR = (EP + EM).mass


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"ptj": 60}, (G.pt > 60) & (D.pt > 60)),
        ({"ptj": 60, "maxjetflavor": 5}, (G.pt > 60) & (D.pt > 60) & (B.pt > 60)),
        ({"ptb": 60, "ptamax": 80}, (B.pt > 60) & (PHOTON.pt < 80)),
        ({"etab": 1}, abs(B.rapidity + 0.3) < 1),
        ({"el": 70}, (EP.energy > 70) & (EM.energy > 70)),
        ({"drll": 2}, EP.deltaRapidityPhi(EM) > 2),
        ({"drbj": 2}, (B.deltaRapidityPhi(G) > 2) & (B.deltaRapidityPhi(D) > 2)),
        ({"mmll": 80, "mmllmax": 150}, (PAIR > 80) & (PAIR < 150)),
        ({"mmll": 150, "mmllmax": 80}, (PAIR < 80) | (PAIR > 150)),
        ({"mmnl": 250}, (EP + EM + NU).mass > 250),
        ({"misset": 70}, NU.pt > 70),
        ({"pt_min_pdg": {"6": 90}}, TOP.pt > 90),
        ({"ptj1min": 100}, np.maximum(G.pt, D.pt) > 100),
        ({"htjmin": 150}, G.pt + D.pt > 150),
    ],
    ids=lambda x: "-".join(x) if isinstance(x, dict) else "",
)
def test_cut(settings, expected):
    cuts = Cuts(RunCard(NO_CUTS | settings), FLAVOURS, MASSES, {})
    assert 0.02 < np.mean(expected) < 0.98
    assert np.array_equal(cuts.passes(MOMENTA, np.full(3000, 0.3), np.ones(3000, bool)), expected)


def test_dynamical_scales():
    transverse = sum(leg.mt for leg in LEGS)
    for choice, expected in enumerate(
        (sum(leg.Et for leg in LEGS), transverse, transverse / 2, 1000), 1
    ):
        assert np.allclose(dynamical_scale(choice, MOMENTA, MASSES), expected)
