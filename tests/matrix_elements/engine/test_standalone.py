"""|M|^2 against MadGraph's standalone output, in many models."""

import numpy as np
import pytest
from support.amplitudes import CASES, card_with, model_name

from lestrat_hep.matrix_elements import BuiltIn


@pytest.mark.filterwarnings("ignore:.*vanishes")
@pytest.mark.parametrize("case", CASES, ids=str)
def test_values_diagrams_and_colours(case):
    source = BuiltIn(case.process, model_name(case.model))
    element = source.load(card_with(source.loaded_model, case.parameters))
    (subprocess,) = element.subprocesses
    assert subprocess.flavours == (tuple(case.flavours),)
    count = len(case.values)
    result = element.evaluate(0, case.momenta, np.full(count, case.alphas), np.zeros((count, 3)))
    assert result.values == pytest.approx(case.values, rel=1e-9, abs=0)
    assert len(subprocess.diagrams) == case.diagrams
    colours = [source.loaded_model.particles[pdg].colour for pdg in case.flavours]
    for flow in subprocess.colour_flows:
        assert [(a > 0, b > 0) for a, b in flow] == [(c in (3, 8), c in (-3, 8)) for c in colours]
        starts, ends = zip(*[tags[::-1] for tags in flow[:2]], *flow[2:], strict=True)
        assert sorted(starts) == sorted(ends)
