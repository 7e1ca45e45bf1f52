"""From snapshots to covariances and recordings, one block of the file at a time."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import zherk

from jamopt._base.limits import GIB, MAX_STREAMED_BYTES, check_memory, check_stored
from jamopt._base.progress import report
from jamopt._base.types import AnyArray, ComplexArray
from jamopt._sources.axes import ANTENNA, PATH, SNAPSHOT, TRANSMITTER, Layout
from jamopt._sources.formats import BLOCK, halves
from jamopt.errors import InputError, warn
from jamopt.scenario import Recording, from_triangle


class Stored(NamedTuple):
    """A source's covariances (n, M, M), or its vectors (n, M, 1), with their rounding.

    From snapshots, each transmitter has the count of those that are not zero,
    and a recording if one could be kept.
    """

    matrices: ComplexArray
    precision: float
    snapshots: tuple[int, ...] = ()
    recordings: tuple[Recording | None, ...] = ()
    is_vectors: bool = False


def pool(layout: Layout, room: float | None, skip: bool) -> Stored:
    """(1/N) Σ h hᴴ in double precision, with the covariances of any paths added.

    Recordings are kept if they fit into `room` bytes. `skip` leaves out what is missing.
    """
    count, size, total, paths = map(layout.length, (TRANSMITTER, ANTENNA, SNAPSHOT, PATH))
    check_stored(count, size)
    if 16 * count * size * total * paths > MAX_STREAMED_BYTES:
        raise InputError(
            f"{total} snapshots are above the limit of {MAX_STREAMED_BYTES // GIB} GiB in double "
            "precision. Choose some with select."
        )
    check_memory(16 * count * size * paths, "One snapshot's paths", "Select fewer")
    skipped = _numbers(layout, _is_missing) if skip else [np.zeros(0, int)] * count
    lengths = [total - len(numbers) for numbers in skipped]
    if 0 in lengths:
        raise InputError(
            f"every snapshot of transmitter {lengths.index(0) + 1} is zero or holds a NaN. Leave "
            "it, or a dead antenna, out with select."
        )
    is_kept = paths == 1 and _has_room(count * Recording.size_of(total, size), room)
    recordings = [Recording.empty(length, size) if is_kept else None for length in lengths]
    sums = np.zeros((count, size, size), np.complex128)
    zeros = np.zeros(count, int)
    is_real = True
    for numbers, block in _blocks(layout):
        is_real = is_real and not (np.iscomplexobj(block) and np.nan_to_num(block.imag).any())
        for n, (recording, h) in enumerate(zip(recordings, block, strict=True)):
            own = numbers
            if skip:
                is_used = ~_is_missing(h)
                h = h[is_used]
                own = (numbers - skipped[n].searchsorted(numbers))[is_used]
            if not np.isfinite(h).all():
                raise _not_finite(layout, skip)
            zeros[n] += len(h) - np.count_nonzero(h.any(axis=(1, 2)))
            if recording is not None:
                recording.take(own, h[:, 0])
            elif len(h):
                sums[n] += zherk(1 / lengths[n], h.reshape(-1, size).T)
    for scatter, recording in zip(sums, recordings, strict=True):
        scatter[...] = from_triangle(scatter) if recording is None else recording.covariance()

    if is_real and sums.any():
        warn(
            "the snapshots are real, and channels are complex. If real and imaginary parts, or "
            'magnitude and phase, lie along an axis, name it "part" (see shape and parts). If they '
            'are two variables, give both: variable = ["re", "im"].'
        )
    if padding := zeros[zeros < total].sum():
        warn(
            f"{padding} snapshots are all zero, and they lower the gain. If they are padding or "
            'drop-outs, set missing = "skip".'
        )
    seen = tuple((lengths - zeros).tolist()) if paths == 1 else (0,) * count
    # Rounded snapshots still give a true covariance; its small eigenvalues err by the square.
    return Stored(sums, layout.array.precision**2, seen, tuple(recordings))


def _has_room(size: int, room: float | None) -> bool:
    if room is not None and size > room:
        warn(
            "the snapshots that the held-out rate needs do not fit into memory, so it is left "
            "out. Select fewer, or raise JAMOPT_MEMORY_GIB."
        )
    return room is not None and size <= room


def _is_missing(h: AnyArray) -> AnyArray:
    return np.asarray(np.isnan(h).any(axis=(-2, -1)) | ~h.any(axis=(-2, -1)))


def _numbers(layout: Layout, test: Callable[[AnyArray], AnyArray]) -> list[AnyArray]:
    """For each transmitter, the rising numbers of the snapshots that pass a test."""
    found = [[numbers[own] for own in test(block)] for numbers, block in _blocks(layout)]
    return [np.sort(np.concatenate(parts)) for parts in zip(*found, strict=True)]


def _not_finite(layout: Layout, skip: bool) -> InputError:
    def is_bad(h: AnyArray) -> AnyArray:
        return np.asarray((np.isinf(h) if skip else ~np.isfinite(h)).any(axis=(-2, -1)))

    found = _numbers(layout, is_bad)
    number, n = min((numbers[0], n) for n, numbers in enumerate(found) if len(numbers))
    places = []
    for name, place in ((SNAPSHOT, number), (TRANSMITTER, n)):
        own = [layout.indices[axis] for axis in layout.axes(name)]
        steps = np.unravel_index(place, [len(indices) for indices in own]) if own else ()
        stored = (str(indices[step] + 1) for indices, step in zip(own, steps, strict=True))
        places += [f"{name} {', '.join(stored)}"] * bool(own)
    return InputError(
        f"{sum(map(len, found))} snapshots hold {'an' if skip else 'a NaN, a fill value or an'} "
        f"infinity, the first at {' of '.join(places) or 'its start'}. Leave them out with "
        + ("select." if skip else 'missing = "skip", or with select.')
    )


def _blocks(layout: Layout) -> Iterator[tuple[AnyArray, AnyArray]]:
    """Each block as its snapshots' rising numbers, and (transmitter, snapshot, path, antenna)."""
    axes = layout.axes(SNAPSHOT)
    places = [range(len(chosen)) for chosen in layout.indices]
    lengths = [len(places[axis]) for axis in axes]
    done = 0
    for part in _parts(layout, places):
        report("Snapshots", done, math.prod(lengths))
        done += math.prod(len(part[axis]) for axis in axes)
        indices = [
            every[own.start : own.stop] for every, own in zip(layout.indices, part, strict=True)
        ]
        grid = np.ix_(*(np.array(part[axis]) for axis in axes))
        numbers = np.ravel(np.ravel_multi_index(grid, lengths)) if axes else np.zeros(1, int)
        yield numbers, layout.arranged(TRANSMITTER, SNAPSHOT, PATH, ANTENNA, indices=indices)


def _parts(layout: Layout, places: list[range]) -> Iterator[list[range]]:
    """Halve the snapshot axis that is outermost in the file, until a block is small."""
    axes = [axis for axis in layout.axes(SNAPSHOT) if len(places[axis]) > 1]
    if not axes or math.prod(map(len, places)) <= BLOCK:
        yield places
        return
    for half in halves(places, axes[-1 if layout.array.column_major else 0]):
        yield from _parts(layout, half)
