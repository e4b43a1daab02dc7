"""Looking at events without the code under test."""

import awkward as ak
import numpy as np


def outgoing(events):
    return events.particles[events.particles.status == 1]


def masses(events):
    return ak.to_numpy(ak.sum(outgoing(events), axis=1).mass)


def weights(events):
    return ak.to_numpy(events.weight)


def same_events(a, b):
    """To the eleven digits of an LHE file."""
    columns = [(a.weight, b.weight), (a.scale, b.scale)]
    columns += [(a.particles[name], b.particles[name]) for name in a.particles.fields]
    pairs = [[ak.to_numpy(ak.ravel(x)) for x in pair] for pair in columns]
    return all(x.shape == y.shape and np.allclose(x, y, rtol=1e-9, atol=0) for x, y in pairs)


def shower(path, count=1000):
    """Pythia 8's count of events that it showered and hadronised, and its errors."""
    import pythia8mc

    pythia = pythia8mc.Pythia("", False)
    commands = ["Print:quiet = on", "Beams:frameType = 4", f"Beams:LHEF = {path}"]
    for command in [*commands, "PartonLevel:MPI = off", "HadronLevel:Decay = off"]:
        assert pythia.readString(command)
    assert pythia.init()
    showered = sum(pythia.next() for _ in range(count))
    return showered, pythia.infoPython().nSelected() - showered
