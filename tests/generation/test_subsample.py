from concurrent.futures import CancelledError
from contextlib import closing
from types import SimpleNamespace

import pytest

from lestrat_hep import Generator
from lestrat_hep.generation.subsample import thread_source


def test_chunks_under_way_are_given_up_when_their_source_closes():
    (sampler,) = Generator("e+ e- > mu+ mu-").train(1000, seed=1)._state.samplers
    signals = []

    def chunk(seed, subsample, index, unwanted):
        signals.append(unwanted)
        return sampler.chunk(seed, subsample, index, unwanted)

    with closing(thread_source([SimpleNamespace(chunk=chunk)], 1, 2)(0, 0)) as chunks:
        assert len(next(chunks)) == len(sampler.chunk(1, 0, 0)) > 0
    with pytest.raises(CancelledError):
        sampler.chunk(1, 0, 1, signals[0])
