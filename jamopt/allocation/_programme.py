"""One geometric programme: the best powers for fixed matrices A and fixed attacks.

At a fixed A and ζ, 1/ρ_k is a posynomial in the users' powers. The variables are the logarithms
of the powers over their present values, so the programme is scaled well however far apart the
users are. It is stated in its convex form from whole vectors, which cvxpy compiles at once.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from jamopt import _ms
from jamopt._base import convex
from jamopt._base.types import RealArray
from jamopt.errors import SolverError
from jamopt.scenario import Scenario, energy_shares

_REACH = math.log(1e3)  # of one step in a power
_SMALL = 0.005  # of the bound on a posynomial; the terms that are merged add up to less
_PRICE = 100
_NEGLIGIBLE = 1e-12  # of a posynomial's sum

# Clarabel's own steps, 0.99 of the way to a cone's edge, stall on some scenes with many users.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"solver": "clarabel", "max_step_fraction": 0.9},
    {"solver": "clarabel", "max_step_fraction": 0.7},
    {"solver": "scs", "max_iters": 2000},
)


class Goal(NamedTuple):
    """The least log ρ; or for the product their mean, less a steep price for any under `floor`."""

    is_product: bool = False
    floor: float = 0.0

    def value(self, logs: RealArray) -> float:
        if not self.is_product:
            return float(logs.min())
        return float(
            logs.mean() - _PRICE * np.maximum(math.log(self.floor or 1e-300) - logs, 0).sum()
        )


class Posynomial(NamedTuple):
    """1/ρ_k = Σ terms[i, j] d_i p_j / (d_k p_k), in powers relative to the present ones.

    The first row and column are what no user's power scales: the noise and all others.
    """

    user: int
    terms: RealArray


def posynomial(form: _ms.Form, zeta: float) -> Posynomial:
    """1/ρ at the present MS matrix, for a form in which all but the jammers are fixed."""
    table, count = form.table, form.table.user_count
    A = _ms.estimator(form, energy_shares(0.5, zeta))
    group = np.pad(np.arange(1, count + 1), (0, len(table.side) - count))
    terms = _ms.inverse_sinr(table.fixed_at(table.powers(0.5, zeta)), form.user, A, group)
    if terms is None:
        raise SolverError(f"user {form.user + 1} has lost its signal")
    return Posynomial(form.user, terms)


def best_step(
    scenario: Scenario,
    powers: RealArray,
    posynomials: list[Posynomial],
    logs: RealArray,
    goal: Goal,
) -> tuple[RealArray, float]:
    """The change in the logarithm of each power, (2, K), and the gain that it promises.

    `logs` holds each user's present log ρ.
    """
    import cvxpy as cp  # a second to import, so only on use

    count = scenario.user_count
    # Each user's gain counts from its own SINR, or all from the weakest's.
    origins = np.exp(logs if goal.is_product else np.full(count, logs.min()))
    x = cp.Variable(count)
    y = cp.Variable(count)
    gain = cp.Variable(count if goal.is_product else ())

    monomials = [_monomials(user, terms * origins[user]) for user, terms in posynomials]
    rows = np.repeat(np.arange(len(monomials)), [len(sizes) for sizes, _ in monomials])
    users = np.array([each.user for each in posynomials])[rows]
    # One user's attacks have the same monomials, which then need one cone between them.
    table = np.column_stack([users, np.vstack([each for _, each in monomials])])
    _, firsts, cones = np.unique(table.view(f"V{table[0].nbytes}").ravel(), True, True)
    exponents = sparse.csr_array(table[firsts, 1:]) @ cp.hstack([x, y])
    exponents += gain[users[firsts]] if goal.is_product else gain
    rise = cp.sum(gain) / gain.size
    if goal.floor:
        below = math.log(goal.floor) - logs
        rise -= _PRICE * (cp.sum(cp.pos(below - gain)) - np.maximum(below, 0).sum())
    sums = sparse.csr_array((np.concatenate([sizes for sizes, _ in monomials]), (rows, cones)))

    spent = budget_shares(scenario, powers)
    room = np.minimum(np.log(peaks(scenario) / powers), _REACH)
    programme = cp.Problem(
        cp.Maximize(rise),
        [
            sums @ cp.exp(exponents) <= 1,
            cp.multiply(spent[0], cp.exp(x)) + cp.multiply(spent[1], cp.exp(y)) <= 1,
            cp.vstack([x, y]) <= room,
            cp.vstack([x, y]) >= -_REACH,
        ],
    )
    outcomes = []
    for attempt in _ATTEMPTS:
        # An inaccurate step does no harm: each is judged by the true worst case.
        status = convex.solve(programme, **attempt)
        if status != "solver_error" and x.value is not None and np.isfinite(programme.value):
            return np.array([x.value, y.value]), float(programme.value)
        ending = "failed" if status == "solver_error" else f"ended as {status}"
        outcomes.append(f"{attempt['solver'].upper()} {ending}")
    raise SolverError(" and ".join(dict.fromkeys(outcomes)))


def _monomials(user: int, terms: RealArray) -> tuple[RealArray, RealArray]:
    """Each one's size, and its exponents in the pilot and then the data powers.

    The solver's time grows with their number, so the smallest become their weighted
    geometric mean. That has the same value and slope here, and so keeps every local optimum.
    """
    count = len(terms) - 1
    i, j = np.nonzero(terms > _NEGLIGIBLE * terms.sum())
    order = np.argsort(-terms[i, j], kind="stable")
    sizes = terms[i, j][order]
    places = np.arange(len(order))
    # Column 0 of each half stands for the fixed powers.
    columns = np.concatenate([j[order], i[order] + count + 1])
    rows = np.minimum(places, np.sum(np.cumsum(sizes[::-1]) > _SMALL))
    totals = np.asarray(np.bincount(rows, sizes), float)
    exponents = np.zeros((len(totals), 2, count + 1))
    np.add.at(
        exponents.reshape(len(totals), -1),
        (np.tile(rows, 2), columns),
        np.tile(sizes / totals[rows], 2),
    )
    exponents[:, :, user + 1] -= 1
    return totals, exponents[:, :, 1:].reshape(len(totals), -1)


def budget_shares(scenario: Scenario, powers: RealArray) -> RealArray:
    """The share of each user's energy budget that its pilot and its data take: (2, K)."""
    return np.asarray(powers / scenario.transmitters.full_power[: scenario.user_count].T)


def peaks(scenario: Scenario) -> float | RealArray:
    return np.inf if scenario.peak_power is None else scenario.peak_power
