"""A receiver's fields as the variables of a .npz or a .mat. The manual lists the formats."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jamopt._base import checks
from jamopt._base.files import RECEIVER_SUFFIXES, PathLike, output_path, replacing
from jamopt._base.limits import MAX_POWER
from jamopt._base.linalg import adjoint
from jamopt._base.types import AnyArray
from jamopt._receivers import book
from jamopt._receivers.registry import DETECTORS, ENTRIES
from jamopt._sources.formats import read_array
from jamopt.errors import InputError
from jamopt.link._checksums import flaw_in, is_zip
from jamopt.link._stored_arrays import STORED_ARRAYS, StoredArray
from jamopt.scenario import Powers, collapsed

FORMAT_VERSION = 4
_SAVE_AGAIN = "Save the receiver again."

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
    is_mat = path.suffix.lower() == ".mat"
    if receiver["detector"] is None:
        A = receiver["estimators"]
        variables["estimators"] = np.moveaxis(A, 0, -1) if is_mat else A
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
    # A variable that must be there comes last, so that a file cut between two is seen.
    variables["noise_power"] = variables.pop("noise_power")
    with replacing(path) as scratch, scratch.open("wb") as file:
        if is_mat:
            from scipy.io import savemat

            savemat(file, variables, do_compression=True)  # for its checksums
        else:
            np.savez(file, **variables)


def read(path: PathLike) -> dict[str, Any]:
    """The fields of the `Receiver` in a file, whatever its name is."""

    def number(name: str, low: float = 0, high: float = math.inf) -> float:
        value = read_array(path, name).squeeze()
        return checks.real(f"{name} in {path}", value, low, high, _SAVE_AGAIN)

    def flag(name: str) -> bool:
        return bool(checks.whole(f"{name} in {path}", number(name), 0, 1, _SAVE_AGAIN))

    def level(name: str, high: float = MAX_POWER) -> float | tuple[float, ...]:
        values = read_array(path, name).ravel()
        each = checks.each(f"{name} in {path}", values, len(values) or 1, 0, high, _SAVE_AGAIN)
        return collapsed(np.array(each))

    if flaw := flaw_in(Path(path).expanduser()):
        raise _damaged(path, flaw)
    try:
        version = number("format_version", 1)
    except InputError as error:
        raise InputError(f"{error} A receiver is what jamopt solve --save writes.") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} was saved by a newer jamopt. Upgrade to read it.")
    name = _name(path) if version > 3 else "ms"
    pilots = _pilots(path)
    fields: dict[str, Any] = {"name": name, "pilots": pilots, "estimators": None}
    if ENTRIES[name].has_closed_form:
        fields["estimators"] = _estimators(path, pilots)
    else:
        fields["detector"] = _design(path, name, pilots)
        if flag("has_pilot_book"):
            fields["pilot_book"] = read_array(path, "pilot_book").astype(np.complex128)
            if not book.are_alike(fields["pilot_book"], np.eye(len(pilots))):
                raise _damaged(path, "pilot_book is not an orthonormal book")
    powers = Powers(*map(level, Powers._fields))
    if version > 1 and flag("has_interferers"):
        powers = powers.with_interferers((level("interferer_pilot"), level("interferer_data")))
    fields |= {"powers": powers, "phi": number("phi", 0, 1), "zeta": level("zeta", 1)}
    fields["noise_power"] = number("noise_power", 1e-300)
    fields["has_own_powers"] = version > 2 and flag("has_own_powers")
    if _has(path, "snapshot_marks"):
        marks = read_array(path, "snapshot_marks").ravel()
        fields["snapshot_marks"] = frozenset(
            checks.whole(f"snapshot_marks in {path}", each, 0) for each in marks
        )
    if _has(path, "spreading"):
        fields["spreading"] = flag("spreading")
    if _has(path, "dynamic_range"):
        fields["dynamic_range"] = number("dynamic_range", 1)
    return fields


def _has(path: PathLike, name: str) -> bool:
    """Whether a file that is known to be whole holds this variable."""
    try:
        read_array(path, name)
    except InputError:
        return False
    return True


def _pilots(path: PathLike) -> AnyArray:
    pilots = read_array(path, "pilots").astype(np.complex128)
    if pilots.ndim == 2 and pilots.size and np.isfinite(pilots).all() and abs(pilots).max() < 2:
        overlaps = abs(pilots.conj().T @ pilots)
        if np.allclose(overlaps, overlaps > 0.5, atol=1e-4) and overlaps.diagonal().min() > 0.5:
            return pilots
    raise _damaged(path, "pilots are not orthonormal")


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
    if not is_zip(Path(path).expanduser()):
        A = np.moveaxis(np.atleast_3d(A), -1, 0)
    if A.ndim != 3 or A.shape[1] != A.shape[2] or pilots.shape[1:] != (len(A),):
        raise InputError(f"The estimators and pilots in {path} do not fit. Save it again.")
    if not np.isfinite(A).all():
        raise _damaged(path, "estimators holds a NaN or an infinity")
    return A


def _design(path: PathLike, name: str, pilots: AnyArray) -> Any:
    """The record of a receiver's arrays, each of them checked against the table."""
    kind: Any = ENTRIES[name].kind
    table = STORED_ARRAYS[kind]
    arrays: dict[str, Any] = {}
    lengths: dict[str, int] = {}
    for variable, stored in table.items():
        if stored.is_optional and not _has(path, variable):
            continue
        arrays[variable] = _checked(path, variable, stored, read_array(path, variable))
        lengths |= dict(zip(stored.axes, np.shape(arrays[variable]), strict=True))
    lengths |= dict(zip("TK", pilots.shape, strict=False))
    lengths["M"] = lengths["L"] * lengths["m"]
    lengths["N"] = lengths.get("n", 0) + lengths.get("J", 0)
    if lengths.get("n", math.inf) < lengths["K"]:
        raise _damaged(path, "pilots does not fit the rest")
    for variable, values in arrays.items():
        stored = table[variable]
        fits = np.shape(values) == tuple(lengths[letter] for letter in stored.axes)
        if not fits or (stored.below and np.max(values) >= lengths[stored.below]):
            raise _damaged(path, f"{variable} does not fit the rest")
        if stored.is_inverse and not _is_positive(values):
            raise _damaged(path, f"{variable} is no inverse of a covariance")
    return kind(**{table[variable].field: values for variable, values in arrays.items()})


def _checked(path: PathLike, variable: str, stored: StoredArray, values: AnyArray) -> Any:
    """A variable in its field's shape. MATLAB has no vectors, and drops last axes of length 1."""
    count, kind = len(stored.axes), stored.kind
    values = (
        values.ravel() if count < 2 else values.reshape(values.shape + (1,) * (count - values.ndim))
    )
    is_sound = values.size and values.ndim == max(count, 1) and np.isfinite(values).all()
    if is_sound and kind is not complex:
        is_sound = not np.iscomplexobj(values) and values.min() >= stored.least
    if not is_sound or (kind is int and np.any(values % 1)) or (not count and values.size > 1):
        raise _damaged(path, f"{variable} holds values that no receiver has")
    return np.ascontiguousarray(values, kind) if count else kind(values[0])


def _is_positive(matrices: AnyArray) -> bool:
    """Whether these are positive definite, as far as earlier releases' rounding allows."""
    values = np.linalg.eigvalsh(matrices + adjoint(matrices))
    return bool(np.all(values[..., -1] > 0) and np.all(values[..., 0] > -0.01 * values[..., -1]))


def _damaged(path: PathLike, how: str) -> InputError:
    return InputError(f"{path} is damaged: {how}. {_SAVE_AGAIN}")
