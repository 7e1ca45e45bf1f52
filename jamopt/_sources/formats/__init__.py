"""Arrays from people's files, with the axes in the order that the saving program shows."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from jamopt._base.files import PathLike
from jamopt._base.text import check_downloaded, is_binary
from jamopt._base.types import AnyArray
from jamopt._sources.formats.netcdf import open_netcdf
from jamopt._sources.formats.numpy_files import open_npy, open_npz
from jamopt._sources.formats.position_table import read_positions as read_positions
from jamopt._sources.formats.tree import Array, Cells, Node, find
from jamopt.errors import InputError, JamoptError, JamoptWarning

__all__ = ["Array", "Cells", "is_nameless", "is_text", "opened", "read_array"]

_TO_NPY = 'which is not read. Make a .npy of it with numpy.save("h.npy", '
_BINARY = (
    f"binary with no shape or type, such as raw samples, {_TO_NPY}"
    'numpy.fromfile(file, "complex64").reshape(-1, antennas)), for its own type and order'
)
# The content decides between the formats, because tools differ on the names.
_SIGNATURES = {
    "npy": rb"\x93NUMPY",
    "npz": rb"PK\x03\x04",
    "netcdf": rb"CDF[\x01\x02\x05]",
    "hdf5": rb"(?:.{512}|.{1024}|.{2048})?\x89HDF",
    "mat": rb".{124}(?:\0\x01IM|\x01\0MI)",
    "text": rb"# Created by Octave",
    "in Octave's own binary format. Save it with -v7": rb"Octave-1-[LB]",
    "gzip-compressed. Unpack it; from Octave, save with -v7 and not -zip": rb"\x1f\x8b",
    f"a Parquet table, {_TO_NPY}pandas.read_parquet(file).to_numpy())": rb"PAR1.*\0",
    f"an Arrow table, {_TO_NPY}pandas.read_feather(file).to_numpy())": rb"ARROW1\0",
}
_READ = ("npy", "npz", "netcdf", "hdf5", "mat")
_UNREADABLE = {
    (".xlsx", ".xls", ".ods"): "a workbook. Save the sheet as CSV",
    (".pkl", ".pickle", ".p", ".pt", ".pth"): "a pickle, which could run code. Use numpy.save",
    (".sigmf", ".sigmf-data", ".sigmf-meta"): (
        f"a SigMF recording of binary samples, {_TO_NPY}"
        "sigmf.sigmffile.fromfile(file).read_samples())"
    ),
}


def is_text(path: Path) -> bool:
    return _format(path) == "text"


def is_nameless(path: Path) -> bool:
    """Whether it holds one array, which answers to any name."""
    return _format(path) in ("text", "npy")


@contextmanager
def opened(
    path: Path, variable: str | None, square: bool | None = False, columns: Sequence[range] = ()
) -> Iterator[Array | Cells]:
    """One variable of a file, not yet read. Of a text table, these `columns` must be `square`.

    With None they may be, and their being square then tells numbering from data.
    """
    if not os.path.isfile(path):
        raise InputError(f"There is no file {path}. Check the name and its folder.")
    try:
        with ExitStack() as stack:
            yield find(_root(path, stack, square, columns), variable, path.name)
    except InputError as error:
        if path.name in str(error):
            raise
        raise InputError(f"{path.name}: {error}") from error.__cause__
    except (JamoptError, JamoptWarning):
        raise
    except PermissionError:
        raise InputError(f"Cannot read {path}: permission denied. Check its owner.") from None
    except Exception as error:
        # The format libraries raise a dozen types on a damaged file, and none is documented.
        hint = "; from Octave, with -v7" if path.suffix.lower() == ".mat" else ""
        raise InputError(
            f"Cannot read {path}: it is damaged, cut short, or not what its name says "
            f"({type(error).__name__}: {error}). Copy or save it again{hint}."
        ) from error


def read_array(path: PathLike, variable: str | None = None) -> AnyArray:
    """One numeric variable, whole."""
    with opened(Path(path).expanduser(), variable) as node:
        if isinstance(node, Cells):
            raise InputError(f"{variable} in {path} is a cell array. Name one cell, as in c{{1}}.")
        return node.whole()


def _format(path: Path) -> str:
    """One of the formats, or what is wrong with the file."""
    suffix = path.suffix.lower()
    for suffixes, what in _UNREADABLE.items():
        if suffix in suffixes:
            return what
    try:
        with path.open("rb") as file:
            head = file.read(2056)
    except OSError:
        return "text"  # whose reader says why
    check_downloaded(path, head)
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return name
    if suffix in (".npy", ".npz"):
        return "not a NumPy file. Save it with numpy.save or numpy.savez"
    # Version 4 of MAT has no signature, and `save -ascii` has no zero byte.
    is_mat = suffix == ".mat" and (b"\0" in head or head.startswith(b"MATLAB") or not head)
    if is_mat:
        return "mat"
    if suffix in (".h5", ".hdf5"):
        return "hdf5"
    return _BINARY if is_binary(head) else "text"


def _root(path: Path, stack: ExitStack, square: bool | None, columns: Sequence[range]) -> Node:
    kind = _format(path)
    file = stack.enter_context(path.open("rb"))
    # Most of the readers take a while to import.
    if kind == "text":
        from jamopt._sources.formats.matrix_table import read_matrix

        return read_matrix(path, square, columns)
    if kind not in _READ:
        raise InputError(f"{path.name} is {kind}.")
    if columns:
        raise InputError("columns is for a text table. Pick part of an array with select.")
    if kind == "hdf5":
        from jamopt._sources.formats.hdf5 import open_hdf5

        return open_hdf5(path, stack, matlab=file.read(6) == b"MATLAB")
    if kind == "mat":
        from jamopt._sources.formats.mat import open_mat

        return open_mat(file)
    if kind == "npz":
        return open_npz(file, stack)
    return (open_npy if kind == "npy" else open_netcdf)(file, path.stat().st_size)
