"""Packets, sites, netCDF's conventions, and files that are not what they seem."""

import tracemalloc
import warnings

import h5py
import netCDF4
import numpy as np
import pytest
from definition import pooled
from hypothesis import given, settings
from loading import AXES, H, load, refused, small_blocks
from numpy.testing import assert_allclose
from scenes import gaussian, seeds
from scipy.io import savemat
from scipy.linalg import block_diag
from writers import cells, save_v73

import jamopt
from jamopt._base.linalg import dense
from jamopt._sources.formats import read_array
from jamopt.errors import collected_warnings

POINTER = "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 12345\n"


@pytest.mark.parametrize("save", [lambda path, **v: savemat(path, v), save_v73])
def test_a_cell_for_each_packet(here, save):
    save("p.mat", csi=cells(*np.split(H[0], 10, axis=1)))
    source = {"file": "p.mat", "axes": AXES[1:]}
    assert any('each = "snapshots"' in text for text in load(source)[1])
    problem, said = load(source | {"each": "snapshots"})
    assert_allclose(problem.recordings[0].snapshots(), H[0].T)
    assert said == []


def test_packets_that_are_lost_or_do_not_fit(here):
    source = {"file": "p.mat", "axes": AXES[1:], "each": "snapshots"}
    savemat("p.mat", {"csi": cells(H[0], np.zeros((0, 0)), H[1])})
    refused('cell 2 is not a matrix.*missing = "skip"', source)
    assert len(load(source | {"missing": "skip"})[0].recordings[0]) == 60
    savemat("p.mat", {"csi": cells(H[0], H[1, :3])})
    refused("antenna axis has length 4 in cell 1 and 3 in cell 2", source)
    savemat("p.mat", {"csi": cells(H[0], np.where(np.arange(30) == 6, np.nan, H[1]))})
    refused("snapshot 7 of cell 2", source)
    refused("is for channel vectors", source, "covariances")


def test_files_by_a_list_or_a_pattern(here, run_json):
    for name, h in (("ue[10].npy", H[1]), ("ue[2].npy", H[0])):
        np.save(name, h)
    for file in ("ue[*].npy", ["ue[2].npy", "ue[10].npy"]):
        problem = load({"file": file, "axes": AXES[1:]})[0]
        assert_allclose(problem.scenario.users, pooled(H))
        assert {path.name for path in problem.files} >= {"ue[2].npy", "ue[10].npy"}
    refused("no file matches", {"file": "x*.npy"})
    refused("absent.npy", {"file": ["ue[2].npy", "absent.npy"]})
    np.save("ue*.npy", 2 * H[0])
    assert_allclose(
        load({"file": "ue*.npy", "axes": AXES[1:]})[0].scenario.users, 4 * pooled(H[:1])
    )


def test_sites_give_blocks_and_each_site_a_phase_of_its_own(here):
    rng = np.random.default_rng(0)
    R = pooled(gaussian(rng, 9, 2, 5)).reshape(3, 3, 2, 2)  # transmitter, site
    m, gains = gaussian(rng, 3, 3, 2), rng.random((3, 3))
    savemat("n.mat", {"R": R.transpose(2, 3, 1, 0), "m": m.T, "beta": gains.T})

    def problem(covariances, line_of_sight=None, **array):
        def group(rows):
            chosen = {"file": "n.mat", "select": {"transmitter": rows}}
            keys = {"covariances": covariances | chosen, "power_db": 0}
            return keys | ({"line_of_sight": line_of_sight | chosen} if line_of_sight else {})

        return jamopt.load(
            {"array": array, "users": group("1..2"), "jammer": group(3) | {"target": 1}}
        )

    blocks = {"variable": "R", "axes": ["antenna", "antenna", "site", "transmitter"]}
    found = problem(blocks, {"variable": "m", "axes": ["antenna", "site", "transmitter"]})
    whole, m = np.array([block_diag(*each) for each in R]), m.reshape(3, 6)
    steady = {"line_of_sight": m[:2], "jammer_line_of_sight": m[2], "sites": 3}
    expected = jamopt.Scenario(whole[:2], whole[2], 0, 1.0, 1.0, **steady)
    assert jamopt.solve(found).sinr == pytest.approx(jamopt.solve(expected).sinr, rel=1e-9)

    by_site = {"variable": "beta", "axes": ["site", "transmitter"]}
    for size, array in ((1, {}), (2, {"antennas": 2})):
        covariances = dense(problem(by_site, **array).scenario.channels.covariance)
        assert_allclose(covariances, [np.diag(each.repeat(size)) for each in gains])
    with pytest.raises(jamopt.InputError, match="3 sites, and the rest of the problem has 2"):
        problem(by_site, sites_m=[[0, 0], [9, 9]])
    with pytest.raises(jamopt.InputError, match="linear gains"):
        problem(by_site | {"offset": 90})


def test_sionna_rts_panel_stands_where_ours_does(here):
    """Sionna RT has exp(+j 2π u·r), with antenna i + j·rows at y = j/2 and z = -i/2."""
    columns, rows, (x, y, z) = 4, 2, (60.0, 35.0, -25.0)
    u = np.array([y, z]) / np.linalg.norm([x, y, z])
    h = [np.exp(1j * np.pi * u @ [j, -i]) for j in range(columns) for i in range(rows)]
    np.save("h.npy", np.outer(h, np.conj(h)))
    scene = {"array.shape": [columns, rows], "array.height_m": 25, "channel": {}}
    scene |= {"jammer.position_m": [x, y], "jammer.rician_factor_db": np.inf}
    said = load({"file": "h.npy", "conjugate": True}, "covariances", **scene)[1]
    assert "antenna_order" in said[0]
    source = {"file": "h.npy", "conjugate": True, "antenna_order": "columns-from-top"}
    user, jammer = load(source, "covariances", **scene)[0].scenario.channels.covariance[:, 0]
    assert_allclose(user, jammer / jammer[0, 0], atol=1e-12)
    refused("array.shape", source, "covariances")


def test_a_covariance_around_an_offset_names_it(here):
    np.save("R.npy", pooled(H) + 0.5 + 0.5j)
    refused("offset = 0.5", "R.npy", "covariances")
    found = load({"file": "R.npy", "offset": 0.5}, "covariances")[0]
    assert_allclose(found.scenario.users, pooled(H))


@pytest.mark.parametrize("conjugate", [False, True])
def test_snapshots_around_an_offset_get_a_warning(here, conjugate):
    np.save("h.npy", 0.5 + 0.5j + 0.05 * H)
    source = {"file": "h.npy", "axes": AXES, "conjugate": conjugate}
    assert any("give it as offset" in text for text in load(source)[1])
    assert not any("offset" in text for text in load(source | {"offset": 0.5})[1])


def test_junk_in_guard_subcarriers_gets_a_warning_whose_cure_works(here):
    stored = H.reshape(*H.shape[:2], 3, 10) * np.array([300, *[1] * 9])
    np.save("h.npy", stored)
    source = {"file": "h.npy", "axes": [*AXES[:2], "packet", "subcarrier"]}
    assert any("nearly all the energy" in text for text in load(source)[1])
    problem, said = load(source | {"select": {"subcarrier": "2..10"}})
    assert not any("energy" in text for text in said)
    assert_allclose(problem.scenario.users, pooled(stored[..., 1:].reshape(*H.shape[:2], -1)))


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.h5"])
def test_unsigned_parts_in_fields_named_i_and_q(here, name):
    stored = np.empty(H.shape, [("Q", "u1"), ("I", "u1")])
    stored["I"], stored["Q"] = 127.5 + 30 * H.real, 127.5 + 30 * H.imag
    if name.endswith("h5"):
        with h5py.File(name, "w") as file:
            file["h"] = stored
    else:
        (np.save if name.endswith("npy") else np.savez)(name, stored)
    expected = pooled(stored["I"] - 127.5 + 1j * (stored["Q"] - 127.5))
    assert_allclose(load({"file": name, "axes": AXES, "offset": 127.5})[0].scenario.users, expected)


@settings(max_examples=150)
@given(seeds)
def test_netcdf_is_read_as_unidatas_package_reads_it(here, seed):
    rng = np.random.default_rng(seed)
    version = rng.choice(["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
    kinds = ["i1", "i2", "i4", "f4", "f8"] + ["u1", "u2", "u4"] * (version != "NETCDF3_CLASSIC")
    dtype = np.dtype(rng.choice(kinds))
    values = rng.integers(-9, 9, (5, 4)).astype(dtype)
    choices = {
        "_Unsigned": ["true", "false"],
        "missing_value": [values[0, 0], values[1, :2], np.nan, "n/a", 1e300, np.float64(2.5)],
        "valid_range": [np.sort(values[2, :2]), np.array([-1e300, 1e300])],
        "valid_min": [values[3, 0]],
        "valid_max": [values[3, 1]],
        "scale_factor": [0.25],
        "add_offset": [-3.0],
    }
    name = rng.choice(["h", "antenna"]).item()
    with warnings.catch_warnings(), collected_warnings():
        warnings.simplefilter("ignore")
        with netCDF4.Dataset("a.nc", "w", format=version) as file:
            file.createDimension("packet", 6)
            file.createDimension("antenna", 4)
            fill = values[0, 1] if rng.random() < 0.3 else None
            variable = file.createVariable(name, dtype, ("packet", "antenna"), fill_value=fill)
            variable[: 5 if dtype.itemsize > 1 else 6] = values if dtype.itemsize > 1 else values[0]
            for key, options in choices.items():
                if rng.random() < 0.35:
                    variable.setncattr(key, options[rng.integers(len(options))])
        with netCDF4.Dataset("a.nc") as file:
            theirs = np.ma.filled(file[name][:].astype(float), np.nan)
        assert_allclose(read_array("a.nc"), theirs)
        assert_allclose(read_array("a.nc", name), theirs)


@pytest.mark.parametrize(
    "line",
    [
        "solve pointer.toml",
        "solve three-users --set users.positions_m=pointer.csv",
        "solve three-users --set users.covariances=pointer.mat",
        "solve three-users --set users.snapshots=pointer.npy",
        "solve three-users --set users.snapshots=pointer.h5",
        "evaluate three-users --receiver pointer.npz",
        "plot pointer.csv --out a.png",
        "sweep three-users --out pointer.csv",
    ],
)
def test_a_git_lfs_pointer_is_refused_wherever_it_is_read(here, run, line):
    for suffix in ("toml", "csv", "mat", "npy", "h5", "npz"):
        (here / f"pointer.{suffix}").write_text(POINTER)
    assert "git lfs pull" in run(line, 2).stderr


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.cf32", H.astype("c8").tobytes(), "binary.*fromfile"),
        ("a.dat", (300 * H.real).astype("i2").tobytes(), "binary.*fromfile"),
        ("a.cu8", (127 + 9 * H.real).astype("u1").tobytes(), "binary.*fromfile"),
        ("a.sigmf-meta", b'{"global": {"core:sample_rate": 1}}', "SigMF.*npy"),
        ("a.parquet", b"PAR1\x15\0\x15", "Parquet.*npy"),
        ("a/zarr.json", b"{}", "Zarr.*npy"),
        ("a/1.npy", b"", "folder.*pattern"),
    ],
    ids=range(7),
)
def test_a_file_that_we_do_not_read_is_named_with_its_cure(here, name, content, words):
    (here / name).parent.mkdir(exist_ok=True)
    (here / name).write_bytes(content)
    refused(words, name.partition("/")[0])


def test_suggested_axes_say_when_they_are_a_guess(here):
    for shape, is_guess in (((3, 50, 4), False), ((4, 50, 4), True)):
        np.save("h.npy", np.ones(shape))
        with pytest.raises(jamopt.InputError) as refusal:
            load("h.npy", **{"array.antennas": 4})
        assert ("guess" in str(refusal.value)) == is_guess
        assert is_guess or '["transmitter", "snapshot", "antenna"]' in str(refusal.value)


def test_a_spacing_that_looks_like_metres():
    with pytest.warns(jamopt.JamoptWarning, match="in wavelengths"):
        jamopt.load("three-users", {"array.spacing": 0.043})


def test_a_chunk_for_each_antenna_is_unpacked_once_in_bounded_memory(here, monkeypatch):
    h = gaussian(np.random.default_rng(0), 24, 40_000)
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("h", data=h, chunks=(1, 40_000), compression="gzip", compression_opts=0)
    small_blocks(monkeypatch, 2**15)
    monkeypatch.setattr("jamopt.scenario._recording.MOST_KEPT", 1000)
    reads, read = [], h5py.Dataset.__getitem__
    monkeypatch.setattr(h5py.Dataset, "__getitem__", lambda *a: reads.append(1) or read(*a))
    load({"file": "a.h5", "axes": AXES[1:]})
    assert len(reads) == 24
    tracemalloc.start()
    found = load({"file": "a.h5", "axes": AXES[1:]})[0].scenario.users
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < h.nbytes / 4
    assert_allclose(found, pooled(h[None]), atol=1e-13)
