"""What the engine does not do, it refuses by name."""

from dataclasses import replace

import pytest
from support.kinematics import built, evaluated, points

from lestrat_hep.errors import LestratError, LestratWarning
from lestrat_hep.matrix_elements import BuiltIn
from lestrat_hep.matrix_elements.engine.errors import NotBuiltInError
from lestrat_hep.matrix_elements.models.lookup import load_model
from lestrat_hep.matrix_elements.models.model import Term
from lestrat_hep.matrix_elements.processes.card import ProcessCard, ProcessLine


@pytest.mark.parametrize(
    ("process", "cause"),
    [
        ("e+ e- > a a a a a a a a a", "9 outgoing"),
        ("g g > t t~ g g g g g", "9 coloured"),
        ("p p > j j j j j j", "8 gluons"),
    ],
)
def test_a_process_beyond_the_limits_is_left_to_madgraph(process, cause):
    with pytest.raises(NotBuiltInError, match=f"{cause}.*--mg5"):
        BuiltIn(process)


def test_a_decay_needs_a_width():
    with pytest.raises(LestratError, match="decaying t has no width"):
        built("g g > t t~, t > b w+", wt=0)


def test_a_process_whose_couplings_are_zero_gets_a_note():
    with pytest.warns(LestratWarning, match="vanishes"):
        element = built("b b~ > h h h QED=3 / z", ymb=0)
    assert not evaluated(element, points(element.subprocesses[0].masses, 5)).values.any()


def _with_yukawa(**changes):
    """The Standard Model, with the top's coupling to the Higgs boson changed."""
    model = load_model("sm")
    vertices = [
        replace(one, **changes) if sorted(one.particles) == [-6, 6, 25] else one
        for one in model.vertices
    ]
    return replace(model, vertices=tuple(vertices))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"unsupported": "a form factor"}, "a form factor"),
        ({"terms": (Term("K6(3,1,2)", "Identity(2,1)", "y"),)}, "K6"),
        ({"terms": (Term("1", "Identity(2,1)", "y"),)}, "colour structure 1"),
        ({"terms": (Term("Identity(1,2)", "Identity(2,1)/P(-1,3)**2", "y"),)}, r"P\(-1, 3\)"),
        ({"terms": (Term("Identity(1,2)", "Gamma(3,2,1)", "y"),)}, "do not pair"),
    ],
)
def test_what_is_not_covered_is_refused_only_where_it_is_used(changes, cause):
    model = _with_yukawa(**changes)
    with pytest.raises(NotBuiltInError, match=f"{cause}.*the vertex t~ t h"):
        BuiltIn("p p > t t~ h", model)
    assert built("p p > t t~ z", model).subprocesses


def test_an_option_that_changes_the_propagators_is_refused():
    card = ProcessCard((ProcessLine("p p > z"),), options={"complex_mass_scheme": True})
    with pytest.raises(NotBuiltInError, match="complex_mass_scheme"):
        BuiltIn(card)
