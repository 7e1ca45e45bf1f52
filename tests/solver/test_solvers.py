import dataclasses

import definition
import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scenes import covariance, gaussian, inner_shares, outside_scene, random_scenario, scenarios
from scipy.optimize import minimize_scalar

import jamopt
from jamopt import ms

ROUNDING = 1e-10
METHODS = ["newton", "alternate"]


def grid(interval):
    return np.linspace(*interval, 201)


@given(scenarios(peaks=True), st.sampled_from(METHODS))
def test_no_grid_point_beats_the_saddle_by_more_than_its_gap(scenario, method):
    found = jamopt.solve_game(scenario, method=method)
    assert (found.status, found.problem) == ("optimal", "game")
    assert found.gap <= 1e-8
    assert scenario.phi_interval.allows(found.phi)
    assert scenario.zeta_interval.allows(found.zeta)
    slack = found.gap + ROUNDING
    users_best = ms.payoff(scenario, grid(scenario.phi_interval), found.zeta).max()
    jammers_best = ms.payoff(scenario, found.phi, grid(scenario.zeta_interval)).min()
    assert users_best <= found.sinr * (1 + slack)
    assert jammers_best >= found.sinr * (1 - slack)
    assert_allclose(found.user_sinrs, definition.sinr(scenario, found.phi, found.zeta), rtol=1e-8)


@given(scenarios(peaks=True))
def test_both_methods_reach_the_same_point(scenario):
    newton, alternate = (jamopt.solve_game(scenario, method=method) for method in METHODS)
    assert_allclose([newton.phi, newton.zeta], [alternate.phi, alternate.zeta], atol=1e-5)
    assert alternate.trace[-1] == (alternate.phi, alternate.zeta, alternate.sinr)


@given(scenarios(peaks=True), inner_shares)
def test_l_and_j_beat_a_search_on_the_definition(scenario, share):
    def value(phi, zeta):
        return definition.sinr(scenario, phi, zeta)[scenario.target_index]

    phi, zeta = scenario.phi_interval.clip(share), scenario.zeta_interval.clip(share)
    system, jammer = jamopt.solve_system(scenario, zeta), jamopt.solve_jammer(scenario, phi)
    assert system.status == jammer.status == "optimal"
    assert (system.zeta, jammer.phi) == (zeta, phi)
    highest = -minimize_scalar(lambda x: -value(x, zeta), bounds=scenario.phi_interval).fun
    lowest = minimize_scalar(lambda x: value(phi, x), bounds=scenario.zeta_interval).fun
    assert highest * (1 - 1e-8) <= system.sinr == pytest.approx(value(system.phi, zeta), rel=1e-8)
    assert lowest * (1 + 1e-8) >= jammer.sinr == pytest.approx(value(phi, jammer.zeta), rel=1e-8)


def test_end_points_are_exact():
    weak = random_scenario(0, users=1, jammer_power=0.01)
    assert jamopt.solve_jammer(weak, 0.005).zeta == 1
    assert jamopt.solve_jammer(weak, 0.99).zeta == 0
    capped = random_scenario(0, peak_power=6.0)
    for method in METHODS:
        assert jamopt.solve_game(capped, method=method).phi == 0.03
    assert jamopt.solve_system(capped, 0.5).phi == 0.03


def test_the_grid_is_approximate_with_an_honest_gap():
    scenario = outside_scene()
    coarse, exact = (jamopt.solve_system(scenario, 0.2, method=m) for m in ("grid", "search"))
    assert (coarse.status, coarse.evaluations) == ("approximate", 99)
    assert coarse.phi == round(exact.phi, 2)
    assert 0 < 1 - coarse.sinr / exact.sinr <= coarse.gap
    capped = scenario.replace(peak_power=2 * scenario.power)
    assert jamopt.solve_system(capped, 0.2, method="grid").phi == 0.03


@pytest.mark.parametrize("method", METHODS)
def test_a_solver_that_falls_short_says_so(method):
    scenario = outside_scene()
    short = jamopt.solve_game(scenario, method=method, max_iterations=1)
    assert short.status == "inaccurate"
    assert 1e-8 < abs(1 - short.sinr / jamopt.solve_game(scenario).sinr) <= short.gap


def test_l_and_j_say_so_too():
    assert jamopt.solve_jammer(outside_scene(), 0.3, max_iterations=1).status == "inaccurate"
    assert jamopt.solve_system(outside_scene(), 0.3, max_iterations=1).status == "inaccurate"


def test_newton_falls_back_on_alternation(monkeypatch):
    expected = jamopt.solve_game(outside_scene())
    monkeypatch.setattr("jamopt._solver.search._MAX_STEPS", 1)
    found = jamopt.solve_game(outside_scene())
    assert found.evaluations > expected.evaluations
    assert (found.status, found.sinr) == ("optimal", pytest.approx(expected.sinr, rel=1e-8))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("ignore:The covariance of the jammer is zero")
def test_a_split_that_does_not_matter_is_equal_power(method):
    scenario, rng = random_scenario(0), np.random.default_rng(1)
    U = np.linalg.qr(gaussian(rng, 4, 4))[0]
    near, far = (U[:, part] @ covariance(rng, 2) @ U[:, part].conj().T for part in ([0, 1], [2, 3]))
    for harmless in (
        scenario.replace(jammer_power=0),
        scenario.replace(jammer=np.zeros((4, 4))),
        scenario.replace(users=[near] * 3, jammer=far),
    ):
        found = jamopt.solve_game(harmless, method=method)
        assert (found.status, found.zeta) == ("optimal", 0.015)

    with pytest.warns(jamopt.JamoptWarning, match="no channel"):
        blocked = scenario.replace(users=scenario.users * [[[1]], [[1]], [[0]]])
    for hopeless in (blocked, scenario.replace(user_impairment=1)):
        found = jamopt.solve_game(hopeless, method=method)
        assert (found.status, found.sinr, found.gap) == ("optimal", 0, 0)
        assert found.phi == found.zeta == 0.015
    assert jamopt.solve_jammer(scenario, 0).zeta == 0.015


def test_a_fixed_split_must_keep_the_peak_limit():
    with pytest.raises(jamopt.InputError, match=r"from 0 to 0\.03"):
        jamopt.solve_jammer(random_scenario(0, peak_power=6.0), 0.5)


def test_rules_of_thumb_never_beat_the_saddle():
    scenario = outside_scene()
    rules = jamopt.rules_of_thumb(scenario)
    assert [rule.phi for rule in rules.values()] == [0.015, 0.5]
    assert all(rule.sinr < jamopt.solve_game(scenario).sinr for rule in rules.values())
    assert jamopt.rules_of_thumb(scenario.replace(peak_power=1))["equal-energy"] is None


def test_a_solution_is_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        jamopt.solve_game(outside_scene()).phi = 0


@pytest.mark.parametrize(("antennas", "power_db"), [(64, 50), (8, 60), (8, 50), (16, 60), (32, 40)])
@pytest.mark.filterwarnings("ignore:Rounding can change", "ignore:.*rank-one")
def test_a_search_stops_at_its_certificate_and_does_not_chase_rounding(antennas, power_db):
    scene = {"array.antennas": antennas, "jammer.power_db": power_db}
    scenario = jamopt.load("three-users", scene | {"channel.angular_spread_deg": 0}).scenario
    for found in (
        jamopt.solve_game(scenario),
        jamopt.solve_jammer(scenario, 0.5),
        jamopt.solve_system(scenario, 0.5),
    ):
        assert (found.status, found.evaluations <= 30) == ("optimal", True)


@pytest.mark.filterwarnings("ignore:Rounding can change")
@pytest.mark.filterwarnings("ignore:The SNR per antenna of the jammer")
def test_j_is_certified_where_its_slope_is_noisier_than_its_value():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        scenario = random_scenario(seed, jammer_power=1e9, block_length=10)
        found = jamopt.solve_jammer(scenario.replace(jammer=covariance(rng, 4, 1 + seed % 3)), 0.5)
        assert found.status == "optimal"


@pytest.mark.parametrize("seed", range(5))
def test_every_row_under_any_has_its_own_worst_case_to_all_digits(seed):
    powers = 10 ** np.random.default_rng(seed).uniform(-1, 2, 8)
    scenario = random_scenario(seed, 4, 8, target_index="any", power=powers, user_impairment=0.2)
    found = jamopt.solve_game(scenario)
    alone = [jamopt.solve_jammer(scenario.replace(target_index=k), found.phi) for k in range(8)]
    assert found.user_sinrs == pytest.approx([each.sinr for each in alone], rel=1e-9)
    assert found.user_zetas == pytest.approx([each.zeta for each in alone], abs=1e-5)
