"""Figure 17 of arXiv:2412.13982: the Z peak and the high-mass tail of u u~ > e+ e-.

    python examples/figure_17.py [EVENTS]

Our events, MadGraph 3.5.7's histograms from tests/data, and the quadrature. The tail is a targeted
sample on our side, and a run with mmll = 1000 on MadGraph's.
"""

import json
import sys
from pathlib import Path

import awkward as ak
import mplhep
import numpy as np
from drell_yan_quadrature import cross_sections, spectrum
from matplotlib.figure import Figure

import lestrat_hep

EVENTS = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
DATA = Path(__file__).parents[1] / "tests" / "data"


def ours(edges, where):
    """The cross section in each bin, and its error."""
    target = lestrat_hep.Target(where=where)
    events = lestrat_hep.generate("u u~ > e+ e-", EVENTS, seed=1, target=target).events
    mass = ak.sum(events.particles[events.particles.status == 1], axis=1).mass.to_numpy()
    weights = events.weight.to_numpy() / len(events)
    sums, squares = (np.histogram(mass, edges, weights=weights**k)[0] for k in (1, 2))
    return sums, np.sqrt(squares)


def panel(top, bottom, name, where):
    run = json.loads((DATA / f"{name}.json").read_text())
    edges, counts = (np.array(run["histograms"]["m(all)"][key]) for key in ("edges", "counts"))
    unit = run["cross_section_pb"] / run["events"]
    samples = {
        f"LeStrat-HEP, {EVENTS:,} events": ours(edges, where),
        f"MadGraph, {run['events']:,} events": (unit * counts[1:-1], unit * counts[1:-1] ** 0.5),
    }
    exact, widths = cross_sections(edges), np.diff(edges)
    styles = {"color": "#3f90da", "linewidth": 2.5}, {"color": "#e76300", "linewidth": 1.2}
    for (label, (sums, errors)), style in zip(samples.items(), styles, strict=True):
        mplhep.histplot(sums / widths, edges, yerr=False, edges=False, ax=top, label=label, **style)
        mplhep.histplot(sums / exact, edges, yerr=errors / exact, edges=False, ax=bottom, **style)
    masses = np.geomspace(edges[0], edges[-1], 600)
    top.plot(masses, spectrum(masses), "k--", linewidth=1, label="quadrature")
    top.set(yscale="log", ylabel=r"$d\sigma/dm$ [pb/GeV]", xlim=(edges[0], edges[-1]))
    top.legend(frameon=False)
    bottom.axhline(1, color="black", linestyle="--", linewidth=1)
    bottom.set(xlabel=r"$m(e^+e^-)$ [GeV]", ylabel="over quadrature", ylim=(0.86, 1.14))


figure = Figure(figsize=(11, 4.8), layout="constrained")
peak, tail = figure.subplots(2, 2, sharex="col", height_ratios=(3, 1)).T
panel(*peak, "uuee", None)
panel(*tail, "uuee_tail", "m(e+,e-) > 1000")
figure.savefig("figure_17.png", dpi=100)
print("wrote figure_17.png")
