"""From one source to covariances, or to vectors."""

import dataclasses
import math
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jamopt._base.limits import check_stored
from jamopt._sources import axes
from jamopt._sources.axes import ANTENNA, PART, PATH, SNAPSHOT, TRANSMITTER
from jamopt._sources.formats import (
    Array,
    Cells,
    Node,
    conjugated,
    is_nameless,
    opened,
    paired,
    reshaped,
)
from jamopt._sources.pool import Stored, pool
from jamopt._sources.source import Source
from jamopt.errors import InputError, warn


class Wanted(NamedTuple):
    """What to make of a source. `antennas` helps to tell the axes, and `room` is for recordings."""

    kind: str
    antennas: int | None
    room: float | None


def read(path: Path, source: Source, wanted: Wanted) -> Stored:
    is_pair = isinstance(source.variable, tuple)
    if source.parts and not (is_pair or PART in (source.axes or ())):
        raise InputError('parts needs two names in variable, or an axis named "part". Add either.')
    for key in ("flatten", "missing") if wanted.kind == "covariance" else ():
        if getattr(source, key):
            warn(f"{key} has no effect on covariances.")
    names = source.variable if isinstance(source.variable, tuple) else (source.variable,)
    square = wanted.kind == "covariance" and not source.shape
    columns = [range(span.first - 1, span.last) for span in source.columns]
    with ExitStack() as stack:
        nodes: list[Node] = [
            stack.enter_context(opened(path, name, square, columns)) for name in names
        ]
        if is_pair and is_nameless(path):
            raise InputError(
                'it holds one array, not two variables. Name its axis of parts "part".'
            )
        if all(isinstance(node, Cells) for node in nodes):
            return _read_cells([node for node in nodes if isinstance(node, Cells)], source, wanted)
        return _read_array(_whole(nodes, source, "one of its variables"), source, wanted)


def _whole(nodes: list[Node], source: Source, name: str) -> Array:
    """The one array that the variables make."""
    arrays = [node for node in nodes if isinstance(node, Array) and 0 not in node.shape]
    if len(arrays) < len(nodes):
        raise InputError(f"{name} is not a matrix. Name a cell or a field in variable.")
    array = (
        arrays[0]
        if len(arrays) == 1
        else paired(arrays[0], arrays[1], source.parts or "real-imaginary")
    )
    return reshaped(array, source.shape) if source.shape else array


def _read_cells(parts: list[Cells], source: Source, wanted: Wanted) -> Stored:
    """One transmitter from each cell; axes may name the transmitter or leave it out."""
    shape = parts[0].shape
    selection = dict(source.select)
    if max(shape, default=1) != (count := math.prod(shape)) or parts[-1].shape != shape:
        raise InputError(
            f"the cell array has the shape {parts[-1].shape}, so its transmitters have no clear "
            'order. List the cells as sources, each with a variable like "R{1,2}".'
        )
    spans = selection.pop(TRANSMITTER, None)
    chosen = axes.chosen(spans, count, TRANSMITTER) if spans else range(count)
    wanted = wanted._replace(room=wanted.room and wanted.room / len(chosen))
    names = source.axes and tuple(name for name in source.axes if name != TRANSMITTER)
    inner = source.model_copy(update={"axes": names, "select": tuple(selection.items())})
    found: list[Stored] = []
    for n in chosen:
        array = _whole([cells.get(int(n)) for cells in parts], source, f"cell {n + 1}")
        one = _read_array(array, inner, wanted)
        crowded = source.axes != names and len(array.shape) == len(source.axes or ())
        if len(one.matrices) > 1 or (crowded and one.snapshots):
            raise InputError(
                "each cell is one transmitter, so axes must describe one cell without a "
                'transmitter axis. Or name one cell, as in variable = "H{1}".'
            )
        check_stored(len(chosen), one.matrices.shape[1])
        found.append(one)
    return joined(found)


def _read_array(array: Array, source: Source, wanted: Wanted) -> Stored:
    kind, antennas, room = wanted
    is_covariance = kind == "covariance"
    names = source.axes
    if names is None:
        guess = axes.vector_axes if kind == "line_of_sight" else axes.snapshot_axes
        names = axes.covariance_axes(array) if is_covariance else guess(array.shape, antennas)
    layout = axes.lay_out(array, names, dict(source.select), is_covariance, source.parts)
    axes.review_names(layout, source.axes or (), "unused" if is_covariance else source.flatten)
    if source.conjugate:
        layout = dataclasses.replace(layout, array=conjugated(layout.array))
    if is_covariance:
        return Stored(axes.read_covariances(layout).astype(np.complex128), array.precision)
    layout = dataclasses.replace(layout, first_fastest=source.flatten == "first-fastest")
    if kind != "line_of_sight":
        return pool(layout, room, skip=bool(source.missing))
    if layout.length(SNAPSHOT) * layout.length(PATH) > 1:
        raise InputError("it takes one vector for each transmitter. Select one snapshot or path.")
    check_stored(layout.length(TRANSMITTER), layout.length(ANTENNA))
    vectors = layout.arranged(TRANSMITTER, ANTENNA, SNAPSHOT)
    return Stored(vectors.astype(np.complex128), 0.0, is_vectors=True)


def joined(parts: list[Stored]) -> Stored:
    sizes = [part.matrices.shape[1] for part in parts]
    for n, size in enumerate(sizes):
        if size != sizes[0]:
            raise InputError(
                f"entry 1 has {sizes[0]} antennas and entry {n + 1} has {size}. Give all for the "
                "same array."
            )
    if len(parts) == 1:
        return parts[0]
    return Stored(
        np.concatenate([part.matrices for part in parts]),
        max(part.precision for part in parts),
        tuple(count for part in parts for count in part.snapshots),
        tuple(recording for part in parts for recording in part.recordings),
        parts[0].is_vectors,
    )


def scaled(channels: Stored, source: Source) -> Stored:
    count, size = channels.matrices.shape[:2]
    if len(source.gain_db) not in (1, count):
        raise InputError(
            f"gain_db has {len(source.gain_db)} values for {count} transmitters. Give one, or one "
            "for each."
        )
    if not source.normalize and not any(source.gain_db):
        return channels
    factors = 10 ** (np.broadcast_to(source.gain_db, count) / 10)
    # A zero channel stays zero, and what is not a covariance is left for that check to refuse.
    with np.errstate(all="ignore"):
        if channels.is_vectors:
            gains = np.mean(abs(channels.matrices) ** 2, axis=(1, 2))
            factors = np.sqrt(factors / np.where(source.normalize & (gains > 0), gains, 1))
        elif source.normalize:
            gains = np.trace(channels.matrices, axis1=1, axis2=2).real / size
            factors = factors / np.where((gains > 0) & np.isfinite(gains), gains, 1)
        pairs = zip(channels.recordings, factors.tolist(), strict=False)
        return channels._replace(
            matrices=channels.matrices * factors[:, None, None],
            recordings=tuple(None if each is None else each.scaled(gain) for each, gain in pairs),
        )
