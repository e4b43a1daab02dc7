"""What stands for each of our compiled functions. Importing this module imports numba."""

import threading
from contextlib import ExitStack
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from lestrat_hep._support.interrupts import postponed_signals, raise_interrupt

_FIRST_CALLS: list[ExitStack] = []  # of the main thread, which alone handles signals


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Before it loads a function, numba imports all that it could compile, and scipy.linalg too:
    half a second of every run. Code that is compiled already needs only numba's runtime."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return self._load_overload(signature, context)


class InterruptibleDispatcher(CPUDispatcher):  # type: ignore[misc]
    """Only a call from Python passes through here; compiled code calls the function directly."""

    def enable_caching(self) -> None:
        self._cache = _QuickCache(self.py_func)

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
