"""Each further weight against a separate run at its setting."""

import numpy as np
import pylhe
import pytest
import uproot
from support.statistics import assert_near

from lestrat_hep import Generator


def assert_same_mean(run, identifier, separate):
    varied = run.events[f"weight_{identifier}"].to_numpy()
    of_ratio = np.std(varied - run.events.weight.to_numpy()) / len(varied) ** 0.5
    error = np.linalg.norm([of_ratio, run.cross_section_error, separate.cross_section_error])
    assert_near(varied.mean(), error, separate.cross_section)


def test_scale_variations():
    def run(renormalisation, factorisation, **options):
        settings = {
            "fixed_ren_scale": True,
            "fixed_fac_scale": True,
            "scale": 170 * renormalisation,
        }
        settings |= dict.fromkeys(("dsqrt_q2fact1", "dsqrt_q2fact2"), 170 * factorisation)
        return Generator("g g > t t~", settings=settings).generate(3000, seed=1, **options)

    central = run(1, 1, systematics=True)
    assert np.allclose(central.events.weight_1, central.events.weight)
    assert_same_mean(central, 2, run(1, 2))
    assert_same_mean(central, 8, run(0.5, 2))
    up, down = central.summary["systematics"]["scale_pb"]
    assert up > 0.1 * central.cross_section > 0 > down


@pytest.mark.parametrize("name", ["myMSTW2008nlo90cl", "myNNPDF31_nlo_as_0118"])
def test_pdf_members(shared, name):
    def run(member, **options):
        settings = {"pdf": f"{shared}/pdf/{name}/{member}", "dynamical_scale_choice": 4}
        return Generator("g g > t t~", settings=settings).generate(20_000, seed=1, **options)

    central = run(0, systematics=True)
    assert np.allclose(central.events.weight_1000, central.events.weight)
    assert not np.allclose(central.events.weight_1001, central.events.weight, rtol=1e-3)
    assert_same_mean(central, 1001, run(1))


def test_use_syst_writes_the_weights_to_both_files(lestrat, saved):
    files = "-o", "a.lhe", "-o", "a.root"
    assert "scale uncertainty: +" in lestrat(
        "generate", "--from", saved, "-n", 50, "--set", "use_syst=True", *files
    )
    events, tree = list(pylhe.LHEFile.fromfile("a.lhe").events), uproot.open("a.root:Events")
    assert list(events[0].weights) == [*"123456789", "1000"]
    assert np.allclose([each.weights["5"] for each in events], tree["weight_5"].array())
