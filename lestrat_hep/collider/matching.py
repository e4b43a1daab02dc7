"""What matching and clustering do to a run card: their defaults, and the cuts that yield."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from lestrat_hep.collider.run_card import RunCard
from lestrat_hep.collider.settings import BY_COLOUR
from lestrat_hep.errors import LestratError, warn
from lestrat_hep.matrix_elements.particles import ParticleTable
from lestrat_hep.matrix_elements.protocol import Subprocess

_PARTONS = frozenset((*range(-5, 6), 21))
_LEPTONS_AND_PHOTON = frozenset((*range(11, 17), 22))
_DEFAULT_XQCUT = 30.0
_MATCHED_SYSTEMATICS = "['--mur=0.5,1,2', '--muf=0.5,1,2', '--pdf=errorset', '--alps=0.5,1,2']"


def _before_decays(subprocess: Subprocess) -> list[int]:
    """The first row of flavours, with each decay chain as the particle that starts it."""
    decays = subprocess.decays
    chains = [x for x in decays if not any(set(x.legs) < set(other.legs) for other in decays)]
    products = {leg for chain in chains for leg in chain.legs}
    stable = [pdg for leg, pdg in enumerate(subprocess.flavours[0]) if leg not in products]
    return [*stable, *(chain.pdg for chain in chains)]


def _differ_by_jets(cores: Sequence[list[int]]) -> bool:
    fewest = min(cores, key=len)
    most = max(map(len, cores))
    surplus = (Counter(core) - Counter(fewest) for core in cores if len(core) == most)
    return most > len(fewest) and any(set(each) <= _PARTONS for each in surplus)


def _shares_by_propagators(process: str, subprocesses: Sequence[Subprocess]) -> bool:
    """Whether MadGraph would choose `sde_strategy = 2`: for interference, or with QCD=0."""
    if re.search(r"(?<!\$)\$(?!\$)", process):
        return False
    if "^2" in process:
        return True
    if not re.search(r"QCD\s*[<=]?=\s*0\b", process) or any(
        any(x.qcd_orders) for x in subprocesses
    ):
        return False
    cores = list(map(_before_decays, subprocesses))
    from_protons = all(set(core[:2]) <= _PARTONS for core in cores)
    leptonic = all(abs(pdg) in _LEPTONS_AND_PHOTON for core in cores for pdg in core[2:])
    return not (from_protons and leptonic)


def _has_subleading_colour(subprocess: Subprocess, particles: ParticleTable) -> bool:
    """Whether a gluon runs between two lines of quarks or their like."""
    triplets = sum(abs(particles[pdg].colour) == 3 for pdg in subprocess.flavours[0])
    return triplets >= 4 and any(x.pdg == 21 for diagram in subprocess.diagrams for x in diagram)


def with_matching_defaults(
    card: RunCard, process: str, subprocesses: Sequence[Subprocess], particles: ParticleTable
) -> RunCard:
    """The card with the defaults that MadGraph chooses from the process."""
    defaults: dict[str, Any] = {}
    if _shares_by_propagators(process, subprocesses):
        defaults["sde_strategy"] = 2
    if card["sde_strategy"] == BY_COLOUR:
        card = card.without("sde_strategy")
        subleading = any(_has_subleading_colour(each, particles) for each in subprocesses)
        defaults["sde_strategy"] = 1 if subleading else 2
    if _differ_by_jets(list(map(_before_decays, subprocesses))):
        codes = {abs(pdg) for each in subprocesses for row in each.flavours for pdg in row}
        coloured = {pdg for pdg in codes if particles[pdg].colour != 1}
        defaults |= {
            "ickkw": 1,
            "xqcut": _DEFAULT_XQCUT,
            "drjj": 0.0,
            "drjl": 0.0,
            "asrwgtflavor": card["maxjetflavor"],
            "pdgs_for_merging_cut": sorted({*RunCard()["pdgs_for_merging_cut"], *coloured}),
            "systematics_arguments": _MATCHED_SYSTEMATICS,
        }
    card = card.with_defaults(defaults)
    if card["ickkw"] and card["maxjetflavor"] > 5:
        raise LestratError("ickkw = 1 cannot match top quarks as jets; set maxjetflavor to 4 or 5")
    if card["ickkw"] and card["use_syst"] and card["alpsfact"] != 1:
        warn("with use_syst = True, alpsfact is set to 1, as in MadGraph")
        card = card.without("alpsfact")
    return card


def with_matching_cuts(card: RunCard) -> RunCard:
    """The card whose cuts act: `xqcut` takes the place of those that separate jets."""
    xqcut = card["xqcut"]
    if xqcut <= 0:
        return card
    changed = {"drjj": 0.0, "drjl": 0.0}
    for name in ("ptj", "mmjj"):
        if card["auto_ptj_mjj"] and card[name] >= 0:
            changed[name] = xqcut
        elif card[name] > xqcut:
            changed[name] = 0.0
    return RunCard({**card.given, **changed})
