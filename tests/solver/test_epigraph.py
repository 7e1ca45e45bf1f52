import dataclasses

import cvxpy
import definition
import pytest
from hypothesis import given, settings
from scenes import every_target, inner_shares, outside_scene, random_scenario, scenarios

import jamopt

SOLVERS = ["clarabel", "scs"]


@pytest.mark.parametrize("solver", SOLVERS)
@settings(max_examples=12)
@given(scenarios(peaks=True, target=every_target), inner_shares)
def test_the_cone_programme_finds_the_value_of_j(solver, scenario, phi):
    phi = scenario.phi_interval.clip(phi)
    check = jamopt.check_jammer(scenario, phi, solver)
    assert check.agrees
    at_its_split = definition.sinr(scenario, phi, check.zeta)[list(scenario.attacked)].min()
    assert check.sinr == pytest.approx(at_its_split, rel=1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("impairment", [0, 0.1])
def test_at_full_size(solver, impairment):
    scenario = outside_scene(64, user_impairment=impairment, jammer_impairment=impairment)
    assert jamopt.check_jammer(scenario, 0.3, solver).relative_difference < 1e-5


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_wrong_answer_is_reported(solver):
    scenario = outside_scene(8)
    right = jamopt.solve_jammer(scenario, 0.3)
    wrong = dataclasses.replace(right, zeta=0.1, sinr=jamopt.ms.payoff(scenario, 0.3, 0.1))
    good, bad = (jamopt.check_jammer(scenario, 0.3, solver, against=s) for s in (right, wrong))
    assert good.agrees
    assert not bad.agrees
    assert (bad.zeta, bad.sinr) == (good.zeta, good.sinr)


def test_a_failed_solver_is_no_agreement(monkeypatch):
    def fail(*_, **__):
        raise cvxpy.SolverError

    monkeypatch.setattr(cvxpy.Problem, "solve", fail)
    check = jamopt.check_jammer(random_scenario(0), 0.3)
    assert (check.status, check.sinr, check.agrees) == ("solver_error", None, False)


def test_a_silent_jammer_and_a_zero_payoff():
    assert jamopt.check_jammer(random_scenario(0, jammer_power=0), 0.3).agrees
    assert jamopt.check_jammer(random_scenario(0), 0).sinr == 0


def test_the_limit_is_stated():
    with pytest.raises(jamopt.InputError, match="256 antennas"):
        jamopt.check_jammer(outside_scene(257), 0.3)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("length", "peak_db"), [(2000, 3), (10**6, 3), (2000, 0.001)])
def test_a_narrow_interval(solver, length, peak_db):
    scene = {"array.antennas": 8, "block.length": length, "jammer.power_db": 0}
    problem = jamopt.load("three-users", scene | {"jammer.peak_power_db": peak_db})
    assert jamopt.check_jammer(problem, 0.015, solver).agrees
