"""Files and settings that would give a confident wrong answer."""

import os
import re
import subprocess
import sys

import filelock
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scenes import gaussian

import jamopt
from jamopt._base import linalg
from jamopt._simulator.directions import steady_channels
from jamopt._sources.paths import file_names
from jamopt._sources.source import Source
from jamopt.errors import collected_warnings
from jamopt.scenario import Antennas
from jamopt.study._lock import locked

posix = pytest.mark.skipif(os.name != "posix", reason="it needs links, flock or process numbers")


@posix
@pytest.mark.parametrize("pattern", ["data/**/u*.npy", "data/*/u*.npy"])
def test_a_pattern_takes_each_real_file_once(here, pattern):
    for name in ("data/run1/u1.npy", "data/run1/u2.npy", "elsewhere/u3.npy", "other/u9.npy"):
        (here / name).parent.mkdir(parents=True, exist_ok=True)
        (here / name).touch()
    links = {"data/latest": "run1", "data/run1/up": "..", "data/run1/top": "../.."}
    for name, target in (links | {"data/z": "../elsewhere", "data/run1/u0.npy": "u2.npy"}).items():
        (here / name).symlink_to(target)
    names = file_names(Source(file=pattern), here)
    assert names == ["data/run1/u1.npy", "data/run1/u2.npy", "data/z/u3.npy"]


def warnings_for(users, jammer, **tables):
    with collected_warnings() as warnings:
        jamopt.load(
            {
                "users": {"power_db": 0, **users},
                "jammer": {"power_db": 0, "target": 1, **jammer},
                **tables,
            }
        )
    return " ".join(warnings)


@pytest.mark.parametrize("form", ["snapshots", "covariances"])
@pytest.mark.parametrize("factor", [1, -0.3j, None])
def test_copied_antennas_are_named(here, form, factor):
    h = gaussian(np.random.default_rng(0), 3, 200, 5)
    if factor:
        h[:, :, 3:] = factor * h[:, :, [0, 2]]
    stored = h if form == "snapshots" else h.swapaxes(1, 2) @ h.conj() / 200
    np.save("h.npy", stored.astype(np.complex64))
    axes = ["transmitter", "snapshot" if form == "snapshots" else "antenna", "antenna"]
    sources = (
        {form: {"file": "h.npy", "axes": axes, "select": {"transmitter": n}}} for n in ("1..2", 3)
    )
    assert ("copies of others, up to a factor: 4 of 1, 5 of 3." in warnings_for(*sources)) == bool(
        factor
    )


def test_plane_waves_are_no_copies(here):
    waves = np.exp(1j * np.pi * np.outer([0, 0.5], range(8)))
    for name, wave in zip("uj", waves, strict=True):
        np.save(f"{name}.npy", np.outer(wave, wave.conj()))
    assert not warnings_for({"covariances": "u.npy"}, {"covariance": "j.npy"})


@pytest.mark.parametrize(
    ("tables", "select", "is_warned"),
    [
        ({"block": {"spreading": True}}, {}, True),
        ({"block": {"spreading": True}}, {"subcarrier": 2}, False),
        ({"block": {"spreading": True}, "channel": {"delay_spread_ns": 50}}, {}, False),
        ({}, {}, False),
    ],
)
def test_subcarriers_that_are_pooled_under_spreading(here, tables, select, is_warned):
    np.save("h.npy", gaussian(np.random.default_rng(0), 40, 6, 4))
    source = {"file": "h.npy", "axes": ["snapshot", "subcarrier", "antenna"], "select": select}
    found = warnings_for({"snapshots": source}, {"count": 0}, **tables)
    assert ("subcarrier axis" in found and "delay_spread_ns" in found) == is_warned


@pytest.mark.parametrize("headroom_db", [1, 3, 6])
def test_a_near_peak_limit_under_spreading_gives_the_impairment_of_clipping(headroom_db):
    keys = {"array.antennas": 4, "block.spreading": True, "users.power_db": 0}
    with collected_warnings() as warnings:
        jamopt.solve(jamopt.load("three-users", keys | {"users.peak_power_db": headroom_db}))
    (kappa,) = map(float, re.findall(r"users\.impairment = (0\.\d+)", warnings[0]))
    x = gaussian(np.random.default_rng(0), 10**6)
    clipped = x * np.minimum(1, 10 ** (headroom_db / 20) / abs(x))
    coherence = abs(np.vdot(x, clipped)) / np.linalg.norm(x) / np.linalg.norm(clipped)
    assert kappa == pytest.approx(np.sqrt(1 - coherence**2), rel=0.04)  # it has two digits
    for cure in (
        {"users.peak_power_db": 8},
        {"users.peak_power_db": headroom_db, "users.impairment": kappa},
    ):
        jamopt.solve(jamopt.load("three-users", keys | cure))


def test_an_unknown_modulation_lists_what_there_is():
    with pytest.raises(jamopt.InputError, match=r"users\.symbols cannot be '8psk'.*qpsk.*256qam"):
        jamopt.load("three-users", {"users.symbols": "8psk"})


@posix
def test_a_lock_on_a_file_that_was_just_removed_is_taken_again(here, monkeypatch):
    acquire, removed = filelock.FileLock.acquire, []

    def as_another_sweep_ends(lock):
        held = acquire(lock)
        if not removed:
            removed.append(os.unlink(lock.lock_file))
        return held

    monkeypatch.setattr(filelock.FileLock, "acquire", as_another_sweep_ends)
    refused = pytest.raises(jamopt.InputError, match="Another sweep")
    with locked(here / "t.csv"), refused, locked(here / "t.csv"):
        pass
    assert not list(here.iterdir())


@pytest.mark.parametrize("direction", ["strongest", "clearest", "level"])
def test_the_directions_do_not_depend_on_the_phases_of_eigenvectors(monkeypatch, direction):
    keys = {"array.antennas": 4, "array.site_count": 2, "array.height_m": 10, "jammer.antennas": 2}
    scenario, attack = jamopt.load("three-users", keys).scenario, Antennas(2, False, direction)
    usual = steady_channels(scenario, attack)
    eigh, rng = np.linalg.eigh, np.random.default_rng(0)

    def turned(matrices):
        values, vectors = eigh(matrices)
        return values, vectors * np.exp(7j * rng.random(values.shape))[..., None, :]

    monkeypatch.setattr(linalg.np.linalg, "eigh", turned)
    assert_allclose(steady_channels(scenario.replace(), attack), usual, atol=1e-9)


def test_numpy_still_has_the_stream_that_the_released_seeds_rest_on():
    rng = np.random.default_rng(np.random.SeedSequence(0).spawn(1)[0])
    found = [*rng.standard_normal(2), rng.random(), rng.integers(1000)]
    assert found == pytest.approx(
        [1.4436909546981256, -0.8959459763857414, 0.7223425886498254, 210], rel=1e-12
    )


@posix
def test_the_next_save_removes_what_a_killed_one_left(here):
    script = "import os, pathlib; from jamopt._base.files import replacing\n"
    script += "with replacing(pathlib.Path('r.npz')) as path: path.touch(); os._exit(1)"
    subprocess.run([sys.executable, "-c", script], check=False)
    assert len(list(here.iterdir())) == 1
    kept = [f".{os.getppid()}.jamopt.r.npz", ".2026.r.npz"]  # a running save's, and the user's own
    for name in kept:
        (here / name).touch()
    jamopt.link.Receiver.design("three-users", 0.1, 0.1).save("r.npz")
    assert {path.name for path in here.iterdir()} == {"r.npz", *kept}
