"""The <scales pt_clust_N="..."> tag, from which a shower matches each parton to a jet."""

from dataclasses import replace

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep.events.batch import TAGS, TEXTS, EventBatch
from lestrat_hep.events.lhe_format import format_scales


def with_clustering_scales(batch: EventBatch, scales: Floats) -> EventBatch:
    """A batch that had no text, with the tag on each event.

    `scales` has one entry in GeV for each row of `batch.codes`, and NaN for a line without one.
    """
    if batch.has_text or len(scales) != len(batch.codes):
        raise ValueError("the batch must have no text yet, and one scale for each particle")
    text, sizes = format_scales(
        np.ascontiguousarray(batch.counts, np.int32), np.ascontiguousarray(scales, float)
    )
    lengths = np.zeros((len(batch), len(TEXTS)), np.int32)
    lengths[:, TAGS] = sizes
    return replace(batch, text=text, text_lengths=lengths)
