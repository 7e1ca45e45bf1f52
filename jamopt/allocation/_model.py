"""The variables that a power programme is written in, and `allocate`'s objectives in them."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from jamopt import _solver
from jamopt._base import checks
from jamopt._base.threads import threads_for
from jamopt._base.types import RealArray
from jamopt._problem import on_scenario
from jamopt.allocation import _terms
from jamopt.allocation._allocation import OBJECTIVES, Allocation
from jamopt.allocation._ascent import Ascent, Trial, judged
from jamopt.allocation._goal import Goal, Variables
from jamopt.allocation._limits import LEAST_SHARE, budget_shares, protecting_all
from jamopt.allocation._log_form import check_log_forms
from jamopt.allocation._programme import standing
from jamopt.allocation._statement import Statement
from jamopt.errors import InputError, SolverError, one_of, warn
from jamopt.game import solve_game
from jamopt.scenario import Scenario

MAX_ITERATIONS = 200


class Model:
    """The variables of one scenario. See `jamopt.PowerModel`."""

    def __init__(self, scenario: Scenario) -> None:
        if not isinstance(scenario.target_index, str) and scenario.user_count > 1:
            warn('Powers by user protect every user, so the jammer\'s target is taken as "any".')
        self.scenario = protecting_all(scenario)
        count = scenario.user_count
        self.pilot_power = cp.Variable(count, pos=True, name="pilot_power")
        self.data_power = cp.Variable(count, pos=True, name="data_power")
        self.sinr = cp.Variable(count, pos=True, name="sinr")
        self.spectral_efficiency = cp.Variable(count, pos=True, name="spectral_efficiency")
        share = scenario.equal_power_share
        self.average_power = share * self.pilot_power + (1 - share) * self.data_power
        self._sums: list[tuple[Any, Any]] = []

    def sum_rate(self, weights: Any = None) -> Any:
        """A lower bound on Σ weight · SE, as `sinr` is on the SINR. It is exact after `solve`.

        Args:
            weights: One for each user, (K,), of which none is negative. They may hold cvxpy
                parameters. By default all are 1.

        Returns:
            A positive scalar variable, in bit/s/Hz.
        """
        variable = cp.Variable(pos=True, name="sum_rate")
        weights = np.ones(self.sinr.size) if weights is None else weights
        if not isinstance(weights, cp.Expression):
            weights = self._checked(weights)
        self._sums.append((variable, weights))
        if self.spectral_efficiency.value is not None:
            variable.save_value(self._checked(weights) @ self.spectral_efficiency.value)
        return variable

    @property
    def variables(self) -> Variables:
        """All of the model's, with each rate's weights as they are now."""
        in_bits = (1 - self.scenario.equal_power_share) / math.log(2)
        rates = [(self.spectral_efficiency, in_bits * np.eye(self.sinr.size))]
        rates += [(each, in_bits * self._checked(weights)[None]) for each, weights in self._sums]
        return Variables(self.pilot_power, self.data_power, self.sinr, rates)

    def _checked(self, weights: Any) -> RealArray:
        if isinstance(weights, cp.Expression):
            weights = None if weights.variables() else weights.value
        cure = "Give numbers, or parameters that have values."
        each = checks.each("A weight of sum_rate", weights, self.sinr.size, 0, cure=cure)
        if not np.any(each):
            raise InputError("All weights of sum_rate are 0. Give at least one user a weight.")
        return np.broadcast_to(each, self.sinr.shape)

    def sinr_for(self, spectral_efficiency: ArrayLike) -> Any:
        """The SINR that a rate needs.

        Args:
            spectral_efficiency: In bit/s/Hz: one number, or an array.

        Returns:
            The linear SINR, in the same shape.
        """
        given = checks.numeric("spectral_efficiency", spectral_efficiency)
        rates = [checks.real("An SE", each, 0, 100, "It is in bit/s/Hz.") for each in given.flat]
        exponents = np.array(rates) * math.log(2) / (1 - self.scenario.equal_power_share)
        sinrs = np.expm1(np.minimum(exponents, 690)).reshape(given.shape)
        return sinrs if sinrs.ndim else float(sinrs)


@on_scenario
def allocate(
    scenario: Scenario,
    max_iterations: int = MAX_ITERATIONS,
    objective: str = "weakest",
    floor: float = 0.0,
) -> Allocation:
    """Powers by user on the model alone; `jamopt.allocate` adds the held-out rate.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        max_iterations: The most geometric programmes to solve.
        objective: As in `jamopt.allocate`.
        floor: The least SE that every user keeps, in bit/s/Hz.

    Returns:
        An `Allocation`, with linear powers and rates in bit/s/Hz.
    """
    objective = one_of("objective", objective, tuple(OBJECTIVES))
    floor = checks.real("floor", floor, 0, 100, "It is in bit/s/Hz.")
    if objective == "energy" and not floor:
        raise InputError(
            "The least energy with no floor is none at all. Give the SE that every user "
            "must keep, as in --floor 0.8."
        )
    model = Model(scenario)
    constraints = [model.sinr >= model.sinr_for(floor)] if floor else []
    return optimise(model, objective, constraints, max_iterations, floor)


def optimise(
    model: Model, objective: Any, constraints: Any, max_iterations: int, floor: float | None = None
) -> Allocation:
    """The search behind `PowerModel.solve`. `floor` is given where the constraints say no more."""
    max_iterations = checks.whole("max_iterations", max_iterations, 1)
    name = "own"
    if isinstance(objective, str):
        name = one_of("objective", objective, tuple(OBJECTIVES))
        objective = _named(model, name)
    variables = model.variables
    constraints = _terms.listed(constraints)
    _terms.check_given(objective, constraints, variables.everything)
    stated = Statement(objective, constraints, variables.everything)
    _terms.check_rules(stated.objective, stated.constraints, variables.lower_bounds)
    if floor is None:  # else the programme is a built-in one, which the tests hold
        check_log_forms([("the objective", stated.objective), *stated.constraints])
    goal = Goal(stated.objective, [*stated.constraints, *stated.domains], variables)

    scenario = model.scenario
    with threads_for(scenario.channels.covariance.shape[-1]):
        start = _common_split(scenario)
        weakest_only = name == "weakest" and floor is not None
        ascent = Ascent(scenario, goal, start, max_iterations, weakest_only)
        shortfall = (
            ascent.run(_domain_goals(stated, variables))
            if start.sinrs.all()
            else _blocked(start, name)
        )
    best = ascent.best
    with suppress(SolverError):  # outside a domain, no value of the user's variables is best
        standing(goal, best.powers, best.sinrs, is_first_phase=False, margin=0)
    goal.place(best.powers, best.sinrs)
    variables.place(best.powers, best.sinrs)
    stated.hand_back()

    reasons = [shortfall, *_uncertified(best), *goal.failures()]
    kept = scenario.spectral_efficiency(best.sinrs.min())
    if floor and kept < floor:
        reasons = [
            f"the floor of {floor:g} bit/s/Hz is not met, and the weakest user has {kept:.4g}"
        ]
    if any(reasons):
        warn(f"This is the best allocation found so far: {'; '.join(filter(None, reasons))}.")
    _review_silence(scenario, best)
    return _record(scenario, start, ascent, name, is_short=any(reasons))


def _named(model: Model, name: str) -> Any:
    if name == "weakest":
        return cp.Maximize(cp.min(model.sinr))
    if name == "energy":
        return cp.Minimize(cp.sum(model.average_power))
    if name == "sum":
        return cp.Maximize(model.sum_rate())
    return cp.Maximize(cp.prod(model.sinr) ** (1 / model.sinr.size))


def _common_split(scenario: Scenario) -> Trial:
    phi = solve_game(scenario).phi
    count = scenario.user_count
    return judged(scenario, phi, scenario.transmitters.powers(phi, 0)[:count].T, [0.5] * count)


def _domain_goals(stated: Statement, variables: Variables) -> list[Goal]:
    """One more domain at a time, from the innermost on, always under the limits on the powers."""
    limits = [
        each
        for each in stated.constraints
        if not _terms.has(each.constraint, *variables.lower_bounds)
    ]
    idle = cp.Minimize(cp.sum(variables.pilot))
    ends = range(1, len(stated.domains) + 1)
    return [Goal(idle, [*limits, *stated.domains[:end]], variables) for end in ends]


def _blocked(start: Trial, name: str) -> str:
    user = int(start.sinrs.argmin()) + 1
    warn(f"No powers give user {user} any rate, so the guarantee is 0. Leave that user out.")
    return "" if name in ("weakest", "product") else "the search cannot start from a SINR of 0"


def _uncertified(trial: Trial) -> Sequence[str]:
    return [
        f"the jammer's answer against user {payoff.form.user + 1} is not certified"
        for payoff, attack in zip(trial.payoffs, trial.attacks, strict=True)
        if not _solver.is_certified(_solver.gap([payoff.allowed], [attack]), payoff, attack)
    ]


def _review_silence(scenario: Scenario, trial: Trial) -> None:
    is_silent = (budget_shares(scenario, trial.powers) < 2 * LEAST_SHARE).any(axis=0)
    if trial.sinrs.all() and is_silent.any():
        users = ", ".join(map(str, np.flatnonzero(is_silent) + 1))
        warn(
            f"The objective sends a power of user {users} to zero, so it stops at {LEAST_SHARE:g} "
            "of the budget. To keep a user, give it a floor on its rate."
        )


def _record(
    scenario: Scenario, start: Trial, ascent: Ascent, name: str, is_short: bool
) -> Allocation:
    best = ascent.best
    before = scenario.spectral_efficiency(start.sinrs).tolist()
    after = scenario.spectral_efficiency(best.sinrs).tolist()
    spent = budget_shares(scenario, best.powers)
    share = scenario.equal_power_share
    return Allocation(
        status="inaccurate" if is_short else "approximate",
        spectral_efficiency=min(after),
        common_spectral_efficiency=min(before),
        pilot_powers=tuple(best.powers[0].tolist()),
        data_powers=tuple(best.powers[1].tolist()),
        budget_used=tuple(spent.sum(axis=0).tolist()),
        zetas=tuple(best.zetas),
        user_spectral_efficiencies=tuple(after),
        common_user_spectral_efficiencies=tuple(before),
        iterations=ascent.iterations,
        objective=name,
        pilot_budget=tuple(spent[0].tolist()),
        common_phi=start.phi,
        user_sinrs=tuple(best.sinrs.tolist()),
        average_powers=tuple(([share, 1 - share] @ best.powers).tolist()),
        pilot_length=scenario.pilot_length,
        pilot_indices=tuple(scenario.user_pilots),
    )
