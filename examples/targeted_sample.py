"""Train once, then generate where the cross section is tiny.

python examples/targeted_sample.py [EVENTS]
"""

import sys

import awkward as ak

from lestrat_hep import Generator, Target

EVENTS = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000

generator = Generator("u u~ > e+ e-").train(EVENTS, seed=1)
generator.save("dy.lestrat", force=True)
for region in generator.regions():
    print(f"importance region {region.index:2}: {region.cross_section_pb:.3g} pb")

for target in (Target(regions="0-3"), Target(where="m(e+,e-) > 3000")):
    run = Generator.load("dy.lestrat", target=target).generate(EVENTS, seed=2)
    particles = run.events.particles
    mass = ak.sum(particles[particles.status == 1], axis=1).mass
    print(f"{run}, masses from {ak.min(mass):.0f} to {ak.max(mass):.0f} GeV")
