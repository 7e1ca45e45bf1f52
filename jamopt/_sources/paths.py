"""The files that a source names: one, a list, or a pattern."""

import glob
import os
import re
from pathlib import Path

from jamopt._sources.source import Source


def located(folder: str | Path, file: str) -> Path:
    return Path(folder, os.path.expanduser(file))


def file_names(source: Source, folder: str | Path) -> list[str]:
    """As a problem file would write them. A pattern that matches nothing stays as it is."""
    given = [source.file] if isinstance(source.file, str) else source.file
    return [name for each in given for name in _matches(each, folder)]


def doubt_on_order(source: Source, names: list[str]) -> str | None:
    """A warning, if the numbers in a pattern's matches would sort otherwise as decimals."""
    if not isinstance(source.file, str) or source.each == "snapshots":
        return None
    for name, other in zip(names, sorted(names, key=_as_decimals), strict=True):
        if name != other:
            return (
                f"its files were taken in the order of their runs of digits, so {name} comes "
                f"before {other}. For another order, give file as a list."
            )
    return None


def absence(path: Path) -> str | None:
    """Why there is no file to read at `path`, and the cure."""
    if os.path.isfile(path):
        return None
    if not os.path.isdir(path):
        what = "no file matches it" if "*" in str(path) else "there is no such file"
        return f"{what}. Paths start at the problem file"
    if path.suffix == ".zarr" or any(
        (path / mark).exists() for mark in (".zarray", ".zgroup", "zarr.json")
    ):
        return (
            "it is a Zarr folder, which is not read. Make a .npy of its array with "
            'numpy.save("h.npy", zarr.open(folder)[...])'
        )
    return f'it is a folder. Name a file in it, or many with a pattern like "{path.name}/*.npy"'


def _matches(name: str, folder: str | Path) -> list[str]:
    if "*" not in name or os.path.exists(located(folder, name)):
        return [name]
    # Only the star is special: brackets are common in the names of captures.
    pattern = "*".join(map(glob.escape, os.path.expanduser(name).split("*")))
    found = (
        each.replace(os.sep, "/") for each in glob.glob(pattern, root_dir=folder, recursive=True)
    )
    files = [each for each in found if os.path.isfile(located(folder, each))]
    return sorted(set(files), key=_natural) or [name]


def _natural(name: str) -> tuple[list[str | int], str]:
    """So that 2 comes before 10."""
    parts = re.split(r"([0-9]+)", name.lower())
    return [int(part) if n % 2 else part for n, part in enumerate(parts)], name


def _as_decimals(name: str) -> list[str | float]:
    """A hyphen after a letter or a digit is no minus."""
    parts = re.split(r"((?:(?<![a-z0-9])-)?[0-9]+(?:\.[0-9]+)?)", name.lower())
    return [float(part) if n % 2 else part for n, part in enumerate(parts)]
