"""The axes of an array that a source does not name: the only reading that fits, or a request."""

import itertools
import json

import numpy as np

from jamopt._base.covariance import is_hermitian
from jamopt._base.types import AnyArray
from jamopt._sources.axes import ANTENNA, PART, SNAPSHOT, TRANSMITTER, lay_out
from jamopt._sources.covariances import offset_in, read_covariances
from jamopt._sources.formats.tree import Array, size_of
from jamopt.errors import InputError


def covariance_axes(array: Array) -> tuple[str, ...]:
    """The only axes under which the array is Hermitian matrices."""
    shape = array.shape + (1,) * (2 - len(array.shape))
    shape += (1,) * (len(shape) == 2 and shape[0] != shape[1] and 1 in shape)
    readings = []
    for pair in itertools.combinations(range(len(shape)), 2):
        others = [axis for axis, length in enumerate(shape) if length > 1 and axis not in pair]
        if shape[pair[0]] == shape[pair[1]] and len(others) <= 1:
            spare = others or [axis for axis in range(len(shape)) if axis not in pair][:1]
            names = {**dict.fromkeys(spare, TRANSMITTER), **dict.fromkeys(pair, ANTENNA)}
            readings.append(tuple(names.get(axis, "") for axis in range(len(shape))))
    if not readings:
        raise InputError(
            f"the array is {size_of(array.shape)}, which is not square matrices, one for each "
            "transmitter. Name its axes with axes = […]: for gains or matrices by site, one is "
            '"site". Channel vectors go under snapshots.'
        )
    if len(readings) == 1:
        return readings[0]

    fitting: list[tuple[tuple[str, ...], AnyArray]] = []
    for reading in readings:
        matrices = read_covariances(lay_out(array, reading, {}, covariance=True))[:, 0]
        if all(is_hermitian(each) or offset_in(each) for each in matrices):
            fitting.append((reading, matrices))
    if not fitting:
        raise InputError(
            f"no order of the axes makes this {size_of(array.shape)} array Hermitian matrices free "
            "of NaN. Give channel vectors as snapshots, or name the axes to see the fault."
        )
    if any(not np.array_equal(matrices, fitting[0][1]) for _, matrices in fitting):
        lines = "\n".join(f"    axes = {json.dumps(reading)}" for reading, _ in fitting)
        raise InputError(f"the array can be read in several ways. Add one of these:\n{lines}")
    return fitting[0][0]


def snapshot_axes(shape: tuple[int, ...], antennas: int | None) -> tuple[str, ...]:
    """The only axes under which the array is one transmitter's snapshots."""
    long = [axis for axis, length in enumerate(shape) if length > 1]
    fitting = [axis for axis in long if shape[axis] == antennas]
    if antennas == 1 and len(long) <= 1:
        return (*[SNAPSHOT] * len(shape), ANTENNA)
    if len(long) <= 2 and len(fitting) == 1:
        return tuple(ANTENNA if axis == fitting[0] else SNAPSHOT for axis in range(len(shape)))

    known = f" with {antennas} antennas" if antennas else ""
    raise InputError(
        f"the axes of this {size_of(shape)} array cannot be told{known}. "
        + _example(shape, antennas, SNAPSHOT)
    )


def vector_axes(shape: tuple[int, ...], antennas: int | None) -> tuple[str, ...]:
    """The only axes under which the array is one vector for each transmitter."""
    if antennas not in shape and antennas != 1:
        raise InputError(
            f"the array is {size_of(shape)}, and none of its axes has the {antennas} antennas. "
            "Give a vector of that length for each transmitter."
        )
    try:
        names = snapshot_axes(shape, antennas)
    except InputError:
        raise InputError(
            f"the axes of this {size_of(shape)} array cannot be told. "
            + _example(shape, antennas, TRANSMITTER)
        ) from None
    return tuple(TRANSMITTER if name == SNAPSHOT else name for name in names)


def _example(shape: tuple[int, ...], antennas: int | None, other: str) -> str:
    """Likely axes, and whether the lengths bear them out."""
    names = [other] * max(len(shape), 1)
    free = list(range(len(shape)))
    is_known = antennas in shape
    if is_known:
        free.remove(shape.index(antennas))
    ends = [axis for axis in (len(shape) - 1, 0) if axis in free and shape[axis] == 2]
    if ends and len(shape) > 2:
        names[ends[0]] = PART
        free.remove(ends[0])
    if other == SNAPSHOT and len(free) > 2 - is_known:
        names[free.pop(0)] = TRANSMITTER
    names[shape.index(antennas) if is_known else min(free, default=0)] = ANTENNA
    text = f"Name them in their order, for example:\n    axes = {json.dumps(names)}"
    if twice := [length for length in shape if length > 1 and shape.count(length) > 1]:
        text += f"\nThat is a guess, since several axes have the length {twice[0]}. Check it."
    return text
