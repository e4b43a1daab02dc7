"""Child processes that end when we do, also if we are killed."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import threading

# It waits for the end of a pipe that only we hold open, and then kills its whole group.
_WATCH = "read line; kill -s KILL 0"
_lifelines: set[int] = set()
_lock = threading.Lock()


def _drop_lifelines() -> None:
    """A forked copy of this process must not keep our children alive."""
    while _lifelines:
        os.close(_lifelines.pop())
    _lock.release()


os.register_at_fork(
    before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_drop_lifelines
)


class ProcessGroup:
    """Start a child with `process_group=group.id`. Its own children then belong to it too."""

    def __init__(self) -> None:
        self._owner = os.getpid()
        with _lock:
            theirs, self._lifeline = os.pipe()
            _lifelines.add(self._lifeline)
        try:
            self._watcher = subprocess.Popen(
                ["/bin/sh", "-c", _WATCH],
                stdin=theirs,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                process_group=0,
            )
        finally:
            os.close(theirs)
        self.id = self._watcher.pid

    def end(self) -> None:
        """Kill whatever is left of the group."""
        if os.getpid() != self._owner or self._watcher.returncode is not None:
            return
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.id, signal.SIGKILL)
        self._watcher.wait()
        with _lock:
            _lifelines.remove(self._lifeline)
            os.close(self._lifeline)
