"""The convex programmes of an ascent: a start, a step, and the user's own variables at a point.

They are stated from whole vectors, which cvxpy compiles at once.
"""

import math
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from jamopt._base import convex
from jamopt._base.types import RealArray
from jamopt.allocation._goal import MARGIN, PRICE, TOLERANCE, Goal, Standing
from jamopt.allocation._limits import LEAST_SHARE, budget_shares, full_powers, peaks
from jamopt.allocation._posynomial import Posynomial, monomials
from jamopt.errors import InputError, SolverError
from jamopt.scenario import Scenario

_REACH = math.log(1e3)  # of one step in a power
# Clarabel's own steps, 0.99 of the way to a cone's edge, stall on some scenes with many users.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"solver": "clarabel", "max_step_fraction": 0.9},
    {"solver": "clarabel", "max_step_fraction": 0.7},
    {"solver": "scs", "max_iters": 2000},
)


def nearest_start(scenario: Scenario, goal: Goal, powers: RealArray) -> RealArray:
    """Powers near these, (2, K), that keep the constraints in which no SINR stands.

    If none can, those constraints are eased by the least factor that lets them be kept.
    """
    logs = cp.vstack([goal.pilot, goal.data])
    ease = cp.Variable(nonneg=True)
    kept = [*goal.definitions, *_within_limits(scenario, logs)]
    least = _minimised(ease, [*kept, *(term <= ease for term in goal.on_powers)])
    if least > TOLERANCE:
        goal.on_powers = [term - least - TOLERANCE for term in goal.on_powers]
    distance = cp.norm1(cp.vec(logs - np.log(powers), order="F"))
    _minimised(distance, [*kept, *(term <= 0 for term in goal.on_powers)])
    return np.asarray(np.exp(logs.value))


def best_step(
    scenario: Scenario,
    goal: Goal,
    powers: RealArray,
    sinrs: RealArray,
    posynomials: list[Posynomial],
    is_first_phase: bool,
) -> tuple[RealArray, float]:
    """The change in the logarithm of each power, (2, K), and the merit that it promises."""
    logs = cp.vstack([goal.pilot, goal.data])
    # Counted from the present point, the cones are scaled well however far apart the users are.
    step = cp.Variable(powers.size)
    gain = cp.Variable(len(sinrs))
    merit, constraints = _merit(goal, is_first_phase)
    moves = step
    if scenario.spreading:
        # Distortion and the converters' noise then follow each user's average power.
        average = cp.Variable(len(sinrs))
        spent = budget_shares(scenario, powers)
        by_phase = cp.reshape(step, powers.shape, order="C") - cp.vstack([average, average])
        constraints.append(cp.sum(cp.multiply(spent / spent.sum(0), cp.exp(by_phase)), 0) <= 1)
        constraints.append(average <= _REACH)
        moves = cp.hstack([step, average])
    constraints += [
        cp.hstack([goal.pilot, goal.data]) == np.log(powers).ravel() + step,
        goal.sinr == np.log(sinrs) + gain,
        _sums(posynomials, sinrs, moves, gain) <= 1,
        step <= _REACH,
        step >= -_REACH,
        gain >= -5 * _REACH,  # never met, but a SINR that nothing asks for needs an end
        *_rates(goal, sinrs, gain),
        *(term <= 0 for term in goal.on_powers),
        *goal.definitions,
        *_within_limits(scenario, logs),
    ]
    promise = _minimised(merit, constraints)
    return step.value.reshape(powers.shape), promise


def standing(
    goal: Goal, powers: RealArray, sinrs: RealArray, is_first_phase: bool, margin: float = MARGIN
) -> Standing:
    """How the goal fares at these powers and true SINRs, with the user's own variables at best."""
    if goal.own:
        pairs = zip(goal.logs, goal.variables.values(powers, sinrs), strict=True)
        here = [log == np.log(np.maximum(values, 1e-300)) for log, values in pairs]
        here += goal.definitions
        here += [term <= TOLERANCE for term in goal.on_powers]
        merit, constraints = _merit(goal, is_first_phase=True)
        least = _minimised(merit, [*constraints, *here])
        if not is_first_phase:
            merit, constraints = _merit(goal, False, margin, max(least + TOLERANCE, -margin))
            _minimised(merit, [*constraints, *here])
    goal.place(powers, sinrs)
    return goal.standing()


def _merit(
    goal: Goal, is_first_phase: bool, margin: float = MARGIN, most: float = 0.0
) -> tuple[Any, list[Any]]:
    """`Standing.merit` in cvxpy. After the first phase, the excess stays at `most` or below."""
    if not goal.on_sinrs and not is_first_phase:
        return goal.cost, []
    worst = cp.Variable()
    constraints = [term <= worst for term in goal.on_sinrs]
    if is_first_phase:
        return worst, [*constraints, worst >= -_REACH]
    return goal.cost + PRICE * (worst + margin), [*constraints, worst >= -margin, worst <= most]


def _rates(goal: Goal, sinrs: RealArray, gain: Any) -> list[Any]:
    """log(1 + ρ) lies above its tangent in log ρ, so a rate under the tangents is achieved."""
    constraints = []
    for log, (_, weights) in zip(goal.logs[3:], goal.variables.rates, strict=True):
        now = weights @ np.log1p(sinrs)
        slopes = weights * sinrs / (1 + sinrs) / now[:, None]
        change = cp.vec(log, order="F") - np.log(now)
        constraints += [cp.exp(change) <= 1 + slopes @ gain, change >= -5 * _REACH]
    return constraints


def _sums(posynomials: list[Posynomial], sinrs: RealArray, step: Any, gain: Any) -> Any:
    """sinr_k / ρ_k for each remembered attack."""
    parts = [monomials(user, terms * sinrs[user], len(sinrs)) for user, terms in posynomials]
    rows = np.repeat(np.arange(len(parts)), [len(sizes) for sizes, _ in parts])
    users = np.array([each.user for each in posynomials])[rows]
    # One user's attacks have the same monomials, which then need one cone between them.
    table = np.column_stack([users, np.vstack([each for _, each in parts])])
    _, firsts, cones = np.unique(table.view(f"V{table[0].nbytes}").ravel(), True, True)
    exponents = sparse.csr_array(table[firsts, 1:]) @ step + gain[users[firsts]]
    sums = sparse.csr_array((np.concatenate([sizes for sizes, _ in parts]), (rows, cones)))
    return sums @ cp.exp(exponents)


def _within_limits(scenario: Scenario, logs: Any) -> list[Any]:
    shares = logs - np.log(full_powers(scenario))
    limits = [cp.sum(cp.exp(shares), axis=0) <= 1, shares >= math.log(LEAST_SHARE)]
    if np.isfinite(peaks(scenario)).any():
        highest = np.minimum(peaks(scenario), full_powers(scenario))
        limits.append(logs <= np.log(highest))
    return limits


def _minimised(cost: Any, constraints: list[Any]) -> float:
    programme = cp.Problem(cp.Minimize(cost), constraints)
    outcomes = []
    for attempt in _ATTEMPTS:
        # An inaccurate step does no harm: each is judged by the true worst case.
        status = convex.solve(programme, **attempt)
        if status == "unbounded":
            raise InputError(
                "The objective has no best value. Tie each variable of your own to the powers or "
                "the SINRs, or bound it."
            )
        if status != "solver_error" and np.isfinite(programme.value):
            return float(programme.value)
        ending = "failed" if status == "solver_error" else f"ended as {status}"
        outcomes.append(f"{attempt['solver'].upper()} {ending}")
    raise SolverError(" and ".join(dict.fromkeys(outcomes)))
