"""Positions in metres from a text table, one in each row."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from jamopt._base.limits import MAX_PROBLEM_BYTES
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
from jamopt._sources.formats.dialects import Reading, Row, is_label, looks_like_a_number, read_table
from jamopt._sources.formats.headers import Heading, is_metres
from jamopt.errors import InputError

_Found = tuple[list[Row], tuple[int, ...], list[str]]  # the rows, their x and y, and notes

_TELLING = re.compile(r"\b(?:lat|lon\b|longit|lng|dist|angle|azim|radi|theta|range|[kc]m\b)")
_STATION = "station|base station|bs"
_STRANGERS = {"jammer": f"{SUMMARY}|{_STATION}", "array": f"{SUMMARY}|jammer"}


def read_positions(path: Path, section: str = "users") -> Reading:
    """`section` is whose positions they are, so that a row of someone else is refused."""
    text = read_text(path, MAX_PROBLEM_BYTES)
    text = re.sub(r"^[ \t]*\((.*)\),?[ \t]*$", r"\1", text, flags=re.M)
    strangers = _STRANGERS.get(section, f"{SUMMARY}|{_STATION}|jammer")
    return read_table(text, path.name, partial(_interpret, strangers=strangers))


def _interpret(rows: list[Row], strangers: str) -> Reading:
    # A title can hold an x and a y too, but it says more besides.
    headers = {n: axes for n, row in enumerate(rows) if {"x", "y"} <= (axes := _axes(row)).keys()}
    if headers:
        n = min(
            headers,
            key=lambda n: sum(
                Heading.of(rows[n].cells[c]).other_words for c in headers[n].values()
            ),
        )
        chosen, columns, notes = _named(
            rows[n], [r for r in rows[n + 1 :] if not r.is_comment], rows[:n]
        )
    else:
        block = find_block(rows)
        labels = [Heading.of(row.cells[0]) for row in block.rows]
        if [label.axis for label in labels] == ["x", "y"]:
            _check_header(block.rows[0], [0])
            return _checked(block.values.T, ())
        chosen, columns, notes = _unnamed(rows, block)
    check_labels(chosen, strangers)
    values = np.array([[row.numbers[c] for c in columns] for row in chosen], complex)
    return _checked(values, (*notes, *comments_like_rows(rows, chosen, columns)))


def _axes(header: Row) -> dict[str, int]:
    """The column that names x most plainly, and likewise y and z."""
    headings = sorted(
        enumerate(map(Heading.of, header.cells)), key=lambda item: -item[1].other_words
    )
    return {heading.axis: column for column, heading in headings if heading.axis}


def _check_header(header: Row, columns: Sequence[int]) -> None:
    headings = [Heading.of(text) for text in header.cells]
    if foreign := [cell(header, n) for n in columns if Heading.of(cell(header, n)).is_foreign]:
        raise InputError(
            f"line {header.line} names other coordinates or units: {' and '.join(foreign)}. Give x "
            "and y, in metres."
        )
    for n in columns:
        if n < len(headings) and headings[n].axis and headings.count(headings[n]) > 1:
            raise InputError(
                f"line {header.line} has several columns like {header.cells[n]!r}. Name the ones "
                "to use just x and y."
            )


def _named(header: Row, rows: list[Row], before: list[Row]) -> _Found:
    axes = _axes(header)
    columns, notes = (axes["x"], axes["y"]), []
    _check_header(header, columns)
    for row in before:
        if not row.is_comment and set(columns) <= set(numeric_columns(row)):
            raise InputError(f"line {row.line} has numbers above the header. Move the header up.")
    users: list[Row] = []
    for row in rows:
        row = _aligned(row, header, len(users))
        cells = [cell(row, column).lower() for column in columns]
        if row.cells == header.cells or all(map(is_metres, cells)):
            continue
        if set(columns) <= set(numeric_columns(row)):
            users.append(row)
        elif row.line > _last_numbers(rows) and not any(map(looks_like_a_number, cells)):
            notes.append(f"line {row.line} has no position, and was taken for a note")
        else:
            raise bad_row(row, columns)
    if "z" in axes:
        notes.append(f"its {cell(header, axes['z'])} column is not used: heights go in height_m")
    return users, columns, notes


def _last_numbers(rows: list[Row]) -> int:
    return next((row.line for row in reversed(rows) if len(numeric_columns(row)) > 1), 0)


def _aligned(row: Row, header: Row, earlier: int) -> Row:
    """R and pandas leave no name above the row labels, and a blank can split a label."""
    extra = len(row.cells) - len(header.cells)
    if extra <= 0 or len(numeric_columns(row)) < 2:
        return row
    has_label = row.numbers[0] is None and is_label(row.cells[0])
    is_index = extra == 1 and row.numbers[0] in (earlier, earlier + 1)
    # A split label can end in one number, as "UE 1" does.
    words = next(iter(numeric_columns(row)))
    is_split = (
        has_label and row.is_cut_at_blanks and extra + min(_axes(header).values()) <= words + 1
    )
    if not (is_index or is_split):
        raise InputError(
            f"line {row.line} has {len(row.cells)} cells under a header of {len(header.cells)}. "
            "If its numbers have decimal commas, put semicolons between the cells."
        )
    return row._replace(cells=row.cells[extra:], numbers=row.numbers[extra:])


def _unnamed(rows: list[Row], block: Block) -> _Found:
    values, columns = block.values, block.columns
    header = block.before[-1] if block.before else None
    if header and not header.cells[0] and is_counting(header.numbers[1:]):
        block = block._replace(before=block.before[:-1])
    block.check_nothing_is_lost()
    if len(columns) == 3 and is_counting(values[:, 0]):
        columns = columns[1:]
    notes = [f"line {row.line} has no position, and was taken for a note" for row in block.after]
    first = block.rows[0]
    above = [row for row in rows if row.line < first.line and not numeric_columns(row)]
    # A comment is a header only if it has a name over each column.
    for row in [row for row in above if not row.is_comment or len(row.cells) == len(first.cells)][
        -1:
    ]:
        is_aligned = len(row.cells) == len(first.cells)
        # A title may say south or long without naming a coordinate.
        telling = [n for n, text in enumerate(row.cells) if _TELLING.search(text.lower())]
        _check_header(row, columns if is_aligned else telling)
        names = [cell(row, n) if is_aligned else str(n + 1) for n in columns]
        notes.append(
            f"its header names no x and y, so the columns {' and '.join(names)} "
            "were taken for them, in metres"
        )
    if len(columns) != 2:
        raise InputError(
            f"it has {len(columns)} columns of numbers. Give one row for each position, under a "
            "header that names the columns x and y."
        )
    if block.rows[0].cells in (["0", "1"], ["1", "2"]) and not header:
        raise InputError(
            f"line {block.rows[0].line} may be the columns' numbers or a position. "
            "Put the header x,y in its place, or above it."
        )
    return block.rows, columns, notes


def _checked(values: AnyArray, notes: tuple[str, ...]) -> Reading:
    if not values.size or values.imag.any() or not np.isfinite(values).all():
        raise InputError("it must list x and y as real numbers, with no NaN.")
    return Reading(values.real, notes)
