import definition
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scenes import (
    covariance,
    every_target,
    gaussian,
    inner_shares,
    outside_scene,
    random_scenario,
    scenarios,
    seeds,
    shares,
)

import jamopt
from jamopt import ms


@given(scenarios(target=every_target), shares, shares)
def test_the_cubic_form_equals_the_definition(scenario, phi, zeta):
    assert_allclose(ms.sinr(scenario, phi, zeta), definition.sinr(scenario, phi, zeta), rtol=1e-8)


@given(scenarios(target=every_target), seeds)
def test_powers_by_user_follow_the_definition(scenario, seed):
    rng = np.random.default_rng(seed)
    powers = jamopt.Powers(*10 ** rng.uniform(-1, 1, (2, scenario.user_count)), 3.0, 0.7)
    expected = [definition.best_sinr(scenario, k, *powers) for k in range(scenario.user_count)]
    assert_allclose(ms.sinr_at(scenario, powers), expected, rtol=1e-9)


@given(scenarios(), inner_shares, shares, seeds)
def test_no_matrix_beats_the_ms_matrix(scenario, phi, zeta, seed):
    powers, best = scenario.powers(phi, zeta), ms.sinr(scenario, phi, zeta)
    A = ms.estimators(scenario, phi, zeta)
    assert_allclose(ms.sinr_of(scenario, powers, A), best, rtol=1e-9)
    for size in (1e-3, 1, 1e3):
        other = A + size * abs(A).max() * gaussian(np.random.default_rng(seed), *A.shape)
        found = ms.sinr_of(scenario, powers, other)
        assert np.all(found <= best * (1 + 1e-9))
        s, r, C = definition.quadratic_form(scenario, 0, *powers)
        a = other[0].ravel("F")
        assert_allclose(found[0], s * abs(np.vdot(a, r)) ** 2 / np.vdot(a, C @ a).real, rtol=1e-9)


@given(scenarios(target=every_target), inner_shares, inner_shares)
def test_derivatives_equal_finite_differences(scenario, phi, zeta):
    value, gradient, hessian = ms.derivatives(scenario, phi, zeta)
    assert value == pytest.approx(definition.sinr(scenario, phi, zeta)[[*scenario.attacked]].min())
    step = 1e-5
    for n, move in enumerate(step * np.eye(2)):
        ahead, behind = (ms.derivatives(scenario, *((phi, zeta) + s * move)) for s in (1, -1))
        # Central differences err by (step / share)², and by rounding over the step.
        slope = (ahead.value - behind.value) / (2 * step)
        assert_allclose(gradient[n], slope, rtol=1e-5, atol=1e-6 * value)
        bend = (ahead.gradient - behind.gradient) / (2 * step)
        assert_allclose(hessian[n], bend, rtol=1e-5, atol=1e-5 * value)


@given(scenarios(target=every_target), shares)
def test_curves_equal_point_values(scenario, held):
    line, attacked = np.linspace(0, 1, 11), list(scenario.attacked)
    along_phi = [ms.sinr(scenario, phi, held)[attacked].min() for phi in line]
    along_zeta = [ms.sinr(scenario, held, zeta)[attacked].min() for zeta in line]
    assert_allclose(ms.payoff(scenario, line, held), along_phi, rtol=1e-9)
    assert_allclose(ms.payoff(scenario, held, line), along_zeta, rtol=1e-9)


def test_a_curve_keeps_its_digits_where_only_the_pencil_is_ill_conditioned():
    rng = np.random.default_rng(0)
    with pytest.warns(jamopt.JamoptWarning, match="noise_db"):
        scenario = jamopt.Scenario([covariance(rng, 4, 2)], covariance(rng, 4), 0, 1e10, 1e10)
    line = np.linspace(0.1, 0.9, 9)
    expected = [definition.sinr(scenario, 0.5, zeta)[0] for zeta in line]
    assert_allclose(ms.payoff(scenario, 0.5, line), expected, rtol=1e-10)


def test_payoff_broadcasts():
    scenario, rng = random_scenario(0), np.random.default_rng(0)
    phi, zeta = rng.uniform(size=(9, 1)), rng.uniform(size=12)
    surface = ms.payoff(scenario, phi, zeta)
    assert_allclose(
        surface, [[definition.sinr(scenario, p, z)[2] for z in zeta] for p in phi[:, 0]]
    )
    assert_allclose(ms.payoff(scenario, phi[:, 0], zeta[:9]), surface.diagonal())
    assert isinstance(ms.payoff(scenario, 0.2, 0.3), float)
    assert ms.payoff(scenario, [], 0.3).shape == (0,)
    with pytest.raises(jamopt.InputError, match="broadcast"):
        ms.payoff(scenario, phi[:, 0], zeta)
    with pytest.raises(jamopt.InputError, match="from 0 to 1"):
        ms.payoff(scenario, [0.5, np.nan], 0.5)


@given(scenarios(), inner_shares)
def test_concave_in_phi_and_convex_in_zeta(scenario, held):
    line = np.linspace(0, 1, 41)
    along_phi, along_zeta = ms.payoff(scenario, line, held), ms.payoff(scenario, held, line)
    assert np.diff(along_phi, 2).max() <= 1e-10 * along_phi.max()
    assert np.diff(along_zeta, 2).min() >= -1e-10 * along_zeta.max()


@given(scenarios(), inner_shares, shares, seeds)
def test_a_common_rotation_changes_nothing(scenario, phi, zeta, seed):
    U = np.linalg.qr(gaussian(np.random.default_rng(seed), *scenario.jammer.shape))[0]
    turned = scenario.replace(
        users=U @ scenario.users @ U.conj().T, jammer=U @ scenario.jammer @ U.conj().T
    )
    assert_allclose(ms.sinr(turned, phi, zeta), ms.sinr(scenario, phi, zeta), rtol=1e-9)


def test_agrees_with_the_published_bilinear_equalizer():
    # From BJTU-MIMO/Optimal_Bilinear_Equalizer_CF_mMIMO_Correlated_Rician_Channels at a6da690.
    outside = [0.872852157255, 1.95491848273, 0.269426614021]
    assert_allclose(ms.sinr(outside_scene(loading=0.01), 0.015, 0.015), outside, rtol=1e-9)


def test_rounding_warns_and_then_refuses():
    scenario = random_scenario(0).replace(jammer=covariance(np.random.default_rng(0), 4, rank=1))
    with pytest.warns(jamopt.JamoptWarning, match="Rounding"):
        ms.sinr(scenario.replace(jammer_power=1e11), 0.5, 0.5)
    for power in (1e15, 1e25):
        for call in (ms.sinr, ms.payoff, ms.estimators, lambda s, *_: jamopt.solve_game(s)):
            with pytest.raises(jamopt.InputError, match="noise_db"):
                call(scenario.replace(jammer_power=power), 0.5, 0.5)


@pytest.mark.parametrize("power", [1e160, np.inf, np.nan])
def test_powers_that_would_overflow_are_refused(power):
    for powers in (jamopt.Powers(power, power, 1.0, 1.0), jamopt.Powers(1.0, 1.0, power, power)):
        with pytest.raises(jamopt.InputError, match="pilot must be"):
            ms.sinr_at(random_scenario(0), powers)
