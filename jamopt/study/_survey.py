"""What an existing table holds, checked line by line against the sweep that would go on in it."""

import math
import re
from array import array
from dataclasses import dataclass, field
from typing import IO

from jamopt.study._csv import ADDED, FAULTS, STATUSES, cells_of, is_rate, line_of, number
from jamopt.study._grid import Grid

# A double has about 16 digits. Fewer in all of a row's rates, or all of a column's, are no chance.
_IN_A_ROW, _IN_A_COLUMN = 12, 9


class ChangedError(Exception):
    """A line is not as the sweep wrote it. The text says how."""


@dataclass
class Survey:
    """The rows so far.

    Attributes:
        end: The byte at which the last whole row ends.
        rates: Each row's SE.
        faults: The status of each row that failed or is inaccurate, by its number.
        edited: How the values were changed, if they were.
    """

    columns: list[str]
    end: int = 0
    rates: "array[float]" = field(default_factory=lambda: array("d"))
    faults: dict[int, str] = field(default_factory=dict)
    edited: str = ""

    def note(self, row: int, cells: list[str]) -> None:
        rate = number(cells[self.columns.index("spectral_efficiency")])
        self.rates[row : row + 1] = array("d", [math.nan if rate is None else rate])
        self.faults.pop(row, None)
        if (status := cells[self.columns.index("status")]) in FAULTS:
            self.faults[row] = status


def survey(file: IO[bytes], grid: Grid, columns: list[str]) -> Survey:
    first = file.readline()
    formats = [columns]
    for added in reversed(ADDED):
        formats.append([column for column in formats[-1] if column not in added])
    if not first.endswith(b"\n") and line_of(columns).startswith(first):
        return Survey(columns)
    if not first.endswith(b"\n") or cells_of(first) not in formats:
        raise ChangedError("has other columns or line ends than the sweep wrote")
    found = Survey(cells_of(first), len(first))
    rates = [n for n, column in enumerate(found.columns) if is_rate(column)]
    most = dict.fromkeys(rates, 0)
    for row, line in enumerate(file):
        if not line.strip() and not file.read().strip():
            break  # an editor has left blank lines at the end
        cells = cells_of(line)
        keys = grid.cells(row) if row < grid.size else None
        is_whole = line.endswith(b"\n") and len(cells) == len(found.columns)
        if keys and not is_whole and _is_torn(line, keys, found.columns) and not file.read(1):
            break
        if not (
            keys and is_whole and all(map(_is_same, keys, cells)) and cells[len(keys)] in STATUSES
        ):
            raise ChangedError(f"was changed after it was written, at line {row + 2}")
        digits = {n: _digits(cells[n]) for n in rates}
        most = {n: max(count, digits[n]) for n, count in most.items()}
        if any(number(cells[n]) is None for n in rates):
            found.edited = f"has text in the place of a number, at line {row + 2}"
        elif 0 < max(digits.values()) < _IN_A_ROW:
            found.edited = f"was saved again with rounded numbers, as at line {row + 2}"
        found.note(row, cells)
        found.end += len(line)
    if rounded := [found.columns[n] for n, count in most.items() if 0 < count < _IN_A_COLUMN]:
        found.edited = found.edited or f"was saved again with {rounded[0]} rounded"
    return found


def _is_torn(line: bytes, keys: list[str], columns: list[str]) -> bool:
    """Whether this can only be the start of the next row. An editor may have added a line end."""
    text = line.rstrip(b"\0").removesuffix(b"\n").removesuffix(b"\r")
    starts = [line_of([*keys, status])[:-1] + b"," for status in STATUSES]
    if not any(text.startswith(start) for start in starts):
        is_closed = line.endswith(b"\n") and not text.startswith(line_of(keys)[:-1] + b",")
        return not is_closed and any(start.startswith(text) for start in starts)
    cells = cells_of(text)
    return len(cells) <= len(columns) and all(
        re.fullmatch(r"[-+0-9.e\[\], ]*", cell)
        or (name == "reason" and cells[len(keys)] in FAULTS)
        or name in ("attack_against", "timing")
        for name, cell in list(zip(columns, cells, strict=False))[len(keys) + 1 :]
    )


def _is_same(key: str, cell: str) -> bool:
    return key == cell or (number(key) is not None and number(key) == number(cell))


def _digits(cell: str) -> int:
    """The significant digits; 0 for an empty cell and for our own zero."""
    mantissa = cell.lower().partition("e")[0]
    count = len(re.sub(r"\D", "", mantissa).strip("0"))
    return count or int(cell not in ("", "0", "0.0"))
