"""Records of format 1, and the results in them that have since been corrected."""

import math
from typing import Any

from lestrat_hep.collider import settings
from lestrat_hep.collider.run_card import RunCard
from lestrat_hep.weights.setup import Setup
from lestrat_hep.weights.targeting import Targeting


def with_later_settings(record: dict[str, Any]) -> dict[str, Any]:
    """A record of a run, with the defaults of the settings that its release did not know."""
    defaults = {k: v for k, v in RunCard().values().items() if k not in settings.NOT_RECORDED}
    setup = record["physics"] | {"settings": defaults | record["physics"]["settings"]}
    return record | {"physics": setup}


def upgraded(record: dict[str, Any]) -> dict[str, Any]:
    """A saved generator's record, as this release would have written it."""
    record = with_later_settings(record)
    if record["format_version"] > 1:
        return record
    recorded = record["physics"]["settings"]
    if "^2" in record["physics"]["process"] and "dynamical_scale_choice" not in record["run_card"]:
        scale_corrected = recorded["dynamical_scale_choice"] != 3
        setup = record["physics"] | {"settings": recorded | {"dynamical_scale_choice": 3}}
        return record | {"physics": setup, "scale_corrected": scale_corrected}
    # Format 1 put a closed form in the place of the default scale, and its samples keep it.
    choice = {"dynamical_scale_choice": recorded["dynamical_scale_choice"]}
    return record | {"run_card": record["run_card"] | choice}


def corrected_result(record: dict[str, Any], setup: Setup, targeting: Targeting) -> str | None:
    """What, other than its matrix element, an upgraded record of format 1 had wrong."""
    if record.get("scale_corrected"):
        return "a process with squared orders takes scale choice 3"
    beams = setup.beams
    # Less than this is the protons' mass at unequal collider energies, which no result shows.
    if not math.isclose(beams.energy, 2 * math.sqrt(math.prod(beams.energies)), rel_tol=1e-6):
        return "s now includes the beams' masses"
    if any(each.masses[0] != each.masses[1] for each in setup.subprocesses):
        return "heavy incoming particles now have their threshold"
    jets = setup.table.multiparticles["j"]
    if 5 in jets and any(jets in expression.classes for expression in targeting.expressions):
        return "j in an expression now includes the b quark"
    return None
