"""A function in a process of its own, whose end is noticed and explained."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn

from lestrat_hep._support.process_group import ProcessGroup
from lestrat_hep.errors import LestratError

Factory = Callable[[], Callable[..., Any]]


@dataclass(frozen=True)
class Failure:
    cause: str


_BOOT = (
    "import gc, sys; gc.set_threshold(200_000); from multiprocessing.connection import Connection; "
    "pipe = Connection(int(sys.argv[1])); sys.path[:] = pipe.recv(); "
    "from lestrat_hep._support.worker import _serve; _serve(pipe, pipe.recv())"
)


def _serve(pipe: Connection[Any, Any], factory: Factory) -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        try:
            function = factory()
            failure = None
        except BaseException as error:
            failure = Failure(describe_failure(error))
        while True:
            request = pipe.recv()
            try:
                pipe.send(failure or function(*request))
            except BaseException as error:
                pipe.send(Failure(describe_failure(error)))
    finally:
        os._exit(0)


def describe_failure(error: BaseException) -> str:
    if isinstance(error, LestratError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"it raised {type(error).__name__}: {error} ({frame.filename}:{frame.lineno})"


class Worker:
    """A process that makes a function with `factory`, and then calls it for us.

    With `fork` it is a copy of this process, and otherwise a new interpreter, which needs a
    factory that can be pickled.
    """

    def __init__(self, factory: Factory, fork: bool) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - closed in `stop`
        self._group = ProcessGroup()
        self._pipe, theirs = Pipe()
        self._process: subprocess.Popen[bytes] | None = None
        self._status: int | None = None
        if fork:
            sys.stdout.flush()
            self.pid = os.fork()
            if self.pid == 0:
                self._pipe.close()
                with contextlib.suppress(OSError):  # the group is gone if we were killed just now
                    os.setpgid(0, self._group.id)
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
                process_group=self._group.id,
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

    def call(self, *request: object) -> Any:
        """The function's result, or a `Failure`."""
        with contextlib.suppress(EOFError, OSError):
            self._pipe.send(request)
            while not self._pipe.poll(0.5):
                if self._ended():
                    raise EOFError
            return self._pipe.recv()
        return Failure(self._last_words())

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
        self._group.end()
        self._pipe.close()
        self._log.close()
