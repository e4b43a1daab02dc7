import json
import math

import pytest
from support.amplitudes import card_with

from lestrat_hep.errors import LestratError
from lestrat_hep.matrix_elements.models.cards import default_card, with_dependent_values
from lestrat_hep.matrix_elements.models.lookup import load_model
from lestrat_hep.matrix_elements.models.model import Model
from lestrat_hep.matrix_elements.models.values import ModelValues


def test_the_default_card_is_madgraphs():
    card = default_card(load_model("sm"))
    assert {label: card.values[key] for label, key in card.labels.items()} == {
        "mb": 4.7,
        "mt": 173.0,
        "mta": 1.777,
        "mz": 91.188,
        "mh": 125.0,
        "aewm1": 132.507,
        "gf": 1.16639e-5,
        "ymb": 4.7,
        "ymt": 173.0,
        "ymtau": 1.777,
        "wt": 1.4915,
        "wz": 2.441404,
        "ww": 2.0476,
        "wh": 6.382339e-3,
        "as": 0.118,
    }
    assert card.get("mass", 24) == pytest.approx(80.419002, abs=1e-6)
    assert {("mass", (24,)), ("mass", (4,)), ("decay", (5,))} <= card.dependent
    assert not card.particles


@pytest.mark.parametrize(
    ("restriction", "gained", "lost"),
    [
        ("ckm", "lamws aws rhows etaws", ""),
        ("c_mass", "mc ymc", ""),
        ("lepton_masses", "me mm yme ymm wtau", ""),
        ("no_b_mass", "", "mb ymb"),
        ("no_masses", "", "mb ymb mta ymtau"),
        ("no_widths", "", "wt wz ww wh"),
        ("zeromass_ckm", "lamws aws rhows etaws", "mb ymb mta ymtau"),
        ("ckm_no_b_mass", "lamws aws rhows etaws wtau", "mb ymb"),
        ("no_tau_mass_c_mass", "mc ymc", "mta ymtau"),
    ],
)
def test_restrictions_and_their_combinations(restriction, gained, lost):
    usual = set(default_card(load_model("sm")).labels)
    free = set(default_card(load_model(f"sm-{restriction}")).labels)
    assert (free - usual, usual - free) == (set(gained.split()), set(lost.split()))


def test_an_unknown_restriction_is_named():
    with pytest.raises(LestratError, match='no restriction "no_bmass"; did you mean "no_b_mass"'):
        load_model("sm-no_bmass")


def test_the_w_mass_follows_its_inputs():
    model = load_model("sm")
    card = with_dependent_values(model, card_with(model, {"mz": 95.0}))
    assert card.get("mass", 24) == pytest.approx(85.04, abs=0.005)
    with pytest.raises(LestratError, match="MW has no finite value"):
        with_dependent_values(model, card_with(model, {"mz": 50.0}))


def test_each_coupling_is_a_power_of_the_strong_one():
    model = load_model("sm-ckm")
    values = ModelValues(model, default_card(model))
    for vertex in model.vertices:
        for term in vertex.terms:
            power = values.power(term.coupling)
            assert power.power == vertex.orders.get("QCD", 0)
            at_the_cards = power.constant * math.sqrt(4 * math.pi * 0.118) ** power.power
            assert at_the_cards == pytest.approx(values.coupling(term.coupling))


def test_a_model_survives_json():
    model = load_model("sm-ckm_lepton_masses")
    again = Model.from_record(json.loads(json.dumps(model.record())))
    assert again.record() == model.record()
    assert (again.vertices, again.parameters) == (model.vertices, model.parameters)


def _by_legs(model):
    values = ModelValues(model, default_card(model))
    return {
        tuple(sorted(vertex.particles)): (vertex.orders, values.coupling(vertex.terms[0].coupling))
        for vertex in model.vertices
    }


@pytest.mark.parametrize("restriction", ["", "-ckm", "-no_widths", "-lepton_masses", "-full"])
def test_against_madgraphs_own_files(mg5, restriction):
    ours = load_model(f"sm{restriction}")
    theirs = load_model(f"{mg5}/models/sm{restriction}")
    assert default_card(ours).values == pytest.approx(default_card(theirs).values)
    assert default_card(ours).labels == default_card(theirs).labels
    assert _by_legs(ours).keys() == _by_legs(theirs).keys()
    for legs, (orders, coupling) in _by_legs(theirs).items():
        assert _by_legs(ours)[legs][0] == orders
        if 23 not in legs:  # the Z's couplings are split otherwise between structures
            assert _by_legs(ours)[legs][1] == pytest.approx(coupling)
