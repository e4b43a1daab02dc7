"""Each way of installing gives the whole package."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
OUTSIDE = ("phasespace", "matrix_elements")


def call(*command, folder):
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def files(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder) for path in paths if "__pycache__" not in path.parts}


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The source as it is now, and a subpackage with data that no list names."""
    copy = tmp_path_factory.mktemp("repository")
    for name in ("lestrat_hep", *OUTSIDE):
        ignored = shutil.ignore_patterns("__pycache__", ".*")
        shutil.copytree(ROOT / name, copy / name, symlinks=True, ignore=ignored)
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    (copy / "matrix_elements/new/tables").mkdir(parents=True)
    for name in ("__init__.py", "kernel.f", "tables/one.json"):
        (copy / "matrix_elements/new" / name).write_text("\n")
    author = "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=no"
    for command in (["init"], ["add", "."], [*author, "commit", "-m", "Source"]):
        call("git", *command, folder=copy)
    return copy


def as_zip(repository, folder):
    options = "--format=zip", "--prefix=source/", "-o", folder / "source.zip"
    call("git", "archive", *options, "HEAD", folder=repository)
    return folder / "source.zip"


def as_wheel(repository, folder):
    """`build` makes it from the source distribution, which is thus tested too."""
    call("git", "clone", repository, "clone", folder=folder)
    call(sys.executable, "-m", "build", "--no-isolation", "-o", folder, "clone", folder=folder)
    (wheel,) = folder.glob("*.whl")
    names = {name.partition("/")[0] for name in zipfile.ZipFile(wheel).namelist()}
    assert {name for name in names if not name.endswith(".dist-info")} == {"lestrat_hep"}
    return wheel


def as_git_url(repository, folder):
    return f"git+{repository.as_uri()}"


@pytest.mark.parametrize("form", [as_zip, as_wheel, as_git_url])
def test_pip_installs_every_file(repository, tmp_path, form):
    offline = "--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--no-cache-dir"
    source = form(repository, tmp_path)
    call(sys.executable, "-m", "pip", "install", *offline, "-t", "site", source, folder=tmp_path)
    expected = files(repository / "lestrat_hep")
    expected |= {name / path for name in OUTSIDE for path in files(repository / name)}
    assert files(tmp_path / "site" / "lestrat_hep") == expected
    assert (tmp_path / "site" / "bin" / "lestrat").is_file()
