"""The closed form under spreading and with converters, in every solver that reads it."""

import definition
import numpy as np
import pytest
from by_hand import Air, rate_of
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scenes import inner_shares, random_network, random_scenario, seeds
from scipy.optimize import minimize

import jamopt
from jamopt import link, ms
from jamopt.errors import collected_warnings

KINDS = [{"spreading": True}, {"dynamic_range": 30.0}, {"spreading": True, "dynamic_range": 30.0}]
networks = st.builds(lambda seed, kind: random_network(seed, **kind), seeds, st.sampled_from(KINDS))
each_kind = pytest.mark.parametrize("kind", KINDS, ids=["spread", "converters", "both"])


@given(networks, inner_shares, inner_shares)
def test_points_curves_and_given_matrices_follow_the_definition(scenario, phi, zeta):
    expected = definition.sinr(scenario, phi, zeta)
    assert_allclose(ms.sinr(scenario, phi, zeta), expected, rtol=1e-8)
    matrices = ms.estimators(scenario, phi, zeta)
    assert_allclose(ms.sinr_of(scenario, scenario.powers(phi, zeta), matrices), expected, rtol=1e-8)
    line = np.linspace(0.1, 0.9, 9)
    for curve in (ms.payoff(scenario, [phi, *line], zeta), ms.payoff(scenario, phi, [zeta, *line])):
        assert curve[0] == pytest.approx(expected[list(scenario.attacked)].min(), rel=1e-8)


@given(networks, inner_shares, inner_shares)
def test_the_derivatives_are_those_of_the_payoff(scenario, phi, zeta):
    scenario, h = scenario.replace(target_index=0), 1e-5
    here = ms.derivatives(scenario, phi, zeta)
    for side, step in enumerate(h * np.eye(2)):
        up, down = (ms.derivatives(scenario, *((phi, zeta) + s * step)) for s in (1, -1))
        slope, bend = (up.value - down.value) / (2 * h), (up.gradient - down.gradient) / (2 * h)
        assert here.gradient[side] == pytest.approx(slope, rel=1e-4, abs=1e-6 * here.value)
        assert_allclose(here.hessian[side], bend, rtol=1e-4, atol=1e-5 * here.value)


@given(networks)
def test_the_payoff_is_still_concave_and_convex_and_the_certificate_holds(scenario):
    shares = np.linspace(0, 1, 21)
    surface = ms.payoff(scenario, shares[:, None], shares)
    assert np.diff(surface, 2, axis=0).max() <= 1e-9 * surface.max()
    found, rough = jamopt.solve_game(scenario), jamopt.solve_game(scenario, max_iterations=1)
    assert found.status == "optimal"
    assert found.sinr >= surface.min(axis=1).max() * (1 - 0.05)
    assert ms.payoff(scenario, found.phi, shares).min() >= found.sinr * (1 - 1e-7)
    worst = [jamopt.solve_jammer(scenario, phi).sinr for phi in (0.9 * found.phi, rough.phi)]
    assert max(worst) <= found.sinr * (1 + 1e-7)
    assert abs(rough.sinr - found.sinr) <= (rough.gap + 1e-7) * rough.sinr / (1 - rough.gap + 1e-12)
    alone = ms.payoff(scenario.replace(target_index=0), shares[:, None], shares)
    assert np.diff(alone, 2, axis=1).min() >= -1e-9 * alone.max()


@each_kind
@pytest.mark.parametrize("seed", range(4))
def test_the_simulator_and_the_cone_programme_confirm_it(seed, kind):
    scenario = random_network(seed, target_index=0, **kind)
    rates = link.compare(scenario, scenario.powers(0.3, 0.2), "ms,mmse-mr", blocks=10_000)
    for each in rates.values():
        assert np.all(abs(each.simulated - each.closed_form) <= 4.5 * each.standard_error)
    assert jamopt.check_jammer(scenario, 0.3).agrees


@each_kind
def test_a_robust_receiver_keeps_its_rate_against_each_candidates_own_noise(kind, here):
    scenario = random_scenario(3, 3, 2, user_impairment=0.4, block_length=20, **kind)
    others = [
        random_scenario(seed, 3).jammer * np.outer(w, w) for seed, w in enumerate(np.eye(3) + 0.5)
    ]
    problem = jamopt.Problem(scenario, uncertainty=jamopt.Uncertainty(covariances=others))
    found = jamopt.solve(problem)
    A = jamopt.save_receiver(problem, found, "r.npz").estimators[1]
    kept = [
        definition.sinr_of(
            scenario.replace(jammer=R), 1, A, *definition.powers(scenario, found.phi, z)
        )
        for R in (scenario.jammer, *others)
        for z in np.linspace(0, 1, 101)
    ]
    assert found.status == "optimal"
    assert found.sinr == pytest.approx(min(kept), rel=2e-4)
    assert jamopt.evaluate(problem, "r.npz").sinr == pytest.approx(found.sinr, rel=1e-9)
    for phi in (0.8 * found.phi, 1.2 * found.phi):
        fixed = jamopt.Problem(scenario, phi, uncertainty=problem.uncertainty)
        assert jamopt.solve(fixed).sinr < found.sinr * (1 + 1e-3)


@each_kind
def test_no_general_search_beats_the_allocation(kind):
    settings = {"user_impairment": 0.4, "block_length": 20, "power": [30.0, 1.0]}
    scenario = random_scenario(1, 3, 2, target_index="any", **settings, **kind)
    found = jamopt.allocate(scenario)
    pilot, data = np.array(found.pilot_powers), np.array(found.data_powers)
    assert_allclose(found.user_sinrs, definition.worst_cases(scenario, pilot, data), rtol=1e-6)

    def loss(x):
        moved = np.array([pilot, data]) * np.exp(x.reshape(2, 2))
        moved /= np.maximum([0.1, 0.9] @ moved / scenario.power, 1)
        levels = (scenario.powers(0, zeta)[2:] for zeta in found.zetas)
        return -min(definition.best_sinr(scenario, k, *moved, *q) for k, q in enumerate(levels))

    best = minimize(
        loss, np.zeros(4), method="Nelder-Mead", options={"initial_simplex": 0.3 * np.eye(5, 4)}
    )
    assert min(found.user_sinrs) >= -best.fun * (1 - 2e-3)


def test_spreading_leaves_the_jammer_no_split_and_binds_no_peak(run_json):
    line = "solve three-users --set array.antennas=8 --set block.spreading=true"
    line += " --set jammer.positions_m=[[90,20],[0,70]]"
    plain = run_json(line)
    limits = "--set users.peak_power_db=5 --set jammer.peak_power_db=20"
    for split, name in (("0.9", "system"), ("independent", "game"), ("optimal", "game")):
        found = run_json(f"{line} {limits} --zeta {split} --check")
        assert (found["problem"], found["zeta"], found["status"]) == (name, 0.015, "optimal")
        assert found["sinr"] == pytest.approx(plain["sinr"], rel=1e-7)
        assert found["powers"]["jammer_pilot"] == pytest.approx(100)
        assert not found.keys() & {"split_apart", "worst_case"}
    line = line.replace("solve", "allocate")
    rates = [run_json(f"{line} {more}")["spectral_efficiency"] for more in ("", limits)]
    assert rates[0] == pytest.approx(rates[1])


@pytest.mark.parametrize("bits", [6, 9])
def test_the_model_holds_for_a_real_uniform_quantiser(bits):
    keys = {"array.antennas": 8, "block.length": 20, "block.secret_pilots": True}
    keys |= {"array.dynamic_range_db": 6.02 * bits - 16.8, "jammer.power_db": 6 * bits - 14}
    scenario = jamopt.load("three-users", keys | {"jammer.position_m": [-20, 100]}).scenario
    powers = scenario.powers(0.3, 0.3)
    R = np.array([*scenario.users, scenario.jammer])
    levels = scenario.by_transmitter(powers)[:, [0] * 3 + [1] * 17]
    deviation = np.sqrt((1 + np.einsum("it,iaa->at", levels, R).real) / 2)
    step = 24 * deviation / 2**bits  # full scale is 12 standard deviations either way

    def quantised(samples):
        parts = np.floor(np.array([samples.real, samples.imag]) / step)
        parts = step * (parts.clip(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) + 0.5)
        return parts[0] + 1j * parts[1]

    air = Air(scenario, 20_000)
    samples = air.heard(powers, air.split(*powers[2:]), converter=quantised)
    rate, error = rate_of(scenario, link.detector("ms", scenario, powers), samples)
    model, perfect = (
        scenario.spectral_efficiency(ms.sinr_at(each, powers)[2])
        for each in (scenario, scenario.replace(dynamic_range=np.inf))
    )
    assert rate == pytest.approx(model, abs=4 * error)
    assert perfect > model + 20 * error


def test_received_samples_hold_the_converters_noise_already():
    keys = {"array.antennas": 8, "array.dynamic_range_db": 15, "jammer.position_m": [-20, 100]}
    truth = jamopt.load("three-users", keys | {"block.spreading": True}).scenario
    heard = link.record(truth, truth.powers(0.1, 0.5), 40_000, data_samples=2)
    estimate = link.estimate_jammer(truth, 0.1, heard.projected[:, 2], heard.data)
    assert estimate.zeta == truth.equal_power_share
    predicted, true = (ms.sinr(each, 0.1, 0.5)[2] for each in (estimate.scenario, truth))
    assert predicted == pytest.approx(true, rel=0.1)


def test_perfect_converters_get_one_warning_above_60_db(run, run_json):
    line = "three-users --set array.antennas=4 --set jammer.power_db="
    warned = "array.dynamic_range_db"
    assert warned not in run(f"solve {line}50").stderr
    assert warned not in run(f"solve {line}70 --set array.dynamic_range_db=60").stderr
    assert warned not in run(f"corollaries {line}70").stderr
    for command in ("solve", "allocate", "compare --blocks 10"):
        assert warned in run(f"{command} {line}70").stderr
    swept = run_json(f"sweep {line}0 --vary jammer.power_db=50..70:5 --out t.csv --jobs 1")
    assert sum(warned in each for each in swept["warnings"]) == 1


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"spreading": 1}, "spreading must be True or False"),
        ({"jammer_antennas": 0}, "jammer_antennas must be a number from 1"),
        ({"jammer_antennas": 1.5}, "jammer_antennas must be a whole number"),
        ({"jammer_antennas": [1, 2]}, "2 values for 1"),
        ({"dynamic_range": 0.5}, "dynamic_range.*It is linear"),
    ],
)
def test_bad_arguments_are_named(settings, words):
    with pytest.raises(jamopt.InputError, match=words):
        random_scenario(0, **settings)


@settings(max_examples=10)
@given(networks)
def test_more_antennas_change_no_closed_form(scenario):
    with collected_warnings() as warnings:
        found = jamopt.solve(scenario.replace(jammer_antennas=3))
    has_sight = scenario.jammer_line_of_sight is not None and scenario.jammer_line_of_sight.any()
    assert found.sinr == jamopt.solve_game(scenario).sinr
    assert any("one antenna" in each for each in warnings) == has_sight
