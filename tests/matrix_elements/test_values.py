"""|M|^2 against MadGraph's standalone output."""

from dataclasses import replace

import numpy as np
import pytest
from support.kinematics import built, evaluated, points, values
from support.reference import reference

from lestrat_hep.matrix_elements import BuiltIn, MadGraphProcess
from lestrat_hep.matrix_elements.conventions import Conventions
from lestrat_hep.matrix_elements.particles import STANDARD_MODEL

POINTS = reference("matrix-elements")
ROWS = sorted({tuple(point["pdg_ids"]) for point in POINTS})
MANY_LEGS = [(2, -2, -11, 11, 21, 21), (21, 21, 6, -6, 21), (21, 21, 6, -6, 21, 21)]


def assert_values(source):
    element, compared = source.load(source.default_card()), 0
    for point in POINTS:
        for index, subprocess in enumerate(element.subprocesses):
            if tuple(point["pdg_ids"]) in subprocess.flavours:
                arrays = np.array([point["momenta"]]), np.array([point["alphas"]]), np.zeros((1, 3))
                assert element.evaluate(index, *arrays).values == pytest.approx(
                    point["value"], 1e-8, 0
                )
                compared += 1
    assert compared >= 3


@pytest.mark.parametrize("row", ROWS, ids=str)
def test_built_in(row):
    assert_values(BuiltIn(STANDARD_MODEL.spell(row)))


@pytest.mark.parametrize(
    "process",
    [
        *map(STANDARD_MODEL.spell, MANY_LEGS),
        *("p p > e+ e-", "p p > e+ ve", "p p > e+ e- j", "p p > t t~", "e+ e- > mu+ mu-"),
    ],
)
def test_madgraph(process, mg5):
    assert_values(MadGraphProcess(process, mg5))


@pytest.mark.parametrize("process", ["g g > w+ b t~ g $ t", "u u~ > e+ e- e+ e- $ z"])
def test_the_veto_is_that_of_madgraphs_own_diagrams(process, mg5):
    """A wide window, so that random points fall in it."""
    conventions = Conventions(zerowidth_tchannel=True, bwcutoff=30)
    whole = built(process.partition("$")[0], conventions=conventions)
    momenta = points(whole.subprocesses[0].masses, 40, scale=50)
    ours = values(built(process, conventions=conventions), momenta)
    source = MadGraphProcess(process, mg5)
    card = replace(source.default_card(), conventions=conventions)
    theirs = evaluated(source.load(card), momenta)
    assert ours == pytest.approx(theirs.values, rel=1e-8, abs=0)
    assert np.mean(ours < 0.9 * values(whole, momenta)) > 0.2
