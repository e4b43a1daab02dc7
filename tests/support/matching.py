"""The jobs of tests/data/default_scale and tests/data/matching, and reading matched samples."""

import re

import awkward as ak
import numpy as np

from lestrat_hep.events.batch import TAGS, EventBatch
from lestrat_hep.events.reading import open_events
from lestrat_hep.matrix_elements import BuiltIn
from lestrat_hep.matrix_elements.processes.card import ProcessCard, ProcessLine

_ENTRY = re.compile(rb"""pt_clust_(\d{1,9})\s*=\s*["']\s*(\d+\.?\d*(?:[eE][-+]?\d+)?)""")


def source_of(case):
    """A matched job lists its processes, which are numbered by their jets."""
    texts = case.get("processes") or [case["process"]]
    lines = tuple(ProcessLine(text=text, number=jets) for jets, text in enumerate(texts))
    return BuiltIn(ProcessCard(lines=lines, model=case["model"]))


def clustering_scales(batch):
    """Each particle's pt_clust in GeV, or NaN, for the events of any generator."""
    scales = np.full(len(batch.codes), np.nan)
    start = 0
    for count, tags in zip(batch.counts.tolist(), batch.texts(TAGS), strict=True):
        for line, value in _ENTRY.findall(tags):
            if 1 <= int(line) <= count:
                scales[start + int(line) - 1] = float(value)
        start += count
    return scales


def matched_events(path):
    """With `pt_clust` on the particles."""
    batch = EventBatch.concatenate(list(open_events(path).batches()))
    scales = ak.unflatten(clustering_scales(batch), batch.counts)
    return ak.with_field(batch.to_awkward(), scales, ("particles", "pt_clust"))
