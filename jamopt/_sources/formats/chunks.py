"""Reading across the large compressed chunks of an HDF5 dataset, with each unpacked only once."""

import math
import tempfile
import weakref
from collections.abc import Callable
from typing import IO, Any

import numpy as np

from jamopt._base.types import AnyArray
from jamopt._sources.formats.tree import Box
from jamopt._sources.formats.views import from_file

_LARGE = 2**15  # entries of a chunk


class Chunks:
    """A block of snapshots may cut through every chunk, as when each holds one antenna.

    All of them unpacked need not fit into memory, so they wait in a temporary file.
    """

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset
        self._file: IO[bytes] | None = None
        self._unpacked: dict[tuple[int, ...], Callable[[Box], AnyArray]] = {}

    def read(self, box: Box) -> AnyArray:
        dataset = self._dataset
        if math.prod(dataset.chunks) < _LARGE:
            return np.asarray(dataset[box])
        values = np.empty(_lengths(box), dataset.dtype)
        for part in dataset.iter_chunks(box):
            values[_within(box, part)] = self._part_of_a_chunk(part)
        return values

    def _part_of_a_chunk(self, part: Box) -> AnyArray:
        dataset = self._dataset
        corner = tuple(s.start - s.start % n for s, n in zip(part, dataset.chunks, strict=True))
        ends = np.minimum(np.add(corner, dataset.chunks), dataset.shape).tolist()
        chunk = tuple(map(slice, corner, ends))
        if corner not in self._unpacked:
            if 2 * math.prod(_lengths(part)) > math.prod(_lengths(chunk)):
                return np.asarray(dataset[part])
            values = dataset[chunk]
            try:
                self._unpacked[corner] = self._written(values)
            except OSError:  # no room for it, which only costs time
                return np.asarray(values[_within(chunk, part)])
        return self._unpacked[corner](_within(chunk, part))

    def _written(self, values: AnyArray) -> Callable[[Box], AnyArray]:
        if self._file is None:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as this object)
            weakref.finalize(self, self._file.close)
        start = self._file.seek(0, 2)
        self._file.write(values.tobytes())
        self._file.flush()
        return from_file(self._file, start, values.shape, values.dtype, False)


def _lengths(box: Box) -> list[int]:
    return [part.stop - part.start for part in box]


def _within(outer: Box, inner: Box) -> Box:
    pairs = zip(outer, inner, strict=True)
    return tuple(slice(b.start - a.start, b.stop - a.start) for a, b in pairs)
