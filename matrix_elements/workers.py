"""Foreign code runs in worker processes.

Fortran keeps its parameters in common blocks, is not thread-safe, and may end the process by
STOP with exit status 0. A process a thread gives every core to it, keeps two models apart, and
turns a STOP or a crash into an error.
"""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
import weakref
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn

from lestrat_hep._numeric import Floats
from lestrat_hep.errors import LestratError
from lestrat_hep.matrix_elements.protocol import Evaluation, Subprocess

Evaluator = Callable[[int, Floats, Floats, Floats], Evaluation]
Factory = Callable[[], Evaluator]

_BOOT = (
    "import sys; from multiprocessing.connection import Connection; "
    "pipe = Connection(int(sys.argv[1])); sys.path[:] = pipe.recv(); "
    "from lestrat_hep.matrix_elements.workers import _serve; _serve(pipe, pipe.recv())"
)


def _serve(pipe: Connection[Any, Any], factory: Factory) -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    evaluator = None
    try:
        while True:
            request = pipe.recv()
            try:
                evaluator = evaluator or factory()
                pipe.send(evaluator(*request))
            except BaseException as error:
                pipe.send(describe_failure(error))
    finally:
        os._exit(0)


def describe_failure(error: BaseException) -> str:
    if isinstance(error, LestratError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"it raised {type(error).__name__}: {error} ({frame.filename}:{frame.lineno})"


class _Worker:
    def __init__(self, factory: Factory, fork: bool) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - closed in `stop`
        self._pipe, theirs = Pipe()
        self._process: subprocess.Popen[bytes] | None = None
        self._status: int | None = None
        if fork:
            sys.stdout.flush()
            self.pid = os.fork()
            if self.pid == 0:
                self._pipe.close()
                for stream in (1, 2):
                    os.dup2(self._log.fileno(), stream)
                _serve(theirs, factory)
        else:
            single = {"OPENBLAS_NUM_THREADS": "1", "GFORTRAN_UNBUFFERED_PRECONNECTED": "y"}
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _BOOT, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=self._log,
                env=os.environ | single,
            )
            self.pid = self._process.pid
            self._pipe.send([os.path.abspath(path) for path in sys.path])
            self._pipe.send(factory)
        theirs.close()

    def _ended(self) -> bool:
        if self._process is not None:
            self._status = self._process.poll()
        elif self._status is None:
            try:
                pid, status = os.waitpid(self.pid, os.WNOHANG)
                self._status = os.waitstatus_to_exitcode(status) if pid else None
            except ChildProcessError:
                self._status = 0
        return self._status is not None

    def call(self, request: tuple[int, Floats, Floats, Floats]) -> Evaluation | str:
        """The evaluation, or why there is none."""
        with contextlib.suppress(EOFError, OSError):
            self._pipe.send(request)
            while not self._pipe.poll(0.5):
                if self._ended():
                    raise EOFError
            answer: Evaluation | str = self._pipe.recv()
            return answer
        return self._last_words()

    def _last_words(self) -> str:
        deadline = time.monotonic() + 5
        while not self._ended() and time.monotonic() < deadline:
            time.sleep(0.01)
        if self._status is not None and self._status < 0:
            cause = f"its process was ended by {signal.Signals(-self._status).name}"
        else:
            cause = f"it ended its process with status {self._status}, as a Fortran STOP does"
        self._log.seek(max(0, os.fstat(self._log.fileno()).st_size - 4000))
        lines = self._log.read().decode(errors="replace").splitlines()
        said = [" ".join(line.split()) for line in lines if line.strip()[:1] not in ("", "#")]
        return cause + (f"; its last output: {' | '.join(said[-4:])[-500:]}" if said else "")

    def kill(self) -> None:
        if not self._ended():
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)

    def stop(self) -> None:
        self.kill()
        while not self._ended():
            time.sleep(0.001)
        self._pipe.close()
        self._log.close()


def _stop(workers: list[_Worker], owner: int) -> None:
    while workers and os.getpid() == owner:
        workers.pop().stop()


class InWorkers:
    """A matrix element whose evaluator, made by `factory`, lives in worker processes.

    With `fork` the workers are copies of this process, so the factory need not be picklable
    and what the user's program has initialised stays so.
    """

    def __init__(
        self, subprocesses: tuple[Subprocess, ...], cost: float, factory: Factory, fork: bool = False
    ) -> None:
        self.subprocesses, self.cost = subprocesses, cost
        self._factory, self._fork = factory, fork
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._lock = threading.Lock()
        weakref.finalize(self, _stop, self._idle, os.getpid())

    @contextlib.contextmanager
    def running(self, count: int) -> Iterator[None]:
        """Start workers ahead of the threads that use them, and end them afterwards."""
        try:
            with self._lock:
                while len(self._idle) < count:
                    self._idle.append(_Worker(self._factory, self._fork))
            yield
        finally:
            with self._lock:
                for worker in self._busy:
                    worker.kill()
                _stop(self._idle, os.getpid())

    def evaluate(self, subprocess: int, momenta: Floats, alphas: Floats, random: Floats) -> Evaluation:
        with self._lock:
            worker = self._idle.pop() if self._idle else _Worker(self._factory, self._fork)
            self._busy.add(worker)
        answer = None
        try:
            answer = worker.call((subprocess, momenta, alphas, random))
        finally:
            with self._lock:
                self._busy.remove(worker)
                if isinstance(answer, Evaluation):
                    self._idle.append(worker)
                else:
                    worker.stop()
        if isinstance(answer, str):
            raise LestratError(f"the matrix element failed: {answer}")
        return answer
