"""Classic netCDF: versions 1, 2 and 5. netCDF-4 is HDF5.

SciPy's reader takes a file whole or maps it into the address space, so this one reads by seek.
"""

import math
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np

from jamopt._base.covariance import precision
from jamopt._base.types import AnyArray
from jamopt._sources.formats.packing import decoder
from jamopt._sources.formats.tree import Array, Group, Node
from jamopt._sources.formats.views import strided, strides_of
from jamopt.errors import InputError

_TYPES = dict(enumerate(["i1", "S1", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8"], 1))


class _Variable(NamedTuple):
    axes: list[tuple[str, int]]  # a length of 0 is the record axis
    attributes: dict[str, AnyArray]
    dtype: np.dtype[Any]
    start: int

    @property
    def record_bytes(self) -> int:
        is_recorded = self.axes and not self.axes[0][1]
        return self.dtype.itemsize * math.prod(n for _, n in self.axes[1:]) if is_recorded else 0


class _Header:
    def __init__(self, file: IO[bytes], size: int) -> None:
        self._file = file
        self._size = size
        version = file.read(4)[3]
        self._width = 8 if version == 5 else 4
        self.records = self._number()
        axes = [(self._name(), self._number()) for _ in self._items()]
        self._attributes()
        self.variables = {}
        for _ in self._items():
            name = self._name()
            own = [axes[self._number()] for _ in range(self._number())]
            attributes = self._attributes()
            dtype = self._type()
            _ = self._number()
            self.variables[name] = _Variable(
                own, attributes, dtype, self._number(4 if version == 1 else 8)
            )

    def _bytes(self, count: int) -> bytes:
        if self._file.tell() + count > self._size:
            raise EOFError("its header is longer than the file")
        return self._file.read(count + -count % 4)[:count]

    def _number(self, width: int | None = None) -> int:
        return int.from_bytes(self._bytes(width or self._width), "big")

    def _name(self) -> str:
        return self._bytes(self._number()).decode()

    def _type(self) -> np.dtype[Any]:
        return np.dtype(">" + _TYPES[self._number(4)])

    def _items(self) -> range:
        self._number(4)  # says which list this is
        return range(self._number())

    def _attributes(self) -> dict[str, AnyArray]:
        found = {}
        for _ in self._items():
            name, dtype = self._name(), self._type()
            found[name] = np.frombuffer(self._bytes(self._number() * dtype.itemsize), dtype)
        return found


def open_netcdf(file: IO[bytes], size: int) -> Group:
    header = _Header(file, size)
    slabs = [v.record_bytes for v in header.variables.values() if v.record_bytes]
    record = sum(slab + -slab % 4 * (len(slabs) > 1) for slab in slabs)

    def member(variable: _Variable) -> Node:
        dtype = variable.dtype
        shape = tuple(length or header.records for _, length in variable.axes)
        if dtype.kind == "S":
            return "text"
        # In bytes, since a record need not be a whole number of this variable's entries.
        strides = [dtype.itemsize * stride for stride in strides_of(shape, False)]
        if variable.record_bytes:
            strides[0] = record
        last = sum((length - 1) * stride for length, stride in zip(shape, strides, strict=True))
        if variable.start + last + dtype.itemsize > size:
            raise InputError(f"it is cut short, at {size} bytes. Copy or save it again.")

        def run(first: int, count: int) -> AnyArray:
            file.seek(variable.start + first)
            return np.ndarray(count, dtype, file.read(count + dtype.itemsize - 1), strides=(1,))

        read = strided(run, strides)
        decode = decoder(dtype, variable.attributes, is_netcdf=True)
        return Array(shape, lambda box: decode(read(box)), precision(dtype))

    idle = (
        name
        for name, variable in header.variables.items()
        if variable.dtype.kind == "S" or [axis for axis, _ in variable.axes] == [name]
    )
    return Group({n: partial(member, v) for n, v in header.variables.items()}, frozenset(idle))
