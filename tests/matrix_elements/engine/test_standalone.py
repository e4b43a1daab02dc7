"""|M|^2 against MadGraph's standalone output, in many models."""

import numpy as np
import pytest
from support.amplitudes import CASES, card_with, model_name

from lestrat_hep.matrix_elements import BuiltIn


@pytest.mark.filterwarnings("ignore:.*vanishes")
@pytest.mark.parametrize("case", CASES, ids=str)
def test_values_and_diagrams(case):
    source = BuiltIn(case.process, model_name(case.model))
    element = source.load(card_with(source.loaded_model, case.parameters))
    (subprocess,) = element.subprocesses
    assert subprocess.flavours == (tuple(case.flavours),)
    count = len(case.values)
    result = element.evaluate(0, case.momenta, np.full(count, case.alphas), np.zeros((count, 3)))
    assert result.values == pytest.approx(case.values, rel=1e-9, abs=0)
    assert len(subprocess.diagrams) == case.diagrams
