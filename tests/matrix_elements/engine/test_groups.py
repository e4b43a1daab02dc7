"""Rows share a subprocess only if they share its |M|^2."""

import numpy as np
import pytest
from support.amplitudes import model_name
from support.kinematics import ALPHAS, points, values

from lestrat_hep.matrix_elements import BuiltIn
from lestrat_hep.matrix_elements.engine.amplitude import Amplitudes
from lestrat_hep.matrix_elements.models.values import ModelValues


@pytest.mark.parametrize(
    ("process", "model"),
    [
        ("p p > j j QED=2", "sm-ckm_no_b_mass"),
        ("p p > j j j QED^2==2", "sm"),
        ("p p > w+{0} j j", "sm-ckm"),
        ("p p > w+ j j QCD=0 $ w- $$ z", "sm-ckm"),
        ("p p > z > l+ l- j j", "sm"),
        ("p p > w+ w- z, w+ > j j, w- > l- vl~, z > j j", "sm-ckm"),
        ("p p > t1 t1~ j", "MSSM_SLHA2"),
        ("p p > n2 x1+ j", "MSSM_SLHA2"),
        ("p p > h j j", "heft"),
        ("p p > xd xd~ j j", "DMsimp_s_spin1"),
    ],
)
def test_each_row_has_the_value_of_its_subprocess(process, model):
    source = BuiltIn(process, model_name(model))
    element = source.load(source.default_card())
    alone = Amplitudes(ModelValues(source.loaded_model, element.card))
    assert len(element.subprocesses) < len(source.rows) or model == "MSSM_SLHA2"
    for index, subprocess in enumerate(element.subprocesses):
        momenta = points(subprocess.masses, 3, scale=50)
        shared = values(element, momenta, index)
        for member, factor in zip(element.members[index], subprocess.factors, strict=True):
            own = alone.of(member.row).values(momenta[:, member.legs], np.full(3, ALPHAS))
            assert factor * shared == pytest.approx(own, rel=1e-9, abs=0), member
