"""What the target keeps for each position of the jammer."""

import bisect
import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from jamopt._base import checks
from jamopt._base.files import PathLike
from jamopt._base.limits import MAX_SWEEP_POINTS
from jamopt._base.types import AnyArray, Progress
from jamopt._problem import (
    Document,
    FromFile,
    Geometry,
    Problem,
    ProblemLike,
    from_document,
    recipe_for,
)
from jamopt.errors import InputError, collected_warnings, warn
from jamopt.study._grid import Axis, Grid, Steps
from jamopt.study._prepare import prepare
from jamopt.study._record import stored_record
from jamopt.study._sweep import Sweep, run

_FREE = ("optimal", "independent")


class _Positions:
    """The multiples of a step in a square around (0, 0), less those too near a site.

    Each is the list of all jammers' positions, of which the first moves.
    """

    def __init__(self, geometry: Geometry, step_m: float, side: float) -> None:
        nearest = geometry.min_distance_m
        self._description = f"every {step_m!r} m within {side!r} m, from {nearest!r} m"
        self._others = [list(place.position_m) for place in geometry.group("jammer")[1:]]
        reach = math.floor(side / 2 / step_m + 1e-9)
        step = Decimal(repr(step_m))
        self._line = Steps(-reach * step, step, 2 * reach + 1)
        self._sites = geometry.model.site_copies_m / step_m + reach
        self._radius = max(nearest / step_m - 1e-9, 1e-9)
        sizes = (len(self._rows(column)) for column in range(len(self._line)))
        self._starts = [0, *itertools.accumulate(sizes)]

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, index: int) -> Sequence[Any]:
        column = bisect.bisect_right(self._starts, index) - 1
        point = [
            self._line[column],
            self._line[int(self._rows(column)[index - self._starts[column]])],
        ]
        return [point, *self._others] if self._others else point

    def __str__(self) -> str:
        return self._description

    def _rows(self, column: int) -> AnyArray:
        x, y = self._sites[abs(self._sites[:, 0] - column) < self._radius].T[:, :, None]
        distances = np.hypot(x - column, y - np.arange(len(self._line)))
        return np.flatnonzero((distances >= self._radius).all(axis=0))


def jammer_map(
    problem: ProblemLike,
    out: PathLike | None = None,
    *,
    step_m: float = 5.0,
    side_m: float | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Sweep:
    """The game's value with the jammer at each point of a grid over the cell.

    Of several jammers the first moves, and the others stay. Points nearer to a site than
    `cell.min_distance_m` are left out. It runs and resumes as `sweep` does, and its table has the
    keys `x_m` and `y_m`.

    Args:
        problem: A `Problem`, a `Scenario`, or the name or path of a problem.
        out: The CSV file to write or resume. Without one the table stays in memory.
        step_m: The grid's step, in metres.
        side_m: The side of the square around (0, 0) that is mapped; by default the cell's.
        overrides: Keys to set at all points, as in `load`.
        jobs: Local processes; by default one for each core.
        scheduler: The address of a Dask scheduler to use instead.
        overwrite: Start again, even if `out` holds another table.
        progress: Called with how many are done, and of how many.

    Returns:
        A `Sweep`, with rates in bit/s/Hz.
    """
    overrides = dict(overrides or {})
    if freed := _freed(_recipe(problem, overrides).document):
        warn("A map shows the game, so the problem's fixed splits are not used.")
    overrides |= freed
    geometry = mapped_problem(problem, overrides).geometry
    if geometry is None or not geometry.group("users"):
        raise InputError(
            "A map needs a cell, and these users' channels come from files. Give users.positions_m."
        )
    side = geometry.side_m if side_m is None else checks.real("side_m", side_m, 1e-6, 1e12)
    finest = side / (math.isqrt(MAX_SWEEP_POINTS) - 1)
    step_m = checks.real("step_m", step_m, finest, side / 2, "It must fit the mapped side.")
    positions = _Positions(geometry, step_m, side)
    if not len(positions):
        raise InputError("No point of the grid is far enough away. Lower cell.min_distance_m.")
    key = "jammer.positions_m" if geometry.group("jammer")[1:] else "jammer.position_m"
    grid = Grid((Axis((key,), positions, ("x_m", "y_m")),), 1)
    job = prepare(recipe_for(problem, overrides), grid)
    return run(job, grid, out, overrides, jobs, scheduler, overwrite, progress)


def mapped_problem(problem: ProblemLike, overrides: Mapping[str, Any]) -> Problem:
    """The game that a map shows, with a single jammer anywhere."""
    return _mapped(_recipe(problem, {**overrides, **_freed(_recipe(problem, overrides).document)}))


def _mapped(recipe: FromFile) -> Problem:
    jammer = _section(recipe.document, "jammer")
    is_placed = bool(jammer.keys() & {"positions_m", "count"})
    with collected_warnings():  # the rows give them again
        is_stored = jammer.keys() & {"covariances", "snapshots"}
        if is_stored and recipe.problem({"jammer.uncertainty": None}).scenario.jammer_count > 1:
            raise InputError(
                "A map moves the first jammer and keeps the others, so it needs their "
                "positions. Give jammer.positions_m."
            )
        anywhere = {} if is_placed else {"jammer.position_m": "random"}
        return recipe.problem(anywhere)


def problem_of_table(table: PathLike) -> Problem | None:
    """The game behind a stored map, if its record and any files are still beside it."""
    path = Path(table).expanduser()
    record = stored_record(path) or {}
    with suppress(InputError, LookupError, TypeError):
        return _mapped(from_document(record["problem_file"], record["problem"], path.parent))
    return None


def _recipe(problem: ProblemLike, overrides: Mapping[str, Any]) -> FromFile:
    if not isinstance(recipe := recipe_for(problem, overrides), FromFile):
        raise InputError("A map moves the jammer, so it needs a problem file with positions.")
    return recipe


def _freed(document: Document) -> dict[str, str]:
    """The overrides that make a problem with a fixed split a game."""
    splits = {
        f"{name}.split": str(_section(document, name).get("split", "optimal")).strip().lower()
        for name in ("users", "jammer")
    }
    freed = {key: split if split in _FREE else "optimal" for key, split in splits.items()}
    return {} if freed == splits else freed


def _section(document: Document, name: str) -> Document:
    section = document.get(name)
    return section if isinstance(section, dict) else {}
