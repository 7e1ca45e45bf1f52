"""A jammer that picks its target, and powers by user."""

import itertools

import cvxpy
import definition
import numpy as np
import pytest
from definition import worst_cases
from hypothesis import given, settings, strategies as st
from scenes import random_scenario, scenarios, slow, unknown_targets
from scipy.optimize import minimize, minimize_scalar

import jamopt
from jamopt import link, ms


@given(
    scenarios(peaks=True, target=unknown_targets, users=(2, 4)),
    st.sampled_from(["newton", "alternate"]),
)
def test_brute_force_finds_nothing_below_the_guarantee_and_no_better_split(scenario, method):
    found = jamopt.solve_game(scenario, method=method)
    assert found.status == "optimal"
    worst = worst_cases(scenario, *found.powers[:2])
    assert worst.min() == pytest.approx(found.sinr, rel=2e-8)
    assert worst[found.target_index] == pytest.approx(found.sinr, rel=2e-8)
    rows = (
        worst
        if scenario.target_index == "any"
        else definition.sinr(scenario, found.phi, found.zeta)
    )
    assert found.user_sinrs == pytest.approx(rows, rel=1e-7)
    for phi in (*np.linspace(0.05, 0.95, 5), found.phi - 1e-4, found.phi + 1e-4):
        other = jamopt.solve_jammer(scenario, scenario.phi_interval.clip(phi))
        assert other.sinr <= found.sinr * (1 + 1e-8)


@given(scenarios(peaks=True, target=unknown_targets, users=(2, 4)))
def test_l_protects_the_weakest_at_a_fixed_jammer_split(scenario):
    zeta = scenario.zeta_interval.clip(0.3)
    found = jamopt.solve_system(scenario, zeta)
    assert found.status == "optimal"
    curve = ms.payoff(scenario, np.linspace(*scenario.phi_interval, 401), zeta)
    assert curve.max() <= found.sinr * (1 + 1e-8)


def test_a_kink_is_certified_and_named_after_the_lower_user():
    book = {
        "channel.reference_distance_m": 1,
        "channel.reference_gain_db": -35.3,
        "channel.noise_db": -94,
    }
    levels = {"users.power_db": 20, "jammer.power_db": 30, "jammer.position_m": [90, 20]}
    scene = {"array.antennas": 32, "channel.variation_db": 0, "jammer.target": "any"}
    found = jamopt.solve(jamopt.load("three-users", book | levels | scene))
    assert (found.status, found.target) == ("optimal", 1)
    assert found.user_sinrs[0] == pytest.approx(found.user_sinrs[2], rel=1e-8)


@settings(max_examples=10)
@given(scenarios(peaks=True, users=(1, 1)), unknown_targets)
def test_one_user_gives_the_plain_game(scenario, target):
    plain, unknown = jamopt.solve_game(scenario), scenario.replace(target_index=target)
    assert jamopt.solve_game(unknown).sinr == pytest.approx(plain.sinr, rel=1e-8)
    assert jamopt.allocate(unknown).spectral_efficiency == pytest.approx(
        plain.spectral_efficiency, rel=1e-8
    )


@settings(max_examples=25)
@given(scenarios(peaks=True, target=unknown_targets, users=(2, 3)))
def test_an_allocation_keeps_its_limits_and_its_guarantee(scenario):
    found = jamopt.allocate(scenario)
    assert found.status == "approximate"
    pilot, data = np.array(found.pilot_powers), np.array(found.data_powers)
    share = scenario.equal_power_share
    spent = (share * pilot + (1 - share) * data) / scenario.power
    assert found.budget_used == pytest.approx(spent)
    assert spent.max() <= 1 + 1e-12
    assert max(*pilot, *data) <= (scenario.peak_power or np.inf) * (1 + 1e-12)
    rates = scenario.spectral_efficiency(worst_cases(scenario, pilot, data))
    assert found.user_spectral_efficiencies == pytest.approx(rates, rel=1e-7)
    assert found.spectral_efficiency >= found.common_spectral_efficiency
    common = jamopt.solve_game(scenario).spectral_efficiency
    assert found.common_spectral_efficiency == pytest.approx(common, rel=1e-7)


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # from older SLSQP
@pytest.mark.parametrize("seed", [3, *slow(0, 1, 2, 4)])
def test_a_general_search_from_many_starts_finds_nothing_better(seed):
    scenario = random_scenario(seed, 3, 2, target_index="any", user_impairment=0.2 * (seed % 2))
    scenario = scenario.replace(users=scenario.users * [[[1]], [[10 ** (-seed / 3)]]])
    full = np.array(scenario.powers(1, 0)[0]), np.array(scenario.powers(0, 0)[1])

    def margins(x):
        phi, used = x[:2], np.exp(x[2:4])
        return (
            np.log(worst_cases(scenario, used * phi * full[0], used * (1 - phi) * full[1])) - x[4]
        )

    best = -np.inf
    for start in np.random.default_rng(seed).uniform(
        [0.05, 0.05, -3, -3], [0.95, 0.95, 0, 0], (6, 4)
    ):
        x = minimize(
            lambda x: -x[4],
            [*start, margins(np.append(start, 0)).min()],
            method="SLSQP",
            bounds=[(1e-4, 1 - 1e-4)] * 2 + [(-12, 0)] * 2 + [(None, None)],
            constraints={"type": "ineq", "fun": margins},
            options={"eps": 1e-6, "ftol": 1e-5},
        ).x
        best = max(best, margins(np.append(x[:4], 0)).min())
    searched = scenario.spectral_efficiency(np.exp(best))
    assert jamopt.allocate(scenario).spectral_efficiency == pytest.approx(searched, rel=0.01)


@pytest.mark.parametrize(
    ("name", "overrides", "equal", "common", "by_user"),
    [
        ("three-users", {"channel.variation_db": 0}, 0.0011, 0.0206, 0.0279),
        ("five-users", {}, 0.0172, 0.1794, 0.2365),
        ("five-users", {"jammer.power_db": -5}, 1.9148, 1.9336, 2.5464),
    ],
)
def test_the_papers_scenes(name, overrides, equal, common, by_user):
    scenario = jamopt.load(name, overrides | {"jammer.target": "any"}).scenario
    found, flat = (
        jamopt.allocate(scenario),
        jamopt.solve_jammer(scenario, scenario.equal_power_share),
    )
    # A separate implementation gave these, to four decimals.
    assert flat.spectral_efficiency == pytest.approx(equal, abs=5e-5)
    assert found.common_spectral_efficiency == pytest.approx(common, abs=5e-5)
    assert found.spectral_efficiency >= by_user - 5e-5


def test_hard_scenes_give_a_result_or_a_reason():
    scenario = random_scenario(0, target_index="any")
    for hard in (
        scenario.replace(jammer_power=0),
        scenario.replace(users=scenario.users * [[[1e4]], [[1]], [[1e-4]]]),
    ):
        found = jamopt.allocate(hard)
        assert found.status == "approximate"
        assert found.spectral_efficiency > 1.01 * found.common_spectral_efficiency
    with pytest.warns(jamopt.JamoptWarning, match="no channel"):
        blocked = scenario.replace(users=scenario.users * [[[1]], [[0]], [[1]]])
    assert (jamopt.solve_game(blocked).target, jamopt.solve_game(blocked).gap) == (2, 0)
    with pytest.warns(jamopt.JamoptWarning, match="No powers give user 2"):
        assert jamopt.allocate(blocked).spectral_efficiency == 0
    with pytest.warns(jamopt.JamoptWarning, match='taken as "any"'):
        assert jamopt.allocate(scenario.replace(target_index=0)) == jamopt.allocate(scenario)


def test_a_failed_solver_leaves_the_best_so_far(monkeypatch):
    solve, calls = cvxpy.Problem.get_problem_data, iter([True])

    def once(*args, **options):
        if not next(calls, False):
            raise cvxpy.SolverError
        return solve(*args, **options)

    monkeypatch.setattr(cvxpy.Problem, "get_problem_data", once)
    with pytest.warns(jamopt.JamoptWarning, match="CLARABEL failed"):
        found = jamopt.allocate(random_scenario(0, target_index="any"))
    assert (found.status, found.iterations) == ("inaccurate", 1)
    assert found.spectral_efficiency > found.common_spectral_efficiency


def test_a_crowd_on_which_clarabels_default_step_stalls():
    crowd = {"jammer.target": "any", "users.count": 20, "array.antennas": 24, "channel.seed": 1}
    scenario = jamopt.load("three-users", crowd).scenario
    found = jamopt.allocate(scenario)
    assert found.status == "approximate"
    assert found.spectral_efficiency == pytest.approx(0.6228, abs=1e-4)
    # At a max-min optimum no user keeps a rate that it could trade for less interference.
    assert max(found.user_spectral_efficiencies) < 1.001 * found.spectral_efficiency


def least_under_every_attack(scenario, phi, matrices):
    """Each user's least SINR with these matrices, by the definition."""
    any_one = scenario.target_index == "any"
    attacks = (
        [scenario.replace(target_index=k) for k in scenario.attacked] if any_one else [scenario]
    )
    least = np.full(scenario.user_count, np.inf)
    for attack, k in itertools.product(attacks, range(scenario.user_count)):

        def value(zeta, attack=attack, k=k):
            return definition.sinr_of(attack, k, matrices[k], *definition.powers(attack, phi, zeta))

        inside = minimize_scalar(value, bounds=scenario.zeta_interval, options={"xatol": 1e-9}).fun
        least[k] = min(least[k], inside, *map(value, scenario.zeta_interval))
    return least


@settings(max_examples=25)
@given(scenarios(peaks=True, target=unknown_targets, users=(2, 3)), st.booleans())
def test_the_saved_receiver_keeps_the_guarantee_under_every_attack(here, scenario, is_game):
    problem = jamopt.Problem(scenario, None if is_game else scenario.phi_interval.clip(0.3))
    found = jamopt.solve(problem)
    jamopt.save_receiver(problem, found, "r.npz")
    kept = least_under_every_attack(scenario, found.phi, link.Receiver.load("r.npz").estimators)
    assert kept.min() == pytest.approx(found.sinr, rel=2e-8)
    if scenario.target_index == "any":
        assert kept == pytest.approx(found.user_sinrs, rel=2e-8)


def test_the_search_on_the_weakest_few_holds_for_a_crowd():
    crowd = {"jammer.target": "any", "users.count": 12, "array.antennas": 4, "jammer.power_db": -5}
    for seed in range(4):
        scenario = jamopt.load("three-users", crowd | {"channel.seed": seed}).scenario
        found = jamopt.solve_game(scenario)
        assert found.status == "optimal"
        assert found.user_sinrs == pytest.approx(worst_cases(scenario, *found.powers[:2]), rel=1e-8)
