"""Reading the ROOT files that `root_writer` writes."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import awkward
import numpy as np
import uproot

from lestrat_hep.errors import LestratError
from lestrat_hep.events.batch import (
    CODES,
    EVENT_NUMBERS,
    NUMBERS,
    EventBatch,
    ProcessInfo,
    RunInfo,
    Variation,
    variation_column,
)
from lestrat_hep.events.lhe_header import check_version


@contextmanager
def open_root(path: Path) -> Iterator[Any]:
    """uproot's errors on a damaged file are of many kinds; they all become one of ours."""
    try:
        with path.open("rb") as handle, uproot.open(handle, array_cache=None) as file:
            if file.file.fEND > path.stat().st_size:
                raise LestratError(f"{path} is truncated: it should have {file.file.fEND:,} bytes")
            yield file
    except LestratError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:150]
        raise LestratError(f"{path} is damaged: {type(error).__name__}: {cause}") from error


class RootReader:
    def __init__(self, path: Path) -> None:
        self.path = path
        with open_root(path) as file:
            if "Events" not in file or "Run" not in file:
                raise LestratError(f"{path} is not one of our event files: it lacks Events or Run")
            run = json.loads(str(file["Run"]))
            check_version(run.pop("format"), str(path))
            run["processes"] = [ProcessInfo(**each) for each in run["processes"]]
            run["variations"] = [Variation(**each) for each in run["variations"]]
            run |= {k: tuple(v) for k, v in run.items() if isinstance(v, list)}
            self.info = RunInfo(**run)
            self.trials = float(file["Events"].num_entries)

    def batches(self) -> Iterator[EventBatch]:
        with open_root(self.path) as file:
            for arrays in file["Events"].iterate(step_size=10_000, how=dict):

                def stacked(names: Any, prefix: str = "", arrays: Any = arrays) -> Any:
                    columns = [
                        awkward.to_numpy(awkward.ravel(arrays[prefix + name])) for name in names
                    ]
                    return (
                        np.column_stack(columns)
                        if columns
                        else np.zeros((len(arrays["weight"]), 0))
                    )

                yield EventBatch(
                    counts=stacked(["nParticle"])[:, 0],
                    codes=stacked(CODES, "Particle_"),
                    numbers=stacked(NUMBERS, "Particle_"),
                    event_numbers=stacked(EVENT_NUMBERS),
                    process=stacked(["process"])[:, 0],
                    regions=stacked(["region", "importance_region"]),
                    variations=stacked(map(variation_column, self.info.variation_ids)),
                )
