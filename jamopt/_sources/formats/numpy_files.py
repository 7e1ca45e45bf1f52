""".npy and .npz. Nothing is ever unpickled."""

import math
import zipfile
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from jamopt._base.covariance import precision
from jamopt._base.types import AnyArray
from jamopt._sources.formats.tree import Array, Group, Node, check_whole, holds_numbers
from jamopt._sources.formats.views import strided, strides_of
from jamopt.errors import InputError

_PICKLED = "a pickled Python object (save each array by its name with numpy.savez)"


def open_npy(file: IO[bytes], size: int) -> Node:
    """Boxes are read with seek, because a memory map counts against a limit on address space."""
    shape, column_major, dtype = _header(file)
    if not holds_numbers(dtype):
        return _describe(dtype)
    start = file.tell()
    if start + math.prod(shape) * dtype.itemsize > size:
        raise InputError(
            f"it is cut short: it declares an array of the shape {shape} but has only "
            f"{size} bytes. Copy or save it again."
        )

    def run(first: int, count: int) -> AnyArray:
        file.seek(start + first * dtype.itemsize)
        return np.frombuffer(file.read(count * dtype.itemsize), dtype)

    read = strided(run, strides_of(shape, column_major))
    return Array(shape, read, precision(dtype), column_major)


def open_npz(file: IO[bytes], stack: ExitStack) -> Group:
    archive = stack.enter_context(zipfile.ZipFile(file))

    def member(name: str) -> Node:
        with archive.open(name) as stream:
            shape, _, dtype = _header(stream)
            if not holds_numbers(dtype):
                return _describe(dtype)
            check_whole(shape)
            stream.seek(0)
            return Array.holding(npy.read_array(stream, allow_pickle=False))

    names = [name for name in archive.namelist() if name.endswith(".npy")]
    return Group({name.removesuffix(".npy"): partial(member, name) for name in names})


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    read = (
        npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    )
    return read(file)


def _describe(dtype: np.dtype[Any]) -> str:
    return _PICKLED if dtype.hasobject else f"of the type {dtype}"
