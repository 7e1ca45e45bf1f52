"""The reference cases, through the command line. They live outside the repository."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from by_hand import Air, Samples, dense_turns, rate_of
from click.testing import CliRunner
from numpy.testing import assert_array_equal

import jamopt
from jamopt._sources.formats import read_array
from jamopt.cli import main
from jamopt.scenario import PROFILES

SHARED = Path(__file__).parents[3] / "shared"
if not (SHARED / "cases").is_dir():
    pytest.skip("the reference cases are not beside this checkout", allow_module_level=True)

CASES = [
    pytest.param(
        listing.with_name(f"{name}.toml"),
        expected,
        id=f"{listing.parent.name}/{name}",
        marks=[pytest.mark.slow] if name.startswith("nulling-") else [],
    )
    for listing in sorted(
        [*SHARED.glob("cases/**/expected.json"), *SHARED.glob("cases/**/answers.json")]
    )
    for name, expected in json.loads(listing.read_text()).items()
]


@pytest.mark.parametrize(("path", "expected"), CASES)
def test_case(path, expected):
    def solve(*options):
        return CliRunner().invoke(
            main, ["solve", str(path), "--json", *options], catch_exceptions=False
        )

    done = solve()
    if "refused" in expected:
        assert (done.exit_code, done.stdout) == (2, "")
        assert all(word.lower() in done.stderr.lower() for word in expected["refused"])
        return
    results = [json.loads(done.stdout)]
    is_searched = results[0]["receiver"] != "ms" or {"plain_pilots", "timing"} & results[0].keys()
    if (
        results[0]["problem"] == "game"
        and not is_searched
        and path.parent.name not in ("inputs", "uncertain")
    ):
        results.append(json.loads(solve("--method", "alternate").stdout))
    for found in results:
        assert found["status"] == ("approximate" if is_searched else "optimal")
        assert found["pilots"] == expected.get("pilots", found["pilots"])
        rate = found["spectral_efficiency"]
        assert expected.get("at_least", 0) <= rate <= expected.get("at_most", math.inf)
        if "about" in expected:
            assert rate == pytest.approx(expected["about"], abs=expected["within"])
        for key in expected.keys() & {"sinr", "spectral_efficiency"}:
            assert found[key] == pytest.approx(
                expected[key], rel=expected.get("tolerance", 1e-6), abs=0
            )
        for key in expected.keys() & {"phi", "zeta"}:
            assert found[key] == pytest.approx(expected[key], abs=expected.get("tolerance", 1e-4))
        for key in expected.keys() & {"held_out", "split_apart"}:
            assert found[key]["spectral_efficiency"] == pytest.approx(expected[key], rel=1e-3)
        if "user_sinrs" in expected:
            assert [u["sinr"] for u in found["users"]] == pytest.approx(
                expected["user_sinrs"], rel=1e-9
            )
        warnings = " ".join(found["warnings"]).lower()
        assert all(word.lower() in warnings for word in expected.get("warning", ()))
        assert not (warnings and path.parent.name == "model")


@pytest.mark.parametrize(
    ("name", "variables"),
    [
        ("array", ["a1x2", "a2x1", "a2x2", "a2x2x2"]),
        ("cell", ["cell{1}", "cell{2}"]),
        ("complex", ["imaginary"]),
        ("struct", ["s.a", "s.b", "s.c", "s2(1).a", "s2(2).a"]),
    ],
)
def test_every_mat_version_reads_alike(name, variables):
    paths = [SHARED / f"data/matlab/{name}_{version}.mat" for version in ("v6", "v7", "v7.3")]
    for variable in variables:
        first, *others = (read_array(path, variable) for path in paths)
        for other in others:
            assert other.shape == first.shape
            assert_array_equal(other, first)


@pytest.mark.parametrize("power_db", [-10, 10, 30])
def test_the_pooled_estimate_keeps_the_rate_and_beats_subtraction(power_db):
    levels = {"users.power_db": -10, "jammer.power_db": power_db}
    scenario = jamopt.load(SHARED / "cases/model/three-users-varied.toml", levels).scenario
    for blocks in (100, 1000):
        rates = jamopt.link.compare(
            scenario,
            scenario.powers(0.015, 0.015),
            "ms,ms-estimated,ms-subtract",
            estimation_blocks=blocks,
            simulate_all=False,
        )
        known, pooled, subtracted = (found.closed_form[2] for found in rates.values())
        assert known > pooled > subtracted
    assert pooled >= 0.9 * known


def test_the_delay_profiles_are_the_standards():
    for name, table in json.loads((SHARED / "data/tdl.json").read_text()).items():
        assert_array_equal(PROFILES[name], [table["delays"], table["powers_db"]])


def test_a_saved_irc_delivers_its_printed_rate_on_sionnas_channels(here):
    with np.load(SHARED / "data/cdl_100ns_30kmh.npz") as data:
        channels, R = data["weights"] @ data["patterns"], data["R"]
    ofdm = jamopt.Ofdm(delay_spread=100e-9, speed=30 / 3.6, jammer_speed=30 / 3.6, window=1)
    scenario = jamopt.Scenario(R[:3], R[3], 2, 10.0, 100.0, 168, 19, spreading=True, ofdm=ofdm)
    problem = jamopt.Problem(scenario, receiver=jamopt.ReceiverChoice("mmse-irc"))
    solution = jamopt.solve(problem)
    jamopt.save_receiver(problem, solution, "irc.npz")

    air = Air(scenario, 200, turns=dense_turns(200, 168))
    sent = np.concatenate([air.sent(solution.powers), 10 * air.jamming], axis=1)
    heard = np.einsum("nimt,nit->nmt", channels, sent) + air.noise
    samples = Samples(*np.split(heard @ air.turns.conj().swapaxes(1, 2), [19], axis=2), air.x)
    detect = jamopt.link.Receiver.load("irc.npz").detect
    delivered = [rate_of(scenario, detect, samples, user)[0] for user in range(3)]
    assert delivered == pytest.approx(solution.user_spectral_efficiencies, abs=0.4)
