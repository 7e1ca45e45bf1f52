"""Whatever takes a scenario takes a problem, or its name, too."""

import inspect
import tomllib

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.axes import Axes

import jamopt
from jamopt import corollaries, link, ms, plot

NAME = "high-power-jammer"
TAKERS = {
    f"{module.__name__}.{name}": function
    for module in (jamopt, ms, corollaries, link, plot)
    for name in module.__all__
    if inspect.isfunction(function := getattr(module, name))
    and next(iter(inspect.signature(function).parameters), "") == "scenario"
} | {"Receiver.design": link.Receiver.design}


def comparable(result):
    if isinstance(result, Axes):
        pyplot.close("all")
        return [line.get_xydata() for line in result.lines]
    if isinstance(result, jamopt.BestResponses):
        return result.to_rows()
    if isinstance(result, link.JammerEstimate):
        return result.scenario.jammer
    return list(result) if inspect.isgenerator(result) else getattr(result, "estimators", result)


@pytest.mark.parametrize("name", TAKERS)
@pytest.mark.filterwarnings("ignore::jamopt.JamoptWarning")
def test_a_problem_and_its_name_stand_for_its_scenario(here, name):
    text = jamopt.problem_text(NAME).replace("antennas = ", "antennas = 4 #")
    (here / "small.toml").write_text(text, encoding="utf-8")
    problem = jamopt.load("small")
    scenario, samples = problem.scenario, np.random.default_rng(0).normal(size=(50, 4))
    known = {"phi": 0.3, "zeta": 0.4, "blocks": 20, "pilot": samples, "data": samples}
    known |= {"powers": scenario.powers(0.3, 0.4), "matrices": scenario.users}
    known |= {"solution": jamopt.solve_game(scenario)}
    arguments = {
        key: known[key] for key in known.keys() & inspect.signature(TAKERS[name]).parameters
    }
    expected = comparable(TAKERS[name](scenario, **arguments))
    for given in (problem, "small", here / "small.toml"):
        np.testing.assert_equal(comparable(TAKERS[name](given, **arguments)), expected)
    with pytest.raises(jamopt.InputError, match="not a dict"):
        TAKERS[name]({}, **arguments)


def test_tuples_keep_what_their_fields_do_not_show():
    scenario = jamopt.load("crowded-cell").scenario.replace(target_index=0)
    powers = scenario.powers(0.2, 0.3)
    blocks = jamopt.link.record(scenario, powers, 2)
    assert np.array_equal(blocks._replace(data=0 * blocks.data).projected, blocks.projected)
    assert powers._replace(user_pilot=1.0).interferers == powers.interferers
    assert powers != powers.with_interferers((1.0, 1.0))
    assert len({powers, scenario.powers(0.2, 0.3), powers.with_interferers((1.0, 1.0))}) == 2


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda s: jamopt.link.Receiver.design(s, 1.5, 0.3), "phi must be a number from 0 to 1"),
        (lambda s: jamopt.link.Receiver.design(s, 0.5, 0.3, user_zetas=np.ones(2)), "user_zetas"),
        (lambda s: jamopt.Uncertainty(covariances=np.ones((1025, 1, 1))), "1025 candidates"),
        (lambda s: jamopt.load(3), "dict of tables"),
    ],
)
def test_a_bad_argument_is_named(call, words):
    with pytest.raises(jamopt.InputError, match=words):
        call(jamopt.load("three-users").scenario)


def test_user_zetas_may_be_an_array():
    design = jamopt.link.Receiver.design
    listed = design("three-users", 0.1, 0.3, user_zetas=np.full(3, 0.2))
    assert np.array_equal(listed.estimators, design("three-users", 0.1, 0.2).estimators)


def test_tables_load_as_their_file_does():
    tables = tomllib.loads(jamopt.problem_text("three-users"))
    assert jamopt.solve(jamopt.load(tables)) == jamopt.solve("three-users")


def test_a_table_says_whose_rate_counts(run):
    assert "(weakest target)" in run('solve cell-free --set "array.sites_m=[[0,0]]"').stdout
    assert "Sum, over separate attacks" in run("solve three-users --set jammer.target=any").stdout


def test_pictures_under_any_say_whose_rate_they_show():
    problem = jamopt.load("three-users", {"jammer.target": "any", "array.antennas": 8})
    table = jamopt.study.sweep(problem, {"jammer.power_db": [0, 9]}, jobs=1)
    plan = jamopt.study.plan(problem, "jammer.power_db", (0, 9), 0.01, jobs=1)
    for ax in (jamopt.plot.sweep(table, y="spectral_efficiency"), jamopt.plot.plan(plan)):
        assert ax.get_ylabel().startswith("Weakest user's SE")
