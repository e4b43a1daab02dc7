"""Our interpolator against LHAPDF 6.5.3's values, and finding sets."""

import csv
import re
import shutil

import numpy as np
import pytest
from support.reference import DATA

from lestrat_hep import LestratError, LestratWarning
from lestrat_hep.collider.pdf import DEFAULT_SET, open_pdf
from lestrat_hep.collider.pdf.search import EMBEDDED, find_set


def assert_matches_lhapdf(name, place, member, backend="builtin"):
    pdf = open_pdf(f"{place}/{member}", backend)
    with (DATA / "lhapdf-values.csv").open() as file:
        rows = [r for r in csv.DictReader(file) if (r["set"], r["member"]) == (name, str(member))]
    assert len(rows) > 300
    for row in rows:
        x, q = (np.array([float(row[key])]) for key in "xq")
        assert pdf.xf([int(row["pdg"])], x, q)[0] == pytest.approx(float(row["xf"]), 1e-9, 1e-14)
        assert pdf.alphas(q) == pytest.approx(float(row["alphas"]), 1e-9)


@pytest.mark.parametrize("backend", ["builtin", "lhapdf"])
def test_the_embedded_set(backend):
    if backend == "lhapdf":
        pytest.importorskip("lhapdf")
    assert_matches_lhapdf(DEFAULT_SET, EMBEDDED / DEFAULT_SET, 0, backend)


@pytest.mark.parametrize("member", [0, 1])
@pytest.mark.parametrize("name", ["myMSTW2008nlo90cl", "myNNPDF31_nlo_as_0118"])
def test_other_sets(shared, name, member):
    assert_matches_lhapdf(name, shared / "pdf" / name, member)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("kind", ["analytic", "ode"])
def test_other_kinds_of_running_against_lhapdf(tmp_path, kind, order):
    pytest.importorskip("lhapdf")
    name, folder = f"{kind}{order}", tmp_path / f"{kind}{order}"
    folder.mkdir()
    shutil.copy(EMBEDDED / DEFAULT_SET / f"{DEFAULT_SET}_0000.dat", folder / f"{name}_0000.dat")
    lines = (EMBEDDED / DEFAULT_SET / f"{DEFAULT_SET}.info").read_text().splitlines()
    lines = [line for line in lines if not line.startswith(("AlphaS", " "))]
    lines += [f"AlphaS_Type: {kind}", f"AlphaS_OrderQCD: {order}", "AlphaS_MZ: 0.118"]
    lines += ["AlphaS_MassReference: 91.1876", "AlphaS_Reference: 0.118"]
    lines += [f"AlphaS_Lambda{n}: {x}" for n, x in ((3, 0.339), (4, 0.296), (5, 0.213))]
    (folder / f"{name}.info").write_text("\n".join(lines) + "\n")
    ours, theirs = (open_pdf(str(folder), each) for each in ("builtin", "lhapdf"))
    scales = np.geomspace(3, 1000, 30)
    assert ours.alphas(scales) == pytest.approx(
        theirs.alphas(scales), 1e-9 if kind == "analytic" else 1e-3
    )


def test_an_installed_copy_is_preferred_and_found_by_id(tmp_path, monkeypatch):
    assert open_pdf("247000").name == DEFAULT_SET
    shutil.copytree(EMBEDDED / DEFAULT_SET, tmp_path / DEFAULT_SET)
    monkeypatch.setenv("LHAPDF_DATA_PATH", f"/absent:{tmp_path}")
    assert tmp_path in open_pdf("247000").info_path.parents
    with pytest.raises(LestratError, match="lhaid 999999"):
        open_pdf("999999")


def test_a_truncated_grid_is_refused(tmp_path):
    grid = (
        shutil.copytree(EMBEDDED / DEFAULT_SET, tmp_path / DEFAULT_SET) / f"{DEFAULT_SET}_0000.dat"
    )
    grid.write_text("\n".join(grid.read_text().split("\n")[:3000]))
    with pytest.raises(LestratError, match=r"_0000\.dat"):
        open_pdf(str(grid.parent))


def edited_set(tmp_path, pattern, replacement):
    info = shutil.copytree(EMBEDDED / DEFAULT_SET, tmp_path / DEFAULT_SET) / f"{DEFAULT_SET}.info"
    info.write_text(re.sub(pattern, replacement, info.read_text(), count=1))
    return str(info)


def test_a_short_table_of_alpha_s_is_refused_with_both_lengths(tmp_path):
    count = len(open_pdf(DEFAULT_SET).info["AlphaS_Qs"])
    message = rf"\.info: AlphaS_Vals has {count - 1} entries and AlphaS_Qs {count};"
    with pytest.raises(LestratError, match=message):
        open_pdf(edited_set(tmp_path, r"(AlphaS_Vals: *\[)[^,]*,", r"\1"))


def test_odd_prose_and_text_after_the_metadata_change_nothing(tmp_path):
    name = edited_set(tmp_path, r"\Z", "Note: 'the authors' fit'\n---\nanything: [\n")
    with pytest.warns(LestratWarning, match="Note is not valid YAML"):
        assert open_pdf(name).fingerprint() == open_pdf(DEFAULT_SET).fingerprint()


@pytest.fixture
def madgraph(tmp_path, monkeypatch):
    """An installation without programs, in a home without configuration."""
    for name in ("LHAPDF_DATA_PATH", "LHAPATH", "XDG_STATE_HOME", "MADGRAPH_BASE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    for folder in ("bin", "input"):
        (tmp_path / "MG5" / folder).mkdir(parents=True)
    (tmp_path / "MG5/bin/mg5_aMC").touch()
    return tmp_path / "MG5"


def install(folder):
    (folder / "other").mkdir(parents=True)
    for suffix in (".info", "_0000.dat"):
        shutil.copy(
            EMBEDDED / DEFAULT_SET / f"{DEFAULT_SET}{suffix}", folder / f"other/other{suffix}"
        )
    (folder / "pdfsets.index").write_text("123400 other 1\n")
    return folder / "other" / "other.info"


def test_sets_that_madgraph_installed_are_found(madgraph, monkeypatch):
    info = install(madgraph / "HEPTools/lhapdf6_py3/share/LHAPDF")
    assert find_set("other", madgraph / "bin" / "mg5_aMC") == (info, 0)
    monkeypatch.setenv("MG5_DIR", str(madgraph))
    assert find_set("123400") == (info, 0)


def test_sets_of_the_lhapdf_that_madgraph_names_are_found(madgraph, tmp_path):
    info = install(tmp_path / "my sets")
    config = tmp_path / "lhapdf-config"
    config.write_text(f"#!/bin/sh\necho '{tmp_path}/my sets'\n")
    config.chmod(0o755)
    text = f"# lhapdf = /absent\r\nlhapdf_py2 = None\r\n lhapdf_py3 = {config} # mine\r\n"
    (madgraph / "input/mg5_configuration.txt").write_text(text, encoding="utf-8-sig")
    assert find_set("other", madgraph) == (info, 0)


@pytest.mark.parametrize("name", ["CT18LO", "999999"])
def test_a_missing_set_says_where_we_looked_and_how_to_get_it(madgraph, monkeypatch, name):
    monkeypatch.setenv("LHAPDF_DATA_PATH", "/absent")
    with pytest.raises(LestratError, match=r"/absent, .*lhapdf6_py3.*`lhapdf install "):
        find_set(name, madgraph)
