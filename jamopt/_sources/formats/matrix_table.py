"""One matrix from a text table."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from jamopt._base.covariance import ROUNDING
from jamopt._base.limits import MAX_TABLE_BYTES
from jamopt._base.text import read_text
from jamopt._base.types import AnyArray
from jamopt._sources.formats.block import (
    SUMMARY,
    Block,
    bad_row,
    cell,
    check_labels,
    comments_like_rows,
    find_block,
    is_counting,
    numeric_columns,
)
from jamopt._sources.formats.dialects import Reading, Row, read_table
from jamopt._sources.formats.tree import Array
from jamopt.errors import InputError, warn

_PART = r"\s*([+-]?(?:[0-9.]+(?:e[+-]?[0-9]+)?|inf|nan))\s*"


class _NumberingError(InputError):
    """An edge of the table may be numbering or data."""


def read_matrix(path: Path, square: bool | None, columns: Sequence[range] = ()) -> Array:
    text = read_text(path, MAX_TABLE_BYTES)
    _check_printout(text, path.name)
    # Octave, Fortran and C++ write a complex number as (real,imaginary).
    text = re.sub(rf"\({_PART},{_PART}\)", _join_parts, text, flags=re.I)

    def interpret(rows: list[Row]) -> Reading:
        rows = _chosen(rows, columns) if columns else rows
        try:
            return _interpret(rows, bool(square))
        except _NumberingError:
            if square is None:
                with suppress(InputError):
                    return _interpret(rows, square=True)
            raise

    values, notes = read_table(text, path.name, interpret)
    for note in notes:
        warn(f"{note}.")
    is_matlab = path.suffix.lower() == ".mat" or text.startswith("# Created by Octave")
    return Array.holding(values, _precision(text), is_matlab)


def _chosen(rows: list[Row], columns: Sequence[range]) -> list[Row]:
    width = max((len(row.cells) for row in rows if not row.is_comment), default=0)
    if (last := max(span.stop for span in columns)) > width:
        raise InputError(
            f"columns asks for column {last}, but there are {width}. Choose from those."
        )
    places = [column for span in columns for column in span]
    return [
        row._replace(
            cells=[cell(row, n) for n in places],
            numbers=[row.numbers[n] if n < len(row.numbers) else None for n in places],
        )
        for row in rows
    ]


def _join_parts(match: re.Match[str]) -> str:
    return f"{match[1]}{'' if match[2][0] in '+-' else '+'}{match[2]}j"


def _check_printout(text: str, name: str) -> None:
    """Refuse the layouts whose rows of numbers are not the rows of the matrix."""
    kinds = re.findall(r"^# type: (?:float )?(?:complex )?(.*)", text, flags=re.M)
    if kinds not in ([], ["matrix"], ["scalar"]) or re.search(r"^# ndims:", text, flags=re.M):
        raise InputError(f"{name} is Octave text with more than a plain matrix. Save it with -v7.")
    printout = r"^[ \t]*(?:1\.0e[+-][0-9]+ \*|Columns [0-9]+ (?:through|and)|%%MatrixMarket)"
    if found := re.search(printout, text, flags=re.M):
        raise InputError(
            f"{name} has the line {found[0].strip()!r}, so its rows are not the matrix's. "
            "Write the matrix with writematrix, or save it as .mat."
        )


def _interpret(rows: list[Row], square: bool) -> Reading:
    block = find_block(rows)
    between = set(range(block.columns[0], block.columns[-1])) - set(block.columns)
    if between and (not square or any(cell(row, c) for row in block.rows for c in between)):
        raise InputError("a column among its numbers holds none. Fill it in or remove it.")
    # pandas and R leave the corner empty above an index column.
    header = block.before[-1] if block.before else None
    has_index = bool(header and not header.cells[0] and block.columns[0] == 0)
    numbers = [value for value in header.numbers if value is not None] if header else []
    if is_counting(numbers) or (has_index and _are_labels(numbers, block.values[:, 0])):
        block = block._replace(before=block.before[: -1 if numbers else None])
    if not square:
        return _oblong(block, has_index)._replace(
            notes=comments_like_rows(rows, block.rows, block.columns)
        )

    # The shape guards against most lost rows, but not one that is lost with a column.
    for row in block.before + block.after:
        nearly_full = max(len(row.cells) - 1, len(block.columns) - 1, 1)
        if len(numeric_columns(row)) >= nearly_full and not row.cells[0][:2].isalpha():
            raise bad_row(row, block.columns)
    values = block.values
    for top in (0, 1):
        for left in (1,) if has_index else (0, 1):
            inner = values[top:, left:]
            fits = (not top or is_counting(values[0, left:])) and (
                not left or has_index or is_counting(values[top:, 0])
            )
            if fits and inner.size and len(inner) == inner.shape[1]:
                return Reading(_without_numbering(inner))
    block.check_nothing_is_lost()
    raise InputError(
        f"it has {len(values)} rows of {values.shape[1]} numbers, but a covariance is square. "
        "Write each complex entry in one cell, as 1+2i; give channel vectors as snapshots; and "
        'for parts in columns of their own, give shape and axes with a "part".'
    )


def _are_labels(header: list[complex], index: AnyArray) -> bool:
    """Being equal is not enough: so are the edges of a real covariance that lacks its corner."""
    rising = bool(np.all(np.diff(index.real) > 0))
    return header == list(index) and rising and bool(np.all(index == index.real.round()))


def _without_numbering(values: AnyArray) -> AnyArray:
    """Drop a header and an index that meet in a corner of 0, which no covariance can have."""
    numbered = len(values) > 2 and values[0, 0] == 0
    if numbered and is_counting(values[0, 1:]) and is_counting(values[1:, 0]):
        return values[1:, 1:]
    return values


def _oblong(block: Block, has_index: bool) -> Reading:
    """Here no shape can tell an index from data, so a doubt is refused."""
    block.check_nothing_is_lost()
    check_labels(block.rows, SUMMARY)
    values = block.values[:, int(has_index) :]
    for edge, what in ((values[0], "row"), (values[:, :1].ravel(), "column")):
        if len(edge) > 1 and is_counting(edge):
            raise _NumberingError(
                f"its first {what} counts upwards, and may be numbering or data. Save the table "
                "without numbering, or as .npy."
            )
    return Reading(values)


def _precision(text: str) -> float:
    """The rounding of the longest numbers. Very short ones were typed, and are exact."""
    decimals = re.findall(r"[0-9]{0,40}[.,][0-9]{1,40}", text[-20_000:])
    if "." in "".join(decimals):
        decimals = [number for number in decimals if "." in number]
    digits = max((len(re.sub(r"\D", "", number).lstrip("0")) for number in decimals), default=0)
    return min(10.0 ** (1 - digits), ROUNDING) if digits >= 4 else 0.0
