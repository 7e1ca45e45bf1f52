"""Checks of the numbers and arrays that come in through a Python call."""

import math
import numbers
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from jamopt._base.types import AnyArray, ComplexArray, RealArray
from jamopt.errors import InputError


def real(name: str, value: object, low: float, high: float = math.inf, cure: str = "") -> float:
    """`value` as a finite float from `low` to `high`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        # An int too large for a float is as good as infinite.
        number = math.inf if isinstance(value, int) and abs(value) > 1e308 else float(value)
        if low <= number <= high and math.isfinite(number):
            return number
    span = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
    raise InputError(f"{name} must be a number {span}, not {value!r}. {cure}".strip())


def whole(name: str, value: object, low: int, high: float = math.inf, cure: str = "") -> int:
    """`value` as an int from `low` to `high`; 64.0 counts as 64."""
    number = real(name, value, low, high, cure)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {value!r}. {cure}".strip())
    return int(value) if isinstance(value, numbers.Integral) else int(number)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def numeric(name: str, value: ArrayLike) -> AnyArray:
    """`value` as an array of numbers, not yet converted or copied."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"The parts of {name} differ in size. Give them one shape.") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must be an array of numbers, not of {array.dtype.name}.")
    return array


def samples(name: str, value: ArrayLike, shape: str, axes: int = 1) -> ComplexArray:
    """`value` as complex samples whose last `axes` axes are not empty. `shape` is for messages."""
    array = numeric(name, value)
    if array.ndim < axes or 0 in array.shape[-axes:]:
        raise InputError(f"{name} must have the shape {shape}, not {array.shape}.")
    return np.asarray(array, np.complex128)


def shares(name: str, value: ArrayLike) -> RealArray:
    """`value` as an array of energy shares."""
    array = numeric(name, value)
    if array.dtype.kind not in "iuf" or not np.all((array >= 0) & (array <= 1)):
        raise InputError(f"{name} is a share of the energy: give real numbers from 0 to 1.")
    return array.astype(np.float64)


def each(
    name: str,
    value: object,
    count: int,
    low: float,
    high: float = math.inf,
    cure: str = "",
    endless: bool = False,
) -> float | RealArray:
    """One number, or a read-only array of one for each transmitter. `endless` allows infinity."""

    def number(item: object) -> float:
        is_endless = endless and isinstance(item, float) and item == math.inf
        return math.inf if is_endless else real(name, item, low, high, cure)

    if not isinstance(value, Iterable) or isinstance(value, str) or getattr(value, "ndim", 1) == 0:
        return number(value)
    values = np.array([number(item) for item in value])
    if len(values) != count:
        raise InputError(
            f"{name} has {len(values)} values for {count} transmitters. Give one, or one for each."
        )
    values.flags.writeable = False
    return float(values[0]) if count == 1 else values
