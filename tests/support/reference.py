"""The rule by which a run agrees with one of MadGraph's in tests/data.

Cross sections agree within three standard deviations plus 0.3%. Shapes and tallies pass a
two-sample chi-square at four, with each bin's slack added in quadrature.
"""

import json
import re
from collections import Counter
from pathlib import Path

import awkward as ak
import numpy as np
from scipy.stats import chi2

from support.events import outgoing, weights
from support.statistics import FOUR_SIGMA

DATA = Path(__file__).parents[1] / "data"
_OF_THE_EVENT = {"SCALUP": "scale", "AQCDUP": "alpha_s"}
_SLACK = {"flavours": 0.01, "helicities": 0.01, "resonances": 0.05, "colours": 0.1}


def reference(name):
    return json.loads((DATA / f"{name}.json").read_text())


def _observable(name, particles):
    def pick(word):
        if word == "all":
            return ak.sum(particles, axis=1)
        if word[0] != "j":
            return particles[particles.pdgId == int(word)][:, 0]
        jets = particles[(particles.pdgId == 21) | (abs(particles.pdgId) < 5)]
        return jets[ak.argsort(jets.pt, ascending=False)][:, int(word[1:]) - 1]

    kind, inside = re.fullmatch(r"(\w+)\((.*)\)", name).groups()
    a, *b = map(pick, inside.split(","))
    if kind == "dr":
        return ak.to_numpy(a.deltaRapidityPhi(b[0]))
    return ak.to_numpy(
        getattr(a + b[0] if b else a, {"m": "mass", "y": "rapidity"}.get(kind, kind))
    )


def observed(name, events):
    """Beside the kinematics: SCALUP, AQCDUP, and pt_clust(jN) for the jet of Nth highest pT."""
    if name in _OF_THE_EVENT:
        return ak.to_numpy(events[_OF_THE_EVENT[name]])
    return _observable(name, outgoing(events))


def _labels(events):
    """For each tally, each event's entry in it."""
    particles = events.particles
    incoming, final = particles[particles.status == -1], outgoing(events)
    final = final[ak.argsort(final.pt, ascending=False)]
    legs = incoming[ak.argsort(-incoming.pz)], final[ak.argsort(final.pdgId, stable=True)]

    def rows(name):
        return np.hstack([ak.to_numpy(each[name]) for each in legs]).astype(int).tolist()

    def colours(first, second):
        tags = {0: 0}
        pairs = zip(first, second, strict=True)
        return " ".join("/".join(str(tags.setdefault(x, len(tags))) for x in p) for p in pairs)

    resonances = ak.sort(particles.pdgId[particles.status == 2]).tolist()
    return {
        "flavours": [" ".join(map(str, row)) for row in rows("pdgId")],
        "helicities": [" ".join(f"{x:+d}" for x in row) for row in rows("helicity")],
        "colours": list(map(colours, rows("colour1"), rows("colour2"))),
        "resonances": [" ".join(map(str, row)) or "none" for row in resonances],
    }


def p_value(ours, theirs, slack):
    ours, theirs, slack = (np.array(x, float) for x in np.broadcast_arrays(ours, theirs, slack))
    n, m = ours.sum(), theirs.sum()
    sparse = (ours + theirs) * min(n, m) / (n + m) < 10
    ours, theirs = (np.append(x[~sparse], x[sparse].sum()) for x in (ours, theirs))
    pooled = (ours + theirs) / (n + m)
    variance = pooled * (1 / n + 1 / m) + (np.append(slack[~sparse], slack.max()) * theirs / m) ** 2
    terms = (ours / n - theirs / m)[pooled > 0] ** 2 / variance[pooled > 0]
    return chi2.sf(terms.sum(), len(terms) - 1) if len(terms) > 1 else 1.0


def shape_p_values(events, histograms):
    p_values = {}
    unit = weights(events) / np.median(weights(events))
    for title, each in histograms.items():
        bins = np.searchsorted(each["edges"], observed(title, events), side="right")
        ours = np.bincount(bins, unit, len(each["counts"]))
        p_values[title] = p_value(ours, each["counts"], each.get("slack", 0))
    return p_values


def disagreements(run, name):
    """What fails the rule, with its p-value."""
    case, events, failed = reference(name), run.events, {}
    error = np.hypot(run.cross_section_error, case["cross_section_error_pb"])
    if abs(run.cross_section - case["cross_section_pb"]) > 3 * error + 0.003 * run.cross_section:
        failed["cross section"] = run.cross_section
    p_values = shape_p_values(events, case["histograms"])
    for title, entries in _labels(events).items():
        ours, theirs = Counter(entries), Counter(case["tallies"][title])
        keys = list(ours | theirs)
        p_values[title] = p_value([ours[k] for k in keys], [theirs[k] for k in keys], _SLACK[title])
    return failed | {title: p for title, p in p_values.items() if p < FOUR_SIGMA}
