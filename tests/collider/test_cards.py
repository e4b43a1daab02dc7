"""Cards read the same however they were saved, and refuse what is not implemented."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lestrat_hep import Generator, LestratError
from lestrat_hep.collider.run_card import RunCard
from lestrat_hep.matrix_elements import ParamCard, standard_card

SAVING = st.tuples(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([" ", "\t", "  \t"]),
    st.sampled_from([str, str.upper, str.lower]),
)
NUMBERS = st.floats(1e-3, 1e4).map(lambda x: float(f"{x:.12e}"))


def saved(folder, text, how):
    encoding, newline, space, case = how
    path = folder.getbasetemp() / "card.dat"
    path.write_bytes(case(text).replace(" ", space).replace("\n", newline).encode(encoding))
    return path


@given(SAVING, NUMBERS, st.sampled_from("ed"), st.sampled_from(["True", ".true.", "T"]))
def test_run_cards(tmp_path_factory, how, number, letter, truth):
    spelled = f"{number:.12e}".replace("e", letter)
    text = (
        f"# a = b\n {spelled} = ptl ! x = y\n\n{truth} = cut_decays\n {{6: {spelled}}} = pt_min_pdg"
    )
    expected = {"ptl": number, "cut_decays": True, "pt_min_pdg": {"6": number}}
    assert RunCard.read(saved(tmp_path_factory, text, how)).given == expected


@given(SAVING, NUMBERS)
def test_param_cards(tmp_path_factory, how, number):
    card = standard_card().with_value(("decay", (6,)), number)
    assert ParamCard.read(saved(tmp_path_factory, card.text(), how)).values == pytest.approx(
        card.values
    )


@given(st.text("ptl=1e.d-{}:,!#\n BLOCKmasDEY6", max_size=40))
def test_nonsense_is_read_or_refused_and_never_crashes(tmp_path_factory, text):
    path = saved(tmp_path_factory, text, ("utf-8", "\n", " ", str))
    for kind in (RunCard, ParamCard):
        try:
            outcome = kind.read(path)
        except LestratError as error:
            outcome = str(error)
        assert isinstance(outcome, kind) or "card.dat" in outcome


def test_an_error_names_its_line():
    Path("run_card.dat").write_text("\n\n ten = ptl\n")
    with pytest.raises(LestratError, match=r'run_card\.dat:3: ptl = "ten" is not a number'):
        RunCard.read("run_card.dat")


def test_madgraphs_own_cards(shared):
    cards = shared / "samples" / "cards"
    given = {
        "run_card": cards / "run_card_default_uuee.dat",
        "param_card": cards / "param_card_sm.dat",
    }
    a, b = (Generator("u u~ > e+ e-", **each).generate(100, seed=1) for each in (given, {}))
    assert a.cross_section == pytest.approx(b.cross_section)
    Generator("e+ e- > mu+ mu-", run_card=cards / "run_card_ee.dat")
    with pytest.raises(LestratError, match="xqcut = 15"):
        Generator("e+ e- > u u~ g", run_card=cards / "run_card_ee.dat")
    for name, words in (("matching", "MLM matching"), ("nlo", "NLO run card")):
        with pytest.raises(LestratError, match=words):
            RunCard.read(cards / f"run_card_{name}.dat")
