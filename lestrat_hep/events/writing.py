"""Writing one stream of events to several files, each in the format of its suffix."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Protocol, TypeVar

from lestrat_hep._support.files import replacing
from lestrat_hep._support.threads import ordered_map
from lestrat_hep.errors import LestratError
from lestrat_hep.events.batch import EventBatch, RunInfo

_Item = TypeVar("_Item")


class Writer(Protocol):
    def encode(self, batch: EventBatch) -> Any:
        """The part of the work that several threads may do at once."""

    def write(self, encoded: Any) -> None: ...

    def finish(self) -> None:
        """Mark the file as complete."""

    def close(self) -> None: ...


def format_of(path: Path) -> str:
    for suffix in (".lhe", ".lhe.gz", ".root"):
        if path.name.lower().endswith(suffix):
            return suffix
    raise LestratError(f"cannot tell the format of {path}; end it in .lhe, .lhe.gz or .root")


def _writer(suffix: str, path: Path, run: RunInfo, events: int) -> Writer:
    if suffix == ".root":
        from lestrat_hep.events.root_writer import RootWriter

        return RootWriter(path, run)
    from lestrat_hep.events.lhe_writer import LheWriter

    return LheWriter(path, run, events, compressed=suffix == ".lhe.gz")


def write_events(
    targets: Sequence[Path],
    run: RunInfo,
    events: int,
    items: Iterable[_Item],
    build: Callable[[_Item], EventBatch],
    *,
    force: bool = False,
    jobs: int = 1,
) -> Iterator[EventBatch]:
    """Build a batch from each item, write it and yield it. The files appear once all are taken."""
    with replacing(targets, force) as paths, ExitStack() as stack:
        writers = []
        for target, path in zip(targets, paths, strict=True):
            writers.append(_writer(format_of(target), path, run, events))
            stack.callback(writers[-1].close)

        def prepare(item: _Item) -> tuple[EventBatch, list[Any]]:
            batch = build(item)
            return batch, [writer.encode(batch) for writer in writers]

        for batch, encoded in ordered_map(prepare, items, jobs):
            for writer, data in zip(writers, encoded, strict=True):
                writer.write(data)
            yield batch
        for writer in writers:
            writer.finish()
