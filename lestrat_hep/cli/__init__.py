"""The `lestrat` command. It alone prints and exits."""

from lestrat_hep.cli.application import main

__all__ = ["main"]
