"""Ctrl-C during compiled code."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager


def raise_interrupt(error: SystemError) -> None:
    """Raise the KeyboardInterrupt, or a signal handler's SystemExit, that the error wraps.

    Python handles a signal while numba hands back a function's arrays. numba does not expect
    that, so the handler's exception comes out inside a SystemError, or one for each array.
    """
    cause: BaseException | None = error
    while isinstance(cause, SystemError):
        cause = cause.__cause__ or cause.__context__
    if isinstance(cause, KeyboardInterrupt | SystemExit):
        raise cause from None


@contextmanager
def postponed_signals() -> Iterator[None]:
    """In the main thread: Ctrl-C and SIGTERM take effect when the block ends."""
    arrived: list[int] = []
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    in_python = [number for number, handler in handlers.items() if callable(handler)]
    try:
        for number in in_python:
            signal.signal(number, lambda number, _: arrived.append(number))
        yield
    finally:
        for number in in_python:
            signal.signal(number, handlers[number])
        if arrived:
            signal.raise_signal(arrived[0])


@contextmanager
def interruptible() -> Iterator[None]:
    """Around, or as the decorator of, whatever calls a user's functions, which numba may have
    compiled. Our own compiled functions need none."""
    try:
        yield
    except SystemError as error:
        raise_interrupt(error)
        raise
