"""Whether a .npz or a .mat is whole. Their readers stop at the variable that is asked for."""

import struct
import zipfile
import zlib
from pathlib import Path
from typing import BinaryIO

_MAT_HEADER = 128  # bytes
_MAT_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # how that header ends, up to version 7
_MATRIX, _COMPRESSED = 14, 15


def is_zip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"PK"


def flaw_in(path: Path) -> str:
    """What is wrong with the file's structure or checksums; empty if nothing is, or can be seen."""
    try:
        if is_zip(path):
            return _flaw_in_zip(path)
        with path.open("rb") as file:
            return _flaw_in_mat(file)
    except OSError:
        return ""  # the reader names the cause


def _flaw_in_zip(path: Path) -> str:
    try:
        with zipfile.ZipFile(path) as archive:
            # A flipped length of a comment would hide the variables that are listed after it.
            is_whole = archive.testzip() is None and not any(e.comment for e in archive.infolist())
    except Exception:  # zipfile raises many kinds, by the field that is hit
        is_whole = False
    return "" if is_whole else "it is cut off, or its checksums fail"


def _flaw_in_mat(file: BinaryIO) -> str:
    if (order := _MAT_ORDERS.get(file.read(_MAT_HEADER)[-4:])) is None:
        return ""
    while tag := file.read(8):
        kind, size = struct.unpack(f"{order}II", tag) if len(tag) == 8 else (0, 0)
        content = file.read(size)
        if kind not in (_MATRIX, _COMPRESSED) or len(content) < size:
            return "it is cut off"
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            try:
                while content:
                    stream.decompress(content, 2**24)
                    content = b"" if stream.eof else stream.unconsumed_tail
                stream.flush()
            except zlib.error:
                return "a checksum fails"
            if not stream.eof or stream.unused_data:
                return "a checksum fails"
    return ""
