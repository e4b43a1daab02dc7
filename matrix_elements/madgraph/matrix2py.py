"""A matrix2py or all_matrix2py module that the user has built.

Such a module gives only |M|^2. So events have no helicities, and colour tags only where the
process allows a single flow.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from lestrat_hep._numeric import Floats
from lestrat_hep._text import PathName, read_text
from lestrat_hep._worker import Worker
from lestrat_hep.errors import LestratError
from lestrat_hep.matrix_elements.colour import only_flow
from lestrat_hep.matrix_elements.function import declared_subprocess, import_file
from lestrat_hep.matrix_elements.madgraph.evaluator import generic_points, staged_cards
from lestrat_hep.matrix_elements.madgraph.kernel import parameter_names
from lestrat_hep.matrix_elements.madgraph.source import ask
from lestrat_hep.matrix_elements.madgraph.standalone import (
    Standalone,
    card_with_identities,
    read_identities,
)
from lestrat_hep.matrix_elements.madgraph.topology import subprocesses_of
from lestrat_hep.matrix_elements.param_card import ParamCard
from lestrat_hep.matrix_elements.protocol import Evaluation, MatrixElement, Subprocess
from lestrat_hep.matrix_elements.standard_model import StandardModel
from lestrat_hep.matrix_elements.workers import InWorkers


@dataclass(frozen=True)
class _Module:
    """The factory of a worker. Entry points are told by suffix and by argument count."""

    path: Path
    param_card: str
    ident_card: str
    subprocesses: tuple[Subprocess, ...]

    def __call__(self) -> Callable[..., Evaluation]:
        module = import_file(self.path)

        def entry(suffix: str, *counts: int) -> Any:
            for name in dir(module):
                arguments = re.search(r"\((.*?)[)\[]", getattr(module, name).__doc__ or "")
                if (
                    name.endswith(suffix)
                    and arguments
                    and len(re.findall(r"\w+", arguments[1])) in counts
                ):
                    return getattr(module, name)
            return None

        initialise = entry("initialisemodel", 1) or entry("initialise", 1)
        single, several = entry("get_value", 3), entry("smatrixhel", 6)
        if initialise is None or (single or several) is None:
            raise LestratError(
                "it has neither initialisemodel(path) with get_value(p, alphas, nhel), nor "
                "initialise(path) with smatrixhel(pdgs, procid, p, alphas, scale2, nhel); wrap "
                "other interfaces in a Python function"
            )
        with staged_cards(self.param_card, self.ident_card):
            initialise("param_card.dat")
        if single is None:  # an unknown order of particles raises nothing and returns anything
            known = np.asarray(entry("get_pdg_order", 0)()[0]).tolist()
            if absent := [
                list(x.flavours[0]) for x in self.subprocesses if list(x.flavours[0]) not in known
            ]:
                raise LestratError(f"it has no process {absent[0]}; it has {known}")

        def evaluate(
            subprocess: int, momenta: Floats, alphas: Floats, random: object = None
        ) -> Evaluation:
            row, pairs = (
                self.subprocesses[subprocess].flavours[0],
                zip(momenta, alphas, strict=True),
            )
            return Evaluation(
                np.array(
                    [
                        single(p.T, a, -1) if single else several(row, -1, p.T, a, 0.0, -1)
                        for p, a in pairs
                    ]
                )
            )

        for index, each in enumerate(self.subprocesses):
            # Helicities that are zero in the first 19 calls are dropped for good.
            evaluate(index, generic_points(each.masses, 24), np.full(24, 0.118))
        return evaluate


@dataclass(frozen=True)
class Matrix2py:
    """`path` is the built module, or its folder.

    In its standalone directory it needs nothing else. Moved out, it needs param_card.dat and
    ident_card.dat beside it, and `declared`: its process with one particle a leg.
    """

    path: PathName
    declared: str = ""

    def __post_init__(self) -> None:
        path = Path(self.path).expanduser().absolute()
        found = sorted(path.glob("*matrix*py*.so")) if path.is_dir() else [path] * path.is_file()
        if not found:
            raise LestratError(f"there is no built matrix2py module at {self.path}")
        object.__setattr__(self, "path", str(found[0]))

    @cached_property
    def _cards(self) -> Path:
        folder = Path(self.path).parent
        for place in (folder, *(each / "Cards" for each in (folder, *folder.parents[:2]))):
            if (place / "param_card.dat").is_file() and (place / "ident_card.dat").is_file():
                return place
        raise LestratError(
            f"{self.path} needs MadGraph's param_card.dat and ident_card.dat beside it"
        )

    @cached_property
    def _directory(self) -> Standalone | None:
        folder = Path(self.path).parent
        if (folder / "matrix.f").is_file() and folder.parent.name == "SubProcesses":
            return Standalone(folder.parent.parent)
        return Standalone(folder.parent) if (folder / "all_matrix.f").is_file() else None

    @property
    def process(self) -> str:
        if self.declared or self._directory is None:
            return self.declared
        folder, whole = Path(self.path).parent, " + ".join(self._directory.commands.processes)
        is_part = folder.name != "SubProcesses" and len(self._directory.folders) > 1
        return f"{whole} ({folder.name})" if is_part else whole

    def default_card(self) -> ParamCard:
        return card_with_identities(self._cards)

    def _listed(self, directory: Standalone, card: ParamCard) -> list[Subprocess]:
        here, identities = Path(self.path).parent, read_identities(self._cards)
        folders = [each for each in directory.folders if here in (each.path, each.path.parent)]
        values = {"ZERO": 0j}
        for name in set(parameter_names([each.program for each in folders])) - {"ZERO"}:
            if name.lower() not in identities and name != "MDL_MW":
                raise LestratError(
                    f"the model computes {name}; use --madgraph {directory.root}, which can read it"
                )
            values[name] = (
                card.values[identities[name.lower()]]
                if name.lower() in identities
                else StandardModel(card).mass(24)
            )
        result = []
        for each in (
            each for folder in folders for each in subprocesses_of(directory, folder, values, card)
        ):
            flow = only_flow([card.table()[pdg].colour for pdg in each.flavours[0]])
            # Without a drawn diagram the first counts; only a decay chain's resonances are sure.
            diagrams = tuple(
                tuple(x if x in each.decays else replace(x, pdg=0) for x in diagram)
                for diagram in each.diagrams
            )
            result.append(
                replace(
                    each, helicities=(), colour_flows=(flow,) if flow else (), diagrams=diagrams
                )
            )
        return result

    def load(self, card: ParamCard) -> MatrixElement:
        if self.declared:
            subprocesses = [declared_subprocess(self.declared, card)]
        elif self._directory is not None:
            subprocesses = self._listed(self._directory, card)
        else:
            raise LestratError(f'give the process of {self.path}, such as "u u~ > e+ e-"')
        identities = read_text(self._cards / "ident_card.dat", "MadGraph file")
        module = _Module(Path(self.path), card.text(), identities, tuple(subprocesses))
        worker = Worker(module, fork=False)
        result = InWorkers(
            module.subprocesses, 10.0 * 5 ** (subprocesses[0].legs - 4), module, first=worker
        )
        ask(worker, module.path, 0, np.zeros((0, 0, 4)), np.zeros(0))
        return result
