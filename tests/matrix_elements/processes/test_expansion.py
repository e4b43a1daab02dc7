import hashlib
import json

import pytest
from support.amplitudes import CASES, DATA, model_name

from lestrat_hep.errors import LestratError
from lestrat_hep.matrix_elements.models.lookup import load_model
from lestrat_hep.matrix_elements.processes.card import ProcessCard, ProcessLine
from lestrat_hep.matrix_elements.processes.expansion import expand

LISTS = json.loads((DATA / "subprocess-lists.json").read_text())


def rows(model, *lines, **options):
    card = ProcessCard(tuple(map(ProcessLine, lines)), options=options)
    return expand(card, load_model(model_name(model)))


@pytest.mark.parametrize("listed", LISTS, ids=lambda one: f"{one['model']}: {one['process']}")
def test_the_rows_are_madgraphs(listed):
    found = rows(listed["model"], listed["process"], **listed["options"])
    entries = sorted(
        [list(row.flavours[:2]), sorted(row.flavours[2:]), row.mirrored, float(row.symmetry)]
        for row in found
    )
    assert len(found) == listed["rows"]
    assert sum(row.mirrored for row in found) == listed["mirrored"]
    assert found[0].core.conditions.max_orders.get("WEIGHTED") == listed["weighted"]
    assert hashlib.sha256(json.dumps(entries).encode()).hexdigest()[:12] == listed["digest"]


@pytest.mark.parametrize("name", sorted({case.model for case in CASES}))
def test_legs_and_symmetry_factors_are_madgraphs(name):
    for case in (case for case in CASES if case.model == name):
        (row,) = rows(name, case.process)
        assert (list(row.flavours), row.symmetry) == (case.flavours, case.symmetry), case.process


def test_polarised_beams_are_not_mirrored():
    card = ProcessCard((ProcessLine("q{L} q{R} > z", definitions=(("q", "u u~"),)),))
    found = [(row.flavours, row.mirrored) for row in expand(card, load_model("sm"))]
    assert found == [((2, -2, 23), False), ((-2, 2, 23), False)]


def test_a_subprocess_twice_under_one_number_is_refused():
    with pytest.raises(LestratError, match="an earlier line has u u~ > e"):
        rows("sm", "u u~ > l+ l-", "u u~ > e+ e-")
    assert len(rows("sm", "u u~ > l+ l-", "u u~ > e+ e- --no_warning=duplicate")) == 2
    assert len(rows("sm", "u u~ > l+ l-", "u u~ > e+ e- @2")) == 3
