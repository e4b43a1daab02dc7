"""Finding a set by name, LHAPDF id or path, where LHAPDF or MadGraph would find it."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from lestrat_hep._support.text import PathName, read_text
from lestrat_hep.collider.pdf.madgraph import lhapdf_configs
from lestrat_hep.errors import LestratError, suggestion

DEFAULT_SET = "NNPDF23_lo_as_0130_qed"
EMBEDDED = Path(__file__).parent / "data"
ARCHIVE = "https://lhapdfsets.web.cern.ch/current"


def _data_folders(config: Path) -> list[Path]:
    """What an `lhapdf-config` answers, and its usual place, for an installation that has moved."""
    try:
        answer = subprocess.run([config, "--datadir"], capture_output=True, timeout=20).stdout
    except (OSError, subprocess.TimeoutExpired):
        answer = b""
    folders = [Path(entry) for entry in os.fsdecode(answer).strip().split(":") if entry]
    return [*folders, config.parent.parent / "share" / "LHAPDF"]


def _places(madgraph: PathName | None) -> list[Path]:
    """An installed copy of the embedded set wins over it. MadGraph's copy does not, so that a
    seed's events, and a saved generator, do not depend on whether a MadGraph is named."""
    variable = os.environ.get("LHAPDF_DATA_PATH", os.environ.get("LHAPATH", ""))
    folders = [Path(entry) for entry in variable.split(":") if entry]
    if variable.endswith("::"):  # LHAPDF's way to say "nowhere else"
        return [*folders, EMBEDDED]
    if config := shutil.which("lhapdf-config"):
        folders += _data_folders(Path(config))
    folders += [Path(prefix, "share", "LHAPDF") for prefix in (sys.prefix, "/usr/local", "/usr")]
    of_madgraph = [folder for each in lhapdf_configs(madgraph) for folder in _data_folders(each)]
    return list(dict.fromkeys([*folders, EMBEDDED, *of_madgraph]))


def search_path(madgraph: PathName | None = None) -> list[Path]:
    """`madgraph` is its folder or script, if not that of MG5_DIR or the PATH."""
    return [folder for folder in _places(madgraph) if os.path.isdir(folder)]


def _not_found(what: str, name: str, madgraph: PathName | None, hint: str = "") -> LestratError:
    places = ", ".join(str(folder) for folder in _places(madgraph) if folder != EMBEDDED)
    name = name if re.fullmatch(r"[\w.+-]+", name) else "NAME"
    return LestratError(
        f"the PDF set {what} was not found in {places or 'any folder'}; get it with "
        f"`lhapdf install {name}`, or unpack {ARCHIVE}/{name}.tar.gz into a folder in "
        f"LHAPDF_DATA_PATH{hint}"
    )


def info_file(folder: Path) -> Path | None:
    """A set's metadata file, also in a folder that was renamed."""
    named = folder / f"{folder.name}.info"
    if os.path.isfile(named):
        return named
    others = list(folder.glob("*.info")) if os.path.isdir(folder) else []
    return others[0] if len(others) == 1 else None


def installed_sets(folders: Sequence[Path]) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for folder in folders:
        for info in sorted(folder.glob("*/*.info")):
            found.setdefault(info.stem, info)
    return found


def find_set(name: str, madgraph: PathName | None = None) -> tuple[Path, int]:
    """The .info file and member for "NAME", "ID" or "PATH"; a name or path may end in /MEMBER."""
    if re.fullmatch("[0-9]+", name):
        return _by_id(int(name), madgraph)
    folders = search_path(madgraph)
    with_member = re.fullmatch("(.+)/([0-9]+)", name)
    readings = [(name, 0), *([(with_member[1], int(with_member[2]))] if with_member else [])]
    for where, member in readings:
        path = Path(where).expanduser()
        if path.suffix == ".info" and os.path.isfile(path):
            return path.resolve(), member
        candidates = (info_file(each.resolve()) for each in (*(x / path for x in folders), path))
        if copies := [info for info in candidates if info]:
            complete = (x for x in copies if x.with_name(f"{x.stem}_{member:04d}.dat").is_file())
            return next(complete, copies[0]), member
    hint = suggestion(name, installed_sets(folders))
    raise _not_found(f'"{name}"', readings[-1][0], madgraph, hint)


def _by_id(number: int, madgraph: PathName | None) -> tuple[Path, int]:
    folders = search_path(madgraph)
    indexed: dict[int, str] = {}
    for folder in reversed(folders):
        if (index := folder / "pdfsets.index").is_file():
            rows = re.findall(r"^\s*(\d+)\s+(\S+)", read_text(index, "PDF index"), re.MULTILINE)
            indexed |= {int(first): name for first, name in rows}
    start = max((first for first in indexed if first <= number), default=None)
    named = indexed.get(start, "") if start is not None else ""
    copies = [info for folder in folders for info in installed_sets([folder]).values()]
    for info in sorted(copies, key=lambda info: info.stem != named):
        text = read_text(info, "PDF metadata")
        first = start if info.stem == named else _whole_number(text, "SetIndex")
        if first is not None and 0 <= number - first < (_whole_number(text, "NumMembers") or 1):
            return info, number - first
    if start == number:
        raise _not_found(f"with lhaid {number} ({named})", named, madgraph)
    hint = f"; {ARCHIVE}/pdfsets.index has the NAME for each id"
    raise _not_found(f"with lhaid {number}", "NAME", madgraph, hint)


def _whole_number(text: str, key: str) -> int | None:
    match = re.search(rf"^{key}:\s*['\"]?(\d+)", text, re.MULTILINE)
    return int(match[1]) if match else None
