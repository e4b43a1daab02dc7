"""Ctrl-C during compiled code."""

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
def interruptible() -> Iterator[None]:
    """Around, or as the decorator of, whatever calls a user's functions, which numba may have
    compiled. Our own compiled functions need none."""
    try:
        yield
    except SystemError as error:
        raise_interrupt(error)
        raise
