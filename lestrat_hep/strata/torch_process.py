"""Where training runs: in this process, or in one that was started ahead.

Importing torch takes longer than all the training of a simple process. The command line starts
a process for it first of all, so that the import overlaps with the survey. Results are the same.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from lestrat_hep._support.worker import Failure, Worker
from lestrat_hep.errors import LestratError

_started: list[Worker] = []


def _fitting() -> Callable[..., Any]:
    module = import_module("lestrat_hep.strata.fitting")
    return lambda name, *arguments: getattr(module, name)(*arguments)


def start() -> None:
    if not _started:
        _started.append(Worker(_fitting, fork=False))


def stop() -> None:
    while _started:
        _started.pop().stop()


def call(name: str, *arguments: object) -> Any:
    """Call a function of `fitting`."""
    result = (_started[0].call if _started else _fitting())(name, *arguments)
    if isinstance(result, Failure):
        raise LestratError(f"training the network failed: {result.cause}")
    return result
