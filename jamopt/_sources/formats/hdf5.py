"""HDF5, plain or as MATLAB (v7.3), Octave and netCDF-4 write it. No link leaves the file."""

import math
import re
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from jamopt._base.covariance import precision
from jamopt._base.limits import GIB, MAX_NESTING
from jamopt._base.types import AnyArray
from jamopt._sources.formats.chunks import Chunks
from jamopt._sources.formats.packing import ATTRIBUTES, decoder
from jamopt._sources.formats.tree import Array, Box, Cells, Group, Node, check_whole
from jamopt._sources.formats.views import as_numbers, number_type
from jamopt.errors import InputError

# netCDF 4 gives a dimension's name to a dataset of zeros, and marks a variable of that name so.
_NOT_THE_DIMENSION = "_nc4_non_coord_"
_MOST_COMPRESSION = 2000  # deflate reaches about 1030


def open_hdf5(path: Path, stack: ExitStack, matlab: bool) -> Node:
    try:
        return _node(stack.enter_context(h5py.File(path, "r")), matlab)
    except OSError as error:
        if isinstance(error, BlockingIOError) or re.search(
            "unable to lock|already open", str(error)
        ):
            raise InputError(
                "it is locked by a program that writes it, or that ended without closing it. Close "
                "it there, or run h5clear -s on it."
            ) from None
        raise


def _node(item: Any, matlab: bool) -> Node:
    """MATLAB and Octave store their axes in reverse; `matlab` says that this item is theirs."""
    kind = _matlab_class(item)
    matlab = matlab or bool(kind) or "OCTAVE_NEW_FORMAT" in item.attrs
    if "MATLAB_object_decode" in item.attrs or kind == "function_handle":
        return "a MATLAB object"
    if "MATLAB_empty" in item.attrs:
        return "empty"
    if "MATLAB_sparse" in item.attrs:
        return "a sparse matrix (save full(R) instead)"
    if kind == "char":
        return "text"
    if "not a netCDF variable" in str(item.attrs.get("NAME")):
        return "a netCDF dimension"
    if isinstance(item, h5py.Group):
        return _group(item, matlab)
    return _dataset(item, matlab) if isinstance(item, h5py.Dataset) else "a data type"


def _group(group: Any, matlab: bool) -> Node:
    if "OCTAVE_NEW_FORMAT" in group.attrs:
        kind = np.asarray(_dataset_of(group, "type")[()]).item().decode()
        if kind.removeprefix("float ") not in ("matrix", "complex matrix", "scalar struct"):
            return f"an Octave {kind} (save it with -v7 instead)"
        return _node(_child(group, "value"), matlab)
    names = [name for name in group if not name.startswith("#")]
    members = {name: partial(_member, group, name, matlab) for name in names}
    if _matlab_class(group) == "struct" and names and not _matlab_class(_child(group, names[0])):
        # A struct array keeps each field as an array of references, with no class of its own.
        fields = {name: member() for name, member in members.items()}
        columns = {name: field for name, field in fields.items() if isinstance(field, Cells)}
        if len(columns) == len(names):
            return Cells(
                columns[names[0]].shape,
                lambda n: Group({name: partial(cells.get, n) for name, cells in columns.items()}),
            )
    hard = [name for name in names if isinstance(group.get(name, getlink=True), h5py.HardLink)]
    idle = {name for name in hard if _is_idle(group[name])}
    for name in (name for name in names if name.startswith(_NOT_THE_DIMENSION)):
        members[name.removeprefix(_NOT_THE_DIMENSION)] = members.pop(name)
        idle.discard(name.removeprefix(_NOT_THE_DIMENSION))
    return Group(members, frozenset(idle))


def _member(group: Any, name: str, matlab: bool) -> Node:
    return _node(_child(group, name), matlab)


def _child(group: Any, name: str, depth: int = 0) -> Any:
    """Soft links are followed by hand, since one may lead through an external link."""
    link = group.get(name, getlink=True)
    if isinstance(link, h5py.HardLink):
        return group[name]
    if not isinstance(link, h5py.SoftLink) or depth > MAX_NESTING:
        raise InputError(
            f"{name} is a link to another file or to nothing, and is not followed. "
            "Name the file that holds the data."
        )
    item = group.file if link.path.startswith("/") else group
    for step in link.path.split("/"):
        item = item if step in ("", ".") else _child(item, step, depth + 1)
    return item


def _dataset_of(group: Any, name: str) -> Any:
    return _local(_child(group, name))


def _local(dataset: Any) -> Any:
    if dataset.is_virtual or dataset.external:
        raise InputError(
            f"{dataset.name} links to data in another file, and is not followed. "
            "Name the file that holds the data."
        )
    return dataset


def _dataset(dataset: Any, matlab: bool) -> Node:
    if _local(dataset).shape is None:
        return "empty"
    shape = dataset.shape[:: -1 if matlab else 1]
    dtype = dataset.dtype
    size = math.prod(shape) * dtype.itemsize
    if size > max(GIB / 16, _MOST_COMPRESSION * dataset.id.get_storage_size()):
        raise InputError(
            f"{dataset.name} declares the shape {shape}, but the file stores almost none of it, "
            f"past the limit of {_MOST_COMPRESSION} to 1. Check that it was written to the end."
        )
    if dataset.chunks:
        check_whole(dataset.chunks, dtype.itemsize)
    settings = dataset.id.get_create_plist()
    for code, *_, name in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            plugin = name.decode().partition(";")[0]
            raise InputError(
                f"{dataset.name} needs the compression plugin {plugin or code}. "
                "Set HDF5_PLUGIN_PATH to its folder, or save the data with gzip or no compression."
            )
    if h5py.check_ref_dtype(dtype):

        def cell(n: int) -> Node:
            return _node(dataset.file[dataset[np.unravel_index(n, dataset.shape)]], matlab)

        return Cells(shape, cell)

    number = number_type(dtype)
    if number is None:
        return f"of the type {dtype}"
    is_netcdf = any(mark in dataset.attrs for mark in ("DIMENSION_LIST", "_Netcdf4Dimid"))
    given = {key: dataset.attrs[key] for key in ATTRIBUTES if key in dataset.attrs}
    decode = decoder(number, given, is_netcdf)
    stored = Chunks(dataset).read if dataset.compression else dataset.__getitem__

    def read(box: Box) -> AnyArray:
        values = as_numbers(np.asarray(stored(box[::-1] if matlab else box)), decode)
        return values.T if matlab else values

    return Array(shape, read, precision(number), column_major=matlab, is_matlab=matlab)


def _matlab_class(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _is_idle(item: Any) -> bool:
    is_text = isinstance(item, h5py.Dataset) and h5py.check_string_dtype(item.dtype)
    is_axis = item.attrs.get("CLASS") == b"DIMENSION_SCALE" and item.ndim == 1
    return bool(is_text or is_axis) or _matlab_class(item) == "char" or "MATLAB_empty" in item.attrs
