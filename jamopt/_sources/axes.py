"""Which axis of a stored array is which, and what is selected of each."""

import dataclasses
import itertools
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from jamopt._base.limits import check_memory
from jamopt._base.types import AnyArray
from jamopt._base.values import Span
from jamopt._sources.formats.tree import Array, Indices, size_of
from jamopt._sources.formats.views import paired_along
from jamopt.errors import InputError, suggestion, warn

ANTENNA, TRANSMITTER, SNAPSHOT = "antenna", "transmitter", "snapshot"
PART, PATH, SITE = "part", "path", "site"
NAMED_SNAPSHOTS = ("packet", "symbol", "subcarrier")

Selection = Mapping[str, tuple[Span, ...]]


@dataclass(frozen=True)
class Layout:
    """An array with a name and the chosen indices for each axis."""

    array: Array
    names: tuple[str, ...]
    indices: list[Indices]
    first_fastest: bool = False  # among the antenna axes
    antenna_order: AnyArray | None = None  # where each of our antennas stands among the stored ones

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
        values = np.moveaxis(values, front, range(len(front))).reshape(shape)
        if self.antenna_order is None:
            return values
        return values.take(self.antenna_order, order.index(ANTENNA))


def lay_out(
    array: Array,
    names: tuple[str, ...],
    selection: Selection,
    covariance: bool,
    parts: str | None = None,
) -> Layout:
    """Check the names against the array, apply the selection, and join any parts."""
    stored = array.shape
    names = _for_every_axis(names, stored)
    shape = stored + (1,) * (len(names) - len(stored))
    indices = _selected(names, shape, selection, covariance)
    kept = (ANTENNA, TRANSMITTER, SITE) if covariance else (ANTENNA, TRANSMITTER, SNAPSHOT, SITE)
    if not covariance:
        names = tuple(SNAPSHOT if name in NAMED_SNAPSHOTS else name for name in names)
    for axis, (name, index) in enumerate(zip(names, indices, strict=True)):
        if name == PART and len(index) == 2:
            array = paired_along(array, axis, [int(n) for n in index], parts or "real-imaginary")
            indices[axis] = range(1)
        elif name == PART and len(index) > 1:
            raise InputError(f"the axis part has length {len(index)}, not 2. Check the axes.")
        elif name not in (*kept, PATH) and len(index) > 1:
            likely = 'If it holds paths or taps, name it "path".'
            if len(index) == 2:
                likely = 'If it holds the two parts of complex numbers, name it "part".'
            raise InputError(
                f"the axis {name} has length {len(index)} in this {size_of(stored)} array. "
                f"{likely} Or else name it {' or '.join(kept)} in axes, or add "
                f"select = {{ {name} = 1 }}."
            )

    layout = Layout(array, names, indices)
    antennas = [shape[axis] for axis in layout.axes(ANTENNA)]
    are_gains = covariance and SITE in names and not antennas
    if covariance and not are_gains and (len(antennas) != 2 or antennas[0] != antennas[1]):
        raise InputError(
            f"a covariance needs two antenna axes of one length, but the array is "
            f"{size_of(stored)} with axes = {json.dumps(names)}. If these are gains by site, name "
            'that axis "site". Complex channel vectors go under snapshots.'
        )
    if not antennas and not covariance:
        raise InputError('none of the axes is named "antenna". Name the one that is.')
    for name in (TRANSMITTER, SITE):
        if sum(len(indices[axis]) > 1 for axis in layout.axes(name)) > 1:
            raise InputError(
                f"several axes are named {name}, so they have no clear numbers. Rename all but one "
                "and select from them; a list of sources joins the parts."
            )
    return layout


def _for_every_axis(names: tuple[str, ...], stored: tuple[int, ...]) -> tuple[str, ...]:
    if len(names) < len(stored) and math.prod(stored[len(names) :]) > 1:
        # MATLAB shows a vector as 1 × N.
        if len(names) != 1 or max(stored) != math.prod(stored):
            raise InputError(
                f"the array is {size_of(stored)}, but axes has {len(names)} names. Name every axis."
            )
        names = tuple(names[0] if length > 1 else "" for length in stored)
    return names + ("",) * (len(stored) - len(names))


def _selected(
    names: tuple[str, ...], shape: tuple[int, ...], selection: Selection, covariance: bool
) -> list[Indices]:
    indices: list[Indices] = [range(length) for length in shape]
    for name, spans in selection.items():
        if name not in names:
            raise InputError(
                f"select names {name}, which is not an axis. {suggestion(name, names)}"
            )
        named = [axis for axis, own in enumerate(names) if own == name]
        long = [axis for axis in named if shape[axis] > 1]
        if len(long) > 1 and not (covariance and name == ANTENNA):
            cure = "Give the one to select from a name of its own, and select one index of it"
            if name == SNAPSHOT:
                cure = "Name them packet, symbol or subcarrier, and select by those names"
            raise InputError(
                f"select names {name}, and several axes have that name, so it could mean any. "
                f"{cure}."
            )
        for axis in long or named:
            indices[axis] = chosen(spans, shape[axis], name)
    return indices


def renumbered(layout: Layout, order: str, panel: tuple[int, int], covariance: bool) -> Layout:
    """With each panel's antennas in our order: along each row, from the bottom row up."""
    columns, rows = panel
    size = math.isqrt(layout.length(ANTENNA)) if covariance else layout.length(ANTENNA)
    if size % (columns * rows):
        raise InputError(
            f"its {size} antennas are not panels of {columns} × {rows}. Check array.shape."
        )
    if order.startswith("rows"):
        grid = np.arange(size).reshape(-1, rows, columns)
    else:
        grid = np.arange(size).reshape(-1, columns, rows).swapaxes(1, 2)
    places = np.ravel(grid[:, ::-1] if order.endswith("top") else grid)
    if covariance:
        places = np.ravel(size * places[:, None] + places)
    return dataclasses.replace(layout, antenna_order=places)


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
