"""What stands for each of our compiled functions. Importing this module imports numba."""

import threading
from contextlib import ExitStack
from typing import Any

from numba.core.registry import CPUDispatcher

from lestrat_hep._support.interrupts import postponed_signals, raise_interrupt

_FIRST_CALLS: list[ExitStack] = []  # of the main thread, which alone handles signals


class InterruptibleDispatcher(CPUDispatcher):  # type: ignore[misc]
    """Only a call from Python passes through here; compiled code calls the function directly."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if self.targetoptions.get("no_cpython_wrapper"):  # numba would crash the process
            raise TypeError(f"{self.py_func.__name__} can only be called from compiled code")
        try:
            return super().__call__(*arguments, **keywords)
        except SystemError as error:
            raise_interrupt(error)
            raise
        finally:
            if _FIRST_CALLS and threading.current_thread() is threading.main_thread():
                _FIRST_CALLS.pop().close()

    def _compile_for_args(self, *arguments: Any, **keywords: Any) -> Any:
        """numba calls this just before a function's first call. On the first return it would lose
        a signal handler's exception, and hand back a tuple with a hole that crashes Python."""
        function = super()._compile_for_args(*arguments, **keywords)
        if threading.current_thread() is threading.main_thread():
            _FIRST_CALLS.append(ExitStack())
            _FIRST_CALLS[-1].enter_context(postponed_signals())
        return function
