"""Finding the block of numbers among a table's titles, headers, labels and notes."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jamopt._base.types import AnyArray
from jamopt._sources.formats.dialects import Row, is_label, looks_like_a_number
from jamopt.errors import InputError

SUMMARY = "total|sum|summe|mean|average"


class Block(NamedTuple):
    """The rows of numbers with the columns that hold them, and the rows before and after."""

    rows: list[Row]
    columns: tuple[int, ...]
    before: list[Row]
    after: list[Row]

    @property
    def values(self) -> AnyArray:
        return np.array([[row.numbers[c] for c in self.columns] for row in self.rows], complex)

    def check_nothing_is_lost(self) -> None:
        """Refuse a skipped row that looks like data with a typing error in it."""
        for row in [*self.before, *self.after]:
            cells = [cell(row, column) for column in self.columns]
            if 2 * sum(map(looks_like_a_number, cells)) >= len(cells):
                raise bad_row(row, self.columns)


def cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def numeric_columns(row: Row) -> tuple[int, ...]:
    return tuple(column for column, value in enumerate(row.numbers) if value is not None)


def find_block(rows: list[Row]) -> Block:
    rows = [row for row in rows if not row.is_comment]
    patterns = [numeric_columns(row) for row in rows]
    counts = Counter(pattern for pattern in patterns if pattern)
    if not counts:
        raise InputError("it holds no numbers. Check the file.")
    columns = max(counts, key=lambda pattern: counts[pattern] * len(pattern))
    matching = [n for n, pattern in enumerate(patterns) if pattern == columns]
    first, last = matching[0], matching[-1]
    header = rows[first - 1].cells if first else None
    for row, pattern in zip(rows[first:last], patterns[first:last], strict=True):
        if pattern != columns and row.cells != header:
            raise bad_row(row, columns)
    block = Block([rows[n] for n in matching], columns, rows[:first], rows[last + 1 :])
    for row in block.rows:
        # Words beside the numbers are labels, but something like "1.2.3" is a broken value.
        for text, value in zip(row.cells, row.numbers, strict=True):
            if value is None and not is_label(text):
                raise InputError(f"line {row.line} has {text!r}, which is not a number. Mend it.")
    return block


def check_labels(rows: list[Row], strangers: str) -> None:
    """Refuse a row whose label starts with one of these words, and so is not data."""
    for row in rows:
        for text in row.cells:
            if re.match(rf"(?:{strangers})\b", text.lower()):
                raise InputError(f"line {row.line} is {text!r}. Leave that row out, or rename it.")


def bad_row(row: Row, columns: Sequence[int]) -> InputError:
    for column in columns:
        if column not in numeric_columns(row):
            found = repr(cell(row, column)) if cell(row, column) else "nothing"
            return InputError(
                f"line {row.line} has {found} in column {column + 1}, where a number belongs. "
                "Mend that line, or start it with # if it is a note."
            )
    return InputError(
        f"line {row.line} has {len(numeric_columns(row))} numbers where the others have "
        f"{len(columns)}. Mend that line, or start it with # if it is a note."
    )


def is_counting(values: Sequence[complex | None] | AnyArray) -> bool:
    """Whether these are 0, 1, 2, … or 1, 2, 3, …, as in a header or an index column."""
    return any(list(values) == list(range(start, start + len(values))) for start in (0, 1))


def comments_like_rows(rows: list[Row], data: list[Row], columns: Sequence[int]) -> tuple[str, ...]:
    """A note on each comment with numbers where the data has them, counted from either end."""
    notes = []
    for row in rows:
        shifts = {0, len(row.cells) - len(data[0].cells)} if row.is_comment and data else set()
        shifts = {0} if shifts and not row.is_cut_at_blanks else shifts
        if any({column + n for column in columns} <= set(numeric_columns(row)) for n in shifts):
            notes.append(
                f"line {row.line} ({', '.join(row.cells)[:60]}) looks like a row, but starts like "
                "a comment and is left out. To use it, remove its first mark"
            )
    return tuple(notes[:5])
