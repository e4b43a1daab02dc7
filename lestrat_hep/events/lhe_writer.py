"""Writing Les Houches event files, version 3.0."""

import json
import re
from collections.abc import Iterator
from html import escape
from itertools import groupby
from pathlib import Path

import numpy as np
from isal import igzip

from lestrat_hep._version import VERSION
from lestrat_hep.events.batch import FORMAT_VERSION, METADATA_TAG, EventBatch, RunInfo
from lestrat_hep.events.lhe_format import format_events


def _inert(text: str, quote: bool = True) -> str:
    """Text that stays text in XML, which has no way to write most control characters."""
    return escape(re.sub(r"[^\t\n -\ud7ff\ue000-\ufffd]", "?", text), quote)


def _header(run: RunInfo, events: int) -> Iterator[str]:
    yield '<LesHouchesEvents version="3.0">\n<header>'
    if run.metadata:
        record = json.dumps(run.metadata, indent=1)
        yield f'<{METADATA_TAG} format="{FORMAT_VERSION}">'
        yield re.sub("[<>&]", lambda match: f"\\u{ord(match[0]):04x}", record)
        yield f"</{METADATA_TAG}>"
    for tag, text in (("MGRunCard", run.run_card), ("slha", run.slha)):
        if text:
            yield from (f"<{tag}>", _inert(text.strip("\n"), quote=False), f"</{tag}>")
    if run.variations:
        yield "<initrwgt>"
        for group, members in groupby(run.variations, lambda variation: variation.group):
            yield f'<weightgroup name="{_inert(group or "weights")}">'
            for variation in members:
                pairs = {"id": variation.id, **variation.attributes}.items()
                named = [f'{k}="{_inert(v)}"' for k, v in pairs if re.fullmatch(r"[A-Za-z]\w*", k)]
                yield f"<weight {' '.join(named)}> {_inert(variation.description)} </weight>"
            yield "</weightgroup>"
        yield "</initrwgt>"
    yield "</header>\n<init>"
    energies = (f"{energy:.10e}" for energy in run.energies)
    first = (
        *run.beams,
        *energies,
        *run.pdf_groups,
        *run.pdf_sets,
        run.strategy,
        len(run.processes),
    )
    yield " ".join(map(str, first))
    for each in run.processes:
        yield f"{each.cross_section:.10e} {each.error:.10e} {each.largest_weight:.10e} {each.id}"
    yield f'<generator name="LeStrat-HEP" version="{VERSION}">arXiv:2412.13982</generator>'
    yield f'<xsecinfo neve="{events}" totxsec="{run.cross_section:.10e}"/>'
    yield "</init>\n"


class LheWriter:
    """Each batch of a compressed file is a gzip member, so that threads can `encode` at once."""

    def __init__(self, path: Path, run: RunInfo, events: int, compressed: bool) -> None:
        self._compressed = compressed
        tags = [f"<wgt id='{_inert(identifier)}'>".encode() for identifier in run.variation_ids]
        self._tags = np.frombuffer(b"".join(tags), np.uint8).copy()
        self._tag_ends = np.cumsum([len(tag) for tag in tags], dtype=np.int64)
        self._file = path.open("wb")
        self.write(self._packed("\n".join(_header(run, events)).encode()))

    def _packed(self, data: bytes) -> bytes:
        return bytes(igzip.compress(data, 1, mtime=0)) if self._compressed else data

    def encode(self, batch: EventBatch) -> bytes:
        text = format_events(
            np.ascontiguousarray(batch.counts, np.int32),
            np.ascontiguousarray(batch.codes, np.int32),
            np.ascontiguousarray(batch.numbers),
            np.ascontiguousarray(batch.event_numbers),
            np.ascontiguousarray(batch.process, np.int32),
            np.ascontiguousarray(batch.variations),
            self._tags,
            self._tag_ends,
        )
        return self._packed(text.tobytes())

    def write(self, encoded: bytes) -> None:
        self._file.write(encoded)

    def finish(self) -> None:
        self.write(self._packed(b"</LesHouchesEvents>\n"))

    def close(self) -> None:
        self._file.close()
