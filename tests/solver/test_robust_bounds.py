"""The parts of the robust search that a good final answer would hide."""

import dataclasses

import numpy as np
import pytest
from scenes import covariance, gaussian, random_scenario

import jamopt
from jamopt import Problem, Recording, Uncertainty, _ms
from jamopt._attacks import region
from jamopt._attacks.attacks import attacks_in
from jamopt._attacks.matrices import Matrices
from jamopt._solver.robust import search
from jamopt._solver.robust.answer import Answer
from jamopt._solver.robust.coherent import Coherent
from jamopt._solver.robust.operator import Jamming, Unjammed
from jamopt.errors import collected_warnings


def answer_to_a_mixture(seed, phi):
    rng = np.random.default_rng(seed)
    candidates = [covariance(rng, 6, 2) for _ in range(4)]
    scenario = random_scenario(seed, antennas=6, jammer_power=300.0)
    attacks = attacks_in(Problem(scenario, uncertainty=Uncertainty(covariances=candidates)))
    mixture = [
        (0.25, Jamming(attacks.table, 2, attacks.candidate(attack)), 0.4)
        for attack in attacks.kinds[1].samples()
    ]
    return Answer(Unjammed(_ms.Form(attacks.table, 2), phi), mixture, None)


@pytest.mark.parametrize("seed", range(4))
def test_a_tangent_is_an_upper_bound_however_early_its_solve_stops(seed):
    rough = answer_to_a_mixture(seed, 0.3).advance(0.05)
    exact = answer_to_a_mixture(seed, 0.3).advance(1e-14, proved=True)
    assert rough.estimate < exact.estimate * (1 - 1e-6)
    assert exact.estimate <= rough.upper
    assert 1e-6 * abs(exact.slope) < abs(rough.slope - exact.slope) <= rough.margin


def test_a_gap_of_a_hundredth_is_not_certified(monkeypatch):
    problem = jamopt.load("uncertain-jammer", {"array.antennas": 8})
    monkeypatch.setattr(search._Search, "gap", lambda *_: 0.009)
    with collected_warnings() as warnings:
        found = jamopt.solve_robust(dataclasses.replace(problem, phi=0.2))
    assert found.status == "inaccurate"
    assert "9.0e-03" in warnings[0]


def test_a_ridge_that_peaks_between_the_grids_points_gets_a_start():
    # The ridge rises towards row 8, while its crest drifts from a column to halfway between two.
    rows, columns = np.mgrid[:9, :9]
    harms = (1 + 0.01 * rows) * np.exp(-((columns - 4 - rows / 16) ** 2))
    assert harms.argmax() // 9 < 2
    assert (region._starts(harms) // 9).max() >= 7


def test_a_sharp_line_of_sight_is_searched_finely_enough():
    changes = {"array.antennas": 16, "jammer.rician_factor_db": np.inf, "jammer.power_db": 30}
    changes |= {
        "jammer.uncertainty.radius_m": 25,
        "users.split": 0.2,
        "jammer.position_m": [90, 20],
    }
    problem = jamopt.load("three-users", changes)
    found = jamopt.solve(problem)
    attacks = attacks_in(problem)
    judge = Matrices.of(found, attacks.table).judge(attacks.table, 2)
    everywhere = attacks.kinds[1].disc.places(np.linspace([0, 0, 0], [1, 0, 0], 5000))
    harms = attacks.kinds[1].at([judge], everywhere)[0, 0]
    assert found.sinr <= 1.001 / harms.max()


def test_the_robust_held_out_receiver_has_not_seen_the_run_that_judges_it():
    rng = np.random.default_rng(0)
    h = gaussian(rng, 3, 10, 6)
    recordings = {row: Recording.of(each) for row, each in enumerate(h)}
    users = [each.covariance() for each in recordings.values()]
    scenario = jamopt.Scenario(users, covariance(rng, 6), 2, 3.0, 10.0)
    known = Problem(scenario, 0.3, 0.3, recordings=recordings)
    # A candidate that is the stated jammer again leaves the ordinary receiver the best.
    same = dataclasses.replace(known, uncertainty=Uncertainty(covariances=scenario.jammer))
    with collected_warnings():
        ordinary, robust = (jamopt.solve(each).held_out.sinr for each in (known, same))
    assert robust == pytest.approx(ordinary, rel=0.05)


def test_the_coherent_terms_solver_is_their_inverse():
    rng = np.random.default_rng(0)
    terms, X = gaussian(rng, 2, 3, 2, 2), gaussian(rng, 3, 2, 2)
    u, v = gaussian(rng, 2, 3, 2, 4)
    coherent = Coherent(terms, np.array([0.5, 2.0]), u, v, rng.uniform(0, 0.1, 4))
    entries = rng.uniform(1, 3, X.shape)
    assert coherent.solver(entries)(entries * X + coherent.apply(X)) == pytest.approx(X)
