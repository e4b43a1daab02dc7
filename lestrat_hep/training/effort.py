"""How much training a run repays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

_CHEAP = 5.0  # microseconds a call, below which the network is no cheaper than |M|^2


@dataclass(frozen=True)
class Effort:
    """Sizes follow from the declared cost and never from a clock, so a seed fixes the events.

    Attributes:
        cheap: whether proposals adapt to the matrix element itself, or to the classifier.
        survey: matrix-element calls in one round of adaptation.
        adaptation: points in one round that uses the classifier instead.
        lessons: for each round of training, its new calls and its optimiser steps.
        calibration: the calls that fix the ceilings.
        tail: the number of events whose proposals are searched for the highest ceiling.
        retries: further rounds of training if the calibration finds the classifier poor.
    """

    cheap: bool
    hidden: tuple[int, ...]
    survey: int
    adaptation: int
    lessons: tuple[tuple[int, int], ...]
    calibration: int
    tail: int
    retries: int

    @classmethod
    def of(cls, events: int, cost: float, legs: int, groups: int) -> Effort:
        size = int(np.clip(legs - 4, 0, 2))
        variety = min(groups, 16) ** 0.25
        effort = float(np.clip(np.sqrt(events * (cost + 10) / 3e6), 0.5, 1.6))
        hidden = ((16, 16) if groups < 4 else (24, 24), (32, 32, 32), (64, 64, 64))[size]
        steps = max(int((400, 800, 1800)[size] * effort * variety), 400)
        tail = int(np.clip(0.2 * events, 3000, 60_000))
        retries = 0 if events < 5000 else 1 if events < 50_000 else 2
        if cost <= _CHEAP:
            calls = int((6000, 20_000, 40_000)[size] * variety)
            return cls(
                cheap=True,
                hidden=hidden,
                survey=calls,
                adaptation=0,
                lessons=((calls, steps),),
                calibration=12_000,
                tail=tail,
                retries=retries,
            )
        most = max((10_000, 30_000, 45_000)[size] * variety, min(events / 10, 300_000))
        calls = int(np.clip(max(0.35 * events, 3e5 / cost), 4000, most))
        adaptation = int(np.clip(events / 3, 12_000, 40_000) * variety)
        lessons = ((0, steps // 6), (int(0.3 * calls), steps // 3), (int(0.3 * calls), steps // 2))
        return cls(
            cheap=False,
            hidden=hidden,
            survey=max(calls // 20, 100 * groups, 400),
            adaptation=adaptation,
            lessons=lessons,
            calibration=max(calls // 5, 1500),
            tail=tail,
            retries=retries,
        )
