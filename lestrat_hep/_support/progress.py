"""How a long step reports itself."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[str, int, int], None]  # the stage's name, steps done, steps in all


def silent(stage: str, done: int, total: int) -> None:
    """The progress callback that shows nothing."""


@contextmanager
def step(progress: Progress | None, stage: str) -> Iterator[None]:
    """Name a stage that cannot say how far it has come."""
    (progress or silent)(stage, 0, 1)
    yield
    (progress or silent)(stage, 1, 1)
