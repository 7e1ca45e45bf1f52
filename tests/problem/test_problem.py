import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal
from scenes import mangled

import jamopt
from jamopt._api.solve import optimised
from jamopt.errors import collected_warnings

TEXT = """# Störer
[array]
antennas = 4
[channel]
model = "local-scattering"
[users]
power_db = -5
positions_m = [[-57.6, 112.2], [44.4, -83.1]]
[jammer]
power_db = 20
split = "equal-power"
target = 2
covariance = { file = "new/Rw.npy", axes = ["antenna", "antenna"], select = { antenna = "1..4" } }
"""


@pytest.fixture
def load(here):
    (here / "new").mkdir()
    np.save("new/Rw.npy", np.eye(5))

    def write_and_load(text=TEXT, encoding="utf-8", **overrides):
        (here / "p.toml").write_bytes(text.encode(encoding))
        return jamopt.load("p.toml", overrides)

    return write_and_load


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("\n", "\r\n", "utf-8-sig"),
        ("\n", "\r", "utf-16"),
        ("", "", "cp1252"),
        ("new/", "new\\", "utf-8"),
        ("new/", ".\\\\new\\\\", "utf-8"),
        ('"new/Rw.npy"', "'new\\Rw.npy'", "utf-8"),
        ("local-scattering", "Local-Scattering", "utf-8"),
        ('"equal-power"', "“Equal power”", "cp1252"),
        ("= 4", "= 4.0", "utf-8"),
        ("= -5", "= −5", "utf-8"),
        ("= -5", '= "–5 dB"', "utf-8"),
    ],
)
def test_a_file_as_people_save_it(load, old, new, encoding):
    assert jamopt.solve(load(TEXT.replace(old, new), encoding)) == jamopt.solve(load())


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("= -5", "= -5 dB", "Leave the unit out"),
        ("= -5", "= -5,5", "decimal point"),
        ("= -5", '= "20 dBm"', "noise_db"),
        ("= -5", "= true", "users.power_db must be a number"),
        ("= -5", "= nan", "users.power_db"),
        ("= -5", "= -inf", "users.power_db"),
        ("= -5", "= " + "[" * 99 + "]" * 99, "nested"),
        ("= -5", "= " + "9" * 5000, "limit"),
        ("= 4", "= 4.5", "array.antennas must be a whole number"),
        ("= 2\n", "= 3\n", "there are 2 users"),
        ("= 2\n", "= any\n", "double quotes"),
        ("[channel]", "[chanel]", "Did you mean channel"),
        ("model =", "antennas =", r"belongs under \[array\]"),
        ("select =", "selct =", "covariance.selct is not a key. Did you mean select"),
        ("1..4", "1:4", "1..40"),
        ("positions_m", "count = 2\npositions_m", "exactly one.*positions_m and count"),
        ("power_db = 20", "", "jammer.power_db is missing"),
        ("target", "peak_power_db = 10\ntarget", "below the average"),
        ('"equal-power"', "0.5\npeak_power_db = 23", "breaks jammer.peak_power_db"),
        ("[44.4, -83.1]", "[0, 0]", "station"),
        ("# Störer", "#" + "x" * 2**20, "limit of 1 MiB"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_refused_with_its_cure(load, old, new, words):
    with pytest.raises(jamopt.InputError, match=words):
        load(TEXT.replace(old, new))


def test_all_mistakes_come_at_once(load):
    changes = {
        "users.power_db": "loud",
        "users.impairement": 0.1,
        "channel.model": "rician",
        "block.pilots": 1,
        "jammer.target": 7,
        "jammer.covariance": "absent.npy",
    }
    with pytest.raises(jamopt.InputError, match="6 mistakes") as caught:
        load(**changes)
    assert all(f"\n  {key} " in str(caught.value) for key in changes)


def test_overrides_replace_a_form_and_reach_into_a_source(load):
    assert load(**{"users.count": np.int64(5)}).scenario.user_count == 5
    assert load(**{"jammer.position_m": (90, 20)}).geometry.jammer_position_m == (90, 20)
    assert_allclose(load(**{"jammer.covariance.gain_db": 10}).scenario.jammer, 10 * np.eye(4))
    assert load(**{"jammer.split": None}).kind == "game"
    assert load(**{"users.split": 0}).kind == "fixed"


def test_paths_start_at_the_problem_file(load, here, monkeypatch):
    expected = jamopt.solve(load())
    monkeypatch.chdir("new")
    assert jamopt.solve(here / "p.toml") == expected
    own = jamopt.load("three-users", {"array.antennas": 5, "jammer.covariance": "Rw.npy"})
    assert_array_equal(own.scenario.jammer, np.eye(5))


def test_only_the_ratio_of_power_to_noise_counts(load):
    shifted = load(**{"channel.noise_db": -94, "users.power_db": -99, "jammer.power_db": -74})
    assert jamopt.solve(shifted).sinr == pytest.approx(jamopt.solve(load()).sinr, rel=1e-12)


def test_adding_users_or_antennas_keeps_the_other_draws():
    random = {"jammer.position_m": "random", "jammer.target": 1}
    small = jamopt.load("three-users", random | {"users.count": 2, "array.antennas": 4}).scenario
    large = jamopt.load("three-users", random | {"users.count": 3, "array.antennas": 9}).scenario
    assert_allclose(large.users[:2, :4, :4], small.users, rtol=1e-10)
    assert_allclose(large.jammer[:4, :4], small.jammer, rtol=1e-10)


@pytest.mark.parametrize("name", jamopt.bundled_problems())
def test_every_bundled_problem_solves_in_few_evaluations(name):
    known = {"jammer.uncertainty": None} if name == "any-jammer" else {}
    if name == "private-5g":
        known = {"ofdm": None, "channel.delay_spread_ns": 0, "users.speed_kmh": 0}
    solution = optimised(problem := jamopt.load(name, {"receiver.name": "ms"} | known))
    assert solution.status == "optimal"
    assert solution.evaluations <= (
        10 if problem.scenario.attacked[1:] == () and not solution.guarantee else 60
    )


@settings(max_examples=400)
@given(mangled([TEXT]))
def test_a_mangled_problem_gives_a_result_or_our_error(load, text):
    try:
        with collected_warnings():
            solution = jamopt.solve(load(text))
    except jamopt.JamoptError:
        return
    assert solution.status == "optimal"
