"""Recordings as instruments and simulators leave them."""

import gzip
import struct
import subprocess
import sys
import tracemalloc
import zlib

import h5py
import numpy as np
import pytest
from definition import pooled
from hypothesis import given, settings, strategies as st
from loading import AXES, H, load, refused, small_blocks
from numpy.testing import assert_allclose
from scenes import gaussian, seeds
from scipy.io import savemat
from writers import cells, save_netcdf, save_v73

import jamopt
from jamopt._problem import parse_value
from jamopt._sources.formats import read_array
from jamopt._sources.source import ANTENNA_ORDERS
from jamopt.errors import collected_warnings

SPLIT = {
    "real-imaginary": lambda h: (h.real, h.imag),
    "magnitude-phase": lambda h: (abs(h), np.angle(h)),
    "magnitude-degrees": lambda h: (abs(h), np.angle(h, deg=True)),
    "db-degrees": lambda h: (20 * np.log10(abs(h)), np.angle(h, deg=True)),
}


def save_hdf5(path, **variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


FORMATS = {
    "a.npz": np.savez,
    "a.npy": lambda path, **one: np.save(path, np.asfortranarray(*one.values())),
    "a.mat": lambda path, **variables: savemat(path, variables),
    "v73.mat": save_v73,
    "hdf5.dat": save_hdf5,
    "a.nc": save_netcdf,
    "records.cdf": lambda path, **variables: save_netcdf(path, 2, True, **variables),
}


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=30)
@given(seeds, st.sampled_from(list(SPLIT)), st.sampled_from(ANTENNA_ORDERS))
def test_random_channels_in_a_random_layout_give_the_same_covariances(
    here, name, seed, parts, antenna_order
):
    rng = np.random.default_rng(seed)
    in_two, merged, mirrored, column_first, holed, chunked, fortran, in_files = rng.random(8) < 0.5
    offset = rng.choice([0, 0.5, 127.5]).item()
    h = gaussian(rng, 2, 2, 3, 2, 4, 3)
    names = ["transmitter", "site", "antenna", "antenna", "packet", "subcarrier"]
    stored = h.conj() if mirrored else h.copy()
    stored[..., 1] *= 1e3  # a guard subcarrier
    if holed:
        stored[1, 0, 0, 1, 2, 0] = np.nan
    first, second = np.add(SPLIT[parts](stored), offset)
    in_two = in_two and name != "a.npy"
    arrays = [first, second] if in_two else [np.stack([first, second], -1)]
    names += ["part"] * (not in_two)
    order = rng.permutation(len(names))
    place = list(order).index
    arrays = [array.transpose(order) for array in arrays]
    source = {"file": f"*{name}", "each": "snapshots", "axes": [names[n] for n in order]}
    source |= {"parts": parts, "offset": offset, "select": {"subcarrier": [1, 3]}}
    source |= {"conjugate": bool(mirrored), "missing": "skip" if holed else None}
    source |= {"variable": ["a", "b"] if in_two else "a", "antenna_order": antenna_order}
    source["flatten"] = "first-fastest" if column_first else "last-fastest"
    if merged:
        source["shape"] = [-1 if axis == place(4) else n for axis, n in enumerate(arrays[0].shape)]
        source["reshape"] = "first-fastest" if fortran else "last-fastest"
    packets = {2: [0], 10: [1, 2, 3]} if in_files else {2: [0, 1, 2, 3]}
    for old in here.iterdir():
        old.unlink()
    for number, own in packets.items():
        saved = [array.take(own, place(4)) for array in arrays]
        saved = [a.reshape(6, -1, order="F" if fortran else "C") if merged else a for a in saved]
        FORMATS[name](f"{number}{name}", **dict(zip("ab", saved, strict=False)))
    with pytest.MonkeyPatch.context() as patch:
        small_blocks(patch, 40 if chunked else 2**21)
        given = {key: value for key, value in source.items() if value is not None}
        array = {"array.shape": [2, 3], "array.sites_m": [[0, 0], [9, 0]]}
        problem, warnings = load(given, **array)

    h = h.swapaxes(2, 3) if (place(2) < place(3)) == column_first else h
    h[1, ..., 2, 0] *= np.nan if holed else 1
    stored_places = {
        "rows-from-bottom": [0, 1, 2, 3, 4, 5],
        "rows-from-top": [4, 5, 2, 3, 0, 1],
        "columns-from-bottom": [0, 3, 1, 4, 2, 5],
        "columns-from-top": [2, 5, 1, 4, 0, 3],
    }
    h = h.reshape(2, 2, 6, 4, 3)[:, :, stored_places[antenna_order]][..., [0, 2]]
    files = [h[..., own, :] for own in packets.values()]
    files = [(f if place(4) < place(5) else f.swapaxes(3, 4)).reshape(2, 12, -1) for f in files]
    for row, own in enumerate(np.concatenate(files, axis=2)):
        own = own[:, ~np.isnan(own[0])]
        assert_allclose(problem.scenario.users[row], pooled(own[None])[0], atol=1e-11)
        assert_allclose(problem.recordings[row].snapshots(), own.T, atol=1e-11)
    assert all("rests on" in text for text in warnings)


@pytest.mark.parametrize("name", ["c.npy", "hdf5.dat", "a.nc", "records.cdf"])
def test_the_new_keys_keep_the_memory_bounded(here, monkeypatch, name):
    h = gaussian(np.random.default_rng(0), 100_000, 8)
    h[::1000] = 0
    write = FORMATS.get(name, lambda path, a: np.save(path, a))
    raw = np.stack([h.real, h.imag], -1)
    for number, half in enumerate(np.split(np.where(raw, raw + 0.5, 0), 2)):
        write(f"{number}{name}", a=half.reshape(500, -1))
    small_blocks(monkeypatch, 2**13)
    monkeypatch.setattr("jamopt.scenario._recording.MOST_KEPT", 2000)
    source = {"file": f"*{name}", "shape": [-1, 8, 2], "axes": ["snapshot", "antenna", "part"]}
    source |= {"missing": "skip", "conjugate": True, "offset": 0.5, "each": "snapshots"}
    load(source)
    tracemalloc.start()
    found = load(source)[0].scenario.users
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < h.nbytes / 5
    assert_allclose(found, pooled(h[h.any(axis=1)].conj().T[None]), atol=1e-13)


def test_paths_add_and_have_no_held_out_rate(here):
    np.save("taps.npy", H.reshape(2, 4, 10, 3))
    problem, warnings = load({"file": "taps.npy", "axes": [*AXES, "path"]})
    assert_allclose(problem.scenario.users, 3 * pooled(H))
    assert (jamopt.solve(problem).to_dict()["held_out"], warnings) == (None, [])
    one = load({"file": "taps.npy", "axes": [*AXES, "path"], "select": {"path": 2}})[0]
    assert len(one.recordings[0]) == 10
    np.save("R.npy", [pooled(H), 2 * pooled(H)])
    source = {"file": "R.npy", "axes": ["path", "transmitter", "antenna", "antenna"]}
    assert_allclose(load(source, "covariances")[0].scenario.users, 3 * pooled(H))


def test_parts_in_cells_and_in_columns(here):
    savemat("c.mat", {"re": cells(*H.real), "im": cells(*H.imag)})
    source = {"file": "c.mat", "variable": ["re", "im"], "axes": AXES[1:]}
    assert_allclose(load(source)[0].scenario.users, pooled(H))
    rows = H[0].T.copy().view(float)
    (here / "t.csv").write_text(
        "time,a,b\n"
        + "".join(f"t{n},{n}," + ",".join(map(str, row)) + "\n" for n, row in enumerate(rows))
    )
    source = {"file": "t.csv", "columns": "3..10", "shape": [-1, 4, 2]}
    source["axes"] = ["snapshot", "antenna", "part"]
    assert_allclose(load(source)[0].scenario.users, pooled(H[:1]))
    refused("column 11, but there are 10", source | {"columns": "3..11"})
    refused("does not fit the 240 entries", source | {"shape": [-1, 7, 2]})
    refused("magnitude is negative", source | {"parts": "magnitude-phase"})
    refused("one array, not two", source | {"variable": ["re", "im"]})
    refused("columns is for a text table", {"file": "c.mat", "variable": "re", "columns": 1})


def test_netcdf_fill_values_and_packing(here):
    packed = np.round(np.stack([H.real, H.imag], -1) * 1000).astype("i2")
    expected = pooled(np.delete(packed[:1] @ [1e-3, 1e-3j], 8, axis=2))
    packed[0, 2, 8] = -32767
    attributes = {"_FillValue": np.int16(-32767), "scale_factor": np.float64(1e-3)}
    save_netcdf("a.nc", attributes=attributes, h=packed)
    with h5py.File("b.nc", "w") as file:
        file.create_dataset("h", data=packed).attrs.update(attributes)
    for name in ("a.nc", "b.nc"):
        source = {"file": name, "axes": [*AXES, "part"]}
        refused("1 snapshots hold a NaN.* snapshot 9 of transmitter 1.*missing", source)
        assert_allclose(load(source | {"missing": "skip"})[0].scenario.users[:1], expected)
    (here / "cut.nc").write_bytes((here / "a.nc").read_bytes()[:-9])
    refused("cut.nc: it is cut short", source | {"file": "cut.nc"})


@pytest.mark.parametrize(
    ("array", "source", "words"),
    [
        (H.real, {}, 'name it "part"'),
        (H + 9 + 9j, {}, "give it as offset"),
        (H + 9 + 9j, {"conjugate": True}, "give it as offset"),
        (np.where(np.arange(30) < 9, H + 1 + 1j, 0), {"offset": 1}, "42 snapshots are all zero"),
        (H * np.where(np.arange(30) % 5, 1, 30), {}, "select = { subcarrier"),
        (H * (np.arange(30) < 3), {}, "rests on 3 snapshots"),
        (H * (np.arange(30) < 9), {}, "42 snapshots are all zero"),
        (H, {"axes": [*AXES, "snapshot"]}, "transmitter 2, antenna 4, snapshot 30, snapshot 1"),
        (H.reshape(2, 2, 2, 30), {"file": "a.mat", "axes": [*AXES[:2], *AXES[1:]]}, "flatten"),
    ],
)
def test_a_likely_misreading_is_a_warning_in_a_sweep_too(here, array, source, words):
    source = {"file": "a.npz", "axes": AXES} | source
    FORMATS[source["file"]](source["file"], h=array)
    assert any(words in text for text in load(source)[1])
    overrides = {"users.snapshots": source, "array.antennas": 4, "jammer.target": 1}
    with collected_warnings() as warnings:
        jamopt.study.sweep("three-users", {}, "t.csv", overrides=overrides, jobs=1)
    assert any(words in text for text in warnings)


def test_files_beside_positions_need_their_sign_said(here):
    np.save("R.npy", pooled(H))
    assert "conjugate" in load("R.npy", "covariances", channel={})[1][0]
    assert load({"file": "R.npy", "conjugate": False}, "covariances", channel={})[1] == []


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"channel.correlation": 0.9}, "channel.correlation"),
        (
            {"channel.model": "exponential", "channel.distribution": "laplace"},
            "channel.distribution",
        ),
        ({"channel.model": "uncorrelated", "array.spacing": 1}, "array.spacing"),
        ({"channel.model": "exponential", "jammer.angular_spread_deg": 3}, "jammer.angular_spread"),
        (
            {
                "users.rician_factor_db": 1,
                "jammer.rician_factor_db": 1,
                "channel.rician_factor_db": 9,
            },
            "channel.rician",
        ),
        ({"jammer.covariance": "R.npy", "jammer.height_m": 9}, "jammer.height_m"),
        (
            {"jammer.covariance": "R.npy", "users.covariances": ["R.npy"] * 3},
            "channel.variation_db",
        ),
    ],
)
def test_a_key_with_no_effect_is_a_warning(here, settings, key):
    np.save("R.npy", np.eye(64))
    with pytest.warns(jamopt.JamoptWarning, match=f"^{key}.* has no effect"):
        jamopt.load("three-users", settings)


def test_formats_are_told_by_their_content(here):
    R = pooled(H)[0].real
    np.savetxt("ascii.mat", R)
    savemat("mat.dat", {"R": R}, appendmat=False)
    for name in ("ascii.mat", "mat.dat"):
        assert_allclose(read_array(name), R)
    (here / "binary.mat").write_bytes(b"Octave-1-L\0\1\0\0\0R")
    (here / "zip.mat").write_bytes(gzip.compress(b"# Created by Octave"))
    for name in ("binary.mat", "zip.mat"):
        refused(f"{name} is .*with -v7", name)
    np.save("cut.npy", R)
    (here / "cut.npy").write_bytes((here / "cut.npy").read_bytes()[:-8])
    refused("cut.npy: it is cut short", "cut.npy")


def test_octaves_struct_with_a_short_text_of_several_rows(here):
    savemat("a.mat", {"s": {"note": np.array(["a", "b", "c"]), "R": np.eye(2)}})
    data = bytearray((here / "a.mat").read_bytes())
    text = data.index(struct.pack("4I", 6, 8, 4, 0)) - 4
    for place in (132, text):
        struct.pack_into("I", data, place, struct.unpack_from("I", data, place)[0] + 4)
    packed = zlib.compress(data[128:])
    (here / "a.mat").write_bytes(data[:128] + struct.pack("2I", 15, len(packed)) + packed)
    assert_allclose(read_array("a.mat", "s.R"), np.eye(2))


def test_sound_hdf5_files_are_not_called_damaged(here, monkeypatch):
    with h5py.File("plugin.h5", "w") as file:
        stored = file.create_dataset(
            "h", (4, 4), "f8", compression=31999, allow_unknown_filter=True
        )
        stored.id.write_direct_chunk((0, 0), bytes(128))
    refused("plugin.h5: /h needs the compression plugin", "plugin.h5")
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    script = "import h5py; f = h5py.File('busy.h5', 'w'); f.flush(); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as writer:
        writer.stdout.readline()
        refused("busy.h5: it is locked", "busy.h5")
        writer.communicate(b"\n")


@pytest.mark.parametrize("typed", [r'"\\host\share\R.npy"', r'"\\\\host\\share\\R.npy"'])
def test_a_network_path_keeps_its_host(typed):
    assert parse_value(typed) == "//host/share/R.npy"


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--set array.antennas=[8,8]", "array.shape"),
        ("--phi 1/2", "decimal: 0.5"),
        ("--set users.antennas=4", "each user and interferer has one antenna"),
        ("--set 'jammer.position_m=[100 0]'", "with a comma"),
        ("--set 'users.positions_m=[100 0; 5 5]'", "a list of positions"),
        ("--set 'users.power_db=[1 2 3]'", "list with commas"),
        ("--set antennas=32", "as array.antennas"),
        ("--set jammer.radius_m=3", "as jammer.uncertainty.radius_m"),
    ],
)
def test_a_message_names_the_cure(run, option, words):
    assert words in run(f"solve three-users {option}", 2).stderr


def test_an_override_that_replaces_a_section_is_named():
    with pytest.raises(jamopt.InputError, match=r'write "jammer\.power_db"'):
        jamopt.load("three-users", {"jammer": {"power_db": 30}})
