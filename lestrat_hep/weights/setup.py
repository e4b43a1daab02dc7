"""Everything that defines the distribution of events: matrix element, cards and beams."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cached_property
from typing import Any

from threadpoolctl import threadpool_limits

from lestrat_hep.collider import settings as known
from lestrat_hep.collider.beams import Beams, with_beam_defaults
from lestrat_hep.collider.run_card import RunCard
from lestrat_hep.collider.scales import fixed_scales
from lestrat_hep.errors import LestratError, warn
from lestrat_hep.matrix_elements import ParamCard, Source, Subprocess, standard_card
from lestrat_hep.matrix_elements.conventions import Conventions
from lestrat_hep.matrix_elements.guess import guess_diagrams
from lestrat_hep.matrix_elements.narrow import refuse_unresolved
from lestrat_hep.matrix_elements.param_card import describe
from lestrat_hep.matrix_elements.protocol import Diagram
from lestrat_hep.matrix_elements.standard_model import StandardModel
from lestrat_hep.weights.user_functions import OfMomenta, name_of


class Setup:
    """`cut` and `scale` are the user's functions of lab-frame momenta."""

    def __init__(
        self,
        source: Source,
        run: RunCard,
        parameters: ParamCard,
        cut: OfMomenta | None = None,
        scale: OfMomenta | None = None,
    ) -> None:
        self.source = source
        self.cut = cut
        self.scale = scale
        conventions = Conventions(
            zerowidth_tchannel=run["zerowidth_tchannel"],
            small_width_treatment=run["small_width_treatment"],
            bwcutoff=run["bwcutoff"],
        )
        self.matrix_element = source.load(replace(parameters, conventions=conventions))
        # A source that knows its model has recomputed the masses and widths that depend on others.
        self.parameters: ParamCard = getattr(self.matrix_element, "card", parameters)
        self.subprocesses: tuple[Subprocess, ...] = tuple(self.matrix_element.subprocesses)
        self.legs = max(each.legs for each in self.subprocesses)
        self.fewest_legs = min(each.legs for each in self.subprocesses)
        self.process_ids = sorted({each.number for each in self.subprocesses})
        self.table = self.parameters.table()
        for subprocess, diagrams in zip(self.subprocesses, self.diagrams, strict=True):
            refuse_unresolved(subprocess, diagrams, self.table)
        self.incoming = [
            (row[first], row[1 - first])
            for each in self.subprocesses
            for row, mirrored in zip(each.flavours, each.mirrored, strict=True)
            for first in range(1 + mirrored)
        ]
        self.run = with_beam_defaults(run, self.incoming)
        if "^2" in source.process:  # an interference has no diagrams of its own to cluster along
            self.run = self.run.with_defaults({"dynamical_scale_choice": 3})
        if self.run["maxjetflavor"] > 4 or "maxjetflavor" in run.given:
            quarks = range(1, max(self.run["maxjetflavor"], 4) + 1)
            self.table.multiparticles["j"] = (21, *quarks, *(-quark for quark in quarks))
        first, second, *_ = self.subprocesses[0].masses
        alphas_mz = parameters.get("sminputs", 3) or 0.118
        self.beams = Beams(self.run, self.incoming, (first, second), alphas_mz)
        codes = {pdg for each in self.subprocesses for row in each.flavours for pdg in row}
        if self.run["xqcut"] > 0 and any(self.table[pdg].colour != 1 for pdg in codes):
            raise LestratError(
                f"xqcut = {self.run['xqcut']:g} asks for MLM matching, which is not implemented; "
                "set it to 0"
            )
        self.notes: list[str] = []
        self.scale_choice = self._scale_choice()
        self._note_missing_colours()
        for note in self.notes:
            warn(note)

    def _scale_choice(self) -> int:
        choice: int = self.run["dynamical_scale_choice"]
        if choice != -1:
            return choice
        if all(map(self._has_one_scale, self.subprocesses)):
            return 4
        if self.scale is None and None in fixed_scales(self.run):
            self.notes.append(
                "dynamical_scale_choice = -1 (MadGraph's clustering) is implemented only for "
                "s-channel processes like Drell-Yan; choice 3, half the sum of transverse "
                "masses, is used"
            )
        return 3

    def _has_one_scale(self, subprocess: Subprocess) -> bool:
        """Whether MadGraph's clustering ends at sqrt(s-hat): one colourless s-channel line."""
        row = subprocess.flavours[0]
        lines = [x for diagram in subprocess.diagrams for x in diagram]
        if subprocess.legs != 4:
            return subprocess.legs == 3
        colourless = [self.table[pdg].colour == 1 for pdg in row]
        if not lines:
            return all(10 < abs(pdg) < 17 for pdg in row[2:])
        return (all(colourless[:2]) or all(colourless[2:])) and all(x.s_channel for x in lines)

    def _note_missing_colours(self) -> None:
        for each in self.subprocesses:
            if not each.colour_flows and any(
                self.table[pdg].colour != 1 for pdg in each.flavours[0]
            ):
                self.notes.append(
                    "this matrix element gives no colour flow, so the events carry no colour "
                    "tags: they serve for parton-level analysis, but a shower will reject them"
                )
                return

    @cached_property
    def diagrams(self) -> tuple[tuple[Diagram, ...], ...]:
        """Each subprocess's own diagrams, or guessed ones."""
        is_standard = all(self.parameters.get("sminputs", index) for index in (1, 2))
        model = StandardModel(self.parameters if is_standard else standard_card())
        return tuple(each.diagrams or guess_diagrams(each, model) for each in self.subprocesses)

    @contextmanager
    def running(self, jobs: int) -> Iterator[None]:
        """Our threads share out the cores, so BLAS gets none of its own."""
        start = getattr(self.matrix_element, "running", None)
        with start(jobs) if start else nullcontext(), threadpool_limits(1, "blas"):
            yield

    def record(self) -> dict[str, Any]:
        """What two runs must share for their events to have one distribution."""
        settings = {k: v for k, v in self.run.values().items() if k not in known.NOT_RECORDED}
        for beam, fixed in enumerate(fixed_scales(self.run)[1:], 1):
            settings[f"fixed_fac_scale{beam}"] = fixed is not None
        pdf = self.beams.pdf
        return {
            "process": self.source.process,
            "settings": settings | {"dynamical_scale_choice": self.scale_choice},
            "parameters": {
                describe(key): value
                for key, value in self.parameters.values.items()
                if key not in self.parameters.dependent
            },
            "pdf": pdf and {"set": pdf.name, "member": pdf.member, "grid": pdf.fingerprint()},
            "alpha_s": self.beams.running,
            "cut": self.cut and name_of(self.cut),
            "scale": self.scale and name_of(self.scale),
        }
