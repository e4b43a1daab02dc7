import os
from pathlib import Path

import pytest
from hypothesis import settings

import lestrat_hep
from lestrat_hep.cli.application import run

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

_MG5 = os.environ.get("MG5_DIR")


@pytest.fixture(scope="session", autouse=True)
def _isolated(tmp_path_factory):
    """No test sees the user's MadGraph or build cache unless it asks."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("MG5_DIR", raising=False)
        patch.setenv("LESTRAT_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("PYTHONPATH", str(Path(__file__).parent), prepend=os.pathsep)
        yield


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def mg5():
    if not _MG5:
        pytest.skip("MG5_DIR is not set")
    return _MG5


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "samples").is_dir():
        pytest.skip("other programs' sample files are not beside the checkout, in ../shared")
    return folder


class Command:
    """The command line, in this process."""

    def __init__(self, capsys):
        self._capsys, self.out, self.err = capsys, "", ""

    def __call__(self, *arguments, status=0):
        found = run([str(each) for each in arguments])
        self.out, self.err = self._capsys.readouterr()
        assert found == status, self.out + self.err
        return self.out

    def refuses(self, *arguments):
        """The one line of error, after any notes."""
        self(*arguments, status=2)
        (line,) = [each for each in self.err.splitlines() if not each.startswith(("note:", "["))]
        assert line.startswith("error: ")
        return line


@pytest.fixture
def lestrat(capsys):
    return Command(capsys)


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """A saved generator for u u~ > e+ e-."""
    path = tmp_path_factory.mktemp("saved") / "dy.lestrat"
    lestrat_hep.Generator("u u~ > e+ e-").train(seed=1).save(path)
    return path


@pytest.fixture(scope="session")
def drell_yan(saved):
    return lestrat_hep.Generator.load(saved)
