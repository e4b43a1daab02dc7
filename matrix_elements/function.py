"""Any Python function or f2py routine as a matrix element."""

from __future__ import annotations

import importlib
import importlib.util
import inspect
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep._support.worker import describe_failure
from lestrat_hep.errors import LestratError, suggestion
from lestrat_hep.matrix_elements.colour import only_flow
from lestrat_hep.matrix_elements.param_card import ParamCard
from lestrat_hep.matrix_elements.process import clean_process, expand_legs, is_particle_list
from lestrat_hep.matrix_elements.protocol import (
    Evaluation,
    MatrixElement,
    Propagator,
    Subprocess,
)
from lestrat_hep.matrix_elements.standard_model import standard_card, with_w_mass
from lestrat_hep.matrix_elements.workers import InWorkers


@dataclass(frozen=True)
class Function:
    """`Function("u u~ > e+ e-", f)`, where `f(momenta)` returns |M|^2 for a batch.

    Momenta are (n, legs, 4) in the partonic centre-of-mass frame. A function with a parameter
    named `alphas` also gets the strong coupling.

    Attributes:
        process: one particle a leg, by name or PDG code.
        function: the callable, or "module:name" or "file.py:name".
        per_point: call it once a point with momenta (4, legs), as Fortran's P(0:3, N).
        masses: of all legs, where the param card's do not apply.
        resonances: peaks that cannot be guessed from the Standard Model.
        cost: microseconds a call, roughly; it sizes the training.
        in_process: call it in this process's threads, not in worker processes. Its side effects
            are then visible, but it must be thread-safe and a Fortran STOP ends the program.
    """

    process: str
    function: Callable[..., Any] | str
    per_point: bool = False
    masses: tuple[float, ...] | None = None
    resonances: tuple[Propagator, ...] = ()
    cost: float = 10.0
    in_process: bool = False

    def default_card(self) -> ParamCard:
        return standard_card()

    def load(self, card: ParamCard) -> MatrixElement:
        card = with_w_mass(card)
        subprocess = declared_subprocess(self.process, card, self.masses, self.resonances)
        function = import_object(self.function) if isinstance(self.function, str) else self.function
        if not callable(function):
            raise LestratError(f"the matrix element {self.function!r} is not a function")
        direct = _Direct(
            (subprocess,), self.cost, function, self.per_point, _wants_alphas(function), card
        )
        if self.in_process or not hasattr(os, "fork"):
            return direct
        return InWorkers((subprocess,), self.cost, lambda: direct.evaluate, card, fork=True)


@dataclass(frozen=True)
class _Direct:
    subprocesses: tuple[Subprocess, ...]
    cost: float
    function: Callable[..., Any]
    per_point: bool
    wants_alphas: bool
    card: ParamCard

    def _call(self, momenta: Floats, alphas: Floats | float) -> Any:
        return (
            self.function(momenta, alphas=alphas) if self.wants_alphas else self.function(momenta)
        )

    def evaluate(
        self, subprocess: int, momenta: Floats, alphas: Floats, random: Floats
    ) -> Evaluation:
        if self.per_point:
            values = [self._call(p.T, float(a)) for p, a in zip(momenta, alphas, strict=True)]
            return Evaluation(np.asarray(values))
        return Evaluation(np.asarray(self._call(momenta, alphas)))


def _wants_alphas(function: Callable[..., Any]) -> bool:
    try:
        return "alphas" in inspect.signature(function).parameters
    except (TypeError, ValueError):  # an f2py routine has its signature in its docstring
        return "alphas" in (function.__doc__ or "").partition("\n")[0].partition("(")[2]


def declared_subprocess(
    process: str,
    card: ParamCard,
    masses: tuple[float, ...] | None = None,
    resonances: tuple[Propagator, ...] = (),
) -> Subprocess:
    """The subprocess of a matrix element about which only its particles are known."""
    process = clean_process(process)
    table = card.table()
    legs = expand_legs(process, table) if is_particle_list(process) else []
    if not legs or any(len(options) > 1 for options in legs):
        raise LestratError(
            f'"{process}": your own matrix element needs one particle for each leg, '
            'such as "u u~ > e+ e-"'
        )
    row = tuple(options[0] for options in legs)
    unknown = [pdg for pdg in row if pdg not in table.by_pdg]
    if unknown and masses is None:
        raise LestratError(f"the mass of particle {unknown[0]} is unknown; give `masses`")
    flow = only_flow([table[pdg].colour for pdg in row])
    return Subprocess(
        flavours=(row,),
        masses=tuple(map(float, masses or [abs(card.get("mass", abs(pdg))) for pdg in row])),
        colour_flows=() if flow is None else (flow,),
        peaks=tuple(resonances),
    )


def import_file(path: Path) -> ModuleType:
    """Import a Python file or an extension module by its path."""
    spec = importlib.util.spec_from_file_location(path.name.partition(".")[0], path)
    if spec is None or spec.loader is None or not path.is_file():
        raise LestratError(f"{path} is not a Python file or an extension module")
    module = importlib.util.module_from_spec(spec)
    sys.modules.setdefault(spec.name, module)
    spec.loader.exec_module(module)
    return module


def import_object(reference: str) -> Any:
    where, _, name = reference.rpartition(":")
    if not where:
        raise LestratError(f'"{reference}" is neither "module:name" nor "file.py:name"')
    try:
        is_file = where.endswith((".py", ".so"))
        found: Any = import_file(Path(where)) if is_file else importlib.import_module(where)
    except Exception as error:
        raise LestratError(f"cannot import {where}: {describe_failure(error)}") from error
    for part in name.split("."):
        if not hasattr(found, part):
            raise LestratError(f'{where} has no "{name}"{suggestion(part, dir(found))}')
        found = getattr(found, part)
    return found
