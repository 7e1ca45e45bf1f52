"""Arrays that are read through another: by strides, reshaped, joined from two parts, conjugated."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any

import numpy as np

from jamopt._base.types import AnyArray
from jamopt._sources.formats.tree import BLOCK, Array, Box, holds_numbers, size_of
from jamopt.errors import InputError

PARTS: dict[str, Callable[[AnyArray, AnyArray], AnyArray]] = {
    "real-imaginary": lambda a, b: a + 1j * b,
    "magnitude-phase": lambda a, b: a * np.exp(1j * b),
    "magnitude-degrees": lambda a, b: a * np.exp(1j * np.radians(b)),
    "db-degrees": lambda a, b: 10 ** (a / 20) * np.exp(1j * np.radians(b)),
}

_COMPLEX_FIELDS = (("real", "imag"), ("r", "i"), ("re", "im"), ("i", "q"))
Run = Callable[[int, int], AnyArray]  # from where in a flat sequence, and how many entries


def strided(run: Run, strides: Sequence[int]) -> Callable[[Box], AnyArray]:
    """A reader of boxes, for entries that lie `strides` apart in a flat sequence."""

    def read(box: Box) -> AnyArray:
        shape = [part.stop - part.start for part in box]
        reaches = [(length - 1) * stride for length, stride in zip(shape, strides, strict=True)]
        if (span := 1 + sum(reaches)) > min(BLOCK, 4 * math.prod(shape) + 4096):
            axis = int(np.argmax(np.multiply(strides, np.greater(shape, 1))))
            start, stop = box[axis].start, box[axis].stop
            halves = slice(start, (start + stop) // 2), slice((start + stop) // 2, stop)
            return np.concatenate([read((*box[:axis], h, *box[axis + 1 :])) for h in halves], axis)
        flat = run(
            sum(part.start * stride for part, stride in zip(box, strides, strict=True)), span
        )
        steps = [stride * flat.strides[0] for stride in strides]
        return np.lib.stride_tricks.as_strided(flat, shape, steps).copy("K")

    return read


def from_file(
    file: IO[bytes], start: int, shape: Sequence[int], dtype: np.dtype[Any], first_fastest: bool
) -> Callable[[Box], AnyArray]:
    """Boxes are read with seek, because a memory map counts against a limit on address space."""

    def run(first: int, count: int) -> AnyArray:
        file.seek(start + first * dtype.itemsize)
        return np.frombuffer(file.read(count * dtype.itemsize), dtype)

    return strided(run, strides_of(shape, first_fastest))


def strides_of(shape: Sequence[int], first_fastest: bool) -> list[int]:
    return [math.prod(shape[:n] if first_fastest else shape[n + 1 :]) for n in range(len(shape))]


def reshaped(array: Array, lengths: Sequence[int], first_fastest: bool) -> Array:
    """As MATLAB's reshape with `first_fastest`, or else NumPy's. One length may be -1."""
    size = math.prod(array.shape)
    known = abs(math.prod(lengths))
    shape = tuple(size // known if length == -1 else length for length in lengths)
    if math.prod(shape) != size:
        raise InputError(
            f"shape = {list(lengths)} does not fit the {size} entries of this "
            f"{size_of(array.shape)} array. Check its lengths."
        )
    turn = -1 if first_fastest else 1

    def run(start: int, count: int) -> AnyArray:
        boxes = _boxes(array.shape[::turn], start, start + count)
        return np.concatenate(
            [array.read(b[::turn]).ravel("F" if turn < 0 else "C") for b in boxes]
        )

    read = strided(run, strides_of(shape, first_fastest))
    return dataclasses.replace(array, shape=shape, read=read, column_major=first_fastest)


def paired(first: Array, second: Array, parts: str) -> Array:
    if first.shape != second.shape:
        raise InputError(
            f"its two parts have the shapes {first.shape} and {second.shape}. Name two variables "
            "of one shape."
        )
    return dataclasses.replace(
        first, read=lambda box: _joined(first.read(box), second.read(box), parts)
    )


def paired_along(array: Array, axis: int, places: Sequence[int], parts: str) -> Array:
    """With the two parts at these places of an axis, which is left with the length 1."""
    low, high = min(places), max(places)

    def read(box: Box) -> AnyArray:
        both = array.read((*box[:axis], slice(low, high + 1), *box[axis + 1 :]))
        first, second = (both.take([place - low], axis) for place in places)
        return _joined(first, second, parts)

    shape = (*array.shape[:axis], 1, *array.shape[axis + 1 :])
    return dataclasses.replace(array, shape=shape, read=read)


def stacked(arrays: Sequence[Callable[[], Array]], names: Sequence[str]) -> Array:
    """Along a new first axis. Each is opened when it is read, as one file is open at a time."""
    first = arrays[0]()
    precision = first.precision
    for name, each in zip(names, (opened() for opened in arrays), strict=True):
        precision = max(precision, each.precision)
        if each.shape != first.shape:
            raise InputError(
                f"{names[0]} is {size_of(first.shape)} and {name} is {size_of(each.shape)}. Every "
                "site needs the same shape."
            )

    def read(box: Box) -> AnyArray:
        return np.stack([opened().read(box[1:]) for opened in arrays[box[0]]])

    return dataclasses.replace(
        first, shape=(len(arrays), *first.shape), read=read, precision=precision
    )


def conjugated(array: Array) -> Array:
    return dataclasses.replace(array, read=lambda box: np.conj(array.read(box)))


def shifted(array: Array, offset: float, is_one_part: bool) -> Array:
    """Less `offset` in every stored number, of which a complex entry has two."""

    def read(box: Box) -> AnyArray:
        values = array.read(box)
        if np.iscomplexobj(values) and not is_one_part:
            return np.asarray(values - np.complex128(complex(offset, offset)))
        return np.asarray(values - np.float64(offset))

    return dataclasses.replace(array, read=read)


def number_type(dtype: np.dtype[Any]) -> np.dtype[Any] | None:
    """The type of the stored numbers, also where two fields hold their parts; None if none."""
    pair = _pair_of(dtype)
    number = dtype[pair[0]] if pair else dtype
    return number if holds_numbers(number) else None


def as_numbers(values: AnyArray, decode: Callable[[AnyArray], AnyArray] = np.asarray) -> AnyArray:
    """With two fields joined into complex numbers, after `decode` on each."""
    pair = _pair_of(values.dtype)
    if not pair:
        return decode(values)
    joined = np.empty(values.shape, np.complex128)
    joined.real = decode(values[pair[0]])
    joined.imag = decode(values[pair[1]])
    return joined


def _pair_of(dtype: np.dtype[Any]) -> list[str]:
    fields = {name.lower(): name for name in dtype.names or ()}
    return next(([fields[n] for n in pair] for pair in _COMPLEX_FIELDS if {*pair} == {*fields}), [])


def _joined(first: AnyArray, second: AnyArray, parts: str) -> AnyArray:
    if any(np.iscomplexobj(part) and np.nan_to_num(part.imag).any() for part in (first, second)):
        raise InputError("its two parts are complex already. Name one variable, and no part axis.")
    first, second = first.real.astype(float), second.real.astype(float)
    if parts.startswith("magnitude") and np.any(first < 0):
        raise InputError(
            'a magnitude is negative. Check the order of the parts, or use parts = "db-degrees".'
        )
    with np.errstate(invalid="ignore", over="ignore"):
        return PARTS[parts](first, second)


def _boxes(shape: Sequence[int], start: int, stop: int) -> Iterator[Box]:
    """The few boxes that make up a run of entries, with the last axis fastest."""
    if not shape:
        yield ()
        return
    row = math.prod(shape[1:])
    while start < stop:
        index, within = divmod(start, row)
        if rows := 0 if within else (stop - start) // row:
            yield slice(index, index + rows), *(slice(0, length) for length in shape[1:])
            start += rows * row
        else:
            end = min(stop - index * row, row)
            yield from ((slice(index, index + 1), *box) for box in _boxes(shape[1:], within, end))
            start = index * row + end
