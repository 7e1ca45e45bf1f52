import os
import struct
import tracemalloc
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from definition import pooled
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scenes import gaussian, random_scenario, seeds
from scipy.io import savemat
from scipy.sparse import csc_matrix
from writers import WRITERS, cells, save_v73

import jamopt
from jamopt._sources.formats import read_array

pytestmark = pytest.mark.filterwarnings("ignore:.*stands beside positions")

R = random_scenario(0).users
PROBLEM = """
[users]
power_db = 3
[jammer]
power_db = 7
target = 1
position_m = [90, 20]
"""


def load(source, form="covariances", **overrides):
    with open("problem.toml", "w") as file:
        file.write(PROBLEM)
    return jamopt.load("problem.toml", {f"users.{form}": source, **overrides}).scenario


def refused(words, *args, **overrides):
    with pytest.raises(jamopt.InputError, match=words):
        load(*args, **overrides)


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=12)
@given(seeds, st.integers(1, 4), st.integers(1, 4), st.integers(0, 2), st.booleans(), st.booleans())
def test_covariances_give_the_same_sinr_in_every_format_and_order(
    here, name, seed, size, count, place, single, named
):
    users = random_scenario(seed, size, count).users
    WRITERS[name](name, np.moveaxis(users, 0, place).astype("c8" if single else "c16"))
    axes = ["antenna"] * place + ["transmitter"] + ["antenna"] * (2 - place)
    found = load({"file": name, "axes": axes} if named else name)
    expected = jamopt.ms.sinr(found.replace(users=users), 0.3, 0.4)
    assert_allclose(jamopt.ms.sinr(found, 0.3, 0.4), expected, rtol=1e-5 if single else 1e-12)


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=8)
@given(st.permutations(range(5)), st.sampled_from([7, 50, 2**21]))
def test_snapshots_are_selected_and_pooled_in_every_format_and_order(here, name, order, block):
    h = gaussian(np.random.default_rng(0), 4, 3, 9, 2, 2)
    names = ["transmitter", "antenna", "snapshot", "port", "receiver"]
    WRITERS[name](name, h.transpose(order))
    select = {"transmitter": [4, 1], "snapshot": [9, "1..3", 6], "port": 2, "receiver": "1..1"}
    with pytest.MonkeyPatch.context() as patch:
        for module in ("_sources.formats.tree", "_sources.formats.views", "_sources.pool"):
            patch.setattr(f"jamopt.{module}.BLOCK", block)
        found = load(
            {"file": name, "axes": [names[n] for n in order], "select": select}, "snapshots"
        )
    assert_allclose(found.users, pooled(h[[3, 0]][:, :, [8, 0, 1, 2, 5], 1, 0]), atol=1e-14)


def test_several_antenna_and_snapshot_axes_are_merged_and_scaled(here):
    h = gaussian(np.random.default_rng(0), 2, 2, 3, 5, 4)
    np.save("h.npy", h)
    axes = ["Transmitter", "antenna", "antenna", "snapshot", "snapshot"]
    expected = pooled(h.reshape(2, 6, 20))
    assert_allclose(load({"file": "h.npy", "axes": axes}, "snapshots").users, expected)
    scaled = load(
        {"file": "h.npy", "axes": axes, "normalize": True, "gain_db": [0, -10]}, "snapshots"
    )
    assert_allclose(scaled.user_gains, [1, 0.1])
    refused("several axes", {"file": "h.npy", "axes": axes, "select": {"snapshot": 1}}, "snapshots")
    refused("3 values for 2", {"file": "h.npy", "axes": axes, "gain_db": [1, 2, 3]}, "snapshots")


@pytest.mark.parametrize("name", ["c.npy", "fortran.NPY", "plain.h5", "v73.mat"])
def test_a_recording_is_never_in_memory_whole(here, monkeypatch, name):
    h = gaussian(np.random.default_rng(0), 1, 8, 100_000)
    WRITERS[name](name, h[0])
    for module in ("_sources.formats.tree", "_sources.formats.views", "_sources.pool"):
        monkeypatch.setattr(f"jamopt.{module}.BLOCK", 2**13)
    monkeypatch.setattr("jamopt.scenario._recording.MOST_KEPT", 2000)
    load(name, "snapshots", **{"array.antennas": 8})
    tracemalloc.start()
    found = load(name, "snapshots", **{"array.antennas": 8})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < h.nbytes / 5
    assert_allclose(found.users, pooled(h), atol=1e-13)


def test_matlab_cells_structs_v4_and_sparse(here):
    records = np.array([[(matrix,) for matrix in R]], [("R", object)])
    savemat("v7.mat", {"s": {"c": cells(*R)}, "ue": records, "sparse": csc_matrix(R[0])})
    save_v73("v73.mat", s={"c": list(R)})
    savemat("v4.mat", {"R": R[0]}, format="4")
    for file in ("v7.mat", "v73.mat"):
        assert_allclose(load({"file": file, "variable": "s.c"}).users, R)
        assert_allclose(load({"file": file, "variable": "s.c{1,2}"}).users, R[1:2])
        picked = {"file": file, "variable": "s.c", "select": {"transmitter": [3, 1]}}
        assert_allclose(load(picked).users, R[[2, 0]])
        refused("1 × 3 cells", {"file": file, "variable": "s.c{4}"})
        refused("no variable d. Choose from c", {"file": file, "variable": "s.d"})
    assert_allclose(load({"file": "v7.mat", "variable": "ue.R"}).users, R)
    parts = [
        "v4.mat",
        {"file": "v7.mat", "variable": "ue(2).R"},
        {"file": "v7.mat", "variable": "sparse"},
    ]
    assert_allclose(load(parts).users, R[[0, 1, 0]])
    refused("holds s, ue, sparse", "v7.mat")


def test_cells_of_snapshots_may_differ_in_length(here):
    h = gaussian(np.random.default_rng(0), 1, 4, 9)
    savemat("h.mat", {"H": cells(h[0], h[0, :, :3])})
    with pytest.warns(jamopt.JamoptWarning, match="user 2 rests on 3 snapshots"):
        found = load({"file": "h.mat", "axes": ["antenna", "snapshot"]}, "snapshots")
    assert_allclose(found.users, [pooled(h)[0], pooled(h[:, :, :3])[0]])


def test_axes_are_taken_only_if_one_reading_fits(here):
    np.save("square.npy", gaussian(np.random.default_rng(0), 4, 4))
    refused(r"axes = \[", "square.npy", "snapshots", **{"array.antennas": 4})
    refused("not Hermitian.*snapshots", "square.npy")
    np.save("cube.npy", gaussian(np.random.default_rng(0), 3, 3, 3))
    refused("Hermitian.*snapshots", "cube.npy")
    np.save("alike.npy", np.ones((2, 2, 2)))
    assert load("alike.npy").user_count == 2
    np.save("R.npy", R)
    refused("Name every axis", {"file": "R.npy", "axes": ["antenna", "antenna"]})
    refused("two antenna axes", {"file": "R.npy", "axes": ["antenna", "antenna", "transmitter"]})
    refused("select = { cell = 1 }", {"file": "R.npy", "axes": ["cell", "antenna", "antenna"]})
    refused("transmitter 4, but there are 3", {"file": "R.npy", "select": {"transmitter": 4}})
    refused("from 1", {"file": "R.npy", "select": {"transmitter": 0}})
    refused("3 transmitters where 1", "R.npy", **{"jammer.covariance": "R.npy"})
    refused("4 antennas, but array.antennas says 5", "R.npy", **{"array.antennas": 5})


def test_nothing_is_unpickled(here):
    class Trap:
        def __reduce__(self):
            return os.mkdir, ("sprung",)

    np.save("trap.npy", np.array([Trap()]))
    np.savez("trap.npz", R=np.array([Trap()]))
    for name in ("trap.npy", "trap.npz"):
        refused("pickled", name)
    assert not os.path.exists("sprung")


def test_no_link_leaves_an_hdf5_file(here):
    WRITERS["plain.h5"]("other.h5", R)
    R.tofile("raw.bin")
    with h5py.File("links.h5", "w") as file:
        file["own"], file["alias"] = R, h5py.SoftLink("/own")
        file["outside"] = h5py.ExternalLink("other.h5", "/site")
        file["sneaky"], file["loop"] = h5py.SoftLink("/outside/R"), h5py.SoftLink("/loop")
        file.create_dataset("raw", R.shape, R.dtype, external="raw.bin")
        layout = h5py.VirtualLayout(R.shape, R.dtype)
        layout[:] = h5py.VirtualSource("other.h5", "site/R", R.shape)
        file.create_virtual_dataset("virtual", layout)
    assert_allclose(load({"file": "links.h5", "variable": "/alias"}).users, R)
    for variable in ("outside/R", "sneaky", "loop", "raw", "virtual"):
        refused("not followed", {"file": "links.h5", "variable": variable})


def test_a_small_file_that_declares_a_huge_array_is_refused(here):
    shape = (3, 10**5, 10**5)
    with zipfile.ZipFile("huge.npz", "w") as archive, archive.open("R.npy", "w") as member:
        np.lib.format.write_array_header_1_0(
            member, {"descr": "<c16", "fortran_order": False, "shape": shape}
        )
    with h5py.File("huge.h5", "w") as file:
        file.create_dataset("R", shape, "c16", compression="gzip")
    savemat("small.mat", {"s": {"R": np.ones((7, 9, 9))}})
    data = (
        (here / "small.mat")
        .read_bytes()
        .replace(struct.pack("3i", 7, 9, 9), struct.pack("3i", *shape))
    )
    packed = zlib.compress(data[128:])
    (here / "huge.mat").write_bytes(data[:128] + struct.pack("2I", 15, len(packed)) + packed)
    deep = R[0]
    for _ in range(30):
        deep = cells(deep)
    savemat("deep.mat", {"R": deep})
    for name in ("huge.npz", "huge.h5", "huge.mat", "deep.mat"):
        refused("limit", name)
    refused("limit of 2 GiB", 256, "count", **{"array.antennas": 4096, "block.length": 500})


def test_the_memory_limit_can_be_set(here, monkeypatch):
    monkeypatch.setenv("JAMOPT_MEMORY_GIB", "0.0001")
    refused("JAMOPT_MEMORY_GIB", 3, "count", **{"array.antennas": 64})


@pytest.mark.parametrize("name", ["c.npy", "packed.npz", "v6.mat", "v7.MAT"])
def test_a_damaged_file_gives_a_message_and_never_a_crash(here, name):
    WRITERS[name](name, R)
    whole, rng, refusals = (here / name).read_bytes(), np.random.default_rng(0), 0
    for trial in range(300):
        data = bytearray(whole[: rng.integers(len(whole))] if trial % 4 == 0 else whole)
        for place in rng.integers(0, 260, 2):
            data[place : place + 1] = rng.bytes(1)
        (here / name).write_bytes(data)
        try:
            assert read_array(name).dtype.kind in "biufc"
        except jamopt.InputError:
            refusals += 1
    assert refusals > 50


def test_a_table_of_cells_is_indexed_as_in_matlab(here):
    table = np.empty((2, 3), object)
    for row, column in np.ndindex(2, 3):
        table[row, column] = np.full((1, 1), 10 * (row + 1) + column + 1 + 0j)
    savemat("v7.mat", {"c": table})
    save_v73("v73.mat", c=table)
    for file in ("v7.mat", "v73.mat"):
        found = [read_array(file, f"c{{{place}}}").item() for place in ("1,2", "2,1", "2,3", 2, 3)]
        assert found == [12, 21, 23, 21, 12]


def test_rounded_snapshots_give_a_covariance_of_the_squared_precision(here):
    h = gaussian(np.random.default_rng(0), 4, 50) * [[1], [1], [1], [1e-4]]
    np.save("R.npy", R)
    np.save("h.npy", h.astype(np.complex64))
    np.save("Rw.npy", pooled(h[None]).astype(np.complex64))
    assert not jamopt.corollaries.is_singular(load("R.npy", **{"jammer.snapshots": "h.npy"}))
    assert jamopt.corollaries.is_singular(load("R.npy", **{"jammer.covariance": "Rw.npy"}))
