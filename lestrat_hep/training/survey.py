"""Drawing the samples from which proposals and classifiers learn."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep._support.threads import ordered_map
from lestrat_hep.errors import LestratError
from lestrat_hep.training.proposal import Proposal
from lestrat_hep.weights.integrand import Integrand
from lestrat_hep.weights.points import Outcomes, Points

_Result = TypeVar("_Result")
_BLOCK = 1 << 15
_SEARCH = 4000000
_MOST_DRAWS = 400000
_AT_A_POLE = 1e-4  # GeV^2


class Surveyor:
    """Counts the matrix-element calls. Its results do not depend on the number of jobs."""

    def __init__(self, integrand: Integrand, rng: np.random.Generator, jobs: int) -> None:
        self.integrand = integrand
        self.rng = rng
        self.jobs = jobs
        self.calls = 0

    def _in_blocks(
        self, work: Callable[[slice, np.random.Generator], _Result], count: int, size: int
    ) -> list[_Result]:
        edges = (
            np.linspace(0, count, 2 * -(-count // (2 * size)) + 1).astype(int)
            if count > 1
            else [0, count]
        )
        tasks = zip(map(slice, edges[:-1], edges[1:]), self.rng.spawn(len(edges) - 1), strict=True)
        return list(ordered_map(lambda task: work(*task), tasks, self.jobs))

    def scan(
        self,
        proposal: Proposal,
        draws: int,
        reduce: Callable[[Points, np.random.Generator], _Result],
    ) -> list[_Result]:
        """Draw in blocks, and keep only what `reduce` makes of each."""

        def work(block: slice, rng: np.random.Generator) -> _Result:
            return reduce(proposal.draw(self.integrand, block.stop - block.start, rng), rng)

        return self._in_blocks(work, draws, _BLOCK)

    def gather(self, proposal: Proposal, wanted: int) -> tuple[Points, float]:
        """Up to about `wanted` points that pass the cuts, and the draws that they stand for."""
        blocks = []
        drawn = 0
        found = 0
        count = wanted
        while found < 0.7 * wanted and drawn < (_MOST_DRAWS if found >= 10 else _SEARCH):
            blocks += self.scan(proposal, count, lambda points, _: points)
            drawn = drawn + count
            found = sum(map(len, blocks))
            count = min(int((wanted - found) * drawn / (found + 1)) + 1, _MOST_DRAWS)
        if not found:
            what = (
                "the cuts"
                if self.integrand.targeting.where is None
                else "the cuts and the condition"
            )
            raise LestratError(
                f"{what} leave nothing: none of {drawn:,} points passed; loosen them"
            )
        points = Points.concatenate(blocks)
        if found > 1.2 * wanted:
            return points.take(self.rng.random(found) < wanted / found), drawn * wanted / found
        return points, drawn

    def evaluate(self, points: Points) -> Outcomes:
        self.calls += len(points)
        size = int(np.clip(2e5 / self.integrand.setup.matrix_element.cost, 64, _BLOCK))

        def work(block: slice, rng: np.random.Generator) -> Outcomes:
            return self.integrand.evaluate(points.take(block), rng)

        return Outcomes.concatenate(self._in_blocks(work, len(points), size))

    def refuse_divergence(self, points: Points, weights: Floats | None = None) -> None:
        """Raise if the cuts let points reach a pole.

        A guessed pole may not be there, so it counts only if the `weights` pile up at it.
        """
        setup = self.integrand.setup
        for index, rows in points.by_group():
            group = self.integrand.groups[index]
            p = points.momenta[rows]
            for i, j in sorted(group.spectra.singular_pairs):
                near = 2 * np.sum(p[:, i] * p[:, j] * [1, -1, -1, -1], axis=1) < _AT_A_POLE
                if group.subprocess.diagrams:
                    diverges = bool(np.any(near))
                else:
                    sizes = np.zeros(len(points)) if weights is None else np.abs(weights)
                    diverges = sizes[rows][near].sum() > 0.01 * sizes.sum()
                if diverges:
                    raise LestratError(
                        _divergence(setup.table.spell(group.rows[0]), group.rows[0], i, j)
                    )


def _divergence(process: str, row: tuple[int, ...], i: int, j: int) -> str:
    names = process.replace(" >", "").split()
    kinds = [
        "a" if row[leg] == 22 else "l" if 10 < abs(row[leg]) < 17 else "j"
        for leg in range(len(row))
    ]
    if j < 2:
        cause = """the collision energy can vanish"""
        cuts = f"pt{kinds[2]} or dsqrt_shat"
    elif i < 2:
        cause = f"the outgoing {names[j]} can be soft or along the beam"
        cuts = f"pt{kinds[j]}"
    else:
        cause = f"{names[i]} and {names[j]} can be soft or collinear"
        pts = " and ".join(sorted({f"pt{kinds[i]}", f"pt{kinds[j]}"}))
        cuts = f"{pts} with dr{''.join(sorted(kinds[i] + kinds[j]))}, or a mass cut,"
    return f"the cross section of {process} diverges: {cause}; set {cuts} above zero"
