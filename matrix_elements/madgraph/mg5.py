"""Having the user's MadGraph write a standalone directory."""

import hashlib
import os
import re
import shutil
import sys
from pathlib import Path

from lestrat_hep._support.text import PathName
from lestrat_hep.errors import LestratError, suggestion
from lestrat_hep.matrix_elements.madgraph.cache import cached, keep_log, run_tools
from lestrat_hep.matrix_elements.process import clean_process

HOW_TO_GET = "download it from https://launchpad.net/mg5amcnlo, and name it with --mg5 or MG5_DIR"
_RECIPE = 2  # raised whenever we have MadGraph write the same process differently
QUIET = (
    "set auto_update 0 --no_save",
    "set automatic_html_opening False --no_save",
    "set notification_center False --no_save",
)


def find_mg5(given: PathName | None = None) -> Path | None:
    """The mg5_aMC script: the one given, or that of MG5_DIR, or the one on the PATH."""
    named = given or os.environ.get("MG5_DIR") or shutil.which("mg5_aMC")
    if not named:
        return None
    path = Path(named).expanduser()
    for script in (path / "bin" / "mg5_aMC", path / "mg5_aMC", path):
        if script.is_file() and "mg5" in script.name.lower():
            return script.resolve()
    raise LestratError(
        f"{'' if given else 'MG5_DIR = '}{named} is neither MadGraph's folder nor its bin/mg5_aMC"
    )


def mg5_version(script: Path) -> str:
    file = script.parent.parent / "VERSION"
    match = (
        re.search(r"version\s*=\s*(\S+)", file.read_text(errors="replace"))
        if file.is_file()
        else None
    )
    return match[1] if match else "unknown"


def find_model(script: Path, model: str) -> tuple[Path, str]:
    """A UFO model's folder, and its restriction with the hyphen, as in sm-no_b_mass."""
    base, hyphen, restriction = model.rpartition("-")
    readings = [
        (model, ""),
        *([(base, hyphen + restriction)] if re.fullmatch(r"\w+", restriction) and base else []),
    ]
    models = script.parent.parent / "models"
    for name, suffix in readings:
        for folder in (models / name, Path(name).expanduser()):
            if os.path.isfile(folder / "particles.py"):
                return folder.resolve(), suffix
    known = [path.parent.name for path in models.glob("*/particles.py")]
    raise LestratError(
        f'the UFO model "{model}" is neither a folder nor in {models}{suggestion(model, known)}'
    )


def model_command(script: Path, model: str, folder: Path) -> str:
    """The import command, for a copy of the model in the folder.

    MadGraph writes into a model, and orders terms differently once it has pickled it. The copy
    also has a path without a space or a semicolon.
    """
    path, restriction = find_model(script, model)
    copy = folder / "models" / re.sub(r"\W", "_", path.name, flags=re.ASCII)
    if not copy.exists():
        for file in _model_files(path):
            (copy / file.relative_to(path)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy / file.relative_to(path))
    return f"import model ./models/{copy.name}{restriction}"


def _model_files(model: Path) -> list[Path]:
    patterns = ("*.py", "*.dat", "*.txt", "Fortran/*")
    return sorted(file for pattern in patterns for file in model.glob(pattern) if file.is_file())


def run_mg5(
    script: Path, commands: list[str], folder: Path, result: str, environment: dict[str, str]
) -> None:
    """MadGraph ends with status 0 whatever happens, so success is that `result` appears.

    The order of its terms, and so their rounding, follows Python's hash seed.
    """
    (folder / "commands.mg5").write_text("\n".join([*QUIET, *commands]) + "\n")
    is_python = b"python" in script.read_bytes()[:100]
    _, log = run_tools(
        [[*([sys.executable] if is_python else []), script, "commands.mg5"]],
        folder,
        {"PYTHONHASHSEED": "0", **environment},
    )
    log = re.sub(r"\x1b\[[\d;]*m", "", log)
    if not any(folder.glob(result)):
        lines = [line.strip() for line in log.splitlines() if line.strip()] or ["no output"]
        told = [
            line for line in lines if re.match(r"(str|\w*(Error|Exception|InvalidCmd)\w*) ?:", line)
        ]
        raise LestratError(
            f"MadGraph failed: {(told or lines)[-1][:300]} (the log is {keep_log('mg5', log)})"
        )


def write_standalone(script: Path, process: str, model: str) -> Path:
    process = clean_process(process)
    path, restriction = find_model(script, model)
    digest = hashlib.sha256()
    for file in _model_files(path):
        digest.update(file.name.encode() + file.read_bytes())
    done = "Cards/proc_card_mg5.dat"

    def make(folder: Path) -> Path:
        commands = [
            model_command(script, model, folder),
            f"generate {process}",
            "output standalone out -f --noeps=True",
        ]
        # MadGraph would compile libraries that we do not use: make only pretends to.
        run_mg5(script, commands, folder, f"out/{done}", {"MAKEFLAGS": "-n"})
        return folder / "out"

    return cached(
        "standalone",
        [_RECIPE, process, digest.hexdigest(), restriction, str(script), mg5_version(script)],
        make,
        done,
    )
