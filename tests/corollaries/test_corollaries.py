import definition
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scenes import covariance, inner_shares, random_scenario, scenarios, seeds

import jamopt
from jamopt import corollaries, ms
from jamopt._ms.form import Weights

ROUNDING = 1e-10


def check_bounds(scenario, phi, zeta):
    """The three bounds as docs/theory.md states them for ideal hardware, from scratch."""
    T, tau, M = scenario.block_length, scenario.pilot_length, scenario.antennas
    R, inverse = scenario.users[scenario.target_index], np.linalg.inv(scenario.jammer)

    def rest(share):
        p = scenario.powers(share, 0)
        B, Q = np.eye(M) + tau * p.user_pilot * R, np.eye(M) + p.user_data * scenario.users.sum(0)
        a, b = (
            np.linalg.eigvals(inverse @ X).real.max() / scenario.jammer_power / T for X in (B, Q)
        )
        return a, b * (T - tau)

    def delta(share):
        a, b = rest(share)
        return (1 + a / zeta) * (1 + b / (1 - zeta))

    G, (a, b) = inverse @ R, rest(phi)
    limit = (np.trace(G @ G) - np.trace(G) ** 2 / (M + 1)).real * phi * (1 - phi)
    limit *= (scenario.power / scenario.jammer_power) ** 2 / (zeta * (1 - zeta))
    value = ms.payoff(scenario, phi, zeta)
    assert limit / delta(phi) * (1 - ROUNDING) <= value <= limit * (1 + ROUNDING)
    worst, best = jamopt.solve_jammer(scenario, phi).zeta, jamopt.solve_system(scenario, zeta).phi
    assert (worst + a) * (1 - worst + b) >= 0.25 - ROUNDING
    assert 4 * best * (1 - best) >= 1 / delta(0.5) - ROUNDING

    found = corollaries.bounds(scenario, phi, zeta)
    assert (found.lower, found.upper) == pytest.approx((limit / delta(phi), limit), rel=1e-8, abs=0)
    assert 4 * found.phi.low * found.phi.high == pytest.approx(1 / delta(0.5), abs=1e-9)
    for end in set(found.zeta) - {0, 1}:
        assert (end + a) * (1 - end + b) == pytest.approx(0.25)


@given(scenarios(ideal=True, full_rank_jammer=True), st.integers(-2, 9), inner_shares, inner_shares)
def test_the_bounds_hold_at_every_power(scenario, decades, phi, zeta):
    check_bounds(scenario.replace(jammer_power=10.0**decades), phi, zeta)


@given(scenarios(full_rank_jammer=True), st.integers(-2, 9), inner_shares, inner_shares)
def test_the_bounds_hold_with_impairments(scenario, decades, phi, zeta):
    scenario = scenario.replace(jammer_power=10.0**decades)
    lower, upper, phis, zetas = corollaries.bounds(scenario, phi, zeta)
    assert lower * (1 - ROUNDING) <= ms.payoff(scenario, phi, zeta) <= upper * (1 + ROUNDING)
    assert phis.allows(jamopt.solve_system(scenario, zeta).phi)
    assert zetas.allows(jamopt.solve_jammer(scenario, phi).zeta)


@given(scenarios(full_rank_jammer=True))
def test_the_distance_from_a_half_falls_as_one_over_the_power(scenario):
    start = corollaries.guaranteed_power(scenario, 0.01)
    scaled = []
    for factor in (1, 10, 100):
        strong = scenario.replace(jammer_power=start * factor)
        saddle = jamopt.solve_game(strong, method="alternate")
        scaled.append(factor * (np.array([saddle.phi, saddle.zeta]) - 0.5))
    assert abs(scaled[0]).max() <= 0.01
    # The next term is of the order 1e-4 squared, and the roots are found to about 1e-11.
    assert scaled[1] == pytest.approx(scaled[0], rel=1e-2, abs=1e-7)
    assert scaled[2] == pytest.approx(scaled[1], rel=1e-3, abs=1e-8)
    assert saddle.sinr == pytest.approx(corollaries.limit(strong), rel=1e-4, abs=0)


@settings(max_examples=20)
@given(seeds, st.integers(1, 3), st.sampled_from([0, 0.2]))
def test_a_singular_jammer_leads_to_the_null_space_limit(seed, rank, impairment):
    scenario = random_scenario(seed, 5, power=0.3, user_impairment=impairment, block_length=20)
    scenario = scenario.replace(jammer=covariance(np.random.default_rng(seed + 1), 5, rank))
    limit = corollaries.null_space_limit(scenario)
    near, nearer = (jamopt.solve_game(scenario.replace(jammer_power=p)) for p in (1e3, 1e5))
    assert 0 < nearer.sinr - limit.sinr < (near.sinr - limit.sinr) / 50
    assert nearer.phi == pytest.approx(limit.phi, abs=1e-4)


def test_the_tests_bite_on_a_kernel_without_the_coherent_term(monkeypatch, run_json):
    scenario, right = random_scenario(0, jammer_power=1e5), Weights.at
    check_bounds(scenario, 0.5, 0.5)
    monkeypatch.setattr(Weights, "at", lambda *arguments: 1e-30 * right(*arguments))
    with pytest.raises(AssertionError):
        check_bounds(scenario, 0.5, 0.5)
    report = run_json("corollaries high-power-jammer", code=1)
    assert (report["verdict"], report["threshold_db"]) == ("violated", None)


@pytest.mark.parametrize("tolerance", [0.05, 0.01, 0.0001])
@pytest.mark.filterwarnings("ignore:The SNR per antenna of the jammer", "ignore:The mean rec")
def test_the_threshold_is_the_least_power_that_keeps_the_tolerance(run_json, tolerance):
    report = run_json(f"corollaries high-power-jammer --tolerance {tolerance}")
    assert (report["verdict"], report["warnings"]) == ("confirmed", [])

    def distance(extra_db):
        power = {"jammer.power_db": report["threshold_db"] + extra_db}
        saddle = jamopt.solve(jamopt.load("high-power-jammer", power))
        return max(abs(saddle.phi - 0.5), abs(saddle.zeta - 0.5))

    assert max(map(distance, (0, 0.5, 1, 7, 40))) <= tolerance < distance(-1)


def test_the_papers_scene_is_singular_and_stops_before_rounding(run_json):
    report = run_json("corollaries three-users")
    assert (report["verdict"], report["threshold_db"], report["warnings"]) == ("singular", None, [])
    assert report["null_space_limit"] is None
    assert abs(report["rows"][-1]["zeta"] - 0.5) > 0.1
    directions = [row["directions"] for row in report["rows"]]
    assert directions == sorted(directions)
    assert directions[-1] < 64


def test_the_sources_precision_counts():
    jammer = np.diag([1, 1, 1, 1e-8])
    assert corollaries.verify(random_scenario(0).replace(jammer=jammer)).verdict == "confirmed"
    report = corollaries.verify(random_scenario(0).replace(jammer=jammer.astype(np.float32)))
    assert report.verdict == "singular"
    assert "escapes" in report.reason


def test_odd_scenes_get_a_verdict_or_a_reason():
    scenario = random_scenario(0, peak_power=3.0, jammer_power=0)
    assert corollaries.verify(scenario).verdict == "confirmed"
    silent = corollaries.verify(scenario.replace(jammer=np.zeros((4, 4))))
    assert silent.null_space_limit.sinr == pytest.approx(silent.rows[-1].sinr)
    inside = np.diag([1.0, 2, 0, 0])
    assert (
        "tends to 0"
        in corollaries.verify(scenario.replace(users=[inside] * 3, jammer=inside)).reason
    )
    with pytest.warns(jamopt.JamoptWarning, match="weakest"):
        corollaries.verify(scenario.replace(target_index="any"))
    with pytest.raises(jamopt.InputError, match="singular"):
        corollaries.limit(scenario.replace(jammer=inside))
    with pytest.raises(jamopt.InputError, match="tolerance"):
        corollaries.verify(scenario, 0)


def test_a_line_of_sight_jammer_stops_short_of_any_warning():
    scenario = jamopt.load("high-power-jammer").scenario
    wave = np.exp(0.6j * np.arange(scenario.antennas))
    report = corollaries.verify(scenario.replace(jammer=np.outer(wave, wave.conj())))
    assert report.rows[-1].sinr == pytest.approx(report.null_space_limit.sinr, rel=1e-5)


def test_impaired_users_widen_the_bounds_by_their_coherent_terms():
    # With one antenna the lower bound is nearly tight, so it fails without that term.
    scenario = jamopt.Scenario([[[1.0]], [[50.0]]], [[1.0]], 0, 100, 1, user_impairment=0.5)
    lower, upper, *_ = corollaries.bounds(scenario)
    value = definition.sinr(scenario, 0.5, 0.5)[0]
    assert value / 4 < lower <= value <= upper
    lone = jamopt.Scenario([[[1.0]]], [[1.0]], 0, 100, 1, user_impairment=0.9)
    powers = definition.powers(lone, 0.5, 0.5)
    B, Q = (float(X[0, 0].real) for X in definition.covariances(lone, 0, *powers[:2], 0, 0))
    a, b = B / 200, Q * 199 / 200
    delta = ((0.5 + a) * (0.5 + b) + a * b) / 0.25
    lower, upper, *_ = corollaries.bounds(lone)
    assert upper / lower == pytest.approx(delta)


@given(seeds, st.floats(10, 50), st.sampled_from([0.0, 0.3]), inner_shares, inner_shares)
def test_converters_give_a_singular_jammer_a_limit_and_bounds(seed, range_db, kappa, phi, zeta):
    jammer = covariance(np.random.default_rng(seed), 4, rank=1)
    plain = random_scenario(seed, user_impairment=kappa, jammer_impairment=kappa)
    scenario = plain.replace(jammer=jammer, dynamic_range=10 ** (range_db / 10))
    assert corollaries.is_singular(plain.replace(jammer=jammer))
    assert not corollaries.is_singular(scenario)
    assert corollaries.null_space_limit(scenario) is None
    for power in (1e3, 1e7):
        here = scenario.replace(jammer_power=power)
        lower, upper, phis, zetas = corollaries.bounds(here, phi, zeta)
        assert lower <= definition.sinr(here, phi, zeta)[2] <= upper * (1 + 1e-8)
        assert phis.allows(jamopt.solve_system(here, zeta).phi)
        assert zetas.allows(jamopt.solve_jammer(here, phi).zeta)
    strong = scenario.replace(jammer_power=1e5 * corollaries.guaranteed_power(scenario))
    expected = definition.sinr(strong, phi, zeta)[2]
    assert corollaries.limit(strong, phi, zeta) == pytest.approx(expected, rel=1e-4)
    saddle = jamopt.solve_game(
        scenario.replace(jammer_power=corollaries.guaranteed_power(scenario))
    )
    assert (saddle.phi, saddle.zeta) == pytest.approx((0.5, 0.5), abs=0.01)


def test_the_papers_scene_is_confirmed_with_converters(run, run_json):
    report = run_json("corollaries three-users --set array.dynamic_range_db=60")
    saddles = {row["jammer_power_db"]: (row["phi"], row["zeta"]) for row in report["rows"]}
    assert (report["verdict"], report["threshold_db"], report["pilots"]) == ("confirmed", 89, 3)
    assert saddles[80] == pytest.approx((0.5486, 0.5538), abs=1e-4)
    assert saddles[100] == pytest.approx((0.5007, 0.5008), abs=1e-4)
    for more in ("", "--set array.dynamic_range_db=200"):
        report = run_json(f"corollaries three-users --set array.antennas=32 {more}")
        assert report["verdict"] == "singular"
        assert "array.dynamic_range_db" in report["reason"]
    assert (
        "block.spreading=false"
        in run("corollaries three-users --set block.spreading=true", 2).stderr
    )
