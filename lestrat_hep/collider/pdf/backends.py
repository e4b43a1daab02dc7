"""One member of a set, evaluated by our interpolator or by the `lhapdf` module."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lestrat_hep._support.numeric import Floats
from lestrat_hep._support.text import PathName
from lestrat_hep.collider.pdf.files import read_member
from lestrat_hep.collider.pdf.interpolation import Grid
from lestrat_hep.collider.pdf.running import DamagedTable, coupling_of_set
from lestrat_hep.collider.pdf.search import find_set
from lestrat_hep.errors import LestratError

_USE_LHAPDF = "set pdf_backend=lhapdf to have LHAPDF evaluate it"


class Pdf:
    """What a set says of itself. The backends add `xf` and `alphas`."""

    def __init__(self, info_path: Path, member: int) -> None:
        self.info_path, self.name, self.member = info_path, info_path.stem, member
        self._data = read_member(info_path, member)
        self.info, self.flavours = self._data.info, self._data.flavours
        self.members = int(self.info.get("NumMembers", 1))
        index = int(self.info.get("SetIndex", -1))
        self.lhaid = index + member if index > 0 else 0

    def fingerprint(self) -> str:
        return self._data.fingerprint()

    def sibling(self, member: int) -> Pdf:
        """Another member of the same set."""
        return type(self)(self.info_path, member)

    def runs_like(self, other: Pdf) -> bool:
        """Whether both surely have the same alpha_s, as most members of one set do."""
        return self._data.physics() == other._data.physics()

    def xf(self, flavours: Sequence[int], x: Floats, scale: Floats) -> Floats:
        """x times the density, as (flavours, n). A flavour that the set lacks gives zero."""
        raise NotImplementedError

    def alphas(self, scale: Floats) -> Floats:
        raise NotImplementedError


class GridPdf(Pdf):
    def __init__(self, info_path: Path, member: int) -> None:
        super().__init__(info_path, member)
        self._grid, self._outside = Grid(self._data), self.info["Extrapolator"].lower()
        known = {
            "Interpolator": ("logcubic",),
            "Extrapolator": ("continuation", "nearest", "error"),
        }
        for key, values in known.items():
            if self.info[key].lower() not in values:
                raise LestratError(f"{info_path}: {key} is {self.info[key]}; {_USE_LHAPDF}")
        try:
            self._coupling = coupling_of_set(self.info)
            self._floor = (-np.inf, 0.0, 1e-10)[int(self.info["ForcePositive"])]
        except KeyError as error:
            raise LestratError(f"{info_path}: alpha_s needs the entry {error}") from None
        except DamagedTable as error:
            raise LestratError(f"{info_path}: {error}; install the set again") from None
        except (ValueError, IndexError) as error:
            raise LestratError(f"{info_path}: {error}; {_USE_LHAPDF}") from None

    def xf(self, flavours: Sequence[int], x: Floats, scale: Floats) -> Floats:
        wanted = [pdg or 21 for pdg in flavours]
        present = [pdg in self.flavours for pdg in wanted]
        columns = np.array(
            [self.flavours.index(pdg) for pdg in wanted if pdg in self.flavours], int
        )
        values, q2 = np.zeros((len(wanted), len(x))), scale * scale
        if len(x) == 0:
            return values
        inside = self._grid.contains(x, q2)
        if not inside and self._outside == "error":
            raise LestratError(f"{self.name} forbids points outside its grid; tighten the cuts")
        method = (
            self._grid.nearest if inside or self._outside == "nearest" else self._grid.continued
        )
        values[present] = np.maximum(method(columns, x, q2), self._floor)
        return values

    def alphas(self, scale: Floats) -> Floats:
        return self._coupling(scale)


class LhapdfPdf(Pdf):
    _lock = threading.Lock()

    def __init__(self, info_path: Path, member: int) -> None:
        super().__init__(info_path, member)
        try:
            import lhapdf
        except ImportError as error:
            raise LestratError(
                f"pdf_backend = lhapdf needs LHAPDF's Python module ({error}); add it to "
                "PYTHONPATH, or use the default backend, which reads the same sets"
            ) from None
        lhapdf.setVerbosity(0)
        lhapdf.pathsPrepend(str(info_path.parent.parent))
        try:
            self._pdf = lhapdf.mkPDF(self.name, member)
        except RuntimeError as error:
            raise LestratError(f"LHAPDF cannot load {self.name}: {error}") from None

    def xf(self, flavours: Sequence[int], x: Floats, scale: Floats) -> Floats:
        points = list(zip(x.tolist(), scale.tolist(), strict=True))
        with self._lock:
            values = [[self._pdf.xfxQ(pdg, *point) for point in points] for pdg in flavours]
        return np.array(values, float)

    def alphas(self, scale: Floats) -> Floats:
        with self._lock:
            return np.array([self._pdf.alphasQ(q) for q in scale.tolist()], float)


def open_pdf(name: str, backend: str = "builtin", madgraph: PathName | None = None) -> Pdf:
    """`madgraph` is one whose sets are searched too, if not that of MG5_DIR or the PATH."""
    return (LhapdfPdf if backend == "lhapdf" else GridPdf)(*find_set(name, madgraph))
