"""The outcome of training, which is what a saved generator holds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lestrat_hep._support.progress import Progress
from lestrat_hep.training.importance_regions import Atlas, survey_importance
from lestrat_hep.training.method import Method
from lestrat_hep.training.proposal import Proposal
from lestrat_hep.training.sampler import Sampler
from lestrat_hep.training.trainer import NothingThereError, Trainer
from lestrat_hep.weights.integrand import Integrand
from lestrat_hep.weights.setup import Physics
from lestrat_hep.weights.target import Target
from lestrat_hep.weights.targeting import Focus


def identity(physics: Physics, method: Method, target: Target) -> dict[str, Any]:
    return {"physics": physics.record(), "method": method.record(), "target": target.record()}


@dataclass(frozen=True)
class Trained:
    """One sampler, or one for each importance region. `calls` is what training took."""

    physics: Physics
    method: Method
    target: Target
    seed: int = 0
    samplers: tuple[Sampler, ...] = ()
    atlas: Atlas | None = None
    calls: int = 0

    def record(self) -> dict[str, Any]:
        return identity(self.physics, self.method, self.target)

    def with_atlas(self, jobs: int, progress: Progress) -> Trained:
        if self.atlas is not None:
            return self
        atlas, calls = survey_importance(self.physics, self.method.phase_space, jobs, progress)
        return replace(self, atlas=atlas, calls=self.calls + calls)

    def with_samplers(self, events: int, jobs: int, progress: Progress) -> Trained:
        """Train for this target, with the effort that `events` events a sampler repay."""
        focus, trained = Focus.of(self.target, self.physics.table), self
        integrands = [Integrand(self.physics, focus)]  # a faulty target fails before the survey
        if self.target.by_importance:
            trained = self.with_atlas(jobs, progress)
        if trained.atlas is not None and self.target.by_importance:
            chosen = self.target.chosen_regions(len(trained.atlas.regions))
            selections = [[region] for region in chosen] if self.target.per_region else [chosen]
            focused = [
                replace(focus, limits=trained.atlas.limits, regions=each) for each in selections
            ]
            integrands = [Integrand(self.physics, each) for each in focused]
        samplers, calls = [], trained.calls
        for index, integrand in enumerate(integrands):
            if trained.atlas is not None and self.target.by_importance:
                start = trained.atlas.proposal.for_parts_of(integrand)
            else:
                start = Proposal.initial(integrand, self.method.phase_space)
            rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(0, index)))
            trainer = Trainer(integrand, start, self.method, events, rng, jobs)

            def overall(stage: str, done: int, total: int, before: int = index) -> None:
                progress(stage, before * total + done, len(integrands) * total)

            try:
                samplers.append(trainer.train(overall))
            except NothingThereError:
                # A condition may leave some regions empty, but not all.
                if focus.where is None or (not samplers and index == len(integrands) - 1):
                    raise
            calls += trainer.calls
        return replace(trained, samplers=tuple(samplers), calls=calls)
