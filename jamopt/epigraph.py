"""Problem J as an exact cone programme in cvxpy: an independent check of `solve_jammer`.

In bases where B and Q stay diagonal along ζ, with u = ζ(1 - ζ),

    ρ*/s = min over z of  Σ |r_ij - Σ z_n g_nij|² / D_ij + Σ |z_n|² / w_n
    D_ij = 1 + b_j ζ + c_i (1 - ζ) + b_j c_i u

and the jammer's w_n is a multiple of u. The objective falls as u grows, so u ≤ ζ(1 - ζ) is an
exact relaxation, and each quotient is a rotated second-order cone. The variables are scaled to
the allowed interval: ζ = low + t (high - low), and v ≤ t(1 - t) stands for u.

A line of sight gives negative weights, so then the check uses the cones of the robust search.
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jamopt import _ms, _solver
from jamopt._attacks.attacks import Attacks
from jamopt._base import checks, convex
from jamopt._base.display import Rows, Tabular
from jamopt._base.progress import counted
from jamopt._base.types import ComplexArray, RealArray
from jamopt._problem import on_scenario
from jamopt._solver.robust.user import UserSearch
from jamopt.errors import InputError, SolverError, one_of
from jamopt.jammer import solve_jammer
from jamopt.scenario import JAMMERS, Scenario, Transmitters, energy_shares
from jamopt.solution import Solution

__all__ = ["Check", "check_jammer"]

MAX_ANTENNAS = 256
MAX_COEFFICIENTS = 2**19  # M² times the coherent terms

_MOST_PROGRAMMES = 50

# Each solver's tolerance for agreement, and its settings.
_SOLVERS: dict[str, tuple[float, dict[str, Any]]] = {
    "clarabel": (1e-5, {}),
    "scs": (
        1e-4,
        {
            "eps_abs": 1e-6,
            "eps_rel": 1e-6,
            "max_iters": 20_000,
            "adaptive_scale": False,
            "scale": 0.03,
        },
    ),
}


@dataclass(frozen=True)
class Check(Tabular):
    """What the cone programme found, and whether the scalar solver's value agrees.

    `status` is cvxpy's. The three numbers are None if the solver found nothing.
    """

    solver: str
    status: str
    zeta: float | None
    sinr: float | None
    relative_difference: float | None
    agrees: bool

    def heading(self) -> str:
        return f"The cvxpy check of the jammer's problem {'agrees' if self.agrees else 'DISAGREES'}"

    def to_rows(self) -> Rows:
        return [self.to_dict()]

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


class _Answer(NamedTuple):
    status: str
    zeta: float = math.nan
    sinr: float = math.nan


class _Quotients(NamedTuple):
    """Σ |constant + linear y|² / (denominator · (1, t, v)), one row for each quotient."""

    constant: ComplexArray
    linear: ComplexArray
    denominator: RealArray


@on_scenario
def check_jammer(
    scenario: Scenario, phi: float, solver: str = "clarabel", *, against: Solution | None = None
) -> Check:
    """Solve J at `phi` through cvxpy, and compare its value with `solve_jammer`'s.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        phi: The share of the users' energy that goes to the pilots, from 0 to 1.
        solver: "clarabel", which must agree within 1e-5, or "scs", within 1e-4.
        against: An answer to compare with instead. The programme never sees either.

    Returns:
        A `Check`, with cvxpy's linear SINR and whether it `agrees`.

    Example:
        >>> jamopt.check_jammer("three-users", phi=0.115).agrees
        True
    """
    solver = one_of("solver", solver, _SOLVERS)
    phi = checks.real("phi", phi, 0, 1)
    check_cone_count(scenario)
    claimed = (against or solve_jammer(scenario, phi)).sinr
    solve = _through_matrices if scenario.channels.steady.size else _solve
    answers = [solve(p, phi, solver) for p in counted("Checks", _solver.payoffs(scenario, phi))]
    for answer in answers:
        if not math.isfinite(answer.sinr):
            return Check(solver, answer.status, None, None, None, agrees=False)
    status, zeta, sinr = min(answers, key=lambda answer: answer.sinr)
    difference = abs(sinr - claimed) / (max(abs(sinr), abs(claimed)) or 1.0)
    return Check(solver, status, zeta, sinr, difference, difference <= _SOLVERS[solver][0])


def check_cone_count(scenario: Scenario) -> None:
    table = scenario.transmitters
    if table.channels.steady.size:
        return
    terms = max(_coherent_terms(table, user) for user in table.attacked) or 1
    most = min(MAX_ANTENNAS, math.isqrt(MAX_COEFFICIENTS // terms))
    if table.covariance[0].size > most**2:
        raise InputError(
            f"The cvxpy check has one cone for each of M² entries, and its limit for this "
            f"scene is {most} antennas, not {scenario.antennas}. Check a smaller array, or leave "
            "the check out: the solution's gap certifies it at any size."
        )


def _coherent_terms(table: Transmitters, user: int) -> int:
    heard = table.pilot_energy(user) * table.data_power
    heard[user] *= table.impairment[user]
    return int(np.count_nonzero(heard))


def _through_matrices(payoff: _solver.Payoff, phi: float, solver: str) -> _Answer:
    """J's value as the most that any A keeps at every ζ, for terms with negative weights."""
    attacks = Attacks.common(payoff.form.table, payoff.allowed[JAMMERS])
    design = UserSearch(attacks, payoff.form.user, 0.5, solver)
    try:
        latest = design.begin(phi, _SOLVERS[solver][0] / 5)
        while not latest.is_closed:
            if design.programmes >= _MOST_PROGRAMMES:
                return _Answer("user_limit")
            latest = design.step(latest)
    except SolverError:
        return _Answer("solver_error")
    return _Answer("optimal", float(np.max(design.mixture[0][1].zeta)), design.best().sinr)


def _solve(payoff: _solver.Payoff, phi: float, solver: str) -> _Answer:
    import cvxpy as cp  # a second to import, so only on use

    low, high = payoff.allowed[JAMMERS]
    if payoff.form.is_zero or phi in (0, 1):
        return _Answer("optimal", low, 0.0)
    (constant, linear, denominator), scale = _quotients(payoff.form, phi, low, high)

    # The quotients span many decades. Half of each one's size goes to the objective and half
    # stays in its cone: with either extreme, SCS needs about ten times the iterations.
    size = (abs(constant) ** 2 + (abs(linear) ** 2).sum(axis=1)) ** 0.25
    size *= size.max()
    kept = size > 0
    size = size[kept]
    denominator = denominator[kept]
    constant, linear = constant[kept] / size, linear[kept] / size[:, None]

    t, v, bound = cp.Variable(), cp.Variable(), cp.Variable(len(size))
    y = cp.Variable(2 * linear.shape[1])
    real = constant.real + np.hstack([linear.real, -linear.imag]) @ y
    imag = constant.imag + np.hstack([linear.imag, linear.real]) @ y
    D = denominator[:, 0] + denominator[:, 1:] @ cp.hstack([t, v])
    cones = cp.SOC(bound + D, cp.vstack([2 * real, 2 * imag, bound - D]), axis=0)
    programme = cp.Problem(
        cp.Minimize(size**2 @ bound), [cones, v + cp.square(t) <= t, t >= 0, t <= 1, v >= 0]
    )
    status = convex.solve(programme, solver, **_SOLVERS[solver][1])
    if t.value is None:
        return _Answer(status)
    zeta = low + min(max(float(t.value), 0.0), 1.0) * (high - low)
    return _Answer(status, zeta, scale * float(programme.value))


def _quotients(form: _ms.Form, phi: float, low: float, high: float) -> tuple[_Quotients, float]:
    """The objective, centred and scaled to 1 in the middle of the interval, and the SINR there."""
    line = _ms.Line.through(form, energy_shares(phi, 0.0), JAMMERS)
    b, c = (grid.ravel() for grid in np.broadcast_arrays(line.b[:, None, :], line.c[:, :, None]))
    entries = line.terms.reshape(len(line.terms), -1).T

    # Each w_n is a denominator too: a multiple of u for a jammer, and else constant.
    unjammed = energy_shares(phi, 0.0)
    jammers = form.weights.full[JAMMERS, JAMMERS]
    weights = np.column_stack([form.weights.at(unjammed), 0 * form.rows, jammers])
    active = weights.any(axis=1)
    denominator = np.vstack([np.column_stack([1 + c, b - c, b * c]), weights[active]])
    width = high - low
    denominator = denominator @ [
        [1, 0, 0],
        [low, width, 0],
        [low * (1 - low), width * (1 - low - high), width**2],
    ]
    constant = np.concatenate([entries[:, form.own], np.zeros(active.sum())])
    # With no coherent term, one idle variable keeps the shapes legal.
    linear = (
        np.vstack([-entries[:, active], np.eye(active.sum())])
        if active.any()
        else 0 * entries[:, :1]
    )

    reference = denominator @ (1, 0.5, 0.25)
    constant, linear = constant / np.sqrt(reference), linear / np.sqrt(reference)[:, None]
    linear /= np.where(active.any(), np.linalg.norm(linear, axis=0), 1.0)
    constant = constant - linear @ np.linalg.lstsq(linear, constant, rcond=None)[0]
    value = float(np.vdot(constant, constant).real)
    quotients = _Quotients(constant / math.sqrt(value), linear, denominator / reference[:, None])
    return quotients, float(unjammed.prod(axis=1) @ form.signal) * value
