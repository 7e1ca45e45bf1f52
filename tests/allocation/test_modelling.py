"""Rates in a power programme, and terms that cvxpy would take wrongly or not at all."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scenes import random_scenario

import jamopt
from jamopt import plot

KEYS = {"array.antennas": 16, "channel.variation_db": 0, "jammer.target": "any"}
KEYS |= {"jammer.power_db": 10, "jammer.position_m": [90, 20]}


@pytest.fixture
def model():
    return jamopt.PowerModel(jamopt.load("three-users", KEYS))


def total(model):
    return cp.sum(model.average_power)


@pytest.mark.parametrize(
    ("programme", "best"),
    [
        (lambda m: (cp.Maximize(m.sum_rate([1, 1, 3])), [m.sinr >= 0.2, total(m) <= 3]), 8.057),
        (
            lambda m: (cp.Maximize(m.sum_rate() / (total(m) + 1)), [m.spectral_efficiency >= 0.3]),
            1.8069,
        ),
        (
            lambda m: (cp.Minimize(total(m)), [m.sum_rate() >= 4, m.spectral_efficiency >= 0.3]),
            1.5305,
        ),
        (lambda m: (cp.Maximize(cp.prod(m.spectral_efficiency)), [total(m) <= 2]), 2.8374),
    ],
)
def test_four_answers_of_a_general_search(model, programme, best):
    objective, constraints = programme(model)
    found = model.solve(objective, constraints)
    assert (found.status, objective.value) == ("approximate", pytest.approx(best, rel=1e-3))
    assert all(np.all(each.violation() <= 1e-6) for each in constraints)
    assert model.spectral_efficiency.value == pytest.approx(found.user_spectral_efficiencies)
    assert model.sum_rate([0, 2, 0]).value == pytest.approx(2 * found.user_spectral_efficiencies[1])


PROGRAMMES = [
    lambda m, w: (cp.Minimize(w / m.sinr[0] + (1 - w) / m.sinr[1]), []),
    lambda m, w: ("product", [total(m) <= (2 + w) - 1]),
    lambda m, w: ("weakest", [total(m) <= cp.max(cp.hstack([w, 2 * w, 0.01]))]),
    lambda m, w: (cp.Maximize(m.sinr[0] ** w * m.sinr[1]), [total(m) <= 1]),
    lambda m, w: (
        cp.Maximize(m.sum_rate(cp.hstack([w, 1 - w]))),
        [m.spectral_efficiency >= w / 50],
    ),
]


@pytest.mark.parametrize("programme", PROGRAMMES)
@settings(max_examples=3)
@given(st.integers(0, 100), st.floats(0.1, 0.9))
def test_parameters_give_what_their_values_give(programme, seed, value):
    model = jamopt.PowerModel(random_scenario(seed, 3, 2, target_index="any"))
    plain = model.solve(*programme(model, value))
    found = model.solve(*programme(model, cp.Parameter(pos=True, value=value)))
    assert (plain.status, found.status) == ("approximate", "approximate")
    assert found.user_sinrs == pytest.approx(plain.user_sinrs, rel=1e-6)


def test_a_difference_of_a_parameter_has_its_value(model):
    weight, cap = cp.Parameter(pos=True, value=0.9), cp.Parameter(pos=True, value=4.0)
    cost = weight / model.sinr[0] + (1 - weight) / model.sinr[2]
    model.solve(cp.Minimize(cost), [model.sinr[1] >= 1e-3, total(model) <= cap - 1])
    assert total(model).value == pytest.approx(3, rel=1e-5)
    cap.value = 0.5
    with pytest.raises(jamopt.InputError, match=r"Constraint 1.*above 0"):
        model.solve("sum", [total(model) <= cap - 1])


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        (
            lambda m: (cp.Minimize(total(m)), [10 * cp.log(m.sinr) / np.log(10) >= 0.3]),
            lambda m: (cp.Minimize(total(m)), [m.sinr >= 10**0.03]),
        ),
        (
            lambda m: (cp.Minimize(total(m)), [cp.log(cp.log(3 * m.sinr)) >= 0.1]),
            lambda m: (cp.Minimize(total(m)), [m.sinr >= np.exp(np.exp(0.1)) / 3]),
        ),
        (
            lambda m: (cp.Maximize(cp.one_minus_pos(total(m) / 2)), [m.sinr >= 0.5]),
            lambda m: (cp.Minimize(total(m)), [m.sinr >= 0.5]),
        ),
        (
            lambda m: (cp.Maximize(cp.one_minus_pos(1 / cp.min(m.sinr))), []),
            lambda m: ("weakest", []),
        ),
        (
            lambda m: ("weakest", 2 * [total(m) <= 1]),
            lambda m: ("weakest", [total(m) <= 1]),
        ),
        (
            lambda m: ("product", [cp.quad_form(m.data_power, np.ones((3, 3))) <= 4]),
            lambda m: ("product", [cp.sum(m.data_power) <= 2]),
        ),
        (
            lambda m: (
                "product",
                [cp.vstack([m.pilot_power, m.data_power]) <= np.array([1, 2, 3])],
            ),
            lambda m: ("product", [m.pilot_power <= [1, 2, 3], m.data_power <= [1, 2, 3]]),
        ),
        (
            lambda m: (
                "product",
                [cp.vstack([m.pilot_power, m.data_power]) <= np.array([[9], [1]])],
            ),
            lambda m: ("product", [m.pilot_power <= 9, m.data_power <= 1]),
        ),
        (
            lambda m: ("product", [cp.vstack([m.pilot_power, m.data_power]) + m.data_power <= 3]),
            lambda m: ("product", [m.pilot_power + m.data_power <= 3, m.data_power <= 1.5]),
        ),
    ],
)
def test_a_programme_gives_what_its_plain_form_gives(model, written, plain):
    expected, found = model.solve(*plain(model)), model.solve(*written(model))
    assert found.status == "approximate"
    assert found.user_sinrs == pytest.approx(expected.user_sinrs, rel=3e-3)
    assert sum(found.average_powers) == pytest.approx(sum(expected.average_powers), rel=5e-3)


@pytest.mark.parametrize("is_pilot_first", [True, False])
def test_an_equality_holds_in_either_order(model, is_pilot_first):
    sides = [model.pilot_power, model.data_power][:: 1 if is_pilot_first else -1]
    found = model.solve("weakest", [sides[0] == sides[1]])
    assert found.status == "approximate"
    assert found.pilot_powers == pytest.approx(found.data_powers, rel=1e-6)


def test_a_domain_that_cannot_be_reached_is_named(model):
    level = cp.Variable(pos=True)
    for floor in (0.3, level):
        with pytest.warns(jamopt.JamoptWarning, match="the domain of log") as said:
            found = model.solve("weakest", [cp.log(model.sinr / 100) >= floor])
        assert found.status == "inaccurate"
        assert "nan" not in str(said[0].message)


@pytest.mark.skipif(
    cp.__version__.startswith("1.6"), reason="it has no bounds on positive variables"
)
def test_the_bounds_of_ones_own_variables_hold(model):
    level = cp.Variable(
        3, pos=True, bounds=[np.array([0, 0.9, 0]), np.array([0.2, np.inf, np.inf])]
    )
    model.solve(cp.Maximize(cp.prod(level) / total(model) ** 4), [model.sinr >= level])
    assert 0.9 <= level.value[1] < 0.9 * (1 + 2e-4)  # the SINR stays 1e-4 inside its limit
    model.solve(cp.Maximize(cp.prod(level)), [model.sinr >= level])
    assert level.value[0] == pytest.approx(0.2, rel=1e-4)


@pytest.mark.parametrize(
    ("programme", "words"),
    [
        (lambda m: (cp.Maximize(cp.sum(cp.log(1 + m.sinr))),), "spectral_efficiency and.*sum_rate"),
        (lambda m: (cp.Maximize(cp.sum(m.spectral_efficiency)),), "sum_rate"),
        (lambda m: ("sum", [cp.exp(m.sinr) <= 1.2]), "upper limit on sinr"),
        (lambda m: ("sum", [cp.one_minus_pos(m.sinr[0]) >= 0.1]), "upper limit on sinr"),
        (lambda m: ("sum", [m.spectral_efficiency <= 1]), "upper limit on spectral_efficiency"),
        (lambda m: ("sum", [m.sum_rate() == 2]), "upper limit on sum_rate"),
        (lambda m: (cp.Minimize(m.sum_rate()),), "lower sum_rate"),
        (lambda m: (cp.Maximize(m.sum_rate([1, -1, 1])),), "weight of sum_rate"),
        (lambda m: (cp.Maximize(m.sum_rate([1, 1])),), "2 values for 3"),
        (lambda m: (cp.Maximize(m.sum_rate([0, 0, 0])),), "at least one user"),
        (lambda m: (cp.Maximize(jamopt.PowerModel(m.scenario).sum_rate()),), "not this model's"),
    ],
)
def test_a_refusal_names_the_term_and_the_cure(model, programme, words):
    with pytest.raises(jamopt.InputError, match=words):
        model.solve(*programme(model))


def test_an_allocation_is_drawn_in_the_place_of_one_axes(model):
    (ax,) = plot.offscreen()
    figure = ax.figure
    assert list(plot.allocation(model.solve("weakest"), ax)) == figure.axes
    assert len(figure.axes) == 3
