"""Data sets that are spread over files, and what they hold that is not a channel."""

import contextlib

import numpy as np
import pytest
from definition import pooled
from loading import AXES, load, refused
from numpy.testing import assert_allclose
from scenes import gaussian
from scipy.io import savemat
from writers import cells

import jamopt
from jamopt import link
from jamopt._base.linalg import dense
from jamopt.errors import collected_warnings

RNG = np.random.default_rng(0)
BY_SITE = gaussian(RNG, 3, 2, 4, 40)  # site, transmitter, antenna, snapshot
SILENT = {"jammer.count": 0, "channel": {}}


@pytest.fixture
def stations(here):
    for n, each in enumerate(BY_SITE, 1):
        np.save(f"station{n}.npy", each)
    savemat(
        "cells.mat",
        {"H": cells(*BY_SITE), "R": cells(*(np.moveaxis(pooled(h), 0, -1) for h in BY_SITE))},
    )


@pytest.mark.parametrize(
    "source",
    [
        {"file": "station*.npy", "axes": AXES},
        {"file": "station*.npy", "axes": ["site", *AXES]},
        {"file": "cells.mat", "variable": "H", "axes": AXES},
    ],
)
def test_files_or_cells_are_stacked_as_sites(stations, source):
    problem, warnings = load(source | {"each": "site", "select": {"site": [3, 1]}}, **SILENT)
    whole = np.concatenate(BY_SITE[[2, 0]], axis=1)
    assert (problem.scenario.sites, warnings) == (2, [])
    assert_allclose(problem.scenario.users, pooled(whole))


def test_covariances_and_gains_are_stacked_too_and_need_one_shape(stations):
    problem, _ = load(
        {"file": "cells.mat", "variable": "R", "each": "site"}, "covariances", **SILENT
    )
    expected = np.array([pooled(h) for h in BY_SITE]).swapaxes(0, 1)
    assert_allclose(problem.scenario.users, dense(expected))
    for n in (1, 2):
        np.savetxt(f"gains{n}.csv", [[0.5 * n, 3.0, 0.25]], delimiter=",")
    gains = {"file": "gains*.csv", "each": "site", "axes": ["row", "transmitter"]}
    problem, _ = load(gains, "covariances", **SILENT, **{"array.antennas": 2})
    assert_allclose(problem.scenario.users[0], np.diag([0.5, 0.5, 1, 1]))
    np.save("station4.npy", BY_SITE[0, :, :3])
    refused("station4.npy is 2 × 3 × 40", {"file": "station*.npy", "axes": AXES, "each": "site"})


def test_no_named_axis_is_dropped(stations):
    for axes in (["site", *AXES], ["snapshot", *AXES]):
        refused("Say which with each", {"file": "station*.npy", "axes": axes})
    refused('each = "site"', {"file": "station*.npy", "axes": AXES})
    for n in (1, 2):
        np.save(f"user{n}.npy", BY_SITE[n, :1])
    assert_allclose(
        load({"file": "user*.npy", "axes": AXES})[0].scenario.users, pooled(BY_SITE[1:, 0])
    )


def test_patterns_reach_into_all_folders_and_say_what_is_in_doubt(here):
    for n, name in enumerate(["a/at0.5.npy", "a/at0.25.npy", "a/b/c/at1.npy", "jammer.npy"], 1):
        (here / name).parent.mkdir(parents=True, exist_ok=True)
        np.save(name, n * np.eye(2))
    problem, (said,) = load("**/at*.npy", "covariances")
    assert problem.scenario.user_gains.tolist() == [1, 2, 3]
    assert "a/at0.5.npy comes before a/at0.25.npy" in said
    assert not load("a/b/**/*.npy", "covariances")[1]
    _, (said,) = load("*.npy", "covariances", channel={}, **{"jammer.covariance": "./jammer.npy"})
    assert "also matches jammer.npy" in said


def held_out(snapshots):
    recordings = {row: jamopt.Recording.of(h.T) for row, h in enumerate(snapshots)}
    R = pooled(snapshots)
    with collected_warnings() as warnings:
        found = jamopt.solve(
            jamopt.Problem(jamopt.Scenario(R[:1], R[1], 0, 3, 10), recordings=recordings)
        )
    return found.held_out, any("repeat" in each for each in warnings)


@pytest.mark.parametrize("digits", [15, 3])
def test_a_receiver_is_never_judged_on_copies_of_what_it_was_designed_on(digits):
    rng = np.random.default_rng(1)
    once = gaussian(rng, 2, 8, 10)
    phases = np.exp(2j * np.pi * rng.random((2, 1, 50)))
    copies = (np.tile(once, 5) * phases * np.repeat(np.sqrt([0.5, 1.5, 1, 0.2, 1.8]), 10)).round(
        digits
    )
    (honest, is_warned), (repeated, is_repeated) = held_out(once), held_out(copies)
    assert (is_warned, is_repeated) == (False, True)
    assert repeated.sinr == pytest.approx(honest.sinr, rel=0.01)
    for few in (np.tile(once[..., :3], 10), np.tile(once[..., :1], 10)):
        assert held_out(few) == (None, True)


@pytest.mark.parametrize(("antennas", "scatter"), [(1, 1), (2, 1), (8, 1e-2), (2, 1e-3), (8, 0)])
def test_few_antennas_or_a_line_of_sight_are_no_copies(antennas, scatter):
    rng = np.random.default_rng(2)
    sight = gaussian(rng, 2, antennas, 1) * np.exp(2j * np.pi * rng.random((2, 1, 3000)))
    assert not held_out(sight + scatter * gaussian(rng, 2, antennas, 3000))[1]


def test_a_radios_constant_is_not_counted_as_jamming(here):
    truth = jamopt.load("three-users", {"array.antennas": 4, "jammer.power_db": 5}).scenario
    heard = link.record(truth, truth.powers(0.015, 0.1), 2000)
    pilot, data = heard.projected[:, 2], heard.data[..., 0]
    offset = 3 * gaussian(np.random.default_rng(0), 4)
    clean = link.estimate_jammer(truth, 0.015, pilot, data).scenario.jammer_power
    with pytest.warns(jamopt.JamoptWarning, match="constant.*taken off"):
        found = link.estimate_jammer(truth, 0.015, pilot + offset, data + offset)
    assert found.scenario.jammer_power == pytest.approx(clean, rel=0.01)
    with pytest.warns(jamopt.JamoptWarning, match="stands still"):
        link.estimate_jammer(truth, 0.015, pilot + offset, data)

    np.savez("heard.npz", pilot=0.1 * (pilot + offset), data=0.1 * (data + offset))
    source = {"file": "heard.npz", "gain_db": 20, "conjugate": False}
    received = {name: source | {"variable": name} for name in ("pilot", "data")}
    with collected_warnings():
        problem = jamopt.load(
            "three-users", {"array.antennas": 4, "jammer": {"target": 3, "received": received}}
        )
    assert problem.scenario.jammer_power == pytest.approx(found.scenario.jammer_power)


@pytest.mark.parametrize("sites", [2, 3, 5])
def test_a_text_table_of_gains_has_any_shape(here, sites):
    gains = np.random.default_rng(0).uniform(0.1, 2, (sites, 3)).round(3)
    rows = (f"{n + 1}F west,{','.join(map(str, row))}" for n, row in enumerate(gains))
    (here / "g.csv").write_text("\n".join(["site,first,second,third", *rows]))
    problem, _ = load({"file": "g.csv", "axes": ["site", "transmitter"]}, "covariances", **SILENT)
    assert_allclose(problem.scenario.transmitters.antenna_gains[:3, :, 0], gains.T)


POINTS = np.array([[50.0, 60], [70, -20], [-40, 90]])


@pytest.mark.parametrize("stored", [POINTS, POINTS.T, POINTS @ [1, 1j]])
@pytest.mark.parametrize("file", ["p.npz", "p.mat"])
def test_positions_come_from_a_variable_of_any_array_file(here, stored, file):
    np.savez("p.npz", xy=stored, other=2 * stored)
    savemat("p.mat", {"xy": stored, "other": 2 * stored})
    keys = {"users.positions_m": {"file": file, "variable": "xy"}, "array.antennas": 2}
    geometry = jamopt.load(
        "three-users", keys | {"array.sites_m": {"file": file, "variable": "other"}}
    ).geometry
    assert_allclose(geometry.user_positions_m, POINTS)
    assert_allclose(geometry.model.sites_m, 2 * POINTS)


def test_doubtful_positions_are_named(here):
    np.savez("p.npz", square=POINTS[:2], high=np.ones((3, 4)))

    def positions(**source):
        return jamopt.load(
            "three-users", {"users.positions_m": {"file": "p.npz", **source}, "jammer.target": 1}
        )

    with pytest.warns(jamopt.JamoptWarning, match="each row was taken"):
        positions(variable="square")
    with pytest.raises(jamopt.InputError, match="It is 3 × 4"):
        positions(variable="high")
    with pytest.raises(jamopt.InputError, match="only a file and its variable"):
        positions(axes=["x"])


@pytest.mark.parametrize(
    ("label", "is_read"),
    [("1st floor", True), ("2F", True), ("3a", True), ("12:30", True), ("2024-05-01", True),
     ("50 m", False), ("1.2.3", False), ("1e", False), ("4km", False)],
)  # fmt: skip
def test_a_label_may_start_with_a_digit_but_a_broken_number_is_no_label(here, label, is_read):
    (here / "p.csv").write_text("".join(f"{label},{x},{y}\n" for x, y in POINTS))
    with (
        contextlib.nullcontext()
        if is_read
        else pytest.raises(jamopt.InputError, match="not a number")
    ):
        problem = jamopt.load("three-users", {"users.positions_m": "p.csv"})
        assert_allclose(problem.geometry.user_positions_m, POINTS)


def test_the_warnings_name_quadrigas_order_and_gains_that_really_vary(here):
    np.save("h.npy", gaussian(RNG, 4, 200) * 10 ** np.linspace(0, -3.25, 200))
    keys = {"array.shape": [2, 2], "channel": {}}
    warnings = " ".join(load({"file": "h.npy", "axes": AXES[1:]}, **keys)[1])
    assert 'QuaDRiGa\'s is "columns-from-bottom"' in warnings
    assert "If the gains really span that much" in warnings


def test_no_row_of_a_table_of_gains_is_lost_or_made_up(here):
    source = {"file": "g.csv", "axes": ["site", "transmitter"]}
    rows = ["B,0.5,0.2,0.7", "C,0.3,0.9,1.5", "D,0.2,0.1,0.4"]
    for more, words in (("A,n/a,0.1,2.5", "line 1 has 'n/a'"), ("Total,1.0,1.2,2.6", "is 'Total'")):
        (here / "g.csv").write_text("\n".join([more, *rows]))
        refused(words, source, "covariances", **SILENT)
    (here / "g.csv").write_text("1,0.5,0.2\n2,0.3,0.9\n")
    assert load(source, "covariances", **SILENT)[0].scenario.user_gains.tolist() == [0.4, 0.55]
