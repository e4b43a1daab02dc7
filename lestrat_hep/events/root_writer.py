"""Writing ROOT files: a TTree `Events`, and the run as JSON in a TObjString `Run`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import awkward
import numpy as np
import uproot

from lestrat_hep._support.numeric import Array
from lestrat_hep.events.batch import ROOT_VERSION, EventBatch, RunInfo


def _typed(columns: dict[str, Array]) -> dict[str, Array]:
    return {name: x.astype(np.int32) if x.dtype.kind == "i" else x for name, x in columns.items()}


class RootWriter:
    def __init__(self, path: Path, run: RunInfo) -> None:
        self._variations = run.variation_ids
        # An open file, because uproot would read a colon in a name as a path within the file.
        self._handle = path.open("w+b")
        self._file = uproot.recreate(self._handle, compression=uproot.ZSTD(1))
        self._file["Run"] = json.dumps({"format": ROOT_VERSION, **asdict(run)})
        self._tree: Any = None

    def encode(self, batch: EventBatch) -> dict[str, Any]:
        particles = awkward.unflatten(awkward.zip(_typed(batch.particle_columns())), batch.counts)
        columns = {"Particle": particles, **_typed(batch.event_columns(self._variations))}
        if batch.has_text:  # of a file's batches, all or none have
            columns["lhe_text"] = awkward.unflatten(batch.text, batch.text_lengths.sum(axis=1))
            columns["lhe_text_lengths"] = batch.text_lengths.astype(np.int32)
        return columns

    def write(self, encoded: dict[str, Any]) -> None:
        if self._tree is None:
            types = {
                name: np.dtype((x.dtype, x.shape[1:]))
                if isinstance(x, np.ndarray)
                else x.type.content
                for name, x in encoded.items()
            }
            self._tree = self._file.mktree("Events", types)  # assignment would write an RNTuple
        self._tree.extend(encoded)

    def finish(self) -> None:
        self._file.close()

    def close(self) -> None:
        self._handle.close()
