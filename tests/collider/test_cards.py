"""Cards read the same however they were saved, and refuse what is not implemented."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lestrat_hep import Generator, LestratError, LestratWarning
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
    assert RunCard.read(cards / "run_card_matching.dat")["ickkw"] == 1
    with pytest.raises(LestratError, match="NLO run card"):
        RunCard.read(cards / "run_card_nlo.dat")


BEAMS = " 6800 = ebeam1\n 6800 = ebeam2\n"
PLACEHOLDERS = " lhapdf = pdlabel\n $DEFAULT_PDF_SETS = lhaid\n $DEFAULT_PDF_MEMBERS = reweight_PDF"


def physics_of(lines, **settings):
    Path("run_card.dat").write_text(BEAMS + lines)
    return Generator("u u~ > e+ e-", run_card="run_card.dat", settings=settings)._state.setup


@pytest.mark.parametrize(
    ("lines", "settings"),
    [
        (PLACEHOLDERS, {"lhaid": 247000}),
        (PLACEHOLDERS, {"pdf": "NNPDF23_lo_as_0130_qed"}),
        (PLACEHOLDERS, {"pdlabel": "nn23lo1"}),
        (" cteq6l1 = pdlabel\n some = lhaid", {"pdf": "247000"}),
        (" 80 = polbeam1\n 3 = lpp2", {"polbeam1": 0, "lpp2": 1}),
        (" 2 = ickkw\n 20 = xqcut", {"ickkw": 0, "xqcut": 0}),
        (" ten = ptl", {"ptl": 10}),
    ],
)
def test_a_value_that_is_overridden_cannot_fail_the_run(lines, settings):
    beams = physics_of(lines, **settings).beams
    assert (beams.energies, beams.pdf.lhaid) == ((6800, 6800), 247000)


def test_a_placeholder_that_is_needed_says_what_to_pass():
    with pytest.raises(LestratError, match=r"placeholder \$DEFAULT_PDF_SETS.*--pdf"):
        physics_of(PLACEHOLDERS)


@pytest.mark.parametrize(
    "line", [" 5 = my_own_setting", "set small_width_treatment default", " 7000 = ebeam1"]
)
def test_an_odd_line_gets_a_note(line):
    with pytest.warns(LestratWarning, match=r"run_card\.dat:3"):
        assert physics_of(line).beams.energies == (7000 if "ebeam" in line else 6800, 6800)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (" 5 = ptll", "ptl"),
        (" 5 = tpj", "ptj"),
        (" 3 = dynamic_scale_choice", "dynamical_scale_choice"),
        (" ptl = 5", "value = name"),
    ],
)
def test_a_near_miss_of_a_real_name_is_refused(line, words):
    with pytest.raises(LestratError, match=rf"run_card\.dat:3.*{words}"):
        physics_of(line)


def test_a_gridpacks_run_takes_its_seed_from_gseed():
    assert physics_of(" 4 = iseed\n 9 = gseed\n T = gridrun").run.seed == 9
    assert physics_of(" 4 = iseed\n 9 = gseed").run.seed == 4
