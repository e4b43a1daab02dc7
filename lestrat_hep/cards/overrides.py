"""The cards of a run, from the user's files and the single settings that win over them."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lestrat_hep._support.text import PathName, parse_quantity, plain
from lestrat_hep.collider import settings as known
from lestrat_hep.collider.run_card import RunCard, is_setting
from lestrat_hep.errors import LestratError, suggestion, warn
from lestrat_hep.matrix_elements import ParamCard, Source


@dataclass(frozen=True)
class Cards:
    """The user's cards, and single settings of either, which win over them."""

    run_card: PathName | None = None
    param_card: PathName | None = None
    settings: Mapping[str, Any] | None = None

    def apply(
        self, run: RunCard, source: Source, parameters: ParamCard | None = None
    ) -> tuple[RunCard, ParamCard]:
        """The cards that result from these. The run card comes first, as its errors come sooner."""
        assigned = {
            plain(name).strip().lower(): value for name, value in (self.settings or {}).items()
        }
        if self.run_card is not None:
            run = RunCard.read(self.run_card, _overridden(assigned))
        for name in filter(is_setting, assigned):
            run = run.with_value(name, assigned[name], "setting")
        run = _with_chosen_pdf(run, assigned)
        own = None if self.param_card is None else ParamCard.read(self.param_card)
        parameters = parameters or source.default_card()
        if own is not None:
            parameters = parameters.overridden_by(own, str(self.param_card))
        for name, value in assigned.items():
            if not is_setting(name):
                parameters = _with_parameter(parameters, name, value)
        return run, parameters.checked()


def _overridden(assigned: Mapping[str, Any]) -> set[str]:
    """The names whose values in a run card no longer count."""
    names = set(assigned)
    if "pdf" in names:
        names |= {"lhaid", "pdlabel", "pdlabel1", "pdlabel2"}
    if "fixed_fac_scale" in names:
        names |= {"fixed_fac_scale1", "fixed_fac_scale2"}
    return names


def _with_chosen_pdf(run: RunCard, assigned: Mapping[str, Any]) -> RunCard:
    if "pdlabel" in assigned:
        run = run.without(*{"pdf", "pdlabel1", "pdlabel2"} - set(assigned))
    elif "lhaid" in assigned and run["pdlabel"] != "lhapdf" and run["lhaid"] != RunCard()["lhaid"]:
        warn(f"lhaid counts only with pdlabel = lhapdf, so that is set too (lhaid {run['lhaid']})")
        run = run.without("pdlabel1", "pdlabel2").with_value("pdlabel", "lhapdf", "setting")
    if "fixed_fac_scale" in assigned:
        run = run.without(*{"fixed_fac_scale1", "fixed_fac_scale2"} - set(assigned))
    if os.sep in run["pdf"] and os.path.exists(os.path.dirname(run["pdf"])):
        run = run.with_value("pdf", os.path.abspath(run["pdf"]), "setting")
    return run


def _with_parameter(parameters: ParamCard, name: str, value: object) -> ParamCard:
    key = parameters.find(name)
    if key is None:
        hint = suggestion(name, [*known.IMPLEMENTED, *known.ONLY_OFF, *parameters.labels])
        raise LestratError(f'unknown setting "{name}"{hint}')
    try:
        return parameters.with_value(key, parse_quantity(plain(str(value))))
    except ValueError as error:
        raise LestratError(f'setting: {name} = "{value}" {error}') from None
