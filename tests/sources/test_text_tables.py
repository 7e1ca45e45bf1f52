import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_array_equal
from scenes import mangled

import jamopt
from jamopt._sources.formats.matrix_table import read_matrix
from jamopt._sources.formats.position_table import read_positions

MATRIX = [[2.5, 0.5 - 0.25j], [0.5 + 0.25j, 1.5]]
MATRICES = {
    "csvwrite": "2.5+0i,0.5-0.25i\n0.5+0.25i,1.5+0i\n",
    "matlab display": "R =\n\n   2.5000 + 0.0000i   0.5000 - 0.2500i\n"
    "   0.5000 + 0.2500i   1.5000 + 0.0000i\n",
    "matlab literal": "[2.5, 0.5-0.25i;\n 0.5+0.25i, 1.5];\n",
    "octave": "# Created by Octave\n# name: R\n# type: complex matrix\n"
    " (2.5,0) (0.5,-0.25)\n (0.5,0.25) (1.5,0)\n",
    "savetxt": "# R\n (2.5e+00+0.0e+00j)  (5.0e-01+-2.5e-01j)\n"
    " (5.0e-01+2.5e-01j)  (1.5e+00+0.0e+00j)\n",
    "numpy print": "[[2.5+0.j   0.5 -0.25j]\n [0.5+0.25j 1.5 +0.j  ]]\n",
    "pandas": ",0,1\n0,(2.5+0j),(0.5-0.25j)\n1,(0.5+0.25j),(1.5+0j)\n",
    "pandas, antenna numbers": ",8,16\n8,2.5,0.5-0.25j\n16,0.5+0.25j,1.5\n",
    "pandas, no index": "0,1\n(2.5+0j),(0.5-0.25j)\n(0.5+0.25j),(1.5+0j)\n",
    "pandas, no header": "0,(2.5+0j),(0.5-0.25j)\n1,(0.5+0.25j),(1.5+0j)\n",
    "julia": "2.5 + 0.0im\t0.5 - 0.25im\n0.5 + 0.25im\t1.5f0 + 0.0f0im\n",
    "fortran": "2.5D+00 5.0D-01-2.5D-01I\n0.5+0.25J 1.5D0\n",
    "german": "sep=;\nStörer;;\n;;\n;A1;A2\nA1;2,5;0,5−0,25i\n\n"
    "A2;0,5+0,25i;1,5\nQuelle: Messung;;\n",
    "quoted commas": '"2,5","0,5-0,25i"\n"0,5+0,25i","1,5"\n',
    "title with numbers": "Covariance of 2 antennas, 2024\n2.5,0.5-0.25i,\n0.5+0.25i,1.5,\n",
}
POINTS = [[-57.6, 112.2], [44.4, -83]]
POSITIONS = {
    "bare": "-57.6,112.2\n44.4,-83",
    "blanks": "  -57.6   112.2\n 44.4 -83\n",
    "labels": "name,x,y\nUE 1,-57.6,112.2\nUE 2,44.4,-83\n",
    "labels with blanks": "name x y\nUE 1 -57.6 112.2\nUE 2 44.4 -83\n",
    "line break in a label": 'name,x,y\n"UE\n1",-57.6,112.2\nUE 2,44.4,-83\n',
    "swapped": "Site 7\n\nY [m];id;X (m)\n112,2;7;-57,6\n;;\n-83;9;44,4\n",
    "commented header": "# y x\n112.2 -57.6\n-83 44.4\n",
    "prefixed": "rx_y,rx_x\n112.2,-57.6\n-83,44.4\n",
    "compass": "Northing [m],Easting [m]\n112.2,-57.6\n-83,44.4\n",
    "camel case": "posY,posX\n112.2,-57.6\n-83,44.4\n",
    "beside speeds": "vel_x,vel_y,x,y,distance\n1,2,-57.6,112.2,9\n3,4,44.4,-83,9\n",
    "titled": "Site X,Plan Y\ny,x\n112.2,-57.6\n-83,44.4\n",
    "prose": "# users in range of the south mast\n-57.6 112.2\n44.4 -83\n",
    "pandas": ",x_m,y_m\n0,-57.6,112.2\n1,44.4,-83\n",
    "pandas, unnamed": ",0,1\n0,-57.6,112.2\n1,44.4,-83\n",
    "r": '"x" "y"\n"1" -57.6 112.2\n"2" 44.4 -83\n',
    "writetable": "Var1,Var2\n-57.6,112.2\n44.4,-83\n",
    "units": "x\ty\nm\tm\n-57,6\t112,2\n44,4\t-83\n",
    "transposed": "x,-57.6,44.4\ny,112.2,-83\n",
    "tuples": "(-57.6, 112.2)\n(44.4, -83)\n",
}


@pytest.fixture
def written(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return tmp_path / "table.csv"

    return write


@pytest.mark.parametrize("name", MATRICES)
def test_a_matrix_as_each_program_writes_it(written, name):
    assert_array_equal(read_matrix(written(MATRICES[name]), square=True).whole(), MATRIX)


@pytest.mark.parametrize("name", POSITIONS)
def test_positions_as_each_program_writes_them(written, name):
    assert_array_equal(read_positions(written(POSITIONS[name])).values, POINTS)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_encodings_and_line_ends(written, encoding, end):
    text = "Störer\n" + MATRICES["csvwrite"]
    path = written(text.replace("\n", end), encoding)
    assert_array_equal(read_matrix(path, square=True).whole(), MATRIX)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x\ty\n1,234\t5,678\n", "two ways"),
        ("x;y\n1.234;50\n", "two ways"),
        ("0,1\n30,40\n", "columns' numbers"),
        ("x,y\n-57,6,112,2\n", "decimal commas"),
        ("name,x,y\nUE,-57,6,112\n", "decimal commas"),
        ("1O.5,20\n30,40\n50,60\n", "line 1 has '1O.5'"),
        ("30,40\n50,60\n70,\n", "line 3 has nothing"),
        ("x,y\n(57.6),20\n", "line 2"),
        ("x (km),y (km)\n1,2\n", "metres"),
        ("distance,angle\n100,30\n", "other coordinates"),
        ("d_m,aoa_deg\n100,30\n", "d_m and aoa_deg"),
        ("# lat,lon\n52.5,13.4\n", "lat and lon"),
        ("east_ft,north_ft\n100,30\n", "east_ft"),
        ("tx_x,tx_y,rx_x,rx_y\n0,0,100,30\n", "several columns"),
        ("10,20,1.5\n30,40,1.5\n", "3 columns"),
        ("name,x,y\nA,10,20\nTotal,10,20\n", "Total"),
        ("x,y\nnan,20\n", "NaN"),
        ("", "no numbers"),
    ],
)
def test_doubtful_positions_are_refused(written, text, words):
    with pytest.raises(jamopt.InputError, match=words):
        read_positions(written(text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("   1.0e-03 *\n\n 2.5 0.5\n 0.5 1.5\n", "rows are not the matrix's"),
        ("# name: R\n# type: diagonal matrix\n2\n", "-v7"),
        ("2.5,0,0.5,0.2\n0.5,-0.2,1.5,0\n", "square"),
        (",0.5,0.1\n0.5,1.5,0.2\n0.1,0.2,1.5\n", "line 1 has nothing"),
        ("2.5,0.5,0.1\n0.5,#REF!,0.2\n0.1,0.2,1.5\n", "line 2"),
    ],
)
def test_doubtful_matrices_are_refused(written, text, words):
    with pytest.raises(jamopt.InputError, match=words):
        read_matrix(written(text), square=True)


def test_snapshots_lose_their_numbering_only_where_it_is_certain(written):
    assert read_matrix(written(",0,1,2\n0,1j,2j,3\n1,4j,5,6\n"), square=False).shape == (2, 3)
    with pytest.raises(jamopt.InputError, match="numbering or data"):
        read_matrix(written("0,1,2\n1j,2j,3\n"), square=False)


def test_five_digits_of_text_are_known_to_be_rounded(written):
    assert read_matrix(written("0.74593,0.1\n0.1,1.4517\n"), square=True).precision == 1e-4
    assert read_matrix(written("1,0\n0,0.000001\n"), square=True).precision == 0


def test_the_size_limit(written, monkeypatch):
    monkeypatch.setattr("jamopt._sources.formats.matrix_table.MAX_TABLE_BYTES", 10)
    with pytest.raises(jamopt.InputError, match="limit"):
        read_matrix(written(MATRICES["csvwrite"]), square=True)


@settings(max_examples=400)
@given(mangled([*MATRICES.values(), *POSITIONS.values()]))
@pytest.mark.filterwarnings("ignore:.*looks like a row")
def test_mangled_tables_give_a_result_or_our_error(written, text):
    for read in (
        lambda path: read_positions(path).values,
        lambda path: read_matrix(path, square=True).whole(),
        lambda path: read_matrix(path, square=False).whole(),
    ):
        try:
            values = read(written(text))
        except jamopt.JamoptError:
            continue
        assert values.ndim == 2
        assert np.issubdtype(values.dtype, np.number)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("first,second\n-57.6,112.2\n44.4,-83\n", "columns first and second"),
        ("name,x,y\n#2 roof,5,5\nA,-57.6,112.2\nB,44.4,-83\n", "line 2 (2 roof, 5, 5)"),
        ("name x y\n#2 roof 5 5\nA -57.6 112.2\nB 44.4 -83\n", "line 2"),
    ],
)
def test_what_was_assumed_of_positions_is_said(written, text, words):
    values, (note,) = read_positions(written(text))
    assert_array_equal(values, POINTS)
    assert words in note


def test_a_table_of_jammers_may_call_them_so(written):
    path = written("name,x,y\njammer 1,-57.6,112.2\njammer 2,44.4,-83\n")
    assert_array_equal(read_positions(path, "jammer").values, POINTS)
    with pytest.raises(jamopt.InputError, match="jammer 1"):
        read_positions(path)
