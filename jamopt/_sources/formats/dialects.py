"""Cutting a text table into cells and numbers, in every way that its text allows.

No dialect is guessed. Each is tried; one reading is taken, and two that differ are refused.
"""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jamopt._base.text import MINUS_SIGNS
from jamopt._base.types import AnyArray
from jamopt.errors import InputError

_REAL = r"(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?|inf|nan)"
_NUMBER = re.compile(rf"[+-]?(?:{_REAL}(?:[+-]{_REAL}?j)?|{_REAL}?j)")
_NUMBER_LIKE = re.compile(r"[(\"' =]*[-+.,]*[0-9]|(?:#.*|n/?a|nan|null|none|missing|[-?])$", re.I)
_LABEL = re.compile(r"[0-9].*[^\W\deEdDijIJ]|[0-9]+(?::[0-9]|[-/][0-9]+[-/][0-9])")
_WITH_A_UNIT = re.compile(
    r"[-+0-9.,e ]+(?:[kcm]?m|met(?:er|re)s?|ft|feet|yd|dbm?|deg(?:rees)?|rad|m?w|k|im)\.?", re.I
)
_COMMENT = re.compile(r"\s*(?:#(?![A-Z][A-Z/0]+[!?]?(?:[,;\t]|$))|%|//)")
_WORD = re.compile(r'"[^"]*"|\S+(?: [(\[][a-z]+[)\]])?')
_GROUPED = {
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?"),
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?"),
}
_PREVIEW = 60  # lines that a dialect is tried on before it reads the whole file


class Row(NamedTuple):
    line: int
    cells: list[str]
    numbers: list[complex | None]
    is_comment: bool
    is_cut_at_blanks: bool


class Reading(NamedTuple):
    values: AnyArray
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Dialect:
    """`separator` is " " for blanks, and "+" for blanks that may also stand before a sign."""

    separator: str
    decimal: str
    grouping: str = ""

    def __str__(self) -> str:
        between = {" ": "blanks", "+": "blanks", "\t": "tabs"}.get(
            self.separator, repr(self.separator)
        )
        thousands = f" and {self.grouping!r} between thousands" if self.grouping else ""
        return f"{between} between cells, {self.decimal!r} as the decimal mark{thousands}"

    def rows(self, lines: list[tuple[int, str]]) -> list[Row]:
        rows = []
        for number, line in lines:
            comment = _COMMENT.match(line)
            cells = self._cut(line[comment.end() :] if comment else line)
            if any(cells):
                numbers = list(map(self.number, cells))
                rows.append(Row(number, cells, numbers, bool(comment), self.separator in " +"))
        return rows

    def number(self, cell: str) -> complex | None:
        """The value of a cell such as "1,5", "(1+2j)", "1.0 - 2.0im" or "1.5D-3"."""
        text = cell.lower()
        if self.grouping and _GROUPED[self.grouping].fullmatch(text):
            text = text.replace(self.grouping, "")
        if self.decimal == ",":
            if "." in text:
                return None
            text = text.replace(",", ".")
        if not _NUMBER.fullmatch(text):
            # Brackets around a real number may be an accountant's minus, so they do not pass.
            text = text[1:-1].strip() if text[:1] == "(" and text[-2:] in ("j)", "i)") else text
            text = re.sub(r"(?<=[0-9.])[df](?=[+-]?[0-9])", "e", text)
            text = re.sub(r" ?([+-]) ?", r"\1", re.sub(r" +", " ", text)).replace("+-", "-")
            text = re.sub(r"\*?(?:im|i)$", "j", text)
            if not _NUMBER.fullmatch(text):
                return None
        # A lone i or j is a column's name.
        return None if text == "j" else complex(text)

    def _cut(self, line: str) -> list[str]:
        if self.separator in " +":
            line = " ".join(line.rstrip(";, \t").split())
            line = re.sub(r"(?<=[0-9.]) ([+-]) (?=[0-9.])", r"\1", line)
            if self.separator == "+":
                line = re.sub(r"(?<=[0-9.]) (?=[+-][0-9.,e+-]{1,40}[ij])", "", line)
            return [word.strip('"') for word in _WORD.findall(line)]
        line = line if self.separator == ";" else line.rstrip("; ")
        cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True), [])
        cells = [cell.strip().strip("'") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells


def looks_like_a_number(cell: str) -> bool:
    """Whether a cell was probably meant as a value, even if it cannot be read as one."""
    return bool(_NUMBER_LIKE.match(cell))


def is_label(cell: str) -> bool:
    """Whether a cell that is no number names its row, as "roof", "2nd floor" and "12:30" do."""
    if not looks_like_a_number(cell):
        return True
    return bool(_LABEL.match(cell)) and not _WITH_A_UNIT.fullmatch(cell)


def read_table(text: str, name: str, interpret: Callable[[list[Row]], Reading]) -> Reading:
    """The one reading of `text` that `interpret` accepts."""
    text = text.translate(MINUS_SIGNS)
    text = re.sub(r"(?<=[0-9])[\u00a0\u202f\u2009'’](?=[0-9]{3}(?![0-9]))", "", text)
    text = re.sub(r"[\u00a0\u202f\u2009]", " ", text)
    # A spreadsheet's quoted cell can hold a line break. Moving it behind the row keeps the count.
    text = re.sub(r'(?<![^,;\t\n])("[^"\n]*)\n([^"\n]*"(?=[,;\t\n]).*)', r"\1 \2\n", text)
    lines = [(n, _unbracketed(line)) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    lines = [(n, line) for n, line in lines if not re.fullmatch(r'"?sep=."?\W*', line)]

    readings: list[tuple[Dialect, Reading]] = []
    failure: InputError | None = None
    for dialect in _candidates(lines):
        try:
            readings.append((dialect, interpret(dialect.rows(lines))))
        except InputError as error:
            failure = failure or error
    if not readings:
        raise InputError(f"{name}: {failure or 'it holds no numbers. Check the file.'}")
    (first, reading), *others = readings
    for dialect, other in others:
        if not np.array_equal(other.values, reading.values, equal_nan=True):
            raise InputError(
                f"{name} can be read in two ways: with {first}, or with {dialect}. Save it with "
                "commas between cells, decimal points and no thousands separators."
            )
    return reading


def _unbracketed(line: str) -> str:
    """A row of a printed or typed matrix, without its square brackets."""
    if re.match(r"\s*\[", line) or (
        re.search(r"[0-9.ijm] ?\]+[;,]?$", line[-20:]) and "[" not in line
    ):
        return line.replace("[", " ").replace("]", " ").strip()
    return line


def _candidates(lines: list[tuple[int, str]]) -> list[Dialect]:
    """The dialects that explain the most of the file's digits, the likeliest first."""
    sample = [(n, line) for n, line in lines if not _COMMENT.match(line)]
    sample = sample if len(sample) <= _PREVIEW else sample[:: len(sample) // _PREVIEW]
    text = "\n".join(line for _, line in lines)
    scores = {}
    for dialect in _dialects(text):
        try:
            rows = dialect.rows(sample)
        except csv.Error:
            continue
        pairs = [pair for row in rows for pair in zip(row.cells, row.numbers, strict=True)]
        scores[dialect] = sum(sum(map(str.isdigit, c)) for c, value in pairs if value is not None)
    best = max(scores.values(), default=0)
    return sorted((d for d in scores if scores[d] > best / 2), key=lambda d: -scores[d])


def _dialects(text: str) -> Iterator[Dialect]:
    separators = [mark for mark in ",;\t|" if mark in text] + [" "]
    if re.search(r"[0-9.] +[+-][0-9.,e+-]{1,40}[ij]", text):
        separators.append("+")
    for separator in separators:
        yield Dialect(separator, ".")
        if "," in text and (separator != "," or '"' in text):
            yield Dialect(separator, ",")
        # Semicolons go with the locales that put a point between thousands.
        grouping, decimal = ".," if separator == ";" else ",."
        may_group = separator != "," or '"' in text
        if may_group and re.search(
            rf"(?<![0-9])[1-9][0-9]{{0,2}}\{grouping}[0-9]{{3}}(?![0-9])", text
        ):
            yield Dialect(separator, decimal, grouping)
