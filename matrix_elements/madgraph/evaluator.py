"""What runs in a worker process: loading the built code, checking it, and evaluating it."""

import contextlib
import ctypes
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lestrat_hep._support.numeric import Floats, choose
from lestrat_hep.errors import LestratError
from lestrat_hep.matrix_elements.frame import to_rest
from lestrat_hep.matrix_elements.function import import_file
from lestrat_hep.matrix_elements.madgraph.kernel import kinds_of_call
from lestrat_hep.matrix_elements.madgraph.program import Program
from lestrat_hep.matrix_elements.madgraph.tables import Tables
from lestrat_hep.matrix_elements.madgraph.topology import Histories, Treatment
from lestrat_hep.matrix_elements.protocol import Evaluation

_BLOCK = 2000


@contextlib.contextmanager
def staged_cards(param_card: str, ident_card: str) -> Iterator[None]:
    """Be in a folder with the cards. MadGraph's reader stops at a long path or one with a space."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("param_card.dat").write_text(param_card)
        Path("ident_card.dat").write_text(ident_card)
        yield


def generic_points(masses: Sequence[float], count: int) -> Floats:
    """Momenta with no special angle or energy, at which only what always vanishes is zero."""
    rng, mass = np.random.default_rng(0), np.array(masses)
    spatial = (
        rng.normal(size=(count, len(mass) - 2, 3)) * np.geomspace(30, 1000, count)[:, None, None]
    )
    spatial -= spatial.mean(axis=1, keepdims=True)
    momenta = np.zeros((count, len(mass), 4))
    momenta[:, 2:, 1:] = spatial * (1 + mass[:2].sum() / 10)
    momenta[:, 2:, 0] = np.sqrt(mass[2:] ** 2 + np.sum(momenta[:, 2:, 1:] ** 2, axis=2))
    energy = momenta[:, :, 0].sum(axis=1)
    momenta[:, 0, 0] = (energy**2 + mass[0] ** 2 - mass[1] ** 2) / (2 * energy)
    momenta[:, 1, 0] = energy - momenta[:, 0, 0]
    momenta[:, 0, 3] = np.sqrt(np.maximum(momenta[:, 0, 0] ** 2 - mass[0] ** 2, 0))
    momenta[:, 1, 3] = -momenta[:, 0, 3]
    return momenta


def in_generic_frames(momenta: Floats) -> Floats:
    """Some helicities vanish in the partons' frame alone, and `me_frame` may ask for another."""
    return to_rest(momenta, np.tile([1.0, 0.2, -0.3, 0.1], (len(momenta), 1)))


@dataclass(frozen=True)
class Library:
    """A built library with its cards. Calling it makes the function that answers for a worker."""

    wrapper: Path
    path: Path
    param_card: str
    ident_card: str
    programs: tuple[Program, ...]
    names: tuple[str, ...]

    def __call__(self) -> "Evaluator":
        return Evaluator(self)


class Evaluator:
    """It is asked for "parameters", then told to "prepare", and then evaluates batches."""

    def __init__(self, built: Library) -> None:
        ctypes.CDLL(str(built.path), ctypes.RTLD_GLOBAL)
        self._module, self._programs = import_file(built.wrapper), built.programs
        names = built.names
        with staged_cards(built.param_card, built.ident_card):
            self._values = dict(
                zip(names, self._module.load_model(len(names)).tolist(), strict=True)
            )
        self._codes = {
            call.signature: code for code, call in enumerate(kinds_of_call(built.programs), 1)
        }
        self._prepared: list[tuple[Treatment, Histories, Tables]] = []

    def __call__(self, request: int | str, *arguments: Any) -> Any:
        return (
            self._evaluate(request, *arguments)
            if isinstance(request, int)
            else getattr(self, request)(*arguments)
        )

    def parameters(self) -> dict[str, complex]:
        return self._values

    def prepare(self, treatments: Sequence[Treatment]) -> list[int]:
        """For each subprocess: drop the helicities that vanish, and count the HELAS calls."""
        masses = {each.folder: each.masses for each in treatments}
        checked = {folder: self._check(folder, masses[folder]) for folder in masses}
        self._prepared = []
        for each in treatments:
            histories, tables = checked[each.folder]
            if not each.is_standalone:
                program = self._programs[each.folder]
                tables = Tables(program, histories, self._codes, tables.rows, each)
            self._prepared.append((each, histories, tables))
        return [tables.calls for *_, tables in self._prepared]

    def _check(self, folder: int, masses: tuple[float, ...]) -> tuple[Histories, Tables]:
        """The tables with standalone code's propagators, which must give SMATRIX's values."""
        program, points, alphas = (
            self._programs[folder],
            generic_points(masses, 8),
            np.linspace(0.1, 0.2, 8),
        )
        histories = Histories.of(program)
        tables = Tables(program, histories, self._codes, np.arange(len(program.helicities)))
        sizes = np.abs(tables.run(self._module, in_generic_frames(points), alphas)[0])
        alive = np.flatnonzero(np.any(~(sizes <= 1e-22 * sizes.sum(axis=0)), axis=1))
        # One outgoing particle is at rest, where rounding picks the axis of its helicity.
        if 0 < len(alive) < len(tables.rows) and program.legs > 3:
            tables = Tables(program, histories, self._codes, alive)
        ours, flows, _ = tables.run(self._module, points[::3], alphas[::3])
        size = (
            np.abs(ours).sum(axis=0) + flows.sum(axis=0) / program.denominator
        )  # terms may cancel
        theirs = [
            self._module.original(folder + 1, p.ravel(), a)
            for p, a in zip(points[::3], alphas[::3], strict=True)
        ]
        if not np.all(np.abs(ours.sum(axis=0) - theirs) <= 1e-7 * size):
            raise LestratError(
                f"for {next(x for x in program.comments if 'Process:' in x)}, "
                f"SMATRIX gives {theirs[0]:.9g} where its HELAS "
                f"calls give {ours[:, 0].sum():.9g}; if matrix.f was edited, "
                "build it as matrix2py and use that"
            )
        return histories, tables

    def _evaluate(
        self, subprocess: int, momenta: Floats, alphas: Floats, random: Floats
    ) -> Evaluation:
        treatment, histories, tables = self._prepared[subprocess]
        program = self._programs[treatment.folder]
        values, chosen = np.empty(len(momenta)), np.zeros((3, len(momenta)), np.int32)
        for start in range(0, len(momenta), _BLOCK):
            block = slice(start, start + _BLOCK)
            helicities, flows, by_history = tables.run(self._module, momenta[block], alphas[block])
            flows = flows.reshape(-1, len(program.colour_labels), flows.shape[1]).sum(axis=0)
            values[block] = helicities.sum(axis=0)
            chosen[0, block] = tables.rows[choose(np.abs(helicities), random[block, 0])]
            # MadEvent's order: a diagram by its square, then one of the flows that lead in it.
            if treatment.vetoes:
                whole = by_history.sum(axis=0)
                by_history = by_history * histories.spared(treatment.vetoes, momenta[block])
                values[block] *= by_history.sum(axis=0) / np.where(whole > 0, whole, 1.0)
            history = choose(by_history, random[block, 2])
            chosen[1, block] = choose(flows * histories.flows[history].T, random[block, 1])
            chosen[2, block] = histories.diagram[history]
        return Evaluation(values, *chosen)


@dataclass(frozen=True)
class PreparedLibrary:
    """The factory of a worker that only evaluates."""

    library: Library
    treatments: tuple[Treatment, ...]

    def __call__(self) -> Evaluator:
        evaluator = self.library()
        evaluator.prepare(self.treatments)
        return evaluator
