"""The `$` veto and `me_frame`, against MadEvent's events."""

import pytest
from support.reference import disagreements, reference

from lestrat_hep import generate


@pytest.mark.parametrize("name", ["uueea_veto", "udwhg_frame"])
def test_the_built_in_amplitudes(name):
    case = reference(name)
    run = generate(case["process"], 4000, seed=1, settings=case["settings"])
    assert not disagreements(run, name)
