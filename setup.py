"""Which packages to install; pyproject.toml has all else.

phasespace/ and matrix_elements/ are installed inside lestrat_hep, so the wheel has one top-level
name and cannot shadow the `phasespace` package on PyPI. In a checkout, symbolic links put them
there for Python and the linters. A zip of the repository loses those, so the build ignores them.
"""

from pathlib import Path

from setuptools import setup

FOLDERS = {
    "lestrat_hep": Path("lestrat_hep"),
    "lestrat_hep.phasespace": Path("phasespace"),
    "lestrat_hep.matrix_elements": Path("matrix_elements"),
}


def entries(package: str, folder: Path) -> list[Path]:
    return [
        path
        for path in sorted(folder.iterdir())
        if not path.name.startswith((".", "__pycache__"))
        and f"{package}.{path.name}" not in FOLDERS
    ]


def data_by_package(package: str, folder: Path) -> dict[str, list[str]]:
    """The package and those below it, each with the patterns of its files that are not Python."""
    found: dict[str, list[str]] = {package: []}
    for path in entries(package, folder):
        if (path / "__init__.py").is_file():
            found |= data_by_package(f"{package}.{path.name}", path)
        elif path.is_dir():
            found[package].append(f"{path.name}/**/*")
        elif path.suffix != ".py":
            found[package].append(path.name)
    return found


DATA = {
    name: patterns
    for package, folder in FOLDERS.items()
    for name, patterns in data_by_package(package, folder).items()
}

setup(
    packages=list(DATA),
    package_dir={package: str(folder) for package, folder in FOLDERS.items()},
    package_data=DATA,
    exclude_package_data={"": ["*.pyc", "*.nbi", "*.nbc"]},
    include_package_data=False,
)
