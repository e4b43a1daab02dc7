"""Parton densities from LHAPDF6 sets."""

from lestrat_hep.collider.pdf.backends import Pdf, open_pdf
from lestrat_hep.collider.pdf.search import DEFAULT_SET

__all__ = ["DEFAULT_SET", "Pdf", "open_pdf"]
