import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from support.amplitudes import TOY

import lestrat_hep
from lestrat_hep.errors import LestratError, LestratWarning
from lestrat_hep.matrix_elements import BuiltIn, MadGraphProcess

QUICK = lestrat_hep.Method(classifier="none")


def generator(source, **settings):
    settings = {"dynamical_scale_choice": 4, "use_syst": False, **settings}
    return lestrat_hep.Generator(source, settings=settings, method=QUICK, jobs=1)


def card(text):
    Path("reweight.dat").write_text(text)
    return "reweight.dat"


def test_a_coupling_scales_each_weight_in_both_formats(lestrat):
    text = "launch --rwgt_name=half.y\nset ymt 86.5\nlaunch --rwgt_info=<&>\nset yukawa 6 0"
    options = [
        "-n",
        "200",
        "--seed",
        "1",
        "-j",
        "1",
        "--classifier",
        "none",
        "--systematics",
        "--summary",
        "run.json",
    ]
    printed = lestrat(
        "generate",
        "g g > t t~ h",
        "--reweight",
        card(text),
        "-o",
        "a.lhe",
        "-o",
        "a.root",
        *options,
    )
    summary = json.loads(Path("run.json").read_text())
    shares = [x["cross_section_pb"] / summary["cross_section_pb"] for x in summary["reweighting"]]
    assert shares == pytest.approx([0.25, 0])
    assert "half.y" in printed
    assert "half.y" not in summary["systematics"]["cross_sections_pb"]
    assert '<weightgroup name="mg_reweighting">' in Path("a.lhe").read_text()
    for name in ("a.lhe", "a.root"):
        events = lestrat_hep.read_events(name)
        assert np.allclose(events.weight_half__2e_y / events.weight, 0.25)
        assert np.allclose(events.weight_1, events.weight)


def test_rows_that_part_with_the_parameters_agree_with_a_direct_run():
    """The rows of W production are one subprocess, and each has its own CKM element."""
    source = BuiltIn("p p > w+ j", "sm-ckm")
    changes = {"lamws": 0.6, "aewm1": 125.0, "gf": 1.16639e-5 * 132.507 / 125}  # MW stays
    text = "launch\n" + "\n".join(f"set {name} {value!r}" for name, value in changes.items())
    run = generator(source).generate(4000, seed=1, reweight=card(text))
    direct = generator(source, **changes).generate(4000, seed=2)

    def by_flavour(events, weights):
        strange = np.any(abs(events.particles.pdgId) == 3, axis=1)
        return [weights * strange, weights * ~strange]

    reweighted = by_flavour(run.events, run.events.weight_rwgt_1)
    for ours, theirs in zip(
        reweighted, by_flavour(direct.events, direct.events.weight), strict=True
    ):
        error = np.hypot(np.std(ours), np.std(theirs)) / np.sqrt(4000)
        assert abs(np.mean(ours) - np.mean(theirs)) < 5 * error
    before = by_flavour(run.events, run.events.weight)
    assert np.mean(reweighted[0]) > 1.5 * np.mean(before[0])


def test_a_saved_generator_reweights_without_its_model(tmp_path):
    folder = shutil.copytree(TOY, tmp_path / "toy")
    trained = generator(BuiltIn("e+ e- > n1 n2", str(folder)), wzp="auto").train(1000, seed=1)
    trained.save("toy.lestrat")
    shutil.rmtree(folder)
    loaded = lestrat_hep.Generator.load("toy.lestrat", jobs=1)
    events = loaded.generate(
        50, seed=1, output="a.lhe", reweight=card("launch\nset lambda 900")
    ).events
    assert np.allclose(events.weight_rwgt_1, events.weight)
    assert " 2 -11 11\n" in Path("a.lhe").read_text()  # the Z' decays, for a shower


def test_an_outgoing_mass_cannot_change():
    with pytest.raises(
        LestratError, match=r"reweight\.dat:1: the mass of t changes from 173 to 170"
    ):
        generator("e+ e- > t t~").generate(10, reweight=card("launch\nset mt 170"))


def test_what_has_no_events_is_noted():

    leptons = generator(BuiltIn("e+ e- > h > l+ l-", "sm-lepton_masses"), ymm=0)
    with pytest.warns(LestratWarning, match=r"e\+ e- > mu\+ mu- vanishes"):
        leptons.generate(10, seed=1, reweight=card("launch\nset ymm 0.1"))


def test_a_check_reads_the_card(lestrat):
    line = lestrat.refuses(
        "generate", "e+ e- > z h", "--check", "--reweight", card("launch\nset mh x")
    )
    assert "reweight.dat:2" in line


def test_madgraphs_amplitudes_give_the_same_weights(mg5):
    process = "e+ e- > mu+ mu-"
    text = card("launch\nset mz 93\nset wz auto")
    theirs = generator(MadGraphProcess(process, mg5), ebeam=45).generate(
        2000, seed=1, reweight=text
    )
    direct = generator(process, ebeam=45, mz=93, wz="auto").generate(2000, seed=1)
    reweighted = theirs.summary["reweighting"][0]["cross_section_pb"]
    assert reweighted == pytest.approx(direct.summary["cross_section_pb"], rel=0.02)
    assert reweighted < 0.5 * theirs.summary["cross_section_pb"]
