"""A decay chain from your MadGraph, which is found through MG5_DIR or on the PATH.

MG5_DIR=... python examples/madgraph_process.py [EVENTS]
"""

import sys

import awkward as ak

import lestrat_hep
from lestrat_hep.matrix_elements import MadGraphProcess

EVENTS = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000

run = lestrat_hep.generate(
    MadGraphProcess("g g > t t~, t > w+ b, t~ > w- b~"),
    EVENTS,
    seed=1,
    settings={"mt": 172.5, "dynamical_scale_choice": 3},
    output="ttbar.lhe.gz",
    force=True,
)
tops = run.events.particles[abs(run.events.particles.pdgId) == 6]
print(run)
print(f"mean top mass {ak.mean(tops.mass):.1f} GeV")
