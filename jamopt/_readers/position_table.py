"""Positions in metres from a text table, one row for each user."""

import re
from pathlib import Path

import numpy as np

from jamopt._limits import MAX_PROBLEM_BYTES
from jamopt._readers.block import bad_row, cell, find_block, is_counting, numeric_columns
from jamopt._readers.dialects import Reading, Row, looks_like_a_number, read_table
from jamopt._readers.text import read_text
from jamopt._types import AnyArray
from jamopt.errors import InputError

_AXIS = re.compile(
    r"(?:(?:pos|position|coord|coordinate|loc|location|ue|user)[ _.-]?)?([xyz])"
    r"(?:[ _.-]?(?:pos|position|coord|coordinate))?(?:[ _/(\[]+(?:in )?([a-zµ]+)[)\]]?)?"
)
_METRES = (None, "m", "metre", "metres", "meter", "meters")
_UNIT = re.compile(r"[(\[]?([kcm]?m|ft|feet|met(?:er|re)s?|deg)[)\]]?")
_OTHER_COORDINATES = re.compile(r"\b(?:lat|lon|lng|dist|angle|azim|radi|theta|range|r\b|[kc]m\b)")
_NOT_A_USER = re.compile(r"(?:total|sum|summe|mean|average|jammer|station|base station|bs)\b")


def read_positions(path: Path) -> Reading:
    text = read_text(path, MAX_PROBLEM_BYTES)
    text = re.sub(r"^[ \t]*\((.*)\),?[ \t]*$", r"\1", text, flags=re.M)
    return read_table(text, path.name, _interpret)


def _interpret(rows: list[Row]) -> Reading:
    for n, row in enumerate(rows):
        if {"x", "y"} <= _axes(row).keys():
            return _named(row, [r for r in rows[n + 1 :] if not r.is_comment], rows[:n])
    return _unnamed(rows)


def _axes(header: Row) -> dict[str, int]:
    """The columns that are called x, y or z."""
    axes: dict[str, int] = {}
    for column, text in enumerate(header.cells):
        if match := _AXIS.fullmatch(text.lower()):
            if match[1] in axes or match[2] not in _METRES:
                raise InputError(
                    f"line {header.line} has a column {text!r}. Give one x and one y, in metres."
                )
            axes[match[1]] = column
    return axes


def _named(header: Row, rows: list[Row], before: list[Row]) -> Reading:
    axes = _axes(header)
    columns, notes = (axes["x"], axes["y"]), []
    for row in before:
        if not row.is_comment and set(columns) <= set(numeric_columns(row)):
            raise InputError(f"line {row.line} has numbers above the header. Move the header up.")
    users: list[Row] = []
    for row in rows:
        row = _aligned(row, header, len(users))
        cells = [cell(row, column).lower() for column in columns]
        units = [_UNIT.fullmatch(text) for text in cells]
        if row.cells == header.cells or all(unit and unit[1] in _METRES for unit in units):
            continue
        if set(columns) <= set(numeric_columns(row)):
            users.append(row)
        elif row.line > _last_numbers(rows) and not any(map(looks_like_a_number, cells)):
            notes.append(f"line {row.line} has no position, and was taken for a note")
        else:
            raise bad_row(row, columns)
    if "z" in axes:
        notes.append("its z column is not used, since the model is flat")
    return _positions(users, columns, notes)


def _last_numbers(rows: list[Row]) -> int:
    return next((row.line for row in reversed(rows) if len(numeric_columns(row)) > 1), 0)


def _aligned(row: Row, header: Row, earlier: int) -> Row:
    """R and pandas leave no name above the row labels, and a blank can split a label."""
    extra = len(row.cells) - len(header.cells)
    if extra <= 0 or len(numeric_columns(row)) < 2:
        return row
    is_label = row.numbers[0] is None and not looks_like_a_number(row.cells[0])
    is_index = extra == 1 and row.numbers[0] in (earlier, earlier + 1)
    # A split label can end in one number, as "UE 1" does.
    words = next(iter(numeric_columns(row)))
    is_split = (
        is_label and row.is_cut_at_blanks and extra + min(_axes(header).values()) <= words + 1
    )
    if not (is_index or is_split):
        raise InputError(
            f"line {row.line} has {len(row.cells)} cells under a header of {len(header.cells)}. "
            "If its numbers have decimal commas, put semicolons between the cells."
        )
    return row._replace(cells=row.cells[extra:], numbers=row.numbers[extra:])


def _unnamed(rows: list[Row]) -> Reading:
    block = find_block(rows)
    values, columns = block.values, block.columns
    labels = [_AXIS.fullmatch(row.cells[0].lower()) for row in block.rows]
    if [label and label[2] in _METRES and label[1] for label in labels] == ["x", "y"]:
        return _checked(values.T, [])

    header = block.before[-1] if block.before else None
    if header and not header.cells[0] and is_counting(header.numbers[1:]):
        block = block._replace(before=block.before[:-1])
    block.check_nothing_is_lost()
    if header and _OTHER_COORDINATES.search(" ".join(header.cells).lower().replace("_", " ")):
        raise InputError(f"line {header.line} names other coordinates. Give x and y, in metres.")
    if len(columns) == 3 and is_counting(values[:, 0]):
        columns = columns[1:]
    if len(columns) != 2:
        raise InputError(
            f"it has {len(columns)} columns of numbers. Give one row for each user, under a "
            "header that names the columns x and y."
        )
    if block.rows[0].cells in (["0", "1"], ["1", "2"]) and not header:
        raise InputError(
            f"line {block.rows[0].line} may be the columns' numbers or a user's position. "
            "Put the header x,y in its place, or above it."
        )
    notes = [f"line {row.line} has no position, and was taken for a note" for row in block.after]
    return _positions(block.rows, columns, notes)


def _positions(users: list[Row], columns: tuple[int, ...], notes: list[str]) -> Reading:
    for row in users:
        if label := next((text for text in row.cells if _NOT_A_USER.match(text.lower())), None):
            raise InputError(f"line {row.line} is {label!r}. List only the users, or rename it.")
    return _checked(np.array([[row.numbers[c] for c in columns] for row in users], complex), notes)


def _checked(values: AnyArray, notes: list[str]) -> Reading:
    if not values.size or values.imag.any() or not np.isfinite(values).all():
        raise InputError("it must list the users' x and y as real numbers, with no NaN.")
    return Reading(values.real, tuple(notes))
