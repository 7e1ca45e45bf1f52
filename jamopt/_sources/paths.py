"""The files that a source names: one, a list, or a pattern."""

import glob
import heapq
import os
import re
from collections.abc import Iterator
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
    found = _matching("", os.path.expanduser(name).replace(os.sep, "/"), folder)
    files = [each for each in found if os.path.isfile(located(folder, each))]
    # Links give one file several names. It keeps its own, if the pattern matches that.
    by_file: dict[str, str] = {}
    for each in sorted(files, key=lambda each: (_links_in(each, folder), _natural(each))):
        by_file.setdefault(os.path.realpath(located(folder, each)), each)
    return sorted(by_file.values(), key=_natural) or [name]


def _matching(start: str, pattern: str, folder: str | Path) -> Iterator[str]:
    """The names that begin with the folder `start`, and go on as the pattern says."""
    before, *rest = re.split(r"(?:^|(?<=/))\*\*(?:/|$)", pattern, maxsplit=1)
    # Only the star is special: brackets are common in the names of captures.
    escaped = glob.escape(start) + "*".join(map(glob.escape, before.split("*")))
    for found in glob.glob(escaped, root_dir=folder) if escaped else [""]:
        name = found.replace(os.sep, "/")
        if not rest:
            yield name
            continue
        for inner in _folders_under(name, folder):
            yield from _matching(inner, rest[0] or "*", folder)


def _folders_under(start: str, folder: str | Path) -> Iterator[str]:
    """`start` and each folder in it once. A link back up is not followed."""
    seen: set[Path] = set()
    waiting = [(0, start)]
    while waiting:
        links, name = heapq.heappop(waiting)
        if (real := located(folder, name).resolve()) in seen:
            continue
        seen.add(real)
        yield name
        for inner in glob.glob("*/", root_dir=real):
            if not real.is_relative_to((real / inner).resolve()):
                is_link = (real / inner).is_symlink()
                heapq.heappush(waiting, (links + is_link, name + inner.replace(os.sep, "/")))


def _links_in(name: str, folder: str | Path) -> int:
    steps = (Path(name), *Path(name).parents)
    return sum(Path(folder, step).is_symlink() for step in steps)


def _natural(name: str) -> tuple[list[str | int], str]:
    """So that 2 comes before 10."""
    parts = re.split(r"([0-9]+)", name.lower())
    return [int(part) if n % 2 else part for n, part in enumerate(parts)], name


def _as_decimals(name: str) -> list[str | float]:
    """A hyphen after a letter or a digit is no minus."""
    parts = re.split(r"((?:(?<![a-z0-9])-)?[0-9]+(?:\.[0-9]+)?)", name.lower())
    return [float(part) if n % 2 else part for n, part in enumerate(parts)]
