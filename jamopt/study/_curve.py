"""A plan's rate against its key, solved where it is asked for."""

import math
from collections.abc import Sequence
from typing import Any

from jamopt._base.progress import report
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

    def at(self, value: float) -> float:
        if value not in self.rows:
            points = (Point(dict.fromkeys(self._keys, value), n + 1) for n in range(self._draws))
            rows: list[Row] = []
            self._report(0)
            for row in self._compute(points, self._draws):
                rows.append(row)
                self._report(len(rows))
                if row.values["status"] == "failed":
                    self.failures[value] = row.values["reason"]
            rows.sort(key=lambda row: row.values.get(self._column) or 0)
            self.rows[value] = rows[self._rank]
        return math.nan if value in self.failures else float(self.cell(value, self._column))

    def cell(self, value: float, column: str) -> Any:
        return self.rows[value].values.get(column)

    def known(self) -> list[float]:
        """The values that have a rate, rising."""
        return sorted(self.rows.keys() - self.failures.keys())

    def _report(self, draws_done: int) -> None:
        total = max(self.expected, len(self.rows) + 1) * self._draws
        report("Solves", len(self.rows) * self._draws + draws_done, total)
