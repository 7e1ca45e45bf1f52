"""A receiver's fields as the variables of a .npz or a .mat. The manual lists the formats."""

import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from jamopt._base import checks
from jamopt._base.files import RECEIVER_SUFFIXES, PathLike, output_path, replacing
from jamopt._base.types import AnyArray
from jamopt._receivers import book
from jamopt._receivers.registry import DETECTORS, ENTRIES
from jamopt._sources.formats import read_array
from jamopt.errors import InputError
from jamopt.link._stored_arrays import STORED_ARRAYS, StoredArray
from jamopt.scenario import Powers, collapsed

FORMAT_VERSION = 4

Fields = Mapping[str, Any]  # those of `Receiver`


def write(receiver: Fields, path: PathLike) -> None:
    path = output_path(path, RECEIVER_SUFFIXES)
    powers = receiver["powers"]
    version = _oldest_format(receiver)
    variables = {name: receiver[name] for name in ("pilots", "phi", "zeta", "noise_power")}
    variables |= {"format_version": version, **powers.to_dict()}
    if version > 1:
        variables["has_interferers"] = int(powers.interferers is not None)
    if version > 2:
        variables["has_own_powers"] = int(receiver["has_own_powers"])
    if version > 3:
        variables["receiver"] = np.frombuffer(receiver["name"].encode(), np.uint8)
    if receiver["detector"] is None:
        A = receiver["estimators"]
        variables["estimators"] = np.moveaxis(A, 0, -1) if _is_mat(path) else A
    else:
        variables |= _arrays_of(receiver["detector"])
        own = receiver["pilot_book"]
        variables |= (
            {"has_pilot_book": 0} if own is None else {"has_pilot_book": 1, "pilot_book": own}
        )
    # Any release can read a file without these, so they need no format of their own.
    if receiver["snapshot_marks"]:
        variables["snapshot_marks"] = np.array(sorted(receiver["snapshot_marks"]), float)
    if receiver["spreading"]:
        variables["spreading"] = 1
    if receiver["dynamic_range"] < math.inf:
        variables["dynamic_range"] = receiver["dynamic_range"]
    with replacing(path) as scratch, scratch.open("wb") as file:
        if _is_mat(path):
            from scipy.io import savemat

            # Compression brings a checksum, which a plain .mat lacks.
            savemat(file, variables, do_compression=version > 3)
        else:
            np.savez(file, **variables)


def read(path: PathLike) -> dict[str, Any]:
    def number(name: str) -> float:
        return checks.real(f"{name} in {path}", read_array(path, name).squeeze(), 0)

    def level(name: str) -> float | tuple[float, ...]:
        values = read_array(path, name).ravel()
        return collapsed(np.array(checks.each(f"{name} in {path}", values, len(values), 0)))

    try:
        version = number("format_version")
    except InputError as error:
        raise InputError(f"{error} A receiver is what jamopt solve --save writes.") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} was saved by a newer jamopt. Upgrade to read it.")
    name = _name(path) if version > 3 else "ms"
    pilots = read_array(path, "pilots").astype(np.complex128)
    fields: dict[str, Any] = {"name": name, "pilots": pilots, "estimators": None}
    if ENTRIES[name].has_closed_form:
        fields["estimators"] = _estimators(path, pilots)
    else:
        fields["detector"] = _design(path, name, pilots)
        if number("has_pilot_book"):
            fields["pilot_book"] = read_array(path, "pilot_book").astype(np.complex128)
            if not book.are_alike(fields["pilot_book"], np.eye(len(pilots))):
                raise _damaged(path, "pilot_book is not an orthonormal book")
    powers = Powers(*map(level, Powers._fields))
    if version > 1 and number("has_interferers"):
        powers = powers.with_interferers((level("interferer_pilot"), level("interferer_data")))
    fields |= {"powers": powers, "phi": number("phi"), "zeta": level("zeta")}
    fields["noise_power"] = checks.real(f"noise_power in {path}", number("noise_power"), 1e-300)
    fields["has_own_powers"] = version > 2 and bool(number("has_own_powers"))
    with suppress(InputError):
        fields["snapshot_marks"] = frozenset(map(int, read_array(path, "snapshot_marks").ravel()))
    with suppress(InputError):
        fields["spreading"] = bool(number("spreading"))
    with suppress(InputError):
        fields["dynamic_range"] = number("dynamic_range")
    return fields


def _arrays_of(design: object) -> dict[str, Any]:
    """A design's arrays under their stored names."""
    table = STORED_ARRAYS[type(design)]
    arrays = {name: getattr(design, stored.field) for name, stored in table.items()}
    return {name: array for name, array in arrays.items() if array is not None}


def _oldest_format(receiver: Fields) -> int:
    if receiver["name"] != "ms":
        return 4
    if receiver["has_own_powers"]:
        return 3
    pilots = receiver["pilots"]
    numbers = sum(map(np.size, [*receiver["powers"].to_dict().values(), receiver["zeta"]]))
    return 1 if numbers == 5 and book.are_alike(pilots, np.eye(*pilots.shape)) else 2


def _name(path: PathLike) -> str:
    codes = read_array(path, "receiver").ravel().tolist()
    for name in DETECTORS:
        if codes == list(name.encode()):
            return name
    raise _damaged(path, "receiver names no built-in receiver")


def _estimators(path: PathLike, pilots: AnyArray) -> AnyArray:
    A = read_array(path, "estimators").astype(np.complex128)
    if _is_mat(path):
        A = np.moveaxis(np.atleast_3d(A), -1, 0)
    if A.ndim != 3 or A.shape[1] != A.shape[2] or pilots.shape[1:] != (len(A),):
        raise InputError(f"The estimators and pilots in {path} do not fit. Save it again.")
    return A


def _design(path: PathLike, name: str, pilots: AnyArray) -> Any:
    """The record of a receiver's arrays, each of them checked against the table."""
    kind: Any = ENTRIES[name].kind
    table = STORED_ARRAYS[kind]
    arrays: dict[str, Any] = {}
    lengths: dict[str, int] = {}
    for variable, stored in table.items():
        try:
            values = read_array(path, variable)
        except InputError:
            if stored.is_optional:
                continue
            raise
        arrays[variable] = _checked(path, variable, stored, values)
        lengths |= dict(zip(stored.axes, np.shape(arrays[variable]), strict=True))
    lengths |= dict(zip("TK", pilots.shape, strict=False))
    lengths["M"] = lengths["L"] * lengths["m"]
    lengths["N"] = lengths.get("n", 0) + lengths.get("J", 0)
    has_all_users = lengths.get("n", math.inf) >= lengths["K"]
    if not (pilots.ndim == 2 and np.isfinite(pilots).all() and has_all_users):
        raise _damaged(path, "pilots does not fit the rest")
    for variable, values in arrays.items():
        stored = table[variable]
        fits = np.shape(values) == tuple(lengths[letter] for letter in stored.axes)
        if not fits or (stored.below and np.max(values) >= lengths[stored.below]):
            raise _damaged(path, f"{variable} does not fit the rest")
    return kind(**{table[variable].field: values for variable, values in arrays.items()})


def _checked(path: PathLike, variable: str, stored: StoredArray, values: AnyArray) -> Any:
    """A variable in its field's shape. MATLAB has no vectors, and drops last axes of length 1."""
    count, kind = len(stored.axes), stored.kind
    values = (
        values.ravel() if count < 2 else values.reshape(values.shape + (1,) * (count - values.ndim))
    )
    is_sound = values.size and values.ndim == max(count, 1) and np.isfinite(values).all()
    if is_sound and kind is not complex:
        is_sound = not np.iscomplexobj(values) and values.min() >= 0
    if not is_sound or (kind is int and np.any(values % 1)) or (not count and values.size > 1):
        raise _damaged(path, f"{variable} holds values that no receiver has")
    return np.ascontiguousarray(values, kind) if count else kind(values[0])


def _damaged(path: PathLike, how: str) -> InputError:
    return InputError(f"{path} is damaged: {how}. Save the receiver again.")


def _is_mat(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".mat"
