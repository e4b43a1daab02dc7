"""Foreign code runs in worker processes.

Fortran keeps its parameters in common blocks, is not thread-safe, and may end the process by
STOP with exit status 0. A process a thread gives every core to it, keeps two models apart, and
turns a STOP or a crash into an error.
"""

from __future__ import annotations

import contextlib
import os
import threading
import weakref
from collections.abc import Iterator

from lestrat_hep._support.numeric import Floats
from lestrat_hep._support.worker import Factory, Worker
from lestrat_hep.errors import LestratError
from lestrat_hep.matrix_elements.param_card import ParamCard
from lestrat_hep.matrix_elements.protocol import Evaluation, Subprocess


def _stop(workers: list[Worker], owner: int) -> None:
    while workers and os.getpid() == owner:
        workers.pop().stop()


class InWorkers:
    """A matrix element whose evaluator, made by `factory`, lives in worker processes.

    With `fork` the workers are copies of this process, so the factory need not be picklable
    and what the user's program has initialised stays so. `first` is a worker that is already up.
    `card` has the parameters in use, with those that the model derives.
    """

    def __init__(
        self,
        subprocesses: tuple[Subprocess, ...],
        cost: float,
        factory: Factory,
        card: ParamCard,
        fork: bool = False,
        first: Worker | None = None,
    ) -> None:
        self.subprocesses, self.cost = subprocesses, cost
        self.card = card
        self._factory, self._fork = factory, fork
        self._idle: list[Worker] = [first] if first else []
        self._busy: set[Worker] = set()
        self._lock = threading.Lock()
        weakref.finalize(self, _stop, self._idle, os.getpid())

    @contextlib.contextmanager
    def running(self, count: int) -> Iterator[None]:
        """Start workers ahead of the threads that use them, and end them afterwards."""
        try:
            with self._lock:
                while len(self._idle) < count:
                    self._idle.append(Worker(self._factory, self._fork))
            yield
        finally:
            with self._lock:
                for worker in self._busy:
                    worker.kill()
                _stop(self._idle, os.getpid())

    def evaluate(
        self, subprocess: int, momenta: Floats, alphas: Floats, random: Floats
    ) -> Evaluation:
        return self._ask(subprocess, momenta, alphas, random)

    def _ask(self, *request: object) -> Evaluation:
        with self._lock:
            worker = self._idle.pop() if self._idle else Worker(self._factory, self._fork)
            self._busy.add(worker)
        answer = None
        try:
            answer = worker.call(*request)
        finally:
            with self._lock:
                self._busy.remove(worker)
                if isinstance(answer, Evaluation):
                    self._idle.append(worker)
                else:
                    worker.stop()
        if not isinstance(answer, Evaluation):
            raise LestratError(f"the matrix element failed: {answer.cause}")
        return answer
