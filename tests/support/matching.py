"""The jobs of tests/data/default_scale and tests/data/matching, and reading matched samples."""

import awkward as ak

from lestrat_hep.events.batch import EventBatch
from lestrat_hep.events.reading import open_events
from lestrat_hep.events.scales import clustering_scales
from lestrat_hep.matrix_elements import BuiltIn
from lestrat_hep.matrix_elements.processes.card import ProcessCard, ProcessLine


def source_of(case):
    """A matched job lists its processes, which are numbered by their jets."""
    texts = case.get("processes") or [case["process"]]
    lines = tuple(ProcessLine(text=text, number=jets) for jets, text in enumerate(texts))
    return BuiltIn(ProcessCard(lines=lines, model=case["model"]))


def matched_events(path):
    """With `pt_clust` on the particles."""
    batch = EventBatch.concatenate(list(open_events(path).batches()))
    scales = ak.unflatten(clustering_scales(batch), batch.counts)
    return ak.with_field(batch.to_awkward(), scales, ("particles", "pt_clust"))
