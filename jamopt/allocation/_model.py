"""The variables that a power programme is written in, and `allocate`'s objectives in them."""

import math
from collections.abc import Sequence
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
from jamopt.allocation._goal import Goal
from jamopt.allocation._limits import LEAST_SHARE, budget_shares, protecting_all
from jamopt.allocation._programme import standing
from jamopt.errors import InputError, one_of, warn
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
        share = scenario.equal_power_share
        self.average_power = share * self.pilot_power + (1 - share) * self.data_power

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
    variables = model.pilot_power, model.data_power, model.sinr
    constraints = _terms.listed(constraints)
    _terms.check(objective, constraints, variables)
    goal = Goal(objective, constraints, variables, _tangents if name == "sum" else None)

    scenario = model.scenario
    with threads_for(scenario.channels.covariance.shape[-1]):
        start = _common_split(scenario)
        weakest_only = name == "weakest" and floor is not None
        ascent = Ascent(scenario, goal, start, max_iterations, weakest_only)
        shortfall = ascent.run() if start.sinrs.all() else _blocked(start, name)
    best = ascent.best
    standing(goal, best.powers, best.sinrs, is_first_phase=False, margin=0)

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
    # For "sum", `_tangents` gives other exponents at each step.
    return cp.Maximize(cp.prod(model.sinr) ** (1 / model.sinr.size))


def _common_split(scenario: Scenario) -> Trial:
    phi = solve_game(scenario).phi
    count = scenario.user_count
    return judged(scenario, phi, scenario.transmitters.powers(phi, 0)[:count].T, [0.5] * count)


def _tangents(sinrs: RealArray) -> RealArray:
    """log(1 + ρ) lies above its tangent in log ρ, so to raise the tangents raises the sum."""
    return np.asarray(sinrs / (1 + sinrs) / np.log1p(sinrs).sum())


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
