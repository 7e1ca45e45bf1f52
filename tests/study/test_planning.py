"""Plans, objectives, summaries, and results as tables."""

import dataclasses
import json
import shlex

import definition
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scenes import random_network, random_scenario
from scipy.optimize import minimize

import jamopt
from jamopt import study
from jamopt.errors import collected_warnings
from jamopt.study._job import Job, Row

SMALL = {"array.antennas": 8}


def rate(**overrides):
    return jamopt.solve(jamopt.load("three-users", overrides)).spectral_efficiency


def test_a_whole_key_gets_the_least_whole_number(run_json):
    found = run_json("plan three-users --need 1 --vary array.antennas=4..128")
    assert (found["status"], found["value"], found["bound"]) == ("found", 12, "at-least")
    assert isinstance(found["value"], int)
    assert rate(**{"array.antennas": 11}) < 1 <= found["spectral_efficiency"]
    assert found["spectral_efficiency"] == pytest.approx(rate(**{"array.antennas": 12}))


@pytest.mark.filterwarnings("ignore:The mean received power")
def test_a_real_key_gets_a_value_that_just_meets_the_need(run_json):
    found = run_json("plan three-users --need 1 --vary jammer.power_db=0..70")
    assert (found["bound"], np.floor(10 * found["value"]) / 10) == ("at-most", 58.2)
    assert rate(**{"jammer.power_db": found["value"] + 2e-3}) < 1 <= found["spectral_efficiency"]


@pytest.mark.parametrize(("need", "status", "value"), [(0.01, "always", 10), (9, "never", None)])
def test_a_need_with_no_crossing(need, status, value):
    found = study.plan("three-users", "jammer.power_db", (0, 10), need, overrides=SMALL)
    assert (found.status, found.value, found.bound) == (status, value, "at-most")


def test_several_crossings_and_failed_points_are_warnings(run_json):
    line = "plan three-users --set array.antennas=8 --need 0.55 --vary"
    found = run_json(f"{line} users.split=0.001..0.999")
    assert found["spectral_efficiency"] >= 0.55
    assert "more than once" in found["warnings"][0]
    assert (
        "Nothing is known at block.pilots = 1"
        in run_json(f"{line} block.pilots=1..90")["warnings"][0]
    )


def test_with_draws_all_but_the_outage_meet_the_need():
    found = study.plan(
        "three-users",
        "jammer.power_db",
        "-20..30",
        0.5,
        overrides=SMALL,
        draws=20,
        outage=0.1,
        jobs=2,
    )
    for step, misses in ((0, 2), (0.01, 3)):
        table = study.sweep(
            "three-users",
            {"jammer.power_db": [found.value + step]},
            overrides=SMALL,
            draws=20,
            jobs=1,
        )
        assert np.sum(table.read()["spectral_efficiency"] < 0.5) == misses


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("jammer.power_db=1,2", "not a range"),
        ("channel.model=0..1", "channel.model cannot be"),
        ("array.antennas=4.2..4.9", "Widen"),
        ("jammer.powr_db=0..9", "Did you mean"),
    ],
)
def test_a_bad_plan_is_refused(run, vary, words):
    assert words in run(f"plan three-users --need 1 --vary {vary}", 2).stderr


def test_a_summary_leads_back_to_the_lowest_draw(run, run_json):
    line = "sweep three-users --set array.antennas=4 --vary jammer.position_m=[90,20],[9,80]"
    output = run(f"{line} --draws 6 --jobs 1 --out t.csv").stdout
    *_, first, second, _, _, trace = output.splitlines()
    table = study.read_table("t.csv")
    rates = table["spectral_efficiency"]
    for row, curve in zip((first, second), rates.reshape(2, 6), strict=True):
        mean, _, error, percentile = row.partition("]")[2].split()[:4]
        assert float(mean) == pytest.approx(curve.mean(), rel=5e-4)  # four digits
        assert float(error) == pytest.approx(curve.std(ddof=1) / 6**0.5, rel=0.05)  # two
        assert float(percentile) == pytest.approx(np.quantile(curve, 0.05), rel=1e-4)
    again = run_json(shlex.join(shlex.split(trace.partition(": jamopt ")[2])))
    assert again["spectral_efficiency"] == pytest.approx(rates.min())
    total = sum(user["spectral_efficiency"] for user in again["users"])
    assert again["sum_spectral_efficiency"] == pytest.approx(total)
    assert table["sum_spectral_efficiency"][rates.argmin()] == pytest.approx(total)


def test_a_loaded_problem_is_swept_with_no_file(here):
    problem = jamopt.load("three-users", SMALL)
    result = study.sweep(problem, {"users.count": [3, 4]}, draws=2, jobs=1)
    assert (result.path, list(here.iterdir())) == (None, [])
    rows = result.to_rows()
    assert [(row["users.count"], row["draw"], row["target"]) for row in rows][1:3] == [
        (3, 2, 3),
        (4, 1, 3),
    ]
    assert {type(row["draw"]) for row in rows} == {int}
    assert rows[0]["se_user_4"] is None
    assert rows[3]["sinr"] == pytest.approx(jamopt.solve(result.problem(3)).sinr)
    assert result.problem(3).scenario.antennas == 8
    changed = dataclasses.replace(problem, scenario=problem.scenario.replace(power=1))
    assert study.sweep(changed, {}).read()["sinr"] == pytest.approx(jamopt.solve_game(changed).sinr)


def test_a_scenario_is_swept_over_what_leaves_its_matrices_alone(here):
    scenario = random_scenario(0)
    vary = {"jammer.power_db": [0, 10], "users.split": ["equal-power"], "jammer.target": [1]}
    found = study.sweep(scenario, vary, "t.csv", overrides={"block.length": 50}, jobs=2).read()[
        "sinr"
    ]
    for power, sinr in zip((1, 10), found, strict=True):
        there = scenario.replace(jammer_power=power, target_index=0, block_length=50)
        assert sinr == pytest.approx(jamopt.solve_jammer(there, 3 / 50).sinr)
    with pytest.raises(jamopt.InputError, match="different problem"):
        study.sweep(random_scenario(1), vary, "t.csv", overrides={"block.length": 50})
    with pytest.raises(jamopt.InputError, match=r"array\.antennas cannot vary"):
        study.sweep(scenario, {"array.antennas": [2, 3]})


def test_every_result_is_a_table():
    scenario = random_scenario(0, target_index="all")
    problem = jamopt.Problem(scenario, uncertainty=jamopt.Uncertainty(covariances=scenario.users))
    solution = jamopt.solve(scenario)
    with collected_warnings():
        results = [
            (solution, 3),
            (jamopt.evaluate(scenario, jamopt.link.Receiver.design(scenario, 0.2, 0.2)), 3),
            (jamopt.compare(scenario, "ms,mmse", blocks=20), 6),
            (jamopt.allocate(scenario), 3),
            (jamopt.check_jammer(scenario, 0.3), 1),
            (jamopt.best_responses(scenario, [0.1, 0.2]), 2),
            (study.sweep(scenario, {"users.power_db": [0, 1]}, jobs=1), 2),
            (report := jamopt.corollaries.verify(scenario), len(report.rows)),
            (guarantee := jamopt.solve(problem).guarantee, len(guarantee.mixture)),
        ]
    for result, count in results:
        rows = json.loads(json.dumps(result.to_rows()))
        assert [list(row) for row in rows] == [list(rows[0])] * count
        assert result._repr_html_().count("<tr>") == count + 1
        assert str(result).startswith(result.heading())
    assert f"<td>2</td><td>{solution.user_sinrs[1]:.5g}</td>" in solution._repr_html_()


def test_best_responses_are_the_peaks_of_the_payoff():
    scenario, grid = random_scenario(0, jammer_peak_power=200.0), np.linspace(0, 1, 2001)
    found = jamopt.best_responses(scenario, [0.2, 0.9])
    assert found.phi[0] == pytest.approx(
        grid[jamopt.ms.payoff(scenario, grid, 0.2).argmax()], abs=1e-3
    )
    assert np.isnan(found.phi[1])
    assert found.zeta[1] == pytest.approx(scenario.zeta_interval.high)


def guaranteed(scenario, powers):
    """Each user's worst SINR, by the definition on a grid of splits."""
    each = [definition.powers(scenario, 0.5, zeta)[2:] for zeta in np.linspace(0, 1, 15)]
    return np.array(
        [min(definition.best_sinr(scenario, k, *powers, *q) for q in each) for k in (0, 1)]
    )


@pytest.mark.parametrize("seed", [0, 1])
def test_no_general_search_finds_a_larger_product(seed):
    scenario = random_scenario(seed, 2, 2, target_index="any", power=[30.0, 3.0], block_length=20)
    found, full = (
        jamopt.allocate(scenario, objective="product"),
        scenario.transmitters.full_power[:2].T,
    )

    def loss(x):
        share, used = 1 / (1 + np.exp(-x.reshape(2, 2)))
        return -np.log(guaranteed(scenario, full * used * [share, 1 - share])).sum()

    best = minimize(loss, [0, 0, 2, 2], method="Powell", options={"maxfev": 150, "xtol": 0.02})
    ours = np.log(guaranteed(scenario, (found.pilot_powers, found.data_powers))).sum()
    assert (found.status, found.objective) == ("approximate", "product")
    assert ours >= -best.fun - 2e-3


def test_a_floor_trades_the_product_for_the_weakest(run_json):
    line = "allocate five-users --set jammer.target=any --set array.antennas=32"
    weakest, free = run_json(line), run_json(f"{line} --objective product")
    assert free["sum_spectral_efficiency"] > 3 * weakest["sum_spectral_efficiency"]
    floor = (weakest["spectral_efficiency"] + free["spectral_efficiency"]) / 2
    held = run_json(f"{line} --objective product --floor {floor}")
    assert floor <= held["spectral_efficiency"] <= 1.001 * floor
    assert (
        weakest["sum_spectral_efficiency"]
        < held["sum_spectral_efficiency"]
        < free["sum_spectral_efficiency"]
    )
    missed = run_json(f"{line} --objective product --floor 2", code=1)
    assert "floor of 2 bit/s/Hz is not met" in missed["warnings"][0]
    assert missed["spectral_efficiency"] == pytest.approx(weakest["spectral_efficiency"])


@pytest.mark.parametrize("seed", range(6))
def test_the_product_never_falls_below_the_common_splits(seed):
    found = jamopt.allocate(
        scenario := random_network(seed, target_index="any"), objective="product"
    )
    after, before = (
        np.log(2 ** (np.array(rates) / (1 - scenario.equal_power_share)) - 1).sum()
        for rates in (found.user_spectral_efficiencies, found.common_user_spectral_efficiencies)
    )
    assert (found.status, after >= before) == ("approximate", True)
    assert_allclose(np.minimum(found.budget_used, 1), found.budget_used)


@pytest.mark.parametrize("rises", [True, False])
def test_of_several_crossings_a_plan_takes_the_one_past_which_all_is_well(monkeypatch, rises):
    def row(job, point):
        x = point.overrides["jammer.power_db"]
        rate = np.interp(x if rises else 8 - x, [0, 2, 4, 6, 8], [0, 2, 0, 2, 2])
        return Row({"status": "optimal", "spectral_efficiency": rate}, [])

    monkeypatch.setattr(Job, "row", row)
    with pytest.warns(jamopt.JamoptWarning, match="more than once"):
        found = jamopt.study.plan("three-users", "jammer.power_db", (0, 8), 1.5, jobs=1)
    assert found.value == pytest.approx(5.5 if rises else 2.5, abs=1e-3)


@pytest.mark.parametrize(
    ("key", "span", "need", "step"),
    [("array.antennas", (4, 40), 4, -1), ("users.power_db", (-10, 20), 3, -0.15)],
)
def test_a_simulated_plan_solves_in_full_only_near_the_crossing(key, span, need, step):
    keys = {"block.spreading": True, "block.pilots": 9, "receiver.name": "mmse-irc"}
    keys |= {"array.antennas": 8, "receiver.blocks": 200, "users.split": 0.1}
    found = study.plan("three-users", key, span, need, overrides=keys, jobs=1)
    assert len(found.points) <= 6
    at, before = (
        jamopt.solve(
            jamopt.load("three-users", keys | {key: found.value + each})
        ).spectral_efficiency
        for each in (0, step)
    )
    assert before < need <= at == found.spectral_efficiency
    never = study.plan("three-users", key, span, 30, overrides=keys, jobs=1)
    assert (never.status, len(never.points)) == ("never", 9)
