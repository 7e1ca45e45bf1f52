"""The gap and the status, against the formulas of docs/theory.md on the definition."""

import definition
import numpy as np
import pytest
from scenes import covariance, outside_scene, random_scenario

import jamopt
from jamopt import _solver


def judged(scenario, phi, zeta):
    """What the game's solver would report if it ended at this point."""
    payoffs = _solver.payoffs(scenario)
    return _solver.conclude("game", scenario, payoffs, [each.at(phi, zeta) for each in payoffs])


def floor(scenario, phi, zeta):
    parts = definition.covariances(scenario, 2, *definition.powers(scenario, phi, zeta))
    return 1e-16 * max(map(np.linalg.cond, parts))


@pytest.mark.parametrize("target", [2, "any"])
@pytest.mark.parametrize(("phi", "zeta"), [(0.2, 0.3), (0.7, 0.1), (0.1, 0.9)])
def test_the_gap_is_that_of_the_tangents(target, phi, zeta):
    scenario, step = random_scenario(1, target_index=target), 1e-6
    attacked, moves = list(scenario.attacked), np.linspace(0, 1, 200_001)[:, None]

    def value(phi, zeta):
        return definition.sinr(scenario, phi, zeta)[attacked]

    by_phi = (value(phi + step, zeta) - value(phi - step, zeta)) / (2 * step)
    by_zeta = (value(phi, zeta + step) - value(phi, zeta - step)) / (2 * step)
    upper = (value(phi, zeta) + (moves - phi) * by_phi).min(axis=1).max()
    lower = (value(phi, zeta) + (moves - zeta) * by_zeta).min()
    assert judged(scenario, phi, zeta).gap == pytest.approx((upper - lower) / upper, rel=1e-4)


def test_optimal_means_a_gap_of_1e_8():
    scenario = outside_scene()
    saddle = jamopt.solve_game(scenario)
    found = [judged(scenario, saddle.phi + move, saddle.zeta) for move in np.logspace(-11, -3, 25)]
    assert [each.status == "optimal" for each in found] == [each.gap <= 1e-8 for each in found]
    assert {each.status for each in found} == {"optimal", "inaccurate"}


@pytest.mark.parametrize("loud", ["jammer", "bystander"])
@pytest.mark.filterwarnings("ignore:Rounding can change", "ignore:The SNR per antenna")
def test_or_the_floor_that_b_or_q_sets(loud):
    scenario, wave = random_scenario(0), covariance(np.random.default_rng(0), 4, rank=1)
    if loud == "jammer":
        scenario = scenario.replace(jammer=wave, jammer_power=2e9)
    else:  # it is heard in Q alone
        scenario = scenario.replace(users=[1e10 * wave, *scenario.users[1:]])
    best = jamopt.solve_system(scenario, 0.5).phi
    limit = floor(scenario, best, 0.5)
    assert limit > 2e-7
    payoffs = _solver.payoffs(scenario, zeta=0.5)
    points = (payoffs[0].at(best + move, 0.5) for move in np.logspace(-9, -3, 40))
    found = [_solver.conclude("system", scenario, payoffs, [point]) for point in points]
    assert {each.status for each in found if limit / 10 < each.gap < 0.9 * limit} == {"optimal"}
    assert {each.status for each in found if each.gap > 1.1 * limit} == {"inaccurate"}
