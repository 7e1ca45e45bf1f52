"""The keys of a source: a file, and how to read it."""

from typing import Annotated, Any

from pydantic import model_validator

from jamopt._base import values as v
from jamopt._base.limits import MAX_NESTING
from jamopt._base.values import Table
from jamopt._sources.formats.views import PARTS

ANTENNA_ORDERS = ("rows-from-bottom", "rows-from-top", "columns-from-bottom", "columns-from-top")
_FASTEST = ("last-fastest", "first-fastest")


def _files(value: Any) -> str | tuple[str, ...]:
    if isinstance(value, list) and value:
        return tuple(map(v.as_path, value))
    return v.as_path(value)


def _variable(value: Any) -> str | tuple[str, str]:
    if isinstance(value, list) and len(value) != 2:
        raise ValueError('takes one name, or those of the two parts, like ["re", "im"].')
    return (
        (v.as_text(value[0]), v.as_text(value[1])) if isinstance(value, list) else v.as_text(value)
    )


def _lengths(value: Any) -> tuple[int, ...]:
    is_list = isinstance(value, list) and 0 < len(value) <= 2 * MAX_NESTING
    lengths = tuple(v.as_whole(length, -1, 2**62) for length in value) if is_list else (0,)
    if 0 in lengths or lengths.count(-1) > 1:
        raise ValueError("needs the length of each axis, like [3, 64, -1]. One of them may be -1.")
    return lengths


def _axes(value: Any) -> tuple[str, ...]:
    if not (isinstance(value, list) and 0 < len(value) <= 2 * MAX_NESTING):
        raise ValueError('needs one name for each axis, like ["antenna", "snapshot"].')
    return tuple(v.as_text(name).lower() for name in value)


def _select(value: Any) -> tuple[tuple[str, tuple[v.Span, ...]], ...]:
    if not isinstance(value, dict):
        raise ValueError('needs a table by axis name, like { snapshot = "1..40" }.')
    return tuple((str(name).lower(), v.as_selection(item)) for name, item in value.items())


def _gains(value: Any) -> tuple[float, ...]:
    items = value if isinstance(value, list) and value else [value]
    return tuple(float(v.in_range(item, -v.MOST_DB, v.MOST_DB, "_db")) for item in items)


class Source(Table):
    file: Annotated[str | tuple[str, ...], v.checked(_files)]
    each: Annotated[str | None, v.choice(["transmitter", "snapshots", "site"])] = None
    offset: Annotated[float, v.number(-1e30, 1e30)] = 0.0
    variable: Annotated[str | tuple[str, str] | None, v.checked(_variable)] = None
    parts: Annotated[str | None, v.choice(PARTS)] = None
    columns: Annotated[tuple[v.Span, ...], v.checked(v.as_selection)] = ()
    shape: Annotated[tuple[int, ...] | None, v.checked(_lengths)] = None
    reshape: Annotated[str | None, v.choice(_FASTEST)] = None
    flatten: Annotated[str | None, v.choice(_FASTEST)] = None
    antenna_order: Annotated[str | None, v.choice(ANTENNA_ORDERS)] = None
    missing: Annotated[str | None, v.choice(["skip"])] = None
    conjugate: Annotated[bool | None, v.checked(v.as_flag)] = None
    axes: Annotated[tuple[str, ...] | None, v.checked(_axes)] = None
    select: Annotated[tuple[tuple[str, tuple[v.Span, ...]], ...], v.checked(_select)] = ()
    normalize: Annotated[bool, v.checked(v.as_flag)] = False
    gain_db: Annotated[tuple[float, ...], v.checked(_gains)] = (0.0,)

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value
