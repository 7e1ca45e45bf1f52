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
from jamopt._sources.paths import file_names, located
from jamopt._sources.read import Wanted, read
from jamopt._sources.source import Source
from jamopt._sources.stored import Stored, scaled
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
        return located(self._folder, file)

    def stored(self, key: str, source: Source, wanted: Wanted) -> Stored:
        """By the kind that is wanted, covariances, vectors, or the covariances of snapshots."""
        # What the reading does not use must not make it happen again.
        wanted = wanted._replace(
            antennas=None if wanted.kind == "covariance" or source.axes else wanted.antennas,
            panel=wanted.panel if source.antenna_order else None,
            site_antennas=wanted.site_antennas if SITE in (source.axes or ()) else 1,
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
            return np.concatenate([_read_positions(path, section) for path in paths])

        return np.asarray(self._once(key, source, (source.file, section), read_each))

    def _once(
        self, key: str, source: Source, identity: object, reader: Callable[[list[Path]], Any]
    ) -> Any:
        """Whoever asks again gets the first reading's warnings again."""
        if identity not in self._read:
            names = file_names(source, self._folder)
            with _blaming(key), collected_warnings() as notes:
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
