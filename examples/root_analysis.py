"""The forward-backward asymmetry of u u~ > e+ e-, from a ROOT file with uproot, awkward and vector.

python examples/root_analysis.py [EVENTS]
"""

import sys
from itertools import pairwise

import awkward as ak
import numpy as np
import uproot
import vector

import lestrat_hep

EVENTS = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000

lestrat_hep.generate("u u~ > e+ e-", EVENTS, seed=1, output="events.root", force=True)

with uproot.open("events.root") as file:
    columns = file["Events"].arrays()
particles = vector.zip({name: columns[f"Particle_{name}"] for name in ("px", "py", "pz", "energy")})
electron, positron = (particles[columns.Particle_pdgId == pdg][:, 0] for pdg in (11, -11))
pair = electron + positron
forward = np.sign(electron.boostCM_of(pair).pz)  # the quark comes along +z

for low, high in pairwise([20, 50, 85, 97, 1000]):
    inside = (low < pair.mass) & (pair.mass < high)
    asymmetry = ak.mean(forward[inside], weight=columns.weight[inside])
    print(f"{low} to {high} GeV: asymmetry {asymmetry:+.3f} +- {ak.sum(inside) ** -0.5:.3f}")
