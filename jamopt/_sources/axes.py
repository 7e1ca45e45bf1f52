"""Which axis of a stored array is which, and what is selected of each."""

import itertools
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from jamopt._base.covariance import is_hermitian
from jamopt._base.limits import check_memory, check_stored
from jamopt._base.types import AnyArray
from jamopt._base.values import Span
from jamopt._sources.formats import Array, Indices, paired_along
from jamopt.errors import InputError, suggestion, warn

ANTENNA, TRANSMITTER, SNAPSHOT = "antenna", "transmitter", "snapshot"
PART, PATH = "part", "path"

Selection = Mapping[str, tuple[Span, ...]]


@dataclass(frozen=True)
class Layout:
    """An array with a name and the chosen indices for each axis."""

    array: Array
    names: tuple[str, ...]
    indices: list[Indices]
    first_fastest: bool = False  # among the antenna axes

    def axes(self, name: str) -> list[int]:
        axes = [axis for axis, own in enumerate(self.names) if own == name]
        return axes[::-1] if name == ANTENNA and self.first_fastest else axes

    def length(self, name: str) -> int:
        return math.prod(len(self.indices[axis]) for axis in self.axes(name))

    def arranged(self, *order: str, indices: list[Indices] | None = None) -> AnyArray:
        """The values with one merged axis for each name in `order`."""
        indices = indices or self.indices
        # Axes that MATLAB dropped have a name but are not stored.
        values = self.array.take(indices[: len(self.array.shape)]).reshape(list(map(len, indices)))
        front = [axis for name in order for axis in self.axes(name)]
        shape = [math.prod(values.shape[axis] for axis in self.axes(name)) for name in order]
        return np.moveaxis(values, front, range(len(front))).reshape(shape)


def lay_out(
    array: Array,
    names: tuple[str, ...],
    selection: Selection,
    covariance: bool,
    parts: str | None = None,
) -> Layout:
    """Check the names against the array, apply the selection, and join any parts."""
    stored = array.shape
    if len(names) < len(stored) and math.prod(stored[len(names) :]) > 1:
        # MATLAB shows a vector as 1 × N.
        if len(names) != 1 or max(stored) != math.prod(stored):
            raise InputError(
                f"the array is {_size(stored)}, but axes has {len(names)} names. Name every axis."
            )
        names = tuple(names[0] if length > 1 else "" for length in stored)
    names += ("",) * (len(stored) - len(names))
    shape = stored + (1,) * (len(names) - len(stored))

    for name in selection:
        if name not in names:
            raise InputError(
                f"select names {name}, which is not an axis. {suggestion(name, names)}"
            )
        long = [
            length for own, length in zip(names, shape, strict=True) if own == name and length > 1
        ]
        if len(long) > 1 and not (covariance and name == ANTENNA):
            raise InputError(
                f"select names {name}, and several axes have that name, so it could mean any. "
                "Give the axis to select from a name of its own, and select one index of it."
            )
    indices = [
        chosen(selection[name], length, name)
        if name in selection and (length > 1 or _longest(name, names, shape) == 1)
        else range(length)
        for name, length in zip(names, shape, strict=True)
    ]
    kept = (ANTENNA, TRANSMITTER) if covariance else (ANTENNA, TRANSMITTER, SNAPSHOT)
    for axis, (name, index) in enumerate(zip(names, indices, strict=True)):
        if name == PART and len(index) == 2:
            array = paired_along(array, axis, [int(n) for n in index], parts or "real-imaginary")
            indices[axis] = range(1)
        elif name not in (*kept, PATH) and len(index) > 1:
            likely = 'If it holds real and imaginary parts, or magnitude and phase, name it "part".'
            raise InputError(
                f"the axis {name} has length {len(index)} in this {_size(stored)} array. "
                + (likely if len(index) == 2 else 'If it holds paths or taps, name it "path".')
                + f" Or else name it {' or '.join(kept)} in axes, or add select = {{ {name} = 1 }}."
                if name != PART
                else f"the axis part has length {len(index)}, not 2. Check the axes."
            )
    layout = Layout(array, names, indices)
    antennas = [shape[axis] for axis in layout.axes(ANTENNA)]
    if covariance and (len(antennas) != 2 or antennas[0] != antennas[1]):
        raise InputError(
            f"a covariance needs two antenna axes of one length, but the array is {_size(stored)} "
            f"with axes = {json.dumps(names)}. Channel vectors go under snapshots."
        )
    if not antennas:
        raise InputError('none of the axes is named "antenna". Name the one that is.')
    if sum(len(indices[axis]) > 1 for axis in layout.axes(TRANSMITTER)) > 1:
        raise InputError(
            "several axes are named transmitter, so the users have no clear numbers. Rename all "
            "but one and select from them; a list of sources joins the parts."
        )
    return layout


def review_names(layout: Layout, given: tuple[str, ...], flatten: str | None) -> None:
    """Warn where the names that the user gave may be read otherwise than meant."""
    array = layout.array
    if len(given) > len(array.shape) and not array.is_matlab:
        lengths = itertools.zip_longest(given, array.shape, fillvalue=1)
        reading = ", ".join(f"{name} {length}" for name, length in lengths)
        warn(
            f"axes has {len(given)} names for an array of {len(array.shape)} axes, and only MATLAB "
            f"and Octave drop any. It was read as {reading}. "
            "If that is wrong, give one name for each axis."
        )
    several = sum(len(layout.indices[axis]) > 1 for axis in layout.axes(ANTENNA)) > 1
    if several and array.is_matlab and flatten is None:
        warn(
            "its antenna axes are joined with the last running fastest, unlike MATLAB's h(:). Set "
            'flatten = "first-fastest" for that order, or "last-fastest" to keep this one.'
        )


def chosen(spans: tuple[Span, ...], length: int, name: str) -> Indices:
    """The indices from 0 for spans that count from 1."""
    if (last := max(span.last for span in spans)) > length:
        raise InputError(
            f"select asks for {name} {last}, but there are {length}. Choose from those."
        )
    if len(spans) == 1:
        return range(spans[0].first - 1, spans[0].last)
    check_memory(8 * sum(span.last - span.first + 1 for span in spans), "select", "Use one range")
    indices = np.concatenate([np.arange(span.first - 1, span.last) for span in spans])
    if len(np.unique(indices)) < len(indices):
        raise InputError(f"select names some {name} twice. List each once.")
    return indices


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
            f"the array is {_size(array.shape)}, which is not square matrices, one for each "
            "transmitter. Name its axes with axes = […], or give channel vectors as snapshots."
        )
    if len(readings) == 1:
        return readings[0]

    fitting: list[tuple[tuple[str, ...], AnyArray]] = []
    for reading in readings:
        matrices = read_covariances(lay_out(array, reading, {}, covariance=True))
        if all(map(is_hermitian, matrices)):
            fitting.append((reading, matrices))
    if not fitting:
        raise InputError(
            f"no order of the axes makes this {_size(array.shape)} array Hermitian matrices free "
            "of NaN. Give channel vectors as snapshots, or name the axes to see the fault."
        )
    if any(not np.array_equal(matrices, fitting[0][1]) for _, matrices in fitting):
        lines = "\n".join(f"    axes = {json.dumps(reading)}" for reading, _ in fitting)
        raise InputError(f"the array can be read in several ways. Add one of these:\n{lines}")
    return fitting[0][0]


def read_covariances(layout: Layout) -> AnyArray:
    """The selected matrices: (n, M, M)."""
    size = math.isqrt(layout.length(ANTENNA))
    check_stored(layout.length(TRANSMITTER), size)
    check_memory(16 * math.prod(map(len, layout.indices)), "These matrices", "Select fewer paths")
    paths = layout.arranged(TRANSMITTER, PATH, ANTENNA)
    return np.asarray(paths[:, 0] if paths.shape[1] == 1 else paths.sum(axis=1)).reshape(
        -1, size, size
    )


def snapshot_axes(shape: tuple[int, ...], antennas: int | None) -> tuple[str, ...]:
    """The only axes under which the array is one transmitter's snapshots."""
    long = [axis for axis, length in enumerate(shape) if length > 1]
    fitting = [axis for axis in long if shape[axis] == antennas]
    if antennas == 1 and len(long) <= 1:
        return (*[SNAPSHOT] * len(shape), ANTENNA)
    if len(long) <= 2 and len(fitting) == 1:
        return tuple(ANTENNA if axis == fitting[0] else SNAPSHOT for axis in range(len(shape)))
    example = [TRANSMITTER] * (len(shape) > 2) + [ANTENNA] + [SNAPSHOT] * len(shape)
    if len(shape) > 2 and 2 in (shape[0], shape[-1]):
        example = example[1 : len(shape)] if len(shape) == 3 else example[: len(shape) - 1]
        example.insert(len(shape) if shape[-1] == 2 else 0, PART)
    known = f" with {antennas} antennas" if antennas else ""
    raise InputError(
        f"the axes of this {_size(shape)} array cannot be told{known}. Name them in their order, "
        f"for example:\n    axes = {json.dumps(example[: max(len(shape), 1)])}"
    )


def vector_axes(shape: tuple[int, ...], antennas: int | None) -> tuple[str, ...]:
    """The only axes under which the array is one vector for each transmitter."""
    if antennas not in shape and antennas != 1:
        raise InputError(
            f"the array is {_size(shape)}, and none of its axes has the {antennas} antennas. Give "
            "a vector of that length for each transmitter."
        )
    try:
        names = snapshot_axes(shape, antennas)
    except InputError:
        raise InputError(
            f"the axes of this {_size(shape)} array cannot be told. Name them in their order, for "
            'example:\n    axes = ["antenna", "transmitter"]'
        ) from None
    return tuple(TRANSMITTER if name == SNAPSHOT else name for name in names)


def _longest(name: str, names: tuple[str, ...], shape: tuple[int, ...]) -> int:
    return max(length for own, length in zip(names, shape, strict=True) if own == name)


def _size(shape: tuple[int, ...]) -> str:
    return " × ".join(map(str, shape)) or "1"
