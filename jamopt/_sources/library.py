"""The files of one problem, each read once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from jamopt._base.limits import memory_limit
from jamopt._base.types import RealArray
from jamopt._sources.axes import SITE
from jamopt._sources.formats import is_text, read_array, read_positions
from jamopt._sources.formats.tree import size_of
from jamopt._sources.paths import doubt_on_order, file_names, located
from jamopt._sources.read import Wanted, read
from jamopt._sources.source import Source
from jamopt._sources.stored import Stored, scaled
from jamopt.errors import InputError, collected_warnings, warn


class Library:
    """The files of one problem. What was read stays, so a copy of it needs no files."""

    def __init__(self, folder: Path) -> None:
        self._folder = str(folder)
        self._read: dict[object, tuple[Any, list[str]]] = {}
        self._names: dict[object, list[str]] = {}
        self.files: set[str] = set()

    @property
    def size(self) -> int:
        """The bytes of the covariances."""
        return sum(channels.matrices.nbytes for channels in self._channels())

    def path(self, file: str) -> Path:
        return located(self._folder, file)

    def names(self, source: Source) -> list[str]:
        """The files of a source, in their order."""
        if source.file not in self._names:
            self._names[source.file] = file_names(source, self._folder)
        return self._names[source.file]

    def stored(self, key: str, source: Source, wanted: Wanted) -> Stored:
        """By the kind that is wanted, covariances, vectors, or the covariances of snapshots."""
        # What the reading does not use must not make it happen again.
        wanted = wanted._replace(
            antennas=None if wanted.kind == "covariance" or source.axes else wanted.antennas,
            panel=wanted.panel if source.antenna_order else None,
            site_antennas=wanted.site_antennas
            if SITE in (*(source.axes or ()), source.each)
            else 1,
        )
        unscaled = source.model_copy(update={"normalize": False, "gain_db": (0.0,)})
        identity = tuple(vars(unscaled).values()), wanted
        if wanted.kind == "snapshots":
            kept = (
                each for part in self._channels() for each in part.recordings if each is not None
            )
            used = sum(each.sums.nbytes + each.kept.nbytes for each in kept)
            wanted = wanted._replace(room=memory_limit() - used)
        found = self._once(key, source, identity, lambda paths: read(paths, source, wanted))
        with _blaming(key):
            return scaled(found, source)

    def positions(self, key: str, source: Source) -> RealArray:
        section = key.split(".")[0]

        def read_each(paths: list[Path]) -> RealArray:
            return np.concatenate([_read_positions(path, source, section) for path in paths])

        return np.asarray(
            self._once(key, source, (source.file, source.variable, section), read_each)
        )

    def _once(
        self, key: str, source: Source, identity: object, reader: Callable[[list[Path]], Any]
    ) -> Any:
        """Whoever asks again gets the first reading's warnings again."""
        if identity not in self._read:
            names = self.names(source)
            with _blaming(key), collected_warnings() as notes:
                if doubt := doubt_on_order(source, names):
                    warn(doubt)
                found = reader(list(map(self.path, names)))
            shown = Path(names[0]).name + (" and the rest" if names[1:] else "")
            self._read[identity] = found, [f"{shown}: {note}" for note in notes]
            self.files.update(names)
        found, notes = self._read[identity]
        for note in notes:
            warn(f"{key}: {note}")
        return found

    def _channels(self) -> list[Stored]:
        return [found for found, _ in self._read.values() if isinstance(found, Stored)]


@contextmanager
def _blaming(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from error.__cause__


def _read_positions(path: Path, source: Source, section: str) -> RealArray:
    if is_text(path):
        values, notes = read_positions(path, section)
        for note in notes:
            warn(f"{note}.")
        return values
    assert not isinstance(source.variable, tuple)
    values = read_array(path, source.variable)
    shape = values.shape
    if values.dtype.kind == "c" and values.size == max(shape, default=1):
        values = np.column_stack([values.real.ravel(), values.imag.ravel()])
    elif shape == (2, 2):
        warn("it is 2 × 2, and each row was taken for a position. Complex x + jy leave no doubt.")
    elif shape[:1] == (2,):
        values = np.atleast_2d(values.T)
    if values.shape[1:] != (2,) or values.dtype.kind == "c" or not np.isfinite(values).all():
        raise InputError(
            f"{path.name} must hold x and y as a real n × 2 or 2 × n array, or as complex numbers "
            f"x + jy, with no NaN. It is {size_of(shape)}; heights go in height_m."
        )
    return values.astype(float)
