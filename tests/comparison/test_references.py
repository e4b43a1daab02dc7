"""One histogram in each of the formats in which other programs would write it."""

from pathlib import Path

import numpy as np
import pytest
import uproot
from support.events import masses
from support.reference import DATA

from lestrat_hep import LestratError, LestratWarning
from lestrat_hep.comparison.references import read_reference
from lestrat_hep.comparison.titles import identify
from lestrat_hep.observables import FinalStates

EDGES = np.linspace(30, 130, 11)


def hwu(counts):
    rows = zip(EDGES, EDGES[1:], counts[1:], strict=False)
    body = "".join(f" {a:.4e} {b:.4e} {n:.6e} {n**0.5:.6e} NaN\n" for a, b, n in rows)
    head = '##& xmin & xmax & central value & dy & other\n<histogram> 10 "mass |X_AXIS@LIN"\n'
    return head + body.replace("e", "D") + "<\\histogram>\n"


def saf(counts):
    total, data = counts.sum(), "".join(f"{n} 0 # bin\n" for n in counts)
    return (
        '<Histo>\n<Description>\n"mass"\n# nbins xmin xmax\n10 30 130\n</Description>\n'
        f"<Statistics>\n{f'{total} 0 # sum' + chr(10)}{(f'{total} 0' + chr(10)) * 6}</Statistics>\n"
        f"<Data>\n{data}</Data>\n</Histo>\n"
    )


def yoda_1(counts):
    labels = ["Underflow Underflow", *map("{} {}".format, EDGES, EDGES[1:]), "Overflow Overflow"]
    rows = [f"{label} {n} {n} 0 0 {n}\n" for label, n in zip(labels, counts, strict=True)]
    body = "".join(["Total Total 1 1 0 0 1\n", rows[0], rows[-1], *rows[1:-1]])
    return f"BEGIN YODA_HISTO1D_V2 /A/mass\nPath: /A/mass\n---\n{body}END YODA_HISTO1D_V2\n"


def yoda_2(kind, rows):
    head = f"BEGIN YODA_{kind}_V3 /A/mass\nTitle: \n---\nEdges(A1): {EDGES.tolist()}\n"
    return head + "".join(rows) + f"END YODA_{kind}_V3\n"


def yoda_histogram(counts):
    return yoda_2("HISTO1D", [f"{n}\t{n}\t0\t0\t{n}\n" for n in counts])


def yoda_estimate(counts):
    rows = [f"{n / 10} {-(n**0.5) / 10} {n**0.5 / 10}\n" for n in counts[1:-1]]
    return yoda_2(
        "ESTIMATE1D", ['ErrorLabels: ["stat"]\n', "nan --- ---\n", *rows, "nan --- ---\n"]
    )


WRITERS = [hwu, saf, yoda_1, yoda_histogram, yoda_estimate]


@pytest.fixture(scope="module")
def counts(drell_yan):
    return np.bincount(np.searchsorted(EDGES, masses(drell_yan.generate(20_000, seed=1).events)))


@pytest.mark.parametrize("writer", WRITERS)
def test_text_formats(lestrat, drell_yan, counts, writer):
    Path("h").write_bytes(writer(counts).replace("\n", "\r\n").encode("utf-8-sig"))
    (histogram,) = read_reference(Path("h")).histograms.values()
    assert np.allclose(histogram.edges, EDGES)
    assert np.allclose([histogram.sums[1:-2], histogram.squares[1:-2]], counts[1:-1])
    drell_yan.generate(5000, seed=2, output="a.lhe")
    assert "--map" in lestrat.refuses("compare", "a.lhe", "h")
    lestrat("compare", "a.lhe", "h", "--map", "mass=m(e+,e-)")
    lestrat("compare", "a.lhe", "h", "--map", "mass=m(e+,e-) + 3", status=1)


@pytest.mark.parametrize("writer", WRITERS)
def test_a_truncated_file_is_an_error_with_its_line(counts, writer):
    Path("h").write_text(writer(counts)[:-40])
    with pytest.raises(LestratError, match=r"h:\d: .* damaged"):
        read_reference(Path("h"))


def test_th1_with_a_title_that_names_its_observable(lestrat, drell_yan, counts):
    with uproot.recreate("h.root") as file:
        file["m(e+,e-)"] = counts[1:-1].astype(float), EDGES
    drell_yan.generate(5000, seed=2, output="a.lhe")
    assert "m(e+,e-)" in lestrat("compare", "a.lhe", "h.root")


def test_madgraphs_hwu(shared):
    path = shared / "samples" / "histograms" / "MADatNLO.HwU"
    assert len(read_reference(path).histograms) == path.read_text().count("<histogram>")


def test_a_cross_section_that_is_not_a_number_is_refused(lestrat):
    facts = '"histograms": {}, "cross_section_pb": NaN, "cross_section_error_pb": 1'
    Path("a.json").write_text(f"{{{facts}}}")
    assert "not a finite number" in lestrat.refuses("info", "a.json")


def test_points_in_descending_order_are_sorted():
    (histogram,) = read_reference(DATA / "descending.yoda").histograms.values()
    assert histogram.edges.tolist() == [0.5, 1.5, 2.5, 3.5]
    assert histogram.sums[1:-2].tolist() == [90, 40, 10]


@pytest.mark.parametrize(
    ("name", "odd"), [("empty_scatter", "/A/ratio"), ("zero_width_point", "/A/total")]
)
def test_one_odd_yoda_object_is_skipped_with_a_note(name, odd):
    with pytest.warns(LestratWarning, match=f'skipped "{odd}"'):
        reference = read_reference(DATA / f"{name}.yoda")
    assert (list(reference.histograms), reference.cross_section) == (["/A/pt"], (1425, 2.4))


@pytest.mark.parametrize(
    ("writer", "odd"),
    [
        (hwu, '<histogram> 0 "odd"\n<\\histogram>\n'),
        (hwu, '<histogram> 2 "odd"\n0 2 1 1 0\n1 3 0.1-100 1 0\n<\\histogram>\n'),
        (saf, saf(np.ones(12)).replace("mass", "odd").replace("10 30 130", "10 5 5")),
        (yoda_1, "BEGIN YODA_HISTO1D_V3 odd\nNote: |\n  x\n---\nEdges(A1): []\nEND YODA_HISTO1D\n"),
    ],
    ids=["empty", "overlapping", "no range", "no edges"],
)
def test_one_odd_object_in_any_format(counts, writer, odd):
    Path("h").write_text(writer(counts) + odd)
    with pytest.warns(LestratWarning, match='skipped "odd"'):
        assert len(read_reference(Path("h")).histograms) == 1


def test_madanalysis_default_titles():
    with pytest.warns(LestratWarning, match='left out: "4_PT";'):
        (_, tht, _), (_, met, _) = identify(read_reference(DATA / "ma5_titles.saf"), {})
    momenta = np.array([[[9.0, 1, 0, 0], [9, 2, 0, 0], [9, 4, 0, 0], [9, -7, 0, 0]]])
    states = FinalStates(np.array([[21, -5, 11, 12]]), np.ones((1, 4), bool), momenta)
    assert (tht(states)[0], met(states)[0]) == (3, 7)  # THT sums hadronic particles alone
