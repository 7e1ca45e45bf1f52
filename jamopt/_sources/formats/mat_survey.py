"""A walk over the tags of a MAT v5 to v7 file, before SciPy reads it.

`loadmat` allocates whatever a header declares, and an unknown type code crashes the interpreter.
"""

import math
import struct
import zlib
from typing import IO, NamedTuple

from jamopt._base.limits import MAX_NESTING, check_memory
from jamopt.errors import InputError

_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX = 0x800
_MAX_PARTS = 100_000
_PIECE = 2**20


class Variable(NamedTuple):
    name: str
    offset: int
    has_numbers: bool


class _Header(NamedTuple):
    kind: int
    is_complex: bool
    size: int
    name: str


class _Stream:
    """One top-level element, inflated as it is read."""

    def __init__(self, file: IO[bytes], offset: int) -> None:
        file.seek(126)
        self._file = file
        self._order = "<" if file.read(2) == b"IM" else ">"
        file.seek(offset)
        kind, self.stored = struct.unpack(self._order + "II", file.read(8))
        self._inflater = zlib.decompressobj() if kind == _COMPRESSED else None
        self.position = 0
        if not self._inflater:
            file.seek(offset)

    def read(self, count: int) -> bytes:
        data = b"" if self._inflater else self._file.read(count)
        while self._inflater and len(data) < count and not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._file.read(2**16)
            more = self._inflater.decompress(packed, count - len(data))
            if not (packed or more):
                break
            data += more
        if len(data) < count:
            raise EOFError("it ends in the middle of a variable")
        self.position += count
        return data

    def tag(self) -> tuple[int, int]:
        """The type and the byte count of the next element."""
        (word,) = struct.unpack(self._order + "I", self.read(4))
        if word >> 16:
            return word & 0xFFFF, word >> 16
        return word, struct.unpack(self._order + "I", self.read(4))[0]

    def skip(self, count: int) -> bytes:
        """Pass an element's data and padding, and return its first bytes."""
        end = self.position + count + -(self.position + count) % 8
        first = self.read(min(count, 1024))
        while self.position < end:
            self.read(min(end - self.position, _PIECE))
        return first

    def header(self) -> _Header:
        flags = self._integers()[0]
        size = 1 if flags & 0xFF == _OPAQUE else math.prod(self._integers())
        name = self.skip(self.tag()[1]).decode("latin-1")
        return _Header(flags & 0xFF, bool(flags & _COMPLEX), size, name)

    def _integers(self) -> tuple[int, ...]:
        data = self.skip(self.tag()[1])
        return struct.unpack(f"{self._order}{len(data) // 4}I", data)


def variables(file: IO[bytes]) -> list[Variable]:
    found = []
    offset = 128
    end = file.seek(0, 2)
    while offset < end:
        stream = _Stream(file, offset)
        if stream.tag()[0] != _MATRIX:
            raise ValueError("an element is not a variable")
        header = stream.header()
        if header.name:
            has_numbers = header.size > 0 and header.kind not in (_CHAR, _FUNCTION, _OPAQUE)
            found.append(Variable(header.name, offset, has_numbers))
        offset += 8 + stream.stored
    return found


def check(file: IO[bytes], offset: int) -> None:
    """Refuse a variable that is too large, too deep or malformed."""
    stream = _Stream(file, offset)
    ends: list[int] = []
    entries = parts = owed = 0
    while ends or not stream.position:
        kind, count = stream.tag()
        if ends and stream.position + count > ends[-1]:
            raise ValueError("a part is larger than its variable")
        if kind == _MATRIX and not owed:
            ends.append(stream.position + count)
            header = stream.header() if count else _Header(0, False, 0, "")
            if header.kind == _CHAR and count % 8 == 4:
                # Octave declares 4 bytes too many for a short text of several rows, at every level.
                ends[:] = [end - 4 for end in ends]
            if header.kind in (_CELL, _STRUCT, _OBJECT):
                parts += header.size
            elif header.kind != _SPARSE:
                entries += header.size
            if _CHAR < header.kind < _FUNCTION:
                owed = (3 if header.kind == _SPARSE else 1) + header.is_complex
            _check_limits(max(count, 16 * entries), parts, len(ends))
        elif kind in _DATA_TYPES:
            owed = max(owed - 1, 0)
            stream.skip(count)
        else:
            raise ValueError(f"unexpected type code {kind}")
        while ends and stream.position >= ends[-1]:
            if owed:
                raise ValueError("an array lacks its values")
            ends.pop()


def _check_limits(size: int, parts: int, depth: int) -> None:
    cure = "Save it with -v7.3, which is read in parts"
    check_memory(size, "This MAT variable, read whole,", cure)
    if parts > _MAX_PARTS or depth > MAX_NESTING:
        raise InputError(
            f"This MAT variable is past the limit of {_MAX_PARTS} cells or {MAX_NESTING} levels of "
            "nesting. Save the array that you need as a variable of its own."
        )
