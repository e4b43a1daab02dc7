"""Shower Drell-Yan events with Pythia 8 (pip install pythia8mc==8.317.2).

python examples/pythia_shower.py [EVENTS]
"""

import statistics
import sys

import pythia8mc

import lestrat_hep

EVENTS = int(sys.argv[1]) if len(sys.argv) > 1 else 1000

settings = {"mmll": 60}
lestrat_hep.generate("p p > e+ e-", EVENTS, seed=1, settings=settings, output="z.lhe", force=True)

pythia = pythia8mc.Pythia("", False)
for command in ("Print:quiet = on", "Beams:frameType = 4", "Beams:LHEF = z.lhe"):
    pythia.readString(command)
if not pythia.init():
    sys.exit("Pythia could not read z.lhe")

charged = [pythia.event.nFinal(True) for _ in range(EVENTS) if pythia.next()]
print(f"{len(charged)} events showered, with {statistics.mean(charged):.0f} charged particles each")
