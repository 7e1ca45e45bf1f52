"""A source's arrays: its one variable, or one for each cell and each file."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from jamopt._sources.formats import is_nameless, opened
from jamopt._sources.formats.tree import Array, Cells, Node
from jamopt._sources.source import Source
from jamopt.errors import InputError


class Piece(NamedTuple):
    path: Path
    cell: int | None

    def __str__(self) -> str:
        return self.path.name if self.cell is None else f"cell {self.cell + 1}"


class Pieces(ExitStack):
    """Keeps one file open at a time, so that there may be any number of them."""

    def __init__(self, paths: Sequence[Path], source: Source, is_square: bool | None) -> None:
        super().__init__()
        self._paths = paths
        self._source = source
        self._is_square = is_square
        self._open: tuple[Path, list[Array | Cells]] | None = None

    def __iter__(self) -> Iterator[Piece]:
        for path in self._paths:
            nodes = self._nodes(path)
            if not all(isinstance(node, Cells) for node in nodes):
                yield Piece(path, None)
                continue
            shape = nodes[-1].shape
            if max(shape, default=1) != math.prod(shape) or nodes[0].shape != shape:
                raise InputError(
                    f"the cell array has the shape {shape}, so its cells have no clear order. "
                    'List the cells as sources, each with a variable like "R{1,2}".'
                )
            yield from (Piece(path, n) for n in range(math.prod(shape)))

    def is_empty(self, piece: Piece) -> bool:
        """Whether it is MATLAB's [], as a lost packet leaves."""
        first = self._variables(piece)[0]
        return first == "empty" or (isinstance(first, Array) and 0 in first.shape)

    def arrays(self, piece: Piece) -> list[Array]:
        """One array, or its two parts."""
        nodes = self._variables(piece)
        arrays = [node for node in nodes if isinstance(node, Array) and 0 not in node.shape]
        if len(arrays) < len(nodes):
            name = "one of its variables" if piece.cell is None else piece
            cure = "Name a cell or a field in variable"
            if self._source.each == "snapshots" and self.is_empty(piece):
                cure = 'Leave empty cells out with missing = "skip"'
            raise InputError(f"{name} is not a matrix. {cure}.")
        return arrays

    def _variables(self, piece: Piece) -> list[Node]:
        return [
            node.get(piece.cell) if isinstance(node, Cells) and piece.cell is not None else node
            for node in self._nodes(piece.path)
        ]

    def _nodes(self, path: Path) -> list[Array | Cells]:
        if self._open is None or self._open[0] != path:
            self.close()
            variable = self._source.variable
            names = variable if isinstance(variable, tuple) else (variable,)
            columns = [range(span.first - 1, span.last) for span in self._source.columns]
            files = (opened(path, name, self._is_square, columns) for name in names)
            self._open = path, list(map(self.enter_context, files))
            if len(names) > 1 and is_nameless(path):
                raise InputError(
                    'it holds one array, not two variables. Name its axis of parts "part".'
                )
        return self._open[1]
