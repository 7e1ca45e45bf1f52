""".npy and .npz. Nothing is ever unpickled."""

import math
import zipfile
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from jamopt._base.covariance import precision
from jamopt._sources.formats.tree import Array, Group, Node, check_whole
from jamopt._sources.formats.views import as_numbers, from_file, number_type
from jamopt.errors import InputError

_PICKLED = "a pickled Python object (save each array by its name with numpy.savez)"


def open_npy(file: IO[bytes], size: int) -> Node:
    shape, column_major, dtype = _header(file)
    number = number_type(dtype)
    if number is None:
        return _describe(dtype)
    start = file.tell()
    if start + math.prod(shape) * dtype.itemsize > size:
        raise InputError(
            f"it is cut short: it declares an array of the shape {shape} but has only "
            f"{size} bytes. Copy or save it again."
        )

    read = from_file(file, start, shape, dtype, column_major)
    return Array(shape, lambda box: as_numbers(read(box)), precision(number), column_major)


def open_npz(file: IO[bytes], stack: ExitStack) -> Group:
    archive = stack.enter_context(zipfile.ZipFile(file))

    def member(name: str) -> Node:
        with archive.open(name) as stream:
            shape, _, dtype = _header(stream)
            number = number_type(dtype)
            if number is None:
                return _describe(dtype)
            check_whole(shape)
            stream.seek(0)
            values = as_numbers(npy.read_array(stream, allow_pickle=False))
            return Array.holding(values, precision(number))

    names = [name for name in archive.namelist() if name.endswith(".npy")]
    return Group({name.removesuffix(".npy"): partial(member, name) for name in names})


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    read = (
        npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    )
    return read(file)


def _describe(dtype: np.dtype[Any]) -> str:
    return _PICKLED if dtype.hasobject else f"of the type {dtype}"
