"""The points of a sweep, found by their number and never all held at once."""

import dataclasses
import json
import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple, Protocol

from jamopt._base.limits import MAX_SWEEP_POINTS
from jamopt._base.text import MINUS_SIGNS
from jamopt._problem import parse_value, plain
from jamopt._receivers.own import name_of
from jamopt.errors import InputError
from jamopt.solution import Solution

CASE = "case"  # the column of the cases' names

_RANGE = re.compile(
    r"([-+]?[0-9.]*?[0-9](?:e[-+]?\d+)?)\s*\.\.\s*([-+.0-9e]+)(?:\s*:\s*([-+.0-9e]+))?"
)


class Point(NamedTuple):
    overrides: dict[str, Any]
    draw: int  # from 1
    # A neighbour's solution. With it, the point gets only a rough rate at that split and attack.
    like: Solution | None = None


class Values(Protocol):
    def __len__(self) -> int: ...
    def __getitem__(self, index: int, /) -> Any: ...


@dataclass(frozen=True)
class Steps:
    """An arithmetic sequence in decimal, so that the third step of 0.1 is 0.3."""

    start: Decimal
    step: Decimal
    count: int

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int) -> int | float:
        value = self.start + index * self.step
        return int(value) if value == int(value) else float(value)

    def __str__(self) -> str:
        return f"{self[0]}..{self[self.count - 1]}:{float(self.step)}"


@dataclass(frozen=True)
class Axis:
    """Keys that take each of the values together. A map's columns are the first x and y.

    The values of an axis of `cases` are their names, and each sets keys of its own.
    """

    keys: tuple[str, ...]
    values: Values
    split_into: tuple[str, ...] = ()
    cases: Mapping[str, Mapping[str, Any]] | None = None

    @property
    def problem_keys(self) -> tuple[str, ...]:
        """The keys of the problem that any of its values sets."""
        if self.cases is None:
            return self.keys
        return tuple(dict.fromkeys(key for keys in self.cases.values() for key in keys))

    def overrides(self, value: Any) -> dict[str, Any]:
        return dict.fromkeys(self.keys, value) if self.cases is None else dict(self.cases[value])

    @property
    def columns(self) -> tuple[str, ...]:
        return self.split_into or self.keys

    @property
    def samples(self) -> list[Any]:
        """Values that are valid only if all are: each of a list, or a sequence's ends and step."""
        count = len(self.values)
        picks = range(count) if isinstance(self.values, list) else {0, min(1, count - 1), count - 1}
        return [self.values[n] for n in picks]

    def cells(self, value: Any) -> list[str]:
        parts = [value] * len(self.keys)
        if self.split_into:
            parts = value[0] if isinstance(value[0], list) else value
        return [cell_text(part) for part in parts]

    def describe(self) -> dict[str, Any]:
        values = self.values
        listed = list(map(cell_text, values)) if isinstance(values, list) else str(values)
        record: dict[str, Any] = {"keys": list(self.keys), "values": listed}
        if self.cases:
            record["cases"] = {
                name: {key: cell_text(value) for key, value in keys.items()}
                for name, keys in self.cases.items()
            }
        return record


@dataclass(frozen=True)
class Grid:
    """Every combination of the axes' values, times the draws. The last changes fastest.

    The first `skipped` draws of each are left out, for a table that already holds them.
    """

    axes: tuple[Axis, ...]
    draws: int
    skipped: int = 0

    def __post_init__(self) -> None:
        _check_count(self.size)
        keys = [key for axis in self.axes for key in axis.problem_keys]
        if twice := next((key for key in keys if keys.count(key) > 1), None):
            raise InputError(f"{twice} is varied twice. Give all of its values at once.")

    @property
    def size(self) -> int:
        return (self.draws - self.skipped) * self.combinations

    @property
    def combinations(self) -> int:
        return math.prod(len(axis.values) for axis in self.axes)

    @property
    def columns(self) -> list[str]:
        return [*(column for axis in self.axes for column in axis.columns), "draw"]

    @property
    def keys(self) -> tuple[str, ...]:
        """The columns that change along it, one for each dimension."""
        groups = (axis.split_into or axis.keys[:1] for axis in self.axes if len(axis.values) > 1)
        return tuple(key for group in groups for key in group)

    def point(self, number: int) -> Point:
        overrides: dict[str, Any] = {}
        for axis, value in self._values(number):
            overrides |= axis.overrides(value)
        return Point(overrides, self._draw(number))

    def with_only(self, axis: Axis, value: Any) -> "Grid":
        """The part of the grid in which this axis has this value."""
        only = dataclasses.replace(axis, values=[value])
        return Grid(tuple(only if each is axis else each for each in self.axes), self.draws)

    def first_with(self, axis: Axis, value: Any) -> dict[str, Any]:
        """The overrides of the first point at which this axis has this value."""
        return self.with_only(axis, value).point(0).overrides

    def cells(self, number: int) -> list[str]:
        """What names a point in the table."""
        cells = [cell for axis, value in self._values(number) for cell in axis.cells(value)]
        return [*cells, str(self._draw(number))]

    def _draw(self, number: int) -> int:
        return self.skipped + number % (self.draws - self.skipped) + 1

    def _values(self, number: int) -> list[tuple[Axis, Any]]:
        number //= self.draws - self.skipped
        chosen: list[tuple[Axis, Any]] = []
        for axis in reversed(self.axes):
            number, index = divmod(number, len(axis.values))
            chosen.insert(0, (axis, axis.values[index]))
        return chosen


def make_axis(keys: str, values: str | Iterable[Any]) -> Axis:
    """`keys` is one key, or several joined by +. `values` is a list, or text like "0..40:5"."""
    found: Values
    if isinstance(values, str):
        found = _parse_values(keys, values.translate(MINUS_SIGNS).strip())
    elif isinstance(values, range):
        found = Steps(Decimal(values.start), Decimal(values.step), len(values))
    elif isinstance(values, Iterable):
        found = [plain(value) for value in values]
    else:
        found = [plain(values)]
    if not len(found):
        raise InputError(f"{keys} has no values to vary over. Give some, like 1,2,5 or 0..40:5.")
    return Axis(tuple(key.strip() for key in keys.split("+")), found)


def case_axis(cases: Mapping[str, Mapping[str, Any]]) -> Axis:
    """The axis of these cases, each of which is a name with the keys that it sets."""
    if not (
        isinstance(cases, Mapping) and all(isinstance(keys, Mapping) for keys in cases.values())
    ):
        raise InputError('cases must give each name its keys, like {"MS": {"block.pilots": 3}}.')
    for name in cases:
        if not (isinstance(name, str) and name and name.isprintable() and name == name.strip()):
            raise InputError(
                f"A case's name must be a line of text with no space around it, not {name!r}."
            )
    return Axis((CASE,), list(cases), cases={name: plain(keys) for name, keys in cases.items()})


def parse_case(text: str) -> tuple[str, dict[str, Any]]:
    """The name and the keys of "NAME: KEY=VALUE; KEY=VALUE"."""
    name, colon, rest = text.partition(":")
    settings = [item.partition("=") for item in _items(rest, ";") if item.strip()]
    if not (colon and name.strip() and all(key.strip() and equals for key, equals, _ in settings)):
        raise InputError(
            f'{text!r} is no case. Write it like "IRC: receiver.name=mmse-irc; block.pilots=12".'
        )
    return name.strip(), {key.strip(): parse_value(value) for key, _, value in settings}


def parse_span(key: str, text: str) -> tuple[float, float]:
    match = _RANGE.fullmatch(text.translate(MINUS_SIGNS).strip())
    with suppress(ValueError):
        if match and not match[3]:
            return float(match[1]), float(match[2])
    raise InputError(f"{key}={text} is not a range. Write from..to with no step, like 8..128.")


def cell_text(value: Any) -> str:
    """A value on one line, as a table shows it."""
    if callable(value):
        return name_of(value)
    if isinstance(value, float):
        return repr(value)
    return (
        value if isinstance(value, str) and value.isprintable() else json.dumps(value, default=str)
    )


def _parse_values(key: str, text: str) -> Values:
    if match := _RANGE.fullmatch(text):
        try:
            start, stop, step = (Decimal(part or 1) for part in match.groups())
            count = (stop - start) / step if step else -1
        except (InvalidOperation, ArithmeticError):
            count = -1
        if count < 0 or not math.isfinite(float(start) + float(stop)):
            raise InputError(
                f"{key}={text} never reaches its end. Write from..to:step, like 0..40:5."
            )
        _check_count(count)
        return Steps(start, step, int(count) + 1)
    if re.fullmatch(r"[-+.0-9e ]*(:[-+.0-9e ]*){1,2}", text):
        raise InputError(
            f"{key}={text} means one thing in MATLAB and another in Python. "
            "Write from..to:step, like 0..40:5."
        )
    listed = parse_value(f"[{text}]")
    return listed if isinstance(listed, list) else list(map(parse_value, _items(text)))


def _check_count(count: float | Decimal) -> None:
    if count > MAX_SWEEP_POINTS:
        raise InputError(
            f"The sweep has {float(count):.3g} points, above the limit of {MAX_SWEEP_POINTS:,}. "
            "Take larger steps or fewer draws."
        )


def _items(text: str, separator: str = ",") -> list[str]:
    """The parts between the separators that stand outside all brackets and quotes."""
    items, depth = [""], 0
    for token in re.findall(r""""[^"]*"|.""", text, re.DOTALL):
        depth += {"[": 1, "{": 1, "]": -1, "}": -1}.get(token, 0)
        if token == separator and not depth:
            items.append("")
        else:
            items[-1] += token
    return items
