"""Where a card's model is looked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from lestrat_hep._support.text import PathName
from lestrat_hep.matrix_elements.madgraph.mg5 import find_mg5, model_folders
from lestrat_hep.matrix_elements.models.lookup import ModelNotFoundError, resolve_model


@dataclass(frozen=True)
class ModelSearch:
    """In the `folders`, then in the working directory, then among the user's MadGraph's models.

    Attributes:
        model: replaces any that a card imports.
        mg5: the MadGraph that is to write the matrix element, if the user has named one.
    """

    folders: Sequence[PathName] = ()
    model: str | None = None
    mg5: PathName | None = None

    def beside(self, folder: Path) -> ModelSearch:
        return replace(self, folders=(folder, *self.folders))

    def resolved(self, imported: str) -> str:
        name = str(self.model or imported)
        try:
            return resolve_model(name, self.folders)
        except ModelNotFoundError:
            return resolve_model(name, [*self.folders, *model_folders(find_mg5(self.mg5))])

    def has_madgraph(self) -> bool:
        return find_mg5(self.mg5) is not None
