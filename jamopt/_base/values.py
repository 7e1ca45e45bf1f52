"""The kinds of value in a problem file. Each refusal says what to write instead."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationInfo

from jamopt._base.text import MINUS_SIGNS
from jamopt.errors import suggestion

_UNITS = {"_db": "db", "_deg": "deg|degrees|°", "_m": "m", "_ns": "ns", "_kmh": "km/?h"}
_UNITS |= {f"_{unit}": unit for unit in ("khz", "mhz", "ghz")}
_DECIMAL = r"[+-]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?|inf)"


class Span(NamedTuple):
    """The numbers from `first` to `last`, both included."""

    first: int
    last: int


def shown(value: Any) -> str:
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}…"


def as_number(value: Any, key: str = "") -> float:
    """A number, also if it is in quotes, has the key's own unit, or has a typographic minus."""
    if isinstance(value, str):
        unit = next((unit for end, unit in _UNITS.items() if key.endswith(end)), "")
        text = value.translate(MINUS_SIGNS).strip().lower()
        if match := re.fullmatch(rf"({_DECIMAL})\s*(?:{unit})?", text):
            return float(match[1])
        if text.endswith("dbm"):
            raise ValueError(
                f"is {value!r}. Write the number alone, and give channel.noise_db in dBm too."
            )
        if (ratio := re.fullmatch(rf"({_DECIMAL})\s*/\s*({_DECIMAL})", text)) and float(ratio[2]):
            decimal = float(ratio[1]) / float(ratio[2])
            raise ValueError(f"is the fraction {value}. Write it as a decimal: {decimal:.6g}.")
        if text.startswith("["):
            raise ValueError(f"is {shown(value)}. Write a list with commas, like [1, 2].")
        if re.fullmatch(r"[-+0-9.]+(\s*,\s*[-+0-9.]+)+", text):
            raise ValueError(
                f"is {shown(value)}. Write a number with a decimal point, or a list in brackets."
            )
    elif isinstance(value, list):
        raise ValueError(f"takes one number, not the list {shown(value)}. A sweep tries several.")
    elif isinstance(value, int | float) and not isinstance(value, bool):
        return value if abs(value) < 1e308 or isinstance(value, float) else math.inf
    raise ValueError(f"must be a number like 2.5, without quotes or a unit, not {shown(value)}.")


def in_range(value: Any, low: float, high: float, key: str = "") -> float:
    number = as_number(value, key)
    if not (low <= number <= high and math.isfinite(number)):
        span = f"from {low:g} to {high:g}" if high < math.inf else f"at least {low:g}, and finite"
        raise ValueError(f"must be {span}, not {shown(value)}.")
    return number


def as_whole(value: Any, low: int, high: float = math.inf) -> int:
    number = as_number(value)
    if number > high:
        raise ValueError(f"is {shown(value)}, above the limit of {high:.0f}. Lower it.")
    if in_range(number, low, math.inf) != int(number):
        raise ValueError(f"must be a whole number, not {shown(value)}.")
    return int(number)


def as_choice(value: Any, known: Iterable[str], otherwise: str = "") -> str:
    """`otherwise` names what the key takes besides these words."""
    known = list(known)
    word = re.sub(r"[ _]", "-", str(value).strip().lower())
    if word not in known:
        more = f" It can also be {otherwise}." if otherwise else ""
        raise ValueError(f"cannot be {shown(value)}. {suggestion(word, known)}{more}")
    return word


def as_point(value: Any) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError(
            f"needs x and y in metres with a comma, like [90, 20], not {shown(value)}."
        )
    x, y = (float(in_range(part, -1e12, 1e12, "_m")) for part in value)
    return x, y


def as_selection(value: Any) -> tuple[Span, ...]:
    """From 3, [1, 4], "1..40" or a list of such."""
    spans = []
    for item in value if isinstance(value, list) and value else [value]:
        if isinstance(item, str) and (ends := re.fullmatch(r"\s*(\d+)\s*\.\.\s*(\d+)\s*", item)):
            span = Span(int(ends[1]), int(ends[2]))
        elif isinstance(item, str) and not item.strip().isdigit():
            raise ValueError(f'takes a number, a list or a range like "1..40", not {shown(item)}.')
        else:
            span = Span(*[as_whole(item, -(2**62), 2**62)] * 2)
        if not 1 <= span.first <= span.last:
            raise ValueError(f"counts upwards from 1, so it cannot be {shown(item)}.")
        spans.append(span)
    return tuple(spans)


def is_word(value: Any) -> bool:
    return isinstance(value, str) and value.strip()[:1].isalpha()


def checked(convert: Callable[[Any], Any]) -> PlainValidator:
    return PlainValidator(lambda value: convert(value))


def number(low: float, high: float, *ends: float) -> PlainValidator:
    def convert(value: Any, info: ValidationInfo) -> float:
        return as_real(value, low, high, info.field_name or "", ends)

    return PlainValidator(convert)


def quantity(low: float, high: float, unit: str, *, is_each: bool = False) -> PlainValidator:
    """A number in a range, whose refusal says what its `unit` is. With `is_each`, also a list."""

    def convert(value: Any, key: str) -> float:
        try:
            return float(in_range(value, low, high, key))
        except ValueError as error:
            raise ValueError(f"{error} It is {unit}.") from None

    if is_each:
        return each(convert)
    return PlainValidator(lambda value, info: convert(value, info.field_name))


def each(convert: Callable[[Any, str], Any]) -> PlainValidator:
    """One value, or a list with one for each transmitter."""

    def convert_all(value: Any, info: ValidationInfo) -> Any:
        key = info.field_name or ""
        if not isinstance(value, list):
            return convert(value, key)
        if not value:
            raise ValueError("is an empty list. Give one value, or one for each transmitter.")
        return tuple(convert(item, key) for item in value)

    return PlainValidator(convert_all)


def numbers(low: float, high: float, *ends: float) -> PlainValidator:
    """A number or a list of them. `ends` are the infinities that are allowed too."""
    return each(lambda value, key: as_real(value, low, high, key, ends))


def as_real(value: Any, low: float, high: float, key: str, ends: tuple[float, ...]) -> float:
    number = as_number(value, key)
    return number if number in ends else float(in_range(value, low, high, key))


def whole(low: int, high: float = math.inf) -> PlainValidator:
    return checked(lambda value: as_whole(value, low, high))


def choice(known: Iterable[str]) -> PlainValidator:
    return checked(lambda value: as_choice(value, known))


def split(*words: str) -> PlainValidator:
    """A share from 0 to 1, or one of these words."""

    def convert(value: Any) -> float | str:
        if is_word(value):
            return as_choice(value, words, "a share from 0 to 1")
        return float(in_range(value, 0, 1))

    return checked(convert)


def as_text(value: Any) -> str:
    if not (isinstance(value, str) and value.strip() and "\0" not in value):
        raise ValueError(f"must be text in quotes, not {shown(value)}.")
    return value.strip()


def as_path(value: Any) -> str:
    return as_text(value).replace("\\", "/")


def as_flag(value: Any) -> bool:
    return as_choice(value, ("true", "false")) == "true"


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


MOST_DB = 300
