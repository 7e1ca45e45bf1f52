"""`detect` on a radio's samples, and a receiver's file after an accident."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import gaussian
from scipy.io import loadmat, savemat

import jamopt
from jamopt import link
from jamopt.errors import collected_warnings

KEYS = {"array.antennas": 16, "block.spreading": True, "block.pilots": 11, "block.length": 56}
KEYS |= {"receiver.name": "mmse-irc"}
STREET = {"channel.delay_spread_ns": 300, "users.speed_kmh": 120, "jammer.speed_kmh": 50}


def link_with(keys=None, count=8, **settings):
    with collected_warnings():
        problem = jamopt.load("three-users", KEYS | (keys or {}))
        receiver = link.Receiver.design(problem, 0.3, 0.1, **settings)
    length = 56 - receiver.pilot_length
    return receiver, link.record(problem, receiver.powers, count, data_samples=length)


def warnings_of(receiver, pilot, data):
    with collected_warnings() as warnings:
        receiver.detect(pilot, data)
    return " ".join(warnings)


@pytest.mark.parametrize("name", ["mmse-irc", "nulling"])
@pytest.mark.parametrize("scale", [30, 1 / 30, 5e4])
@pytest.mark.parametrize("count", [1, 50])
def test_another_scale_is_seen_and_its_noise_power_cures_it(name, scale, count):
    receiver, blocks = link_with({"receiver.name": name}, count)
    scaled = scale * blocks.pilot, scale * blocks.data
    (fitting,) = re.findall(r"noise_power=(\S+)\.$", warnings_of(receiver, *scaled))
    assert float(fitting) == pytest.approx(scale**2, rel=0.3)
    cured = receiver.detect(*scaled, noise_power=scale**2)
    assert_allclose(cured, receiver.detect(blocks.pilot, blocks.data), rtol=1e-6)


def test_a_scene_in_dbm_says_that_recorded_samples_have_a_noise_power_of_one():
    problem = jamopt.load("private-5g")
    receiver = link.Receiver.design(problem, 0.12, 0.1, noise_power=problem.noise_power)
    blocks = link.record(problem, receiver.powers, 8)
    assert "noise_power=" in warnings_of(receiver, blocks.pilot, blocks.data)
    receiver.detect(blocks.pilot, blocks.data, noise_power=1)


@pytest.mark.parametrize("keys", [{}, {"jammer.power_db": 60}, {"receiver.name": "nulling"}])
@pytest.mark.parametrize("mistake", ["key", "block", "swap"])
def test_the_wrong_turn_is_seen(mistake, keys):
    receiver, blocks = link_with(keys)
    numbers = np.arange(8)[:, None]
    air = link.spread(np.concatenate([blocks.pilot, blocks.data], axis=2), b"key", numbers)
    air = 1j * air.conj() if mistake == "swap" else air
    key = b"other" if mistake == "key" else b"key"
    samples = link.despread(air, key, numbers + (mistake == "block"))
    assert "No user's pilot stands out" in warnings_of(receiver, *np.split(samples, [11], axis=2))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"jammer.power_db": 80},
        {"jammer.power_db": 80, "array.dynamic_range_db": 50},
        {"jammer.power_db": 80, "jammer.antennas": 16, "channel.model": "uncorrelated"},
        STREET | {"jammer.power_db": 80},
        STREET | {"users.speed_kmh": 1000, "users.power_db": 40},
        {"channel.rician_factor_db": 40, "users.impairment": 0.3, "users.power_db": 40},
        {"array.antennas": 2, "block.pilots": 5},
        {"users.power_db": -30},
        {"receiver.name": "ms"},
    ],
)
def test_right_samples_get_no_warning(keys):
    receiver, blocks = link_with(keys, 200)
    samples = zip(blocks.pilot, blocks.data, strict=True)
    assert not any(warnings_of(receiver, *block) for block in samples)
    assert not warnings_of(receiver, blocks.pilot, blocks.data)


@pytest.mark.parametrize("name", link.DETECTORS)
def test_a_nan_in_the_data_or_a_lost_block_spoils_nothing_else(name):
    receiver, blocks = link_with({"receiver.name": name, "jammer.power_db": 0})
    clean = receiver.detect(blocks.pilot, blocks.data)
    pilot, data = blocks.pilot.copy(), blocks.data.copy()
    pilot[2] = data[2] = 0
    data[0, 3, 5], data[1, 0, 5] = np.nan, np.inf
    with pytest.warns(jamopt.JamoptWarning, match="NaN"):
        found = receiver.detect(pilot, data)
    clean[:2, :, 5], clean[2] = np.nan, 0
    assert_allclose(found, clean, rtol=1e-6)


def zadoff_chu(length):
    sequence = np.exp(-1j * np.pi * 3 * np.arange(length) * np.arange(1, length + 1) / length)
    return np.array([np.roll(sequence, shift) for shift in range(length)]).T


@pytest.mark.parametrize("name", ["ms", "mmse-irc"])
@pytest.mark.parametrize("columns", [3, 11])
@pytest.mark.parametrize("stored", [lambda book: book, lambda book: np.round(2047 * book)])
def test_a_radios_own_pilots_are_taken(name, columns, stored):
    book = zadoff_chu(11)
    ours, blocks = link_with({"receiver.name": name})
    theirs, _ = link_with({"receiver.name": name}, pilots=stored(book)[:, :columns])
    pilot = blocks.pilot @ link.pilots(11, 11).conj() @ book.T / np.sqrt(11)
    expected = ours.detect(blocks.pilot, blocks.data)
    assert_allclose(theirs.detect(pilot, blocks.data), expected, atol=0.01 * abs(expected).max())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda book: book.T, r"shape \(11, 3\)"),
        (lambda book: book * [1, 2, 1], "Column 2 has 2 times the norm"),
        (lambda book: book @ [[1, 0, 0.6], [0, 1, 0], [0, 0, 0.8]], "1 and 3 overlap by 0.6"),
        (lambda book: book * [1, 0, 1], "zero"),
    ],
)
def test_what_is_wrong_with_pilots_is_said(change, words):
    with pytest.raises(jamopt.InputError, match=words):
        link_with(pilots=change(zadoff_chu(11)[:, :3]))


def tiny(name):
    keys = {"array.antennas": 2, "block.pilots": 5, "array.dynamic_range_db": 40}
    return link_with(keys | {"receiver.name": name}, 1)


def assert_same(found, receiver, blocks):
    assert repr(found) == repr(receiver)
    assert (found.spreading, found.dynamic_range) == (True, receiver.dynamic_range)
    assert_array_equal(found.detect(*blocks[1:3]), receiver.detect(*blocks[1:3]))


@pytest.mark.parametrize("file", ["r.npz", "r.mat"])
def test_a_cut_or_a_flipped_bit_never_gives_another_receiver(here, file):
    receiver, blocks = tiny("ms")
    receiver.save(file)
    receiver, whole = link.Receiver.load(file), (here / file).read_bytes()
    for end in range(len(whole) - 1, 128, -1 if file == "r.mat" else -37):
        (here / "d").write_bytes(whole[:end])
        with pytest.raises(jamopt.InputError):
            link.Receiver.load("d")
    for place in range(120, len(whole), 7):
        flipped = bytes([whole[place] ^ 1 << place % 8])
        (here / "d").write_bytes(whole[:place] + flipped + whole[place + 1 :])
        try:
            assert_same(link.Receiver.load("d"), receiver, blocks)
        except jamopt.InputError:
            continue


@pytest.mark.parametrize("file", ["r.npz", "r.mat"])
def test_a_renamed_receiver_is_known_by_its_content(here, file):
    receiver, _ = link_with({"receiver.name": "ms", "array.antennas": 3})
    receiver.save(file)
    for other in ("r.bak", "x.mat", "x.npz"):
        shutil.copy(file, other)
        assert_array_equal(link.Receiver.load(other).estimators, receiver.estimators)


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        ("phi", 70),
        ("zeta", 70),
        ("noise_power", 0),
        ("pilot_noise", 0),
        ("dynamic_range", 0),
        ("spreading", 7),
        ("pilots", 0.5),
        ("data_inverse", -1),
        ("pilot_inverses", 0),
    ],
)
def test_an_impossible_value_is_refused(here, name, factor):
    tiny("mmse-irc")[0].save("r.npz")
    variables = dict(np.load("r.npz"))
    np.savez("d.npz", **variables | {name: factor * variables[name]})
    with pytest.raises(jamopt.InputError, match=f"{name}.*Save the receiver again"):
        link.Receiver.load("d.npz")


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="GNU Octave is not installed")
def test_the_matlab_function_detects_as_python_does(here):
    book = np.linalg.qr(gaussian(np.random.default_rng(0), 11, 11))[0]
    network = {"array.site_count": 3, "array.antennas": 2, "array.height_m": 10}
    network |= {"array.dynamic_range_db": 30, "users.pilot": [2, 1, 2]}
    network |= {"interferers": {"count": 1, "power_db": 0, "pilot": 4}}
    links = [
        link_with(count=1),
        link_with(network, 1, pilots=book, noise_power=1e-9),
        link_with({"users.power_db": [5, 70, 5]}, 1),
        link_with(network | {"array.antennas": 1}, 1),
    ]
    script, expected = f"addpath('{Path(__file__).parents[2] / 'examples'}');", []
    for n, (receiver, blocks) in enumerate(links):
        pilot, data = (np.sqrt(receiver.noise_power) * each[0] for each in blocks[1:3])
        if receiver.pilot_book is not None:
            pilot = pilot @ link.pilots(11, 11).conj() @ book.T
        receiver.save(f"r{n}.mat")
        savemat(f"in{n}.mat", {"Yp": pilot, "Yd": data})
        expected.append(receiver.detect(pilot, data))
        script += f"load in{n}.mat; x = detect_irc(load('r{n}.mat'), Yp, Yd); save -v7 x{n}.mat x;"
    subprocess.run(["octave-cli", "--norc", "--eval", script], check=True)
    for n, estimates in enumerate(expected):
        assert_allclose(loadmat(f"x{n}.mat")["x"], estimates, atol=1e-7)
