"""Derived entries, widths that are judged last, and the table of particles."""

import pytest

from lestrat_hep import LestratError
from lestrat_hep.errors import LestratWarning
from lestrat_hep.matrix_elements import ParamCard, standard_card
from lestrat_hep.matrix_elements.sources import source_for

TOP_WIDTH = "decay", (6,)


def overridden(card, text):
    with pytest.warns(LestratWarning, match="lacks"):
        return card.overridden_by(ParamCard.parse(text, "mine.dat"), "mine.dat")


def test_the_w_mass_follows_the_z_mass(recwarn):
    source = source_for("u d~ > e+ ve")
    element = source.load(source.default_card().with_value(("mass", (23,)), 95.0))
    assert element.card.get("mass", 24) == pytest.approx(85.04, abs=0.005)
    assert not recwarn.list


def test_a_user_who_sets_a_derived_entry_is_told():
    source = source_for("u d~ > e+ ve")
    with pytest.raises(LestratError, match="mass 24 is not a free parameter"):
        source.default_card().with_value(("mass", (24,)), 81.0)
    card = overridden(source.default_card(), "block mass\n 24 81.0\n")
    with pytest.warns(LestratWarning, match=r"mine.dat: mass 24 = 81 is not used.* 80.419"):
        assert source.load(card).card.get("mass", 24) == pytest.approx(80.419, abs=1e-3)


def test_an_auto_width_is_judged_after_the_settings():
    card = overridden(standard_card(), "BLOCK MASS\n 6 172.5\nDECAY 6 Auto\n")
    assert card.auto == {TOP_WIDTH: "mine.dat:3"}
    with pytest.raises(LestratError, match=r'mine.dat:3: decay 6 is "Auto"'):
        card.checked()
    assert card.with_value(TOP_WIDTH, 1.4).checked().get("decay", 6) == 1.4


def test_a_negative_width_goes_with_a_negative_mass():
    card = ParamCard.parse("DECAY 1000025 -1.9\nBLOCK MASS\n 1000025 -363.756\n", "")
    assert card.checked().get("decay", 1000025) == -1.9
    with pytest.raises(LestratError, match=r"decay 1000025 cannot be -1\.9"):
        card.with_value(("mass", (1000025,)), 363.0).checked()


def test_p_and_j_hold_the_b_where_the_model_makes_it_massless():
    fixed = ParamCard.parse("block mass\n 5 0.0 # b : 0.0\n", "").table()
    assert {5, -5} < set(fixed.expand("p")) == set(fixed.expand("j"))
    assert 5 not in standard_card().with_value(("mass", (5,)), 0.0).table().expand("j")


def test_names_keep_their_case_where_they_would_collide():
    blocks = [f"Block QNUMBERS {x}\n 1 2\n 2 2\n 3 3\n 4 1\n" for x in ("8 # T", "9 # Xp")]
    table = ParamCard.parse("".join(blocks), "").table()
    found = {name: table.expand(name)[0] for name in ("t", "t~", "T", "T~", "xp", "Z")}
    assert found == {"t": 6, "t~": -6, "T": 8, "T~": -8, "xp": 9, "Z": 23}
    assert standard_card().table().expand("T") == (6,)
