"""Finding a set by name, LHAPDF id or path, where LHAPDF would find it."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from lestrat_hep._support.text import read_text
from lestrat_hep.errors import LestratError, suggestion

DEFAULT_SET = "NNPDF23_lo_as_0130_qed"
EMBEDDED = Path(__file__).parent / "data"
_MEND = "install it with `lhapdf install`, or add its parent folder to LHAPDF_DATA_PATH"


def search_path() -> list[Path]:
    """The embedded set comes last, so that an installed copy of it wins."""
    variable = os.environ.get("LHAPDF_DATA_PATH", os.environ.get("LHAPATH", ""))
    folders = [Path(entry) for entry in variable.split(":") if entry]
    if not variable.endswith("::"):
        if config := shutil.which("lhapdf-config"):
            answer = subprocess.run([config, "--datadir"], capture_output=True, text=True)
            folders += [Path(entry) for entry in answer.stdout.strip().split(":") if entry]
        folders += [
            Path(prefix, "share", "LHAPDF") for prefix in (sys.prefix, "/usr/local", "/usr")
        ]
    return [folder for folder in dict.fromkeys([*folders, EMBEDDED]) if os.path.isdir(folder)]


def info_file(folder: Path) -> Path | None:
    """A set's metadata file, also in a folder that was renamed."""
    named = folder / f"{folder.name}.info"
    if os.path.isfile(named):
        return named
    others = list(folder.glob("*.info")) if os.path.isdir(folder) else []
    return others[0] if len(others) == 1 else None


def installed_sets() -> dict[str, Path]:
    found: dict[str, Path] = {}
    for folder in search_path():
        for info in sorted(folder.glob("*/*.info")):
            found.setdefault(info.stem, info)
    return found


def find_set(name: str) -> tuple[Path, int]:
    """The .info file and member for "NAME", "ID" or "PATH"; a name or path may end in /MEMBER."""
    if re.fullmatch("[0-9]+", name):
        return _by_id(int(name))
    with_member = re.fullmatch("(.+)/([0-9]+)", name)
    readings = [(name, 0), *([(with_member[1], int(with_member[2]))] if with_member else [])]
    for where, member in readings:
        path = Path(where).expanduser()
        if path.suffix == ".info" and os.path.isfile(path):
            return path.resolve(), member
        for folder in (*(base / path for base in search_path()), path):
            if info := info_file(folder.resolve()):
                return info, member
    hint = suggestion(name, installed_sets()) or f"; {_MEND}"
    raise LestratError(f'the PDF set "{name}" was not found{hint}')


def _by_id(number: int) -> tuple[Path, int]:
    sets, indexed = installed_sets(), dict[int, str]()
    for folder in reversed(search_path()):
        if (index := folder / "pdfsets.index").is_file():
            rows = re.findall(r"^\s*(\d+)\s+(\S+)", read_text(index, "PDF index"), re.MULTILINE)
            indexed |= {int(first): name for first, name in rows}
    start = max((first for first in indexed if first <= number), default=None)
    named = indexed.get(start, "") if start is not None else ""
    for name in sorted(sets, key=lambda name: name != named):
        text = read_text(sets[name], "PDF metadata")
        first = start if name == named else _whole_number(text, "SetIndex")
        if first is not None and 0 <= number - first < (_whole_number(text, "NumMembers") or 1):
            return sets[name], number - first
    which = f" ({named})" if start == number else ""
    raise LestratError(f"the PDF set with lhaid {number}{which} was not found; {_MEND}")


def _whole_number(text: str, key: str) -> int | None:
    match = re.search(rf"^{key}:\s*['\"]?(\d+)", text, re.MULTILINE)
    return int(match[1]) if match else None
