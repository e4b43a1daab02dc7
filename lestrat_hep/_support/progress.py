"""How a long step reports itself."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]  # the stage's name, steps done, steps in all


def silent(stage: str, done: int, total: int) -> None:
    """The progress callback that shows nothing."""
