import os
import subprocess
import sys
from pathlib import Path


def imports_of_a_run(output):
    command = [sys.executable, "-X", "importtime", "-m", "lestrat_hep", "generate", "u u~ > e+ e-"]
    done = subprocess.run(
        [*command, "-n", "500", "--seed", "1", "-j", "2", "-o", output],
        env=os.environ | {"NUMBA_CACHE_DIR": str(Path("compiled").resolve())},
        capture_output=True,
        text=True,
        check=True,
    )
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_a_later_run_gives_the_first_ones_events_without_numbas_compiler():
    assert "numba.np.arraymath" in imports_of_a_run("first.lhe")
    assert "numba.np.arraymath" not in imports_of_a_run("later.lhe")
    assert Path("first.lhe").read_text() == Path("later.lhe").read_text()
