"""What the readers of cards need to know of a model."""

from collections.abc import Sequence
from pathlib import Path


def locate_model(name: str, folders: Sequence[Path]) -> str:
    """The absolute path, with the restriction, of a model in the `folders`; else the name."""
    for folder in folders:
        for base in (name, name.rpartition("-")[0]):
            if base and (folder / base / "particles.py").is_file():
                return str((folder / base).resolve()) + name[len(base) :]
    return name


def has_massless_b(model: str) -> bool:
    from lestrat_hep.matrix_elements import BuiltIn

    return BuiltIn("g g > t t~", model).default_card().get("mass", 5) == 0
