"""What any file looks like once opened: arrays, inside groups and cell arrays."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jamopt._base.covariance import precision
from jamopt._base.limits import MAX_NESTING, check_memory
from jamopt._base.types import AnyArray
from jamopt.errors import InputError

BLOCK = 2**21  # entries read at a time

Box = tuple[slice, ...]
Indices = range | AnyArray

_STEP = re.compile(r"[./]?([^./{}()]+)|[{(]\s*([0-9]{1,9}(?:\s*,\s*[0-9]{1,9})*)\s*[})]")


@dataclass(frozen=True)
class Array:
    """Numbers that are read on demand, one box at a time. `is_matlab` includes Octave."""

    shape: tuple[int, ...]
    read: Callable[[Box], AnyArray]
    precision: float
    column_major: bool = False
    is_matlab: bool = False

    @classmethod
    def holding(
        cls, values: AnyArray, rounding: float | None = None, is_matlab: bool = False
    ) -> "Array":
        rounding = precision(values.dtype) if rounding is None else rounding
        return cls(values.shape, values.__getitem__, rounding, values.flags.f_contiguous, is_matlab)

    def whole(self) -> AnyArray:
        check_whole(self.shape)
        return np.asarray(self.read(tuple(slice(0, length) for length in self.shape)))

    def take(self, indices: Sequence[Indices]) -> AnyArray:
        """The entries at these indices of each axis, read without much of what lies between."""
        ends = [(i[0], i[-1]) if isinstance(i, range) else (i.min(), i.max()) for i in indices]
        box = tuple(slice(int(first), int(last) + 1) for first, last in ends)
        spans = [part.stop - part.start for part in box]
        waste = [span / len(i) for span, i in zip(spans, indices, strict=True)]
        if math.prod(spans) > BLOCK and math.prod(waste) > 2:
            axis = int(np.argmax(waste))
            return np.concatenate([self.take(half) for half in halves(indices, axis)], axis)
        values = self.read(box)
        for axis, chosen in enumerate(indices):
            if not isinstance(chosen, range):
                values = values.take(chosen - box[axis].start, axis)
        return values


@dataclass(frozen=True)
class Group:
    """A struct, an HDF5 group or a whole file. `idle` names the members that hold no numbers."""

    members: Mapping[str, Callable[[], "Node"]]
    idle: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Cells:
    """A cell array or a struct array, indexed in MATLAB's column order."""

    shape: tuple[int, ...]
    get: Callable[[int], "Node"]


# A string describes something that we cannot use, such as "text".
Node = Array | Group | Cells | str


def halves(indices: Sequence[Any], axis: int) -> list[list[Any]]:
    middle = len(indices[axis]) // 2
    parts = indices[axis][:middle], indices[axis][middle:]
    return [[*indices[:axis], part, *indices[axis + 1 :]] for part in parts]


def check_whole(shape: Sequence[int], entry_bytes: int = 16) -> None:
    check_memory(
        entry_bytes * math.prod(shape),
        f"An array of {size_of(shape)}, read whole,",
        "Save it as .npy or HDF5 (MATLAB: -v7.3) and give its axes, so that it is read in parts",
    )


def size_of(shape: Sequence[int]) -> str:
    return " × ".join(map(str, shape)) or "1"


def holds_numbers(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "biufc"


def find(root: Node, variable: str | None, file_name: str) -> Array | Cells:
    """Follow a name such as "setup.R", "H{3}", "ue(2).R" or "site/R"."""
    node = root
    place = file_name
    rest = (variable or "").strip().strip("/")
    if isinstance(root, Array):
        # A file with one nameless array holds whatever the user calls it.
        rest = ""
    for _ in range(MAX_NESTING + 1):
        if isinstance(node, str):
            raise InputError(
                f"{place} is {node}, not an array of numbers. Choose another variable."
            )
        if not rest and not isinstance(node, Group):
            if 0 in node.shape:
                raise InputError(f"{place} is empty. Save it again with its values.")
            return node
        if isinstance(node, Group) and (rest in node.members or not rest):
            step = rest or _only_member(node, place)
            rest = ""
            node = node.members[step]()
        elif match := _STEP.match(rest):
            step = match[1] or match[0]
            rest = rest[match.end() :]
            node = _member(node, step, place) if match[1] else _cell(node, match[2], place)
        else:
            raise InputError(f'Cannot follow the variable {variable!r}. Write it like "s.H{{3}}".')
        place = f"{step} in {place}"
    raise InputError(f"{file_name} is nested past the limit of {MAX_NESTING} levels. Flatten it.")


def _listing(group: Group) -> str:
    names = list(group.members)
    return ", ".join(names[:30]) + (", …" if len(names) > 30 else "") or "nothing"


def _only_member(group: Group, place: str) -> str:
    useful = [name for name in group.members if name not in group.idle]
    if len(useful) != 1:
        raise InputError(
            f'{place} holds {_listing(group)}. Say which array is meant with variable = "…".'
        )
    return useful[0]


def _member(node: Node, name: str, place: str) -> Node:
    if isinstance(node, Cells):
        # As in MATLAB, a field of a struct array is that field of every element.
        return Cells(node.shape, lambda n: _member(node.get(n), name, place))
    if not isinstance(node, Group):
        raise InputError(f"{place} has no fields, so no {name}. End the variable before it.")
    if name not in node.members:
        raise InputError(f"{place} has no variable {name}. Choose from {_listing(node)}.")
    return node.members[name]()


def _cell(node: Node, subscripts: str, place: str) -> Node:
    index = [int(number) - 1 for number in subscripts.split(",")]
    if isinstance(node, Group) and not any(index):
        return node
    if not isinstance(node, Cells):
        raise InputError(f"{place} is not a cell array. Pick part of an array with select.")
    shape = node.shape if len(index) > 1 else (math.prod(node.shape),)
    if len(index) != len(shape) or not all(0 <= i < n for i, n in zip(index, shape, strict=True)):
        size = size_of(node.shape)
        raise InputError(f"{place} has {size} cells, counted from 1, and no cell {subscripts}.")
    return node.get(int(np.ravel_multi_index(index, shape, order="F")))
