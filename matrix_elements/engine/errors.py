"""The error that sends a process on to MadGraph."""

from lestrat_hep.errors import LestratError


class NotBuiltInError(LestratError):
    """The process needs something that our amplitudes lack, which `cause` names."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause

    def __str__(self) -> str:
        return (
            f"the built-in amplitudes do not cover {self.cause}; name your MadGraph with --mg5 PATH"
        )
