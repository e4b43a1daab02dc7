"""A first run compiles its kernels, one at a time. A second process compiles those that the run
needs last into the same cache, so that it finds them there."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from lestrat_hep._support.worker import Worker


def compile_ahead() -> Worker:
    return Worker(_compile, fork=False)


def _compile() -> Callable[[], None]:
    """Each kernel is called once, with the types that a run gives it."""
    from lestrat_hep.cli.startup import prepare

    prepare()
    from lestrat_hep.events.batch import EventBatch, RunInfo
    from lestrat_hep.events.lhe_writer import LheWriter
    from lestrat_hep.phasespace import Channel, Collision, Leg, VegasMap
    from lestrat_hep.strata.activation import activate
    from lestrat_hep.training.features import Features

    momenta = np.ones((1, 3, 4))
    Channel(Collision(10.0), Leg(0, 1.0)).inverse(momenta)
    VegasMap.uniform(2).inverse(np.zeros((1, 2)))
    Features(np.zeros((0, 5)))(momenta, np.ones(1), np.zeros(1, int))
    activate(np.zeros((1, 1), np.float32), np.zeros(1, np.float32))
    run = RunInfo(
        beams=(0, 0), energies=(0, 0), pdf_groups=(0, 0), pdf_sets=(0, 0), strategy=-4, processes=()
    )
    nothing = EventBatch(
        counts=np.zeros(0, np.int32),
        codes=np.zeros((0, 6), np.int32),
        numbers=np.zeros((0, 7)),
        event_numbers=np.zeros((0, 4)),
        process=np.zeros(0, np.int32),
        regions=np.zeros((0, 2), np.int32),
        variations=np.zeros((0, 0)),
    )
    LheWriter(Path(os.devnull), run, 0, compressed=False).encode(nothing)
    return lambda: None
