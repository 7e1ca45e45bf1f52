"""MAT files up to v7, through `scipy.io.loadmat`."""

import warnings
from functools import partial
from typing import IO, Any

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.io.matlab import matfile_version
from scipy.sparse import issparse

from jamopt._sources.formats import mat_survey
from jamopt._sources.formats.tree import Array, Cells, Group, Node, check_whole, holds_numbers


def open_mat(file: IO[bytes]) -> Group:
    if matfile_version(file)[0] == 0:
        listed = whosmat(file)
        checks = {name: partial(check_whole, shape) for name, shape, _ in listed}
        idle = {name for name, _, kind in listed if kind == "char"}
    else:
        variables = mat_survey.variables(file)
        checks = {v.name: partial(mat_survey.check, file, v.offset) for v in variables}
        idle = {v.name for v in variables if not v.has_numbers}

    def load(name: str) -> Node:
        checks[name]()
        file.seek(0)
        with warnings.catch_warnings():
            # These are about other variables, or about a default that SciPy means to change.
            warnings.simplefilter("ignore")
            return _node(loadmat(file, variable_names=[name])[name])

    return Group({name: partial(load, name) for name in checks}, frozenset(idle))


def _node(value: Any) -> Node:
    if issparse(value):
        check_whole(value.shape)
        value = value.tocsc()
        value.check_format()
        return Array.holding(value.toarray(), is_matlab=True)
    if type(value) is not np.ndarray:
        return "a MATLAB object"
    items = value.ravel("F") if value.dtype.hasobject else value
    if value.dtype.names:

        def struct(n: int) -> Group:
            return Group({name: partial(_node, items[n][name]) for name in value.dtype.names})

        return struct(0) if value.size == 1 else Cells(value.shape, struct)
    if value.dtype.hasobject:
        return Cells(value.shape, lambda n: _node(items[n]))
    return Array.holding(value, is_matlab=True) if holds_numbers(value.dtype) else "text"
