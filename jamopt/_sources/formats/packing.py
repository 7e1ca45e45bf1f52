"""netCDF's conventions for missing and packed numbers, as Unidata's own reader applies them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from jamopt._base.types import AnyArray
from jamopt._sources.formats.tree import holds_numbers
from jamopt.errors import warn

_LIMITS = ("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max")
ATTRIBUTES = (*_LIMITS, "scale_factor", "add_offset", "_Unsigned")
# What stands where nothing was written. A byte has no value to spare for that.
_DEFAULT_FILLS = {
    "int16": -32767,
    "uint16": 65535,
    "int32": -2147483647,
    "uint32": 4294967295,
    "int64": -9223372036854775806,
    "uint64": 18446744073709551614,
    "float32": 9.969209968386869e36,
    "float64": 9.969209968386869e36,
}


def decoder(
    dtype: np.dtype[Any], attributes: Mapping[str, Any], is_netcdf: bool
) -> Callable[[AnyArray], AnyArray]:
    """From stored numbers to their values, with NaN for those that are missing."""
    given = {key: np.ravel(value) for key, value in attributes.items()}
    is_unsigned = dtype.kind == "i" and _text(given.get("_Unsigned")) == "true"
    meant = np.dtype(f"u{dtype.name}") if is_unsigned else dtype
    limits = {key: _in_type(key, given[key], dtype) for key in _LIMITS if key in given}
    limits = {key: values for key, values in limits.items() if values.size}
    if is_netcdf and dtype.name in _DEFAULT_FILLS:
        limits.setdefault("_FillValue", np.array([_DEFAULT_FILLS[dtype.name]], dtype))
    limits = {key: values.astype(meant) for key, values in limits.items()}
    if len(limits.get("valid_range", ())) == 2:
        limits["valid_min"], limits["valid_max"] = np.split(limits["valid_range"], 2)
    scale = _number(given.get("scale_factor"), 1.0)
    offset = _number(given.get("add_offset"), 0.0)
    if not (limits or is_unsigned) and scale == 1 and offset == 0:
        return np.asarray

    def decode(stored: AnyArray) -> AnyArray:
        values = stored.astype(meant)
        is_missing = np.zeros(values.shape, bool)
        for fill in (*limits.get("_FillValue", ()), *limits.get("missing_value", ())):
            is_missing |= values == fill
        if "valid_min" in limits:
            is_missing |= values < limits["valid_min"][0]
        if "valid_max" in limits:
            is_missing |= values > limits["valid_max"][0]
        return np.where(is_missing, np.nan, values * scale + offset)

    return decode


def _in_type(key: str, values: AnyArray, dtype: np.dtype[Any]) -> AnyArray:
    """None of the values, unless the type holds them all. A float may be rounded."""
    if holds_numbers(values.dtype):
        with np.errstate(all="ignore"):
            cast = values.astype(dtype)
        is_held = cast == values if dtype.kind in "biu" else np.isinf(cast) == np.isinf(values)
        if is_held.all():
            return cast
    warn(f"its {key} is no number of its type, {dtype.name}, and so marks nothing as missing.")
    return np.zeros(0, dtype)


def _number(values: AnyArray | None, default: float) -> np.float64:
    if values is None or not values.size or not holds_numbers(values.dtype):
        return np.float64(default)
    return np.float64(values[0])


def _text(values: AnyArray | None) -> str:
    parts = () if values is None else values.tolist()
    return "".join(p.decode() if isinstance(p, bytes) else str(p) for p in parts).lower()
