"""The cells and the files of one source, taken one at a time."""

import numpy as np
import psutil
import pytest
from scipy.io import savemat
from writers import cells, save_v73

import jamopt
from jamopt._sources.pieces import Pieces
from jamopt._sources.source import Source


def test_cells_in_a_square_have_no_order(here):
    savemat("a.mat", {"R": cells(*[np.eye(2)] * 4).reshape(2, 2)})
    pieces = Pieces([here / "a.mat"], Source(file="a.mat", variable="R"), True)
    with pieces, pytest.raises(jamopt.InputError, match="no clear order"):
        list(pieces)


def test_two_parts_need_as_many_cells(here):
    savemat("a.mat", {"re": cells(*[np.eye(2)] * 3), "im": cells(*[np.eye(2)] * 2)})
    pieces = Pieces([here / "a.mat"], Source(file="a.mat", variable=["re", "im"]), True)
    with pieces, pytest.raises(jamopt.InputError, match="no clear order"):
        list(pieces)


def test_one_file_is_open_at_a_time(here):
    paths = [here / f"{n}.mat" for n in range(4)]
    for path in paths:
        save_v73(path, R=np.eye(2))
    with Pieces(paths, Source(file="*.mat", variable="R"), True) as pieces:
        for piece in pieces:
            opened = {each.path for each in psutil.Process().open_files()}
            assert opened & set(map(str, paths)) == {str(piece.path)}
