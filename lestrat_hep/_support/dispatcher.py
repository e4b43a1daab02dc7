"""What stands for each of our compiled functions. Importing this module imports numba."""

from typing import Any

from numba.core.registry import CPUDispatcher

from lestrat_hep._support.interrupts import raise_interrupt


class InterruptibleDispatcher(CPUDispatcher):  # type: ignore[misc]
    """Only a call from Python passes through here; compiled code calls the function directly."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        try:
            return super().__call__(*arguments, **keywords)
        except SystemError as error:
            raise_interrupt(error)
            raise
