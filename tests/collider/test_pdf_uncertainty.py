"""PDF uncertainties against what `PDFSet::uncertainty` of LHAPDF 6.5.3 returned."""

import numpy as np
import pytest

from lestrat_hep import LestratWarning
from lestrat_hep.collider.pdf.uncertainty import pdf_shifts

VALUES = np.array([10.0, 10.3, 9.8, 10.1, 10.4, 9.5, 9.9, 10.6, 9.7, 10.25, 10.15])


@pytest.mark.parametrize(
    ("error_type", "level", "up", "down"),
    [
        ("replicas", None, 0.3409138047, 0.3409138047),
        ("replicas+as", None, 0.4333991479, 0.3777281713),
        ("replicas+$a*#b+as", None, 0.7310950691, 0.6870225615),
        ("hessian", "90", 0.4985616713, 0.3747697608),
        ("hessian+as*#mc*$mb", "90", 0.4748294649, 0.3747697608),
        ("hessian+#x", None, 0.795298686, 0.6164414003),
        ("SymmHessian+as", "68", 1.041387249, 1.010588361),
        ("symmhessian+$mc+#mb", None, 1.046422477, 1.035615759),
    ],
)
def test_each_kind_of_error_type(error_type, level, up, down):
    info = {"ErrorType": error_type} | ({"ErrorConfLevel": level} if level else {})
    assert pdf_shifts(info, VALUES) == pytest.approx((up, -down), rel=1e-6)


@pytest.mark.parametrize("info", [{}, {"ErrorType": "+"}, {"ErrorType": "hessian+a+b+c+d+e"}])
def test_members_that_make_no_uncertainty(info):
    with pytest.warns(LestratWarning, match="no PDF uncertainty"):
        assert pdf_shifts(info, VALUES) is None
