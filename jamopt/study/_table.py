"""Writing a sweep's CSV. Rows are appended in order, so its length says where to go on."""

import glob
import io
import itertools
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from jamopt._base.files import replacing
from jamopt._base.text import check_downloaded
from jamopt.errors import InputError, JamoptError, warn
from jamopt.study._csv import line_of
from jamopt.study._grid import Grid, cell_text
from jamopt.study._record import Record, check_record, check_replaceable, foreign, write_record
from jamopt.study._survey import ChangedError, Survey, survey


class Table:
    """A table in memory."""

    def __init__(self, grid: Grid, columns: list[str]) -> None:
        self.grid = grid
        self.found = Survey(columns)
        self._text = io.BytesIO()

    @property
    def rows(self) -> int:
        return len(self.found.rates)

    @property
    def text(self) -> str | None:
        return self._text.getvalue().decode()

    @contextmanager
    def writing(self) -> Iterator[None]:
        self._write(line_of(self.found.columns))
        yield

    def append(self, values: Mapping[str, Any]) -> None:
        cells = self._cells(self.rows, values)
        self._write(line_of(cells))
        self.found.note(self.rows, cells)

    def replace(self, rows: Mapping[int, Mapping[str, Any]]) -> None:
        raise NotImplementedError

    def _cells(self, row: int, values: Mapping[str, Any]) -> list[str]:
        keys = self.grid.cells(row)
        results = map(values.get, self.found.columns[len(keys) :])
        return [*keys, *("" if value is None else cell_text(value) for value in results)]

    def _write(self, line: bytes) -> None:
        self._text.write(line)


class StoredTable(Table):
    """A table in a file. Nothing in the file changes before `writing`."""

    def __init__(
        self, path: Path, grid: Grid, columns: list[str], record: Record, overwrite: bool
    ) -> None:
        super().__init__(grid, columns)
        self._path, self._record = path, record
        self._is_new = overwrite or not (path.exists() and path.stat().st_size)
        if self._is_new:
            check_replaceable(path)
            return
        with self._reporting(), path.open("rb") as file:
            check_downloaded(path, file.read(200))
        check_record(path, record)
        try:
            with path.open("rb") as file:
                self.found = survey(file, grid, columns)
        except ChangedError as error:
            raise foreign(path, str(error)) from None
        if self.found.edited and (self.rows < grid.size or "failed" in self.found.faults.values()):
            raise foreign(path, self.found.edited)
        if self.found.edited:
            warn(f"{path} {self.found.edited}. It is complete, so it is left as it is.")

    @property
    def text(self) -> None:
        return None

    @contextmanager
    def writing(self) -> Iterator[None]:
        with self._reporting():
            self._file = self._path.open("a+b", buffering=0)
        try:
            with self._reporting():
                # In this order, a kill at any moment leaves no rows under the wrong record.
                if self._file.seek(0, os.SEEK_END) != self.found.end:
                    self._file.truncate(self.found.end)
            if self._is_new:
                write_record(self._path, self._record)
            if not self.found.end:
                self._write(line_of(self.found.columns))
            yield
            self._check_it_is_ours()
        finally:
            self._file.close()

    def replace(self, rows: Mapping[int, Mapping[str, Any]]) -> None:
        """Put these in the place of earlier rows, all at once."""
        self._check_it_is_ours()
        cells = {row: self._cells(row, values) for row, values in rows.items()}
        self._rewrite(self._path, {row: line_of(own) for row, own in cells.items()})
        for row, own in cells.items():
            self.found.note(row, own)

    def _write(self, line: bytes) -> None:
        self._check_it_is_ours()
        with self._reporting():
            rest = line
            while rest:
                rest = rest[self._file.write(rest) :]
        self.found.end += len(line)

    def _check_it_is_ours(self) -> None:
        """An editor saves by replacing the file, and rows would then go on into the old one."""
        own = os.fstat(self._file.fileno())
        there = self._path.stat() if self._path.exists() else None
        is_intact = own.st_size == self.found.end
        if there and os.path.samestat(own, there) and is_intact:
            return
        if is_intact and (not there or self._starts_like_ours()):
            self._rewrite(self._path, {})
            write_record(self._path, self._record)
            warn(f"{self._path} was replaced or deleted during the sweep. Its rows were put back.")
            return
        cure = "The same command goes on in it, if it holds only the sweep's own rows."
        if is_intact:
            names = (
                self._path.with_stem(f"{self._path.stem}-kept{n or ''}") for n in itertools.count()
            )
            kept = next(
                name for name in names if not any(name.parent.glob(glob.escape(name.name) + "*"))
            )
            self._rewrite(kept, {})
            write_record(kept, self._record)
            cure = f"The {self.rows} rows so far are in {kept}: go on with that as --out."
        raise JamoptError(f"{self._path} was edited during the sweep, and is left as it is. {cure}")

    def _starts_like_ours(self) -> bool:
        self._file.seek(0)
        with self._path.open("rb") as there:
            return all(
                part == self._file.read(len(part)) for part in iter(lambda: there.read(2**20), b"")
            )

    def _rewrite(self, path: Path, changes: Mapping[int, bytes]) -> None:
        """Copy our rows to `path`, and go on there."""
        self._file.seek(0)
        with (
            replacing(path) as scratch,
            io.BufferedReader(self._file) as ours,
            scratch.open("wb") as copy,
        ):
            copy.writelines(changes.get(row, line) for row, line in enumerate(ours, -1))
        self._file = path.open("a+b", buffering=0)
        self.found.end = self._file.seek(0, os.SEEK_END)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"Cannot write {self._path}: {error.strerror}. Mend that and run the same command: "
                "the rows so far are kept."
            ) from None
