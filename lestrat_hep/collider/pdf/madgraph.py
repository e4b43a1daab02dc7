"""Where the user's MadGraph has its LHAPDF."""

import os
import re
import shutil
from contextlib import suppress
from pathlib import Path

from lestrat_hep._support.text import PathName, read_text
from lestrat_hep.errors import LestratError

_CONFIGURATION = "mg5_configuration.txt"


def _installation(madgraph: PathName | None) -> Path | None:
    """From MadGraph's folder, its bin or its script, whichever the user named."""
    named = madgraph or os.environ.get("MG5_DIR") or shutil.which("mg5_aMC")
    if not named:
        return None
    path = Path(os.path.realpath(os.path.expanduser(named)))
    folder = path.parent if os.path.isfile(path) else path
    return folder.parent if folder.name == "bin" else folder


def _options(installation: Path) -> dict[str, str]:
    """From the files that MadGraph reads, in its order: the last one wins."""
    home = Path(os.path.expanduser("~"))
    state = Path(os.environ.get("XDG_STATE_HOME") or home / ".local" / "state")
    folders = [home / ".mg5" if os.path.exists(home / ".mg5") else state, installation / "input"]
    if base := os.environ.get("MADGRAPH_BASE"):
        folders.insert(0, Path(base))
    options: dict[str, str] = {}
    for folder in folders:
        with suppress(LestratError):
            text = read_text(folder / _CONFIGURATION, "configuration")
            options |= re.findall(r"(?m)^[ \t]*(\w+)[ \t]*=([^#\n]*)", text)
    values = {name: value.strip() for name, value in options.items()}
    return {name: value for name, value in values.items() if value.lower() not in ("", "none")}


def lhapdf_configs(madgraph: PathName | None) -> list[Path]:
    """The `lhapdf-config` programs that MadGraph names or would install. They need not exist."""
    installation = _installation(madgraph)
    if installation is None:
        return []
    options = _options(installation)
    tools = Path(os.path.expanduser(options.get("heptools_install_dir", "HEPTools")))
    named = [options[name] for name in ("lhapdf_py3", "lhapdf", "lhapdf_py2") if name in options]
    paths = [Path(os.path.expanduser(each)) for each in named if os.sep in each]
    paths += [tools / name / "bin" / "lhapdf-config" for name in ("lhapdf6_py3", "lhapdf6")]
    return [installation / path for path in dict.fromkeys(paths)]
