"""A plan's rate against its key, solved where it is asked for."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from jamopt._base.progress import report
from jamopt.solution import Solution
from jamopt.study._grid import Point
from jamopt.study._job import Row
from jamopt.study._workers import Compute


class Curve:
    """The rate in one column of the rows that all draws but a share reach; NaN where one fails.

    Attributes:
        rows: At each value, the row of the draw that counts.
        failures: The reason, at each value where a draw failed.
        expected: How many values may be solved in all, as far as is known.
    """

    def __init__(
        self, compute: Compute, keys: Sequence[str], column: str, draws: int, missing: float
    ) -> None:
        """`missing` is the share of the draws that may miss the rate."""
        self._compute = compute
        self._keys = keys
        self._column = column
        self._draws = draws
        self._rank = math.floor(missing * draws + 1e-9)
        self.rows: dict[float, Row] = {}
        self.failures: dict[float, str] = {}
        self.expected = 0
        self._solutions: dict[float, list[Solution | None]] = {}
        self._rough: dict[tuple[float, float], float] = {}

    def at(self, value: float) -> float:
        if value not in self.rows:
            rows: list[Row] = []
            self._report(0)
            for row in self._solved(value, [None] * self._draws):
                rows.append(row)
                self._report(len(rows))
                if row.values["status"] == "failed":
                    self.failures[value] = row.values["reason"]
            self._solutions[value] = [row.values.get("solution") for row in rows]
            self.rows[value] = self._counting(rows)
        return math.nan if value in self.failures else float(self.cell(value, self._column))

    def roughly_at(self, value: float, like: float) -> float:
        """The rate at the splits and the attacks that were found at `like`, or NaN if it has none.

        It is scaled to agree with the solved rate there.
        """
        if value in self.rows:
            return self.at(value)
        if like in self.failures or not all(self._solutions[like]):
            return math.nan
        for each in (like, value):
            if (each, like) not in self._rough:
                rows = list(self._solved(each, self._solutions[like]))
                has_failed = any(row.values["status"] == "failed" for row in rows)
                rate = math.nan if has_failed else self._counting(rows).values[self._column]
                self._rough[each, like] = rate
        return self._rough[value, like] * self.at(like) / (self._rough[like, like] or math.nan)

    def _solved(self, value: float, likes: Sequence[Solution | None]) -> Iterator[Row]:
        overrides = dict.fromkeys(self._keys, value)
        points = (Point(overrides, draw, like) for draw, like in enumerate(likes, 1))
        return self._compute(points, self._draws)

    def _counting(self, rows: list[Row]) -> Row:
        return sorted(rows, key=lambda row: row.values.get(self._column) or 0)[self._rank]

    def cell(self, value: float, column: str) -> Any:
        return self.rows[value].values.get(column)

    def known(self) -> list[float]:
        """The values that have a rate, rising."""
        return sorted(self.rows.keys() - self.failures.keys())

    def rates(self) -> dict[float, float]:
        """The rate at each of those values."""
        return {value: self.at(value) for value in self.known()}

    def _report(self, draws_done: int) -> None:
        total = max(self.expected, len(self.rows) + 1) * self._draws
        report("Solves", len(self.rows) * self._draws + draws_done, total)
