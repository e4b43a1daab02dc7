import shutil

import pytest
from support.amplitudes import TOY

from lestrat_hep.collider.run_card import RunCard
from lestrat_hep.matrix_elements import BuiltIn
from lestrat_hep.weights.setup import Setup


@pytest.mark.parametrize(("process", "choice"), [("g g > t t~ NP=1", 3), ("g g > t t~ NP=0", -1)])
def test_a_dipole_without_a_qcd_order_changes_the_default_scale(tmp_path, process, choice):
    toy = shutil.copytree(TOY, tmp_path / "toy")
    with (toy / "vertices.py").open("a") as file:
        file.write("vertex([P.t_bar, P.t, P.g], ('T(3,2,1)', L.dipole, C.dimension_five))\n")
    source = BuiltIn(process, str(toy))
    assert Setup(source, RunCard(), source.default_card()).scale_choice == choice
