"""More draws for a stored table.

The new rows go into a table of their own beside it, which resumes like any other. When that is
complete the two are merged in one step, so an interruption at any point loses nothing.
"""

import dataclasses
import itertools
from collections.abc import Callable
from pathlib import Path

from jamopt._base.files import replacing
from jamopt.study._grid import Grid
from jamopt.study._record import (
    Record,
    differences,
    foreign,
    record_path,
    stored_record,
    write_record,
)
from jamopt.study._table import StoredTable, Table


def grow(
    path: Path, grid: Grid, columns: list[str], record: Record, fill: Callable[[Table], None]
) -> None:
    """Bring a table that differs from `record` only by fewer draws up to those. `fill` computes."""
    extra = path.with_name(f".{path.name}.more-draws")
    while (draws := _draws_of(path, record)) and draws < grid.draws:
        begun = _draws_of(extra, record | {"skipped_draws": draws})
        if begun and _row_count(path) == begun * grid.combinations:
            # It was merged, and then interrupted.
            _finish(path, extra, _with_draws(record, grid, begun))
            continue
        goal = begun if draws < begun < grid.draws else grid.draws
        before = _with_draws(record, grid, draws)
        old = StoredTable(path, dataclasses.replace(grid, draws=draws), columns, before, False)
        if old.found.edited:
            raise foreign(path, old.found.edited)
        fill(old)
        after = _with_draws(record, grid, goal)
        rest, own = Grid(grid.axes, goal, draws), after | {"skipped_draws": draws}
        fill(StoredTable(extra, rest, old.found.columns, own, overwrite=begun != goal))
        _merge(path, extra, grid.combinations, draws, goal - draws)
        _finish(path, extra, after)


def _draws_of(table: Path, record: Record) -> int:
    """Those of a stored table that is otherwise made as `record` says; 0 if there is none."""
    stored = stored_record(table)
    if not (stored and table.exists()) or set(differences(stored, record)) - {"draws"}:
        return 0
    return stored["draws"] if isinstance(stored.get("draws"), int) else 0


def _with_draws(record: Record, grid: Grid, draws: int) -> Record:
    return record | {"draws": draws, "points": draws * grid.combinations}


def _row_count(table: Path) -> int:
    with table.open("rb") as file:
        return sum(1 for _ in file) - 1


def _merge(path: Path, extra: Path, combinations: int, old_draws: int, new_draws: int) -> None:
    with (
        replacing(path) as scratch,
        path.open("rb") as old,
        extra.open("rb") as new,
        scratch.open("wb") as merged,
    ):
        merged.write(next(old))
        next(new)
        for _ in range(combinations):
            merged.writelines(itertools.islice(old, old_draws))
            merged.writelines(itertools.islice(new, new_draws))


def _finish(path: Path, extra: Path, record: Record) -> None:
    write_record(path, record)
    extra.unlink()
    record_path(extra).unlink()
