"""Power programmes of one's own, and the receiver that goes with an allocation."""

import cvxpy as cp
import definition
import numpy as np
import pytest
from definition import worst_cases
from hypothesis import given, settings
from scenes import random_network, random_scenario, scenarios, unknown_targets
from scipy.optimize import minimize

import jamopt
from jamopt import link
from jamopt.allocation import _ascent

SMALL = {"array.antennas": 16, "channel.variation_db": 0, "jammer.target": "any"}
SMALL |= {"jammer.power_db": 10}


@pytest.fixture
def model():
    return jamopt.PowerModel(jamopt.load("three-users", SMALL | {"jammer.position_m": [90, 20]}))


def test_three_answers_of_a_general_search(model):
    total = cp.sum(model.average_power)
    found = model.solve(cp.Minimize(total), [model.sinr >= model.sinr_for(0.8)])
    assert (found.status, total.value) == ("approximate", pytest.approx(0.5486, rel=1e-3))
    assert 0.8 <= found.spectral_efficiency < 0.801
    model.solve(cp.Maximize(model.sinr[2]), [model.sinr[:2] >= 0.5, total <= 3])
    assert model.sinr.value[2] == pytest.approx(2.889, rel=1e-3)
    found = jamopt.allocate(jamopt.load("five-users", SMALL), objective="sum", floor=0.1)
    assert found.sum_spectral_efficiency == pytest.approx(5.4937, rel=1e-3)


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # from older SLSQP
@pytest.mark.parametrize("seed", range(4))
def test_a_general_solver_finds_the_same_optimum(seed):
    scenario = random_scenario(seed, 3, 2, target_index="any", user_impairment=0.2 * (seed % 2))
    share, least = scenario.equal_power_share, jamopt.solve_game(scenario).sinr / 2
    model = jamopt.PowerModel(scenario)
    cost = model.average_power[0] + 3 * model.average_power[1] + 0.1 / model.sinr[1]
    model.solve(cp.Minimize(cost), [model.sinr[0] >= least, model.pilot_power <= 60])

    def average(x):
        return share * np.exp(x[:2]) + (1 - share) * np.exp(x[2:4])

    def margins(x):
        sinrs = worst_cases(scenario, np.exp(x[:2]), np.exp(x[2:4]))
        return [*np.log(sinrs) - [np.log(least), x[4]], *np.log(scenario.power / average(x))]

    theirs = minimize(
        lambda x: np.log(average(x) @ [1, 3] + 0.1 * np.exp(-x[4])),
        [2, 2, 0, 0, -3],
        method="SLSQP",
        bounds=[(-9, np.log(60))] * 2 + [(-9, 3)] * 3,
        constraints={"type": "ineq", "fun": margins},
        options={"eps": 1e-6, "ftol": 1e-6},
    )
    assert cost.value == pytest.approx(np.exp(theirs.fun), rel=1e-3)
    exact = worst_cases(scenario, model.pilot_power.value, model.data_power.value)
    assert model.sinr.value == pytest.approx(exact, rel=1e-7)


def test_variables_and_parameters_of_ones_own(model):
    level, weight = cp.Variable(pos=True), cp.Parameter(pos=True)
    weakest = min(jamopt.allocate(model.scenario).user_sinrs)
    for weight.value in (1.0, 4.0):
        model.solve(cp.Maximize(level), [model.sinr >= weight * level])
        assert level.value == pytest.approx(weakest / weight.value, rel=1e-4)


def test_an_equality_that_the_start_breaks(model):
    found = model.solve("weakest", [model.pilot_power == model.data_power])
    assert found.status == "approximate"
    assert found.pilot_powers == pytest.approx(found.data_powers, rel=1e-6)
    flat = jamopt.solve_jammer(model.scenario, model.scenario.equal_power_share)
    assert found.spectral_efficiency > flat.spectral_efficiency


@pytest.mark.parametrize(
    ("programme", "words"),
    [
        (lambda m: (cp.Maximize(cp.sum(cp.log(1 + m.sinr))),), r"log\(.*sinr\).*\"sum\""),
        (lambda m: ("sum", [m.pilot_power - m.data_power <= 3]), "Constraint 1.*-data_power"),
        (lambda m: ("sum", [m.sinr >= 1, m.sinr >= 0]), "Constraint 2.*above 0"),
        (lambda m: ("sum", [m.sinr >= cp.Variable(name="z")]), "z. Declare it with pos=True"),
        (lambda m: ("sum", [m.sinr >= cp.Parameter(pos=True)]), "no value"),
        (lambda m: ("sum", [True]), "Constraint 1 is a bool"),
        (lambda m: (m.sinr[0],), "cp.Minimize"),
        (lambda m: ("sums",), "Did you mean"),
        (lambda m: (cp.Minimize(m.sinr[1]),), "lower sinr"),
        (lambda m: (cp.Maximize(m.sinr[0] / m.sinr[1]),), "lower sinr"),
        (lambda m: ("sum", [m.sinr <= 3]), "upper limit"),
        (lambda m: ("sum", [cp.max(m.sinr) <= 3]), "upper limit"),
        (lambda m: ("sum", [m.sinr[0] == 1]), "upper limit"),
        (lambda m: ("sum", [m.sinr[0] >= 2 * m.sinr[2]]), "upper limit"),
        (lambda m: ("sum", [1 / m.sinr[0] + 1e-9 * m.sinr[0] <= 9]), "upper limit"),
        (lambda m: (cp.Maximize(cp.Variable(pos=True)),), "no best value"),
        (lambda m: (cp.Maximize(jamopt.PowerModel(m.scenario).sinr[0]),), "not this model's"),
    ],
)
def test_a_refusal_names_the_term_and_the_cure(model, programme, words):
    with pytest.raises(jamopt.InputError, match=words):
        model.solve(*programme(model))


def test_constraints_that_cannot_be_met_give_the_nearest_point(model):
    total = cp.sum(model.average_power)
    with pytest.warns(jamopt.JamoptWarning) as said:
        found = model.solve("sum", [total <= 1, model.sinr[0] >= 500])
    assert (found.status, total.value) == ("inaccurate", pytest.approx(1))
    text = str(said[0].message)
    assert "constraint 1" not in text
    assert f"fails by a factor of {500 / found.user_sinrs[0]:.6g}" in text
    model.solve(cp.Maximize(model.sinr[0]), [total <= 1])
    assert found.user_sinrs[0] == pytest.approx(model.sinr.value[0], rel=1e-3)

    with pytest.warns(jamopt.JamoptWarning, match=r"constraint 1 \(50.0 <= data_power\[0\]\)"):
        found = model.solve("weakest", [model.data_power[0] >= 50])
    assert found.budget_used[0] == pytest.approx(1)


def test_an_objective_that_wants_no_power_ends(model):
    with pytest.warns(jamopt.JamoptWarning, match="to zero"):
        found = model.solve(cp.Minimize(cp.sum(model.average_power)))
    assert found.status == "approximate"
    assert max(found.budget_used) < 1e-15


def test_a_step_that_breaks_the_floor_is_not_taken(model, monkeypatch):
    """Each step is made too long, and the margin free, so only the floor itself holds it back."""
    step = _ascent.best_step

    def overshooting(*arguments):
        change, promise = step(*arguments)
        return change - 0.5, promise

    monkeypatch.setattr(_ascent, "best_step", overshooting)
    monkeypatch.setattr("jamopt.allocation._goal.PRICE", 0)
    with jamopt.errors.collected_warnings():
        found = jamopt.allocate(model.scenario, objective="energy", floor=0.8, max_iterations=4)
    assert 0.8 <= found.spectral_efficiency < found.common_spectral_efficiency


@settings(max_examples=12)
@given(scenarios(peaks=True, target=unknown_targets, users=(2, 3)))
def test_the_saved_receiver_keeps_every_promise_by_the_definition(here, scenario):
    floor = jamopt.solve_game(scenario).spectral_efficiency / 2
    found = jamopt.allocate(scenario, objective="energy", floor=floor)
    assert found.status == "approximate"
    matrices = jamopt.save_receiver(scenario, found, "r.mat").estimators
    own = np.array(found.pilot_powers), np.array(found.data_powers)
    for zeta in np.linspace(*scenario.zeta_interval, 21):
        for k, promise in enumerate(found.user_sinrs):
            kept = definition.sinr_of(scenario, k, matrices[k], *own, *scenario.powers(0, zeta)[2:])
            assert kept >= promise * (1 - 1e-6)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.filterwarnings("ignore::jamopt.JamoptWarning")
def test_evaluate_judges_a_saved_allocation_at_its_own_powers(here, seed):
    scenario = random_network(seed, target_index="any")
    found = jamopt.allocate(scenario, objective="sum")
    jamopt.save_receiver(scenario, found, "r.npz")
    assert np.load("r.npz")["format_version"] == 3
    assert jamopt.evaluate(scenario, "r.npz").user_sinrs == pytest.approx(found.user_sinrs, 1e-6)
    with pytest.raises(jamopt.InputError, match=r"break users\.power_db"):
        jamopt.evaluate(scenario.replace(power=np.divide(scenario.power, 2)), "r.npz")


def test_the_command_saves_the_pilots_that_it_chose(run, run_json):
    line = "three-users --set array.antennas=8 --set jammer.target=any "
    line += (
        "--set jammer.position_m=[90,20] --set block.secret_pilots=true --set block.pilots=optimal"
    )
    assert "--floor" in run(f"allocate {line} --objective energy", 2).stderr
    found = run_json(f"allocate {line} --objective energy --floor 0.01 --save r.npz")
    assert link.Receiver.load("r.npz").pilot_length == found["pilots"] > 3
    judged = run_json(f"evaluate {line} --receiver r.npz")
    assert judged["spectral_efficiency"] == pytest.approx(found["spectral_efficiency"], rel=1e-6)
    assert "at its own powers" in run(f"evaluate {line} --receiver r.npz").stdout
