"""The files of one problem, each read once."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from jamopt._base.limits import memory_limit
from jamopt._base.types import RealArray
from jamopt._sources.formats import is_text, read_array, read_positions
from jamopt._sources.pool import Stored
from jamopt._sources.read import Wanted, read, scaled
from jamopt._sources.source import Source
from jamopt.errors import InputError, collected_warnings, warn


class Library:
    """The files of one problem. What was read stays, so a copy of it needs no files."""

    def __init__(self, folder: Path) -> None:
        self._folder = str(folder)
        self._read: dict[object, tuple[Any, list[str]]] = {}
        self.files: set[str] = set()

    @property
    def size(self) -> int:
        """The bytes of the covariances."""
        return sum(channels.matrices.nbytes for channels in self._channels())

    def path(self, file: str) -> Path:
        return Path(self._folder, os.path.expanduser(file))

    def stored(self, key: str, source: Source, kind: str, antennas: int | None) -> Stored:
        """By its `kind`, covariances, vectors, or the covariances of snapshots."""

        kept = (each for part in self._channels() for each in part.recordings if each is not None)
        room = memory_limit() - sum(each.sums.nbytes + each.kept.nbytes for each in kept)
        hint = antennas if kind != "covariance" and not source.axes else None
        wanted = Wanted(kind, hint, room if kind == "snapshots" else None)
        unscaled = source.model_copy(update={"normalize": False, "gain_db": (0.0,)})
        identity = tuple(vars(unscaled).values()), kind, hint
        found = self._once(key, source.file, identity, lambda path: read(path, source, wanted))
        with _blaming(key):
            return scaled(found, source)

    def positions(self, key: str, file: str) -> RealArray:
        section = key.split(".")[0]
        found = self._once(key, file, (file, section), lambda path: _read_positions(path, section))
        return np.asarray(found)

    def _once(self, key: str, file: str, identity: object, reader: Callable[[Path], Any]) -> Any:
        """Whoever asks again gets the first reading's warnings again."""
        if identity not in self._read:
            with _blaming(key), collected_warnings() as notes:
                self._read[identity] = reader(self.path(file)), notes
            self.files.add(file)
        found, notes = self._read[identity]
        for note in notes:
            warn(f"{key}: {Path(file).name}: {note}")
        return found

    def _channels(self) -> list[Stored]:
        return [found for found, _ in self._read.values() if isinstance(found, Stored)]


@contextmanager
def _blaming(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from error.__cause__


def _read_positions(path: Path, section: str) -> RealArray:
    if is_text(path):
        values, notes = read_positions(path, section)
        for note in notes:
            warn(f"{note}.")
        return values
    values = read_array(path)
    if values.shape[1:] != (2,) or values.dtype.kind == "c" or not np.isfinite(values).all():
        raise InputError(f"{path.name} must hold a real K × 2 array of x and y, with no NaN.")
    return values.astype(float)
