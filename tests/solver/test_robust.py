"""One receiver against a jammer that is not known exactly."""

import dataclasses
import itertools
import tracemalloc

import cvxpy as cp
import definition
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scenes import covariance, random_network, random_scenario, slow

import jamopt
from jamopt import Problem, Uncertainty, link, plot
from jamopt._attacks.attacks import attacks_in
from jamopt._attacks.judge import Judge
from jamopt._base import convex
from jamopt.channel import Place, Who
from jamopt.errors import collected_warnings

RADIUS, PLACE = "jammer.uncertainty.radius_m", "jammer.position_m"
SMALL = f"three-users --set array.antennas=8 --set {RADIUS}=10"


@pytest.mark.parametrize(
    ("name", "changes", "rates"),
    [
        ("three-users", {RADIUS: 10}, (2.774, 2.075, 2.553)),
        ("uncertain-jammer", {}, (2.774, 0.021, 1.744)),
        (
            "three-users",
            {RADIUS: 10, PLACE: [90, 20], "channel.variation_db": 0},
            (2.805, 0.486, 1.751),
        ),
        (
            "three-users",
            {RADIUS: 30, PLACE: [60, 60], "channel.variation_db": 0},
            (4.309, 0.006, 3.564),
        ),
        ("five-users", {RADIUS: 1}, (0.179, 0.026, 0.048)),
    ],
)
def test_the_values_of_a_separate_implementation(name, changes, rates):
    found = jamopt.solve(jamopt.load(name, changes))
    assert (found.status, found.guarantee.is_proved) == ("optimal", False)
    ordinary = found.guarantee.nominal.spectral_efficiency, found.guarantee.nominal_worst
    assert (*ordinary, found.spectral_efficiency) == pytest.approx(rates, abs=2e-3)


def random_region(seed):
    rng = np.random.default_rng(seed)
    arrays = [
        {"array.antennas": 12},
        {"array.shape": [3, 3], "array.height_m": 20, "channel.elevation_spread_deg": 4},
        {"array.antennas": 4, "array.sites_m": [[0, 0], [70, 40], [60, -50]]},
    ]
    return arrays[seed % 3] | {
        RADIUS: rng.choice([3, 15, 45]),
        PLACE: rng.uniform([30, -60], [110, 60]),
        "jammer.power_db": rng.uniform(0, 20),
        "jammer.target": [3, "any", "all"][rng.integers(3)],
        "jammer.rician_factor_db": rng.choice([-np.inf, 10]),
        "jammer.impairment": rng.choice([0, 0.1]),
        "users.impairment": rng.choice([0, 0.1]),
        "jammer.peak_power_db": rng.choice([np.inf, 30]),
        "jammer.uncertainty.angular_spread_deg": [4, 14] if seed % 4 == 0 else None,
    }


def random_places(problem, count, rng):
    """Half of them on the rim, where the worst cases lie."""
    geometry, given = problem.geometry, problem.uncertainty
    stated, sites = geometry.group("jammer")[0], np.array(geometry.model.sites_m) @ [1, 1j]
    centre = complex(*stated.position_m)
    reach = np.minimum(np.sqrt(2 * rng.random(count)), 1) * given.radius_m
    z = centre + reach * np.exp(2j * np.pi * rng.random(count))
    nearest = np.minimum(geometry.min_distance_m, abs(centre - sites))
    spreads = rng.uniform(*given.angular_spread_deg or (10, 10), count)
    return [
        stated._replace(position_m=(p.real, p.imag), angular_spread_deg=spread)
        for p, spread in zip(z, spreads, strict=True)
        if np.all(abs(p - sites) >= nearest)
    ]


@pytest.mark.parametrize("seed", [0, 1, 3, *slow(2, 4, 5)])
@pytest.mark.filterwarnings("ignore:The guarantee is under a tenth")
def test_the_saved_receiver_keeps_its_promise_all_over_a_region(seed, here):
    problem = jamopt.load("three-users", random_region(seed))
    found = jamopt.solve(problem)
    assert found.status == "optimal"
    jamopt.save_receiver(problem, found, "r.npz")
    receiver, least = link.Receiver.load("r.npz"), np.inf
    for place in random_places(problem, 1000, np.random.default_rng(seed)):
        there = problem.geometry.moved([place]).applied(problem.scenario, "jammer")
        low, high = there.zeta_interval
        # 1/ρ is a quadratic in ζ, so three values give every split.
        three = [there.powers(found.phi, zeta) for zeta in (low, (low + high) / 2, high)]
        harms = [1 / jamopt.ms.sinr_of(there, powers, receiver.estimators) for powers in three]
        every = np.vander(np.linspace(0, 1, 201), 3) @ np.polyfit([0, 0.5, 1], harms, 2)
        least = np.minimum(least, 1 / every.max(axis=0))
    assert np.all(least >= np.multiply(found.user_sinrs, 1 - 1e-3))
    assert least[found.target_index] <= 1.2 * found.sinr
    assert_allclose(jamopt.evaluate(problem, receiver).user_sinrs, found.user_sinrs, rtol=1e-6)


def directly(scenarios, user, phi, splits):
    """The best guarantee over all M² entries of A, against each scenario at each split."""
    a, cones = cp.Variable(scenarios[0].antennas ** 2, complex=True), []
    for scenario, zeta in itertools.product(scenarios, splits):
        s, r, C = definition.quadratic_form(scenario, user, *definition.powers(scenario, phi, zeta))
        cones.append(cp.norm(np.linalg.cholesky(C / s).conj().T @ a) <= 1)
    return cp.Problem(cp.Maximize(cp.real(r.conj() @ a)), cones).solve("CLARABEL") ** 2


@pytest.mark.parametrize("seed", [0, 1, 3, 5, 6])
def test_candidates_give_the_value_of_a_programme_over_all_entries(seed):
    rng, network = np.random.default_rng(seed), random_network(seed)
    size = network.antennas
    one = {"jammer_power": 8.0, "jammer_impairment": 0.2, "jammer_line_of_sight": None}
    target = ["any", 0][seed % 2]
    each = [
        network.replace(jammer=covariance(rng, size, 2), target_index=target, **one)
        for _ in range(3)
    ]
    problem = Problem(each[0], uncertainty=Uncertainty(covariances=[s.jammer for s in each[1:]]))
    found = jamopt.solve(problem)
    assert (found.status, found.guarantee.is_proved) == ("optimal", True)
    splits = np.sin(np.linspace(0, np.pi / 2, 25)) ** 2
    for user, sinr in enumerate(found.user_sinrs):
        assert sinr == pytest.approx(directly(each, user, found.phi, splits), rel=3e-3)
    for phi in (found.phi - 0.05, found.phi + 0.05):
        assert min(directly(each, k, phi, splits) for k in each[0].attacked) <= found.sinr * 1.003


def test_the_mixture_proves_the_upper_bound_and_the_matrix_the_lower():
    scenario, rng = random_scenario(1, 3), np.random.default_rng(0)
    each = [scenario, *(scenario.replace(jammer=covariance(rng, 3, 1) * 3) for _ in range(4))]
    listed = Uncertainty(covariances=[one.jammer for one in each[1:]])
    found = jamopt.solve(Problem(scenario, phi=0.3, uncertainty=listed))

    def form(attack):
        return definition.quadratic_form(
            each[attack.candidate], 2, *definition.powers(scenario, 0.3, attack.zeta)
        )

    mixture, (s, r, C) = found.guarantee.mixture, form(found.guarantee.worst_case)
    assert len(mixture) > 1
    assert sum(p for p, _ in mixture) == pytest.approx(1)
    upper = (
        s * np.vdot(r, np.linalg.solve(sum(p * form(attack)[2] for p, attack in mixture), r)).real
    )
    assert found.sinr <= upper == pytest.approx(found.sinr / (1 - found.gap), rel=1e-5)
    a = found.guarantee.blocks[2, 0].ravel("F")
    assert found.sinr == pytest.approx(s * abs(np.vdot(a, r)) ** 2 / np.vdot(a, C @ a).real)
    assert np.sqrt(s) * np.vdot(a, r) == pytest.approx(1)


@pytest.mark.parametrize("seed", [s for s in range(16) if random_network(s).jammer_count == 2])
def test_independent_splits_give_the_value_of_a_programme_over_all_entries(seed, here):
    scenario = random_network(seed)
    problem = Problem(scenario, independent_splits=True)
    found = jamopt.solve(problem)
    with collected_warnings():
        common = jamopt.solve(scenario)
    assert (
        common.split_apart * 0.999
        <= found.spectral_efficiency
        <= common.spectral_efficiency * (1 + 1e-8)
    )
    splits = [
        *itertools.product(np.linspace(0, 1, 5), repeat=2),
        *(a.zeta for _, a in found.guarantee.mixture),
    ]
    assert found.sinr == pytest.approx(
        directly([scenario], found.target_index, found.phi, splits), rel=1.1e-3
    )
    jamopt.save_receiver(problem, found, "r.mat")
    assert np.broadcast_to(link.Receiver.load("r.mat").zeta, 2).tolist() == list(found.zeta)
    assert jamopt.evaluate(problem, "r.mat").sinr == pytest.approx(found.sinr)


@pytest.mark.parametrize("fault", ["cap", "solver"])
@pytest.mark.filterwarnings("ignore:The guarantee is under a tenth")
def test_falling_short_gives_the_best_so_far_with_its_true_worst_case(fault, monkeypatch, here):
    problem = jamopt.load("uncertain-jammer", {"array.antennas": 16})
    best = jamopt.solve(problem)
    if fault == "solver":
        monkeypatch.setattr(convex, "solve", lambda *_, **__: "solver_error")
    with pytest.warns(jamopt.JamoptWarning, match="best receiver found so far"):
        found = jamopt.solve_robust(problem, max_iterations=2)
    assert found.status == "inaccurate"
    assert found.sinr < 0.99 * best.sinr <= found.sinr / (1 - found.gap)
    receiver = jamopt.save_receiver(problem, found, "r.npz")
    assert jamopt.evaluate(problem, receiver).sinr == pytest.approx(found.sinr)


@pytest.mark.parametrize(
    "setting",
    [
        "jammer.power_db=-inf",
        "users.split=0",
        "users.impairment=1",
        "jammer.split=1",
        "array.antennas=1",
    ],
)
def test_a_scene_with_nothing_to_be_uncertain_about(run_json, setting):
    found = run_json(f"solve {SMALL} --set {setting} --plot p.png")
    assert found["status"] == "optimal"
    worst = found["nominal"]["worst_spectral_efficiency"]
    assert (
        worst * 0.999
        <= found["spectral_efficiency"]
        <= found["nominal"]["spectral_efficiency"] * (1 + 1e-9)
    )


def test_the_json_and_the_table(run_json, run):
    found = run_json(f"solve {SMALL} --zeta 0.2")
    assert (found["problem"], found["zeta"]) == ("system", 0.2)
    assert list(found["worst_case"]) == ["position_m", "angular_spread_deg", "zeta"]
    assert list(found["mixture"][0]) == ["probability", *found["worst_case"]]
    assert "one_degree_off" not in found
    assert np.hypot(*np.subtract(found["worst_case"]["position_m"], [107.9, -17.1])) <= 10 + 1e-9
    assert "rests on a search" in " ".join(run(f"solve {SMALL}").stdout.split())
    assert "worst_case" not in run_json(f"solve {SMALL} --set {RADIUS}=0 --method alternate")
    assert len(run_json("solve cell-free --zeta independent")["zeta"]) == 2
    assert "jammer.uncertainty.radius_m" in run("solve five-users").stdout


def test_sweeps_and_maps_honour_it(run, run_json):
    run(f"sweep {SMALL} --vary {RADIUS}=0,10 --out s.csv --jobs 1")
    rates = [run_json(f"solve {SMALL} --set {RADIUS}={r}")["sinr"] for r in (0, 10)]
    assert jamopt.study.read_table("s.csv")["sinr"] == pytest.approx(rates, rel=1e-3)
    run(f"map {SMALL} --step-m 125 --out m.csv --jobs 1")
    there = run_json(f"solve {SMALL} --set {PLACE}=[-125,-125]")["sinr"]
    assert jamopt.study.read_table("m.csv")["sinr"][0] == pytest.approx(there, rel=1e-3)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        *(
            (f"{command} {SMALL}", "jammer.uncertainty")
            for command in ("compare", "allocate", "corollaries", "explore")
        ),
        (f"solve {SMALL} --check", "jammer.uncertainty"),
        (f"solve {SMALL} --method newton", "--method"),
        (f"sweep {SMALL} --receivers mmse --out t.csv", "jammer.uncertainty"),
        ("allocate cell-free --zeta independent", "independent"),
        (f"solve cell-free --set {RADIUS}=5", "for one jammer"),
        (f"solve {SMALL} --set {RADIUS}=200 --set cell.min_distance_m=0", "min_distance_m"),
        (f"solve {SMALL} --set jammer.uncertainty.angular_spread_deg=5", "like [5, 15]"),
    ],
)
def test_what_cannot_honour_it_says_so(run, line, words):
    assert words in run(line, 2).stderr


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
@pytest.mark.parametrize("name", ["drone-jammer", "cell-free"])
def test_the_check_covers_a_line_of_sight(name, solver):
    found = jamopt.solve_jammer(name, 0.3)
    check = jamopt.check_jammer(name, 0.3, solver)
    assert check.agrees
    assert check.zeta == pytest.approx(found.zeta, abs=0.02)
    wrong = dataclasses.replace(found, sinr=found.sinr * 1.001)
    assert not jamopt.check_jammer(name, 0.3, against=wrong).agrees


def test_users_from_snapshots_get_a_held_out_rate_for_the_robust_receiver():
    truth = jamopt.load("uncertain-jammer", {"array.antennas": 6})
    H = link.record(truth.scenario, truth.scenario.powers(0.5, 0.5), 4000, data_samples=0).channels
    recordings = {row: jamopt.Recording.of(H[:, row]) for row in range(3)}
    scenario = truth.scenario.replace(users=[each.covariance() for each in recordings.values()])
    found = jamopt.solve(dataclasses.replace(truth, scenario=scenario, recordings=recordings))
    assert_allclose(found.held_out.user_sinrs, found.user_sinrs, rtol=0.1)
    assert found.held_out.sinr < 0.5 * found.guarantee.nominal.sinr


def test_the_picture_shows_what_each_receiver_keeps_at_a_point():
    problem = jamopt.load("uncertain-jammer", {"array.antennas": 8})
    found = jamopt.solve(problem)
    panels = plot.solution(problem, found, plot.offscreen()[0]).figure.axes[:2]
    there = problem.geometry.moved([Place(Who("jammer"), (117.9, -32.1))]).applied(
        problem.scenario, "jammer"
    )
    nominal = found.guarantee.nominal
    receivers = (
        link.Receiver.holding(there, found.guarantee.blocks, found.phi, found.zeta),
        link.Receiver.design(problem.scenario, nominal.phi, nominal.zeta),
    )
    for panel, receiver in zip(panels, receivers, strict=True):
        expected = jamopt.evaluate(there, receiver).spectral_efficiency
        assert panel.collections[0].get_array()[15, 40] == pytest.approx(expected)
    marked = panels[0].collections[1].get_offsets().tolist()
    assert marked == [list(attack.position_m) for _, attack in found.guarantee.mixture]


def test_the_search_finds_peaks_between_the_points_of_its_grid():
    problem = jamopt.load("three-users", {RADIUS: 30, "array.antennas": 32})
    attacks, A = attacks_in(problem), jamopt.ms.estimators(problem.scenario, 0.2, 0.2)[2]
    judge, region = Judge(attacks.table.fixed_users(0.2), 2, A[None]), attacks.kinds[1]
    coarse, fine = (
        region.at([judge], region.disc.places(region.disc.grid(counts).reshape(-1, 3)))[0, 0].max()
        for counts in (region.disc.counts, (4000, 1, 1))
    )
    assert attacks.worst(judge)[0].harm == pytest.approx(fine, rel=5e-5)
    assert coarse < 0.9995 * fine


def test_candidates_on_the_wrong_scale_are_found_before_the_search():
    scenario = random_scenario(0)
    with collected_warnings() as warnings, pytest.raises(jamopt.InputError, match="Rounding"):
        jamopt.solve(Problem(scenario, uncertainty=Uncertainty(covariances=np.full((4, 4), 1e13))))
    assert "candidate 1 is 140 dB" in warnings[0]


def test_large_programmes_count_as_several_and_end_with_the_true_worst_case(monkeypatch):
    monkeypatch.setattr("jamopt._solver.robust.search._USUAL_ENTRIES", 0.1)
    keys = {"array.antennas": 16, "jammer.uncertainty.radius_m": 20}
    problem = jamopt.load("three-users", keys)
    with pytest.warns(jamopt.JamoptWarning, match="Raise max_iterations"):
        found = jamopt.solve(problem)
    assert found.status == "inaccurate"
    assert found.sinr < jamopt.solve_robust(problem, max_iterations=10**8).sinr


def test_a_line_of_sight_takes_memory_in_proportion_to_the_sites():
    def peak(sites):
        keys = {"array.site_count": sites, "array.antennas": 2, "channel.rician_factor_db": 10}
        scenario = jamopt.load("random-network", keys | {"jammer.target": 1}).scenario
        tracemalloc.start()
        assert jamopt.check_jammer(scenario, 0.3).agrees
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(2)  # the imports
    assert peak(400) < 5 * peak(100)
