"""Solving a problem over a grid of its keys."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from jamopt._base import checks
from jamopt._base.display import Rows, Tabular, terminal_table
from jamopt._base.files import PathLike, output_path
from jamopt._base.types import AnyArray, Progress
from jamopt._problem import Problem, ProblemLike, explaining, recipe_for
from jamopt._receivers.registry import Receivers
from jamopt._simulator.comparison import ESTIMATION_BLOCKS
from jamopt.errors import gist, warn
from jamopt.study._csv import FIXED_DESIGN, THROUGHPUTS, columns_of, parse, read_cells, rows_of
from jamopt.study._grid import Grid, case_axis, make_axis
from jamopt.study._growth import grow
from jamopt.study._job import Job
from jamopt.study._lock import locked
from jamopt.study._prepare import prepare
from jamopt.study._record import make_record
from jamopt.study._summary import Summary, summary_of
from jamopt.study._table import StoredTable, Table
from jamopt.study._workers import Compute, workers

BLOCKS = 2000

_MAX_WARNINGS = 30
_MOST_SUMMARIES = 10_000
_MOST_PRINTED = 12  # rows
_PRINTED = (
    "draw",
    "status",
    "spectral_efficiency",
    "standard_error",
    FIXED_DESIGN,
    *THROUGHPUTS,
    "phi",
    "zeta",
)
_WEAKER_JAMMER = (
    "{} is from an earlier release, in which a searched receiver met a weaker jammer that never "
    "backed off. Its old rows may be too high, and --overwrite computes them again."
)

Vary = Mapping[str, str | Iterable[Any]]


@dataclass(frozen=True)
class Sweep(Tabular):
    """A finished table.

    Attributes:
        path: The CSV file, if it was written to one.
        keys: The columns that change along the grid, one for each of its dimensions.
        receivers: The receivers that have columns.
        points: Its rows.
        computed: Those computed by this call; the rest were there already.
        failed: Those that are "failed" or "inaccurate"; the column `reason` says why.
        summary: That of all rows; None if no row has a rate.
        summaries: With several draws, that of each combination of the keys, with their values.
        targeting: Whether the jammers aim at "one" user, "several", "any" or "all"; empty if
            that varies.
    """

    path: Path | None
    keys: tuple[str, ...]
    receivers: tuple[str, ...]
    points: int
    computed: int
    failed: int
    summary: Summary | None = field(default=None, kw_only=True)
    summaries: tuple[tuple[dict[str, str], Summary], ...] = field(
        default=(), repr=False, kw_only=True
    )
    targeting: str = field(default="", repr=False, kw_only=True)
    _text: str | None = field(default=None, repr=False, kw_only=True)
    _made_by: tuple[Job, Grid] | None = field(default=None, repr=False, compare=False, kw_only=True)

    def read(self) -> dict[str, AnyArray]:
        """The columns by name, as `read_table` gives them."""
        return columns_of(self._cells_by_column())

    def to_rows(self) -> Rows:
        return rows_of(self._cells_by_column())

    def overrides(self, row_index: int) -> dict[str, Any]:
        """The keys that turn the swept problem into that of a row, counted from 0."""
        assert self._made_by
        job, grid = self._made_by
        point = grid.point(checks.whole("row_index", row_index, 0, self.points - 1))
        is_drawn = grid.draws > 1 and job.recipe.is_random(point.overrides)
        return point.overrides | (
            {"channel.seed": job.recipe.seed(point.overrides, point.draw)} if is_drawn else {}
        )

    def problem(self, row_index: int) -> Problem:
        """The problem behind a row, counted from 0."""
        assert self._made_by
        return self._made_by[0].recipe.problem(self.overrides(row_index))

    def heading(self) -> str:
        kept = self.points - self.computed
        text = f"{self.path or 'Sweep'}: {self.points} rows"
        if kept:
            text += f", {kept} from before"
        if self.summary:
            text += f"\nSE from {self.summary.least:.4g} to {self.summary.most:.4g} bit/s/Hz"
            if self.summaries and not self.keys:
                text += f", mean {_with_error(self.summary.mean, self.summary.standard_error)}"
                text += f", 5th percentile {self.summary.fifth_percentile:.4g}"
        if self.summaries and self.keys:
            rows = [keys | _summary_cells(each) for keys, each in self.summaries]
            text += f"\n\n{terminal_table(rows, 2 * _MOST_PRINTED)}\n"
            text += "\nEach ± is a standard error, and the differences are taken draw by draw."
        if self.receivers:
            text += f"\nThe columns of {', '.join(self.receivers)} are under the attack on the "
            text += "problem's own receiver.\nFor a game of each, vary receiver.name instead."
        job = self._made_by and self._made_by[0]
        if job and job.has_fixed_design:
            text += "\nA receiver that is told the jammer's powers is designed for each attack."
            text += f"\nThe column {FIXED_DESIGN} has what one design keeps."
        if job and job.note:
            text += f"\n{job.note}"
        return text.rstrip()

    def __str__(self) -> str:
        """The main columns of the first rows. `to_rows` has them all."""
        cells = self._cells_by_column()
        names = [name for name in (*self.keys, *_PRINTED) if any(cells.get(name, ()))]
        rows = rows_of({name: cells[name][: _MOST_PRINTED + 1] for name in names})
        return f"{self.heading()}\n\n{terminal_table(rows, _MOST_PRINTED, len(self.keys) + 3)}"

    def to_dict(self) -> dict[str, Any]:
        record = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return record | {
            "path": self.path and str(self.path),
            "summary": self.summary and self.summary.to_dict(),
            "summaries": [{"values": keys} | each.to_dict() for keys, each in self.summaries],
        }

    def _cells_by_column(self) -> dict[str, list[str]]:
        return read_cells(self.path) if self.path else parse(self._text or "", "the table")


def sweep(
    problem: ProblemLike,
    vary: Vary | None,
    out: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    cases: Mapping[str, Mapping[str, Any]] | None = None,
    draws: int = 1,
    receivers: Receivers = (),
    blocks: int = BLOCKS,
    estimation_blocks: int = ESTIMATION_BLOCKS,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Sweep:
    """Solve at every point of a grid, writing each row to `out` as it comes.

    The same call goes on where an interrupted one stopped, and tries the failed rows again. With
    more draws it computes only the new ones.

    Args:
        problem: A path, a bundled name or a `Problem`. With a `Scenario`, only the keys that leave
            its matrices alone can vary.
        vary: The values of each key, as a list or as text like "0..40:5". Keys joined by + take
            each value together. `receiver.name` takes functions too, and such a table is never
            resumed.
        out: The CSV file to write or resume. Without one the table stays in memory.
        overrides: Keys to set at all points, as in `load`.
        cases: Names, each with keys of its own, such as a receiver with the pilots that suit it.
            They are one more key of the grid, with the column "case".
        draws: Random draws at each point. Draw d adds d - 1 to `channel.seed`.
        receivers: Receivers whose SE is added, at the splits and under the attack of the problem's
            own. For a game of each, vary `receiver.name` instead.
        blocks: The blocks on which those are simulated.
        estimation_blocks: As in `link.compare`.
        jobs: Local processes; by default one for each core.
        scheduler: The address of a Dask scheduler to use instead.
        overwrite: Start again, even if `out` holds another table.
        progress: Called with how many are done, and of how many.

    Returns:
        A `Sweep`. Its `read()` gives the columns, with rates in bit/s/Hz.

    Example:
        >>> table = jamopt.study.sweep("three-users", {"jammer.power_db": [0, 20]}, jobs=1).read()
        >>> table["status"].tolist()
        ['optimal', 'optimal']
    """
    axes = tuple(make_axis(keys, values) for keys, values in (vary or {}).items())
    axes = (case_axis(cases), *axes) if cases else axes
    grid = Grid(axes, checks.whole("draws", draws, 1))
    counts = (
        checks.whole("blocks", blocks, 2),
        checks.whole("estimation_blocks", estimation_blocks, 1),
    )
    with explaining(overrides):
        job = prepare(recipe_for(problem, overrides), grid, receivers, *counts)
    return run(job, grid, out, overrides, jobs, scheduler, overwrite, progress)


def run(
    job: Job,
    grid: Grid,
    out: PathLike | None,
    overrides: Mapping[str, Any] | None,
    jobs: int | None,
    scheduler: str | None,
    overwrite: bool,
    progress: Progress | None,
) -> Sweep:
    columns = [*grid.columns, *job.columns]
    path = None if out is None else output_path(out, [".csv"], job.recipe.files.values())
    messages: dict[str, str] = {}
    computed = 0

    def fill(table: Table, retries: bool = True) -> None:
        nonlocal computed
        faults = table.found.faults.items()
        again = [row for row, status in faults if status == "failed" and retries]
        count = len(again) + table.grid.size - table.rows
        if job.is_searched and table.rows and "backoff_db" not in table.found.columns:
            messages[_WEAKER_JAMMER] = _WEAKER_JAMMER.format(path)
        with workers(job, count, jobs, scheduler) as compute, table.writing():
            _fill(table, again, compute, progress or (lambda *_: None), messages)
        computed += count

    if path is None:
        fill(table := Table(grid, columns))
    else:
        with locked(path):
            record = make_record(job, grid, overrides or {})
            if not overwrite:
                grow(path, grid, columns, record, fill)
            fill(table := StoredTable(path, grid, columns, record, overwrite), not computed)
    for message in messages.values():
        warn(message)
    rates = np.asarray(table.found.rates).reshape(-1, grid.draws)
    return Sweep(
        path,
        grid.keys,
        tuple(job.receivers),
        table.rows,
        computed,
        len(table.found.faults),
        summary=summary_of(rates),
        summaries=_summaries(rates, grid),
        targeting=job.targeting,
        _text=table.text,
        _made_by=(job, grid),
    )


def _fill(
    table: Table, again: list[int], compute: Compute, progress: Progress, messages: dict[str, str]
) -> None:
    """Compute the failed and the missing rows, and note the first of each kind of warning."""
    grid = table.grid
    done = table.rows - len(again)

    def computed(numbers: list[int] | range) -> Iterator[tuple[int, dict[str, Any]]]:
        nonlocal done
        for number, row in zip(
            numbers, compute(map(grid.point, numbers), len(numbers)), strict=True
        ):
            yield number, row.values
            for message in row.warnings if len(messages) < _MAX_WARNINGS else ():
                messages.setdefault(gist(message), message)
            progress(done := done + 1, grid.size)

    progress(done, grid.size)
    retried: dict[int, dict[str, Any]] = {}
    try:
        retried.update(computed(again))
    finally:
        if retried:
            table.replace(retried)
    for _, values in computed(range(table.rows, grid.size)):
        table.append(values)


def _summaries(rates: AnyArray, grid: Grid) -> tuple[tuple[dict[str, str], Summary], ...]:
    """Each combination's keys and summary, from rates (combinations, draws)."""
    if grid.draws == 1 or grid.combinations > _MOST_SUMMARIES:
        return ()
    found = []
    for number, own in enumerate(rates):
        cells = dict(zip(grid.columns, grid.cells(number * grid.draws), strict=True))
        if summary := summary_of(own[None], number * grid.draws, rates[0]):
            found.append(({key: cells[key] for key in grid.keys}, summary))
    return tuple(found)


def _summary_cells(summary: Summary) -> dict[str, Any]:
    difference = summary.difference
    return {
        "mean SE": _with_error(summary.mean, summary.standard_error),
        "5th percentile": summary.fifth_percentile,
        "less the first": _with_error(*difference) if difference and any(difference) else None,
    }


def _with_error(value: float, error: float | None) -> str:
    return f"{value:#.4g}" + ("" if error is None else f" ± {error:.2g}")
