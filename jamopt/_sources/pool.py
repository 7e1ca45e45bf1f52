"""From snapshots to covariances and recordings, one block of a file at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import zherk

from jamopt._base.limits import GIB, MAX_STREAMED_BYTES, check_memory, check_stored
from jamopt._base.progress import report
from jamopt._base.types import AnyArray
from jamopt._sources.axes import ANTENNA, PATH, SITE, SNAPSHOT, TRANSMITTER, Layout
from jamopt._sources.formats.tree import BLOCK, halves
from jamopt._sources.review import Signs, review_energies
from jamopt._sources.source import Source
from jamopt._sources.stored import Stored
from jamopt.errors import InputError, warn
from jamopt.scenario import Recording, from_triangle

Blocks = Iterator[tuple[AnyArray, AnyArray]]


class Part(NamedTuple):
    """Some of the snapshots, opened on demand. Drop-outs show in those `as_stored`."""

    name: str
    layout: Callable[[], Layout]
    as_stored: Callable[[], Layout]


def pool(parts: Sequence[Part], room: float | None, source: Source) -> Stored:
    """(1/N) Σ h hᴴ in double precision, with the covariances of any paths added.

    Recordings are kept if they fit into `room` bytes.
    """
    skip = bool(source.missing)
    (count, sites, size, paths), total, precision = _sizes(parts)
    size *= sites
    check_stored(count, size)
    if 16 * count * size * total * paths > MAX_STREAMED_BYTES:
        raise InputError(
            f"{total} snapshots are above the limit of {MAX_STREAMED_BYTES // GIB} GiB in double "
            "precision. Choose some with select."
        )
    check_memory(16 * count * size * paths, "One snapshot's paths", "Select fewer")
    missing = none = [np.zeros(0, int)] * count
    if skip or source.offset:
        missing = _numbers(_blocks([part.as_stored for part in parts], total), _is_missing)
    skipped = missing if skip else none
    lengths = [total - len(numbers) for numbers in skipped]
    if 0 in lengths:
        raise InputError(
            f"every snapshot of transmitter {lengths.index(0) + 1} is zero or holds a NaN. Leave "
            "it, or a dead antenna, out with select."
        )

    is_kept = paths == 1 and _has_room(count * Recording.size_of(total, size), room)
    recordings = [Recording.empty(length, size) if is_kept else None for length in lengths]
    sums = np.zeros((count, size, size), np.complex128)
    means = np.zeros((count, size), np.complex128)
    zeros = np.zeros(count, int)
    signs = Signs()
    for numbers, block in _blocks([part.layout for part in parts], total):
        for n, (recording, h) in enumerate(zip(recordings, block, strict=True)):
            own = numbers
            if skipped[n].size:
                before = skipped[n].searchsorted(numbers)
                is_used = skipped[n].searchsorted(numbers, "right") == before
                h = h[is_used]
                own = (numbers - before)[is_used]
            if not np.isfinite(h).all():
                raise _not_finite(parts, total, skip)
            signs.take(h, bool(source.conjugate))
            means[n] += h.sum(axis=(0, 1)) / lengths[n]
            zeros[n] += len(h) - np.count_nonzero(h.any(axis=(1, 2)))
            if recording is not None:
                recording.take(own, h[:, 0])
            elif len(h):
                sums[n] += zherk(1 / lengths[n], h.reshape(-1, size).T)
    for scatter, recording in zip(sums, recordings, strict=True):
        scatter[...] = from_triangle(scatter) if recording is None else recording.covariance()

    if sums.any():
        signs.review()
    review_energies(recordings, sums)
    padding = np.array(list(map(len, missing))) if source.offset else zeros
    if not skip and (padded := padding[padding < total].sum()):
        warn(
            f"{padded} snapshots are all zero, and they change the gain. If they are padding or "
            'drop-outs, set missing = "skip".'
        )
    seen = tuple((lengths - zeros).tolist()) if paths == 1 else (0,) * count
    # Rounded snapshots still give a true covariance; its small eigenvalues err by the square.
    return Stored(
        sums[:, None], precision**2, seen, tuple(recordings), sites=sites, means=tuple(means)
    )


def _sizes(parts: Sequence[Part]) -> tuple[tuple[int, ...], int, float]:
    """The lengths that all parts share, their snapshots, and their worst rounding."""
    names = TRANSMITTER, SITE, ANTENNA, PATH
    first = tuple(map(parts[0].layout().length, names))
    total = 0
    precision = 0.0
    for part in parts:
        layout = part.layout()
        for name, length in zip(names, first, strict=True):
            if layout.length(name) != length:
                raise InputError(
                    f"the {name} axis has length {length} in {parts[0].name} and "
                    f"{layout.length(name)} in {part.name}. Only the snapshots may differ: select "
                    "the same from each, or leave that one out."
                )
        total += layout.length(SNAPSHOT)
        precision = max(precision, layout.array.precision)
    return first, total, precision


def _has_room(size: int, room: float | None) -> bool:
    if room is not None and size > room:
        warn(
            "the snapshots that the held-out rate needs do not fit into memory, so it is left "
            "out. Select fewer, or raise JAMOPT_MEMORY_GIB."
        )
    return room is not None and size <= room


def _is_missing(h: AnyArray) -> AnyArray:
    return np.asarray(np.isnan(h).any(axis=(-2, -1)) | ~h.any(axis=(-2, -1)))


def _numbers(blocks: Blocks, test: Callable[[AnyArray], AnyArray]) -> list[AnyArray]:
    """For each transmitter, the rising numbers of the snapshots that pass a test."""
    found = [[numbers[own] for own in test(block)] for numbers, block in blocks]
    return [np.sort(np.concatenate(parts)) for parts in zip(*found, strict=True)]


def _not_finite(parts: Sequence[Part], total: int, skip: bool) -> InputError:
    def is_bad(h: AnyArray) -> AnyArray:
        return np.asarray((np.isinf(h) if skip else ~np.isfinite(h)).any(axis=(-2, -1)))

    found = _numbers(_blocks([part.layout for part in parts], total), is_bad)
    number, n = min((numbers[0], n) for n, numbers in enumerate(found) if len(numbers))
    for part in parts:
        layout = part.layout()
        if number < layout.length(SNAPSHOT):
            break
        number -= layout.length(SNAPSHOT)
    places = []
    for name, place in ((SNAPSHOT, number), (TRANSMITTER, n)):
        if own := [layout.indices[axis] for axis in layout.axes(name)]:
            steps = np.unravel_index(place, [len(indices) for indices in own])
            stored = (str(indices[step] + 1) for indices, step in zip(own, steps, strict=True))
            places.append(f"{name} {', '.join(stored)}")
    where = " of ".join(filter(None, [*places, part.name])) or "its start"
    what = "an infinity" if skip else "a NaN, a fill value or an infinity"
    cure = "select" if skip else 'missing = "skip", or with select'
    return InputError(
        f"{sum(map(len, found))} snapshots hold {what}, the first at {where}. Leave them out with "
        f"{cure}."
    )


def _blocks(layouts: Sequence[Callable[[], Layout]], total: int) -> Blocks:
    """Each block as its snapshots' rising numbers, and (transmitter, snapshot, path, antenna)."""
    done = 0
    for layout in (make() for make in layouts):
        first = done
        axes = layout.axes(SNAPSHOT)
        places = [range(len(chosen)) for chosen in layout.indices]
        lengths = [len(places[axis]) for axis in axes]
        for box in _boxes(layout, places):
            report("Snapshots", done, total)
            indices = [
                every[own.start : own.stop] for every, own in zip(layout.indices, box, strict=True)
            ]
            grid = np.ix_(*(np.array(box[axis]) for axis in axes))
            numbers = np.ravel(np.ravel_multi_index(grid, lengths)) if axes else np.zeros(1, int)
            done += len(numbers)
            block = layout.arranged(TRANSMITTER, SNAPSHOT, PATH, SITE, ANTENNA, indices=indices)
            yield first + numbers, block.reshape(*block.shape[:3], -1)


def _boxes(layout: Layout, places: list[range]) -> Iterator[list[range]]:
    """Halve the snapshot axis that is outermost in the file, until a block is small."""
    axes = [axis for axis in layout.axes(SNAPSHOT) if len(places[axis]) > 1]
    if not axes or math.prod(map(len, places)) <= BLOCK:
        yield places
        return
    for half in halves(places, axes[-1 if layout.array.column_major else 0]):
        yield from _boxes(layout, half)
