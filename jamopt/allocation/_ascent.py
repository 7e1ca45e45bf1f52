"""Successive geometric programmes, each step judged against the jammer's true best answer."""

import math
from typing import NamedTuple

import numpy as np

from jamopt import _solver
from jamopt._base import checks
from jamopt._base.progress import listening, report
from jamopt._base.types import RealArray
from jamopt.allocation._allocation import Allocation
from jamopt.allocation._programme import Goal, best_step, budget_shares, peaks, posynomial
from jamopt.errors import SolverError, one_of, warn
from jamopt.game import solve_game
from jamopt.problem import on_scenario
from jamopt.scenario import Scenario

OBJECTIVES = ("weakest", "product")

_SETTLED = 1e-5  # the promised gain in log ρ at which the ascent stops
_REMEMBERED = 3  # attacks kept as constraints, for each user
_MARGIN = 1e-4  # above the floor, since a step cannot see how the jammer answers it


class _Trial(NamedTuple):
    """Powers (2, K), with J solved against each user. Interferers send as under `phi`."""

    phi: float
    powers: RealArray
    payoffs: list[_solver.Payoff]
    attacks: list[_solver.Evaluation]

    @property
    def logs(self) -> RealArray:
        return np.log([attack.sinr for attack in self.attacks])

    @property
    def sinr(self) -> float:
        return min(attack.sinr for attack in self.attacks)


@on_scenario
def allocate(scenario: Scenario, max_iterations: int, objective: str, floor: float) -> Allocation:
    """Powers by user on the model alone; `jamopt.allocate` adds the held-out rate.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        max_iterations: The most geometric programmes to solve.
        objective: As in `jamopt.allocate`.
        floor: The least SE that every user keeps, in bit/s/Hz.

    Returns:
        An `Allocation`, with linear powers and rates in bit/s/Hz.
    """
    max_iterations = checks.whole("max_iterations", max_iterations, 1)
    objective = one_of("objective", objective, OBJECTIVES)
    floor = checks.real("floor", floor, 0, 100, "It is in bit/s/Hz.")
    least = (
        math.expm1(floor * math.log(2) / (1 - scenario.equal_power_share))
        if floor < 700 * (1 - scenario.equal_power_share)
        else math.inf
    )
    if not isinstance(scenario.target_index, str) and scenario.user_count > 1:
        warn('Powers by user protect every user, so the jammer\'s target is taken as "any".')
    scenario = protecting_all(scenario)
    phi = solve_game(scenario).phi
    count = scenario.user_count
    start = _judge(scenario, phi, scenario.transmitters.powers(phi, 0)[:count].T, [0.5] * count)
    if start.sinr > 0:
        enough = least * (1 + _MARGIN) if objective == "product" else math.inf
        best, iterations, shortfall = _ascend(scenario, start, max_iterations, Goal(), enough)
        best = _judge(scenario, phi, best.powers, [attack.zeta for attack in best.attacks])
        if objective == "product" and best.sinr >= least:
            goal = Goal(True, min(enough, best.sinr))
            best, more, shortfall = _ascend(scenario, best, max_iterations, goal, least=least)
            iterations += more
    else:
        best = start
        iterations = 0
        shortfall = ""
        blocked = next(n for n, attack in enumerate(start.attacks, 1) if attack.sinr == 0)
        warn(f"No powers give user {blocked} any rate, so the guarantee is 0. Leave that user out.")

    for payoff, attack in zip(best.payoffs, best.attacks, strict=True):
        if not _solver.is_certified(_solver.gap([payoff.allowed], [attack]), payoff, attack):
            shortfall = f"the jammer's answer against user {payoff.form.user + 1} is not certified"
    if best.sinr < least:
        kept = scenario.spectral_efficiency(best.sinr)
        shortfall = (
            f"the floor of {floor:g} bit/s/Hz is not met, and the weakest user has {kept:.4g}"
        )
    if shortfall:
        warn(f"This is the best allocation found so far: {shortfall}.")
    before, after = (
        scenario.spectral_efficiency([attack.sinr for attack in trial.attacks]).tolist()
        for trial in (start, best)
    )
    return Allocation(
        status="inaccurate" if shortfall else "approximate",
        spectral_efficiency=min(after),
        common_spectral_efficiency=min(before),
        pilot_powers=tuple(best.powers[0].tolist()),
        data_powers=tuple(best.powers[1].tolist()),
        budget_used=tuple(budget_shares(scenario, best.powers).sum(axis=0).tolist()),
        zetas=tuple(attack.zeta for attack in best.attacks),
        user_spectral_efficiencies=tuple(after),
        common_user_spectral_efficiencies=tuple(before),
        iterations=iterations,
        objective=objective,
        pilot_budget=tuple(budget_shares(scenario, best.powers)[0].tolist()),
        common_phi=phi,
    )


def protecting_all(scenario: Scenario) -> Scenario:
    return scenario if scenario.target_index == "all" else scenario.replace(target_index="any")


def _ascend(
    scenario: Scenario,
    best: _Trial,
    max_iterations: int,
    goal: Goal,
    enough: float = math.inf,
    least: float = 0.0,
) -> tuple[_Trial, int, str]:
    """The best trial, the programmes solved, and why the ascent fell short if it did.

    It stops once the weakest SINR is `enough`, and never takes it below `least`.
    """
    memory: list[list[float]] = [[] for _ in best.attacks]
    for iteration in range(1, max_iterations + 1):
        if best.sinr >= enough:
            return best, iteration - 1, ""
        report("Geometric programmes", iteration, 0)
        _remember(memory, best)
        pairs = zip(best.payoffs, memory, strict=True)
        try:
            posynomials = [posynomial(p.form, zeta) for p, zetas in pairs for zeta in zetas]
            step, promise = best_step(scenario, best.powers, posynomials, best.logs, goal)
        except SolverError as error:
            return best, iteration - 1, f"the geometric programme was not solved ({error})"

        previous = best
        # The jammer moves too, which the programme cannot see; a shorter step may still gain.
        for length in 0.5 ** np.arange(1 if promise < _SETTLED else 12):
            guesses = [attack.zeta for attack in best.attacks]
            powers = _feasible(scenario, best.powers * np.exp(length * step))
            trial = _judge(scenario, best.phi, powers, guesses, not goal.is_product)
            if trial.sinr > least and goal.value(trial.logs) > goal.value(best.logs):
                best = trial
                break
            _remember(memory, trial)
        if promise < _SETTLED or (best is previous and promise < 100 * _SETTLED):
            return best, iteration, ""
        if best is previous:
            return best, iteration, "the last programme's step did not raise the true worst case"
    return best, max_iterations, f"it was still rising after {max_iterations} programmes"


def _judge(
    scenario: Scenario,
    phi: float,
    powers: RealArray,
    guesses: list[float],
    weakest_only: bool = False,
) -> _Trial:
    table = scenario.transmitters.fixed_users(phi).fixed_at(powers.T)
    idle = scenario.equal_power_share  # it is always allowed, and moves none of the fixed powers
    payoffs = _solver.payoffs(scenario, idle, table=table)
    with listening(None):
        attacks = _solver.jammers_answers(payoffs, idle, guesses, weakest_only=weakest_only)
    return _Trial(phi, powers, payoffs, attacks)


def _remember(memory: list[list[float]], trial: _Trial) -> None:
    for zetas, attack in zip(memory, trial.attacks, strict=True):
        distinct = [zeta for zeta in zetas if abs(zeta - attack.zeta) > 0.01]
        zetas[:] = [attack.zeta, *distinct][:_REMEMBERED]


def _feasible(scenario: Scenario, powers: RealArray) -> RealArray:
    """The solver keeps the limits only to its tolerance."""
    powers = np.minimum(powers, peaks(scenario))
    return np.asarray(powers / np.maximum(budget_shares(scenario, powers).sum(axis=0), 1))
