"""The maximum-SE (MS) receiver: its SINR, its matrices and their derivatives.

The station projects the pilot block on user k's pilot, which gives y_k, and detects with
x̂ = (A y_k)ᴴ y_d. The MS receiver takes the matrix A with the highest SINR, ρ*.

`phi` and `zeta` are the shares of the users' and the jammer's energy that go to the pilot. With
`target_index="any"`, each user's value is the one that it has when it is attacked.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jamopt import _checks
from jamopt._threads import with_fitting_threads
from jamopt._types import ComplexArray, RealArray
from jamopt.errors import InputError
from jamopt.ms._curve import sinr_at_shares
from jamopt.ms._form import LEVELS_BY_SHARE, Form, forms
from jamopt.ms._point import Point
from jamopt.scenario import Powers, Scenario

__all__ = [
    "Derivatives",
    "derivatives",
    "estimators",
    "estimators_at",
    "payoff",
    "sinr",
    "sinr_at",
    "sinr_of",
]


class Derivatives(NamedTuple):
    """The payoff with its gradient (2,) and Hessian (2, 2) in (φ, ζ)."""

    value: float
    gradient: RealArray
    hessian: RealArray


@with_fitting_threads
def sinr(scenario: Scenario, phi: float, zeta: float) -> RealArray:
    """Every user's ρ*, the paper's (14): (K,)."""
    return sinr_at(scenario, scenario.powers(phi, zeta))


@with_fitting_threads
def estimators(scenario: Scenario, phi: float, zeta: float) -> ComplexArray:
    """Every user's matrix A, the paper's (13), scaled so that E[x̂ | x] = x: (K, M, M).

    A user whose SINR is 0 has no such scale, and gets a zero matrix.
    """
    return estimators_at(scenario, scenario.powers(phi, zeta))


@with_fitting_threads
def payoff(scenario: Scenario, phi: ArrayLike, zeta: ArrayLike) -> RealArray:
    """The target's ρ*, or the weakest user's under "any" and "all".

    The shares broadcast, and two numbers give a number. Curves and surfaces cost O(M²) a point.
    """
    shares = _checks.shares("phi", phi), _checks.shares("zeta", zeta)
    try:
        phis, zetas = np.broadcast_arrays(*shares)
    except ValueError:
        raise InputError(
            f"phi has the shape {shares[0].shape} and zeta {shares[1].shape}, which do not "
            "broadcast. For a surface, pass phi[:, None] and zeta."
        ) from None
    each = (Form(scenario, user) for user in scenario.attacked)
    values: RealArray = np.min([sinr_at_shares(f, phis.ravel(), zetas.ravel()) for f in each], 0)
    return values.reshape(phis.shape)[()]


@with_fitting_threads
def derivatives(scenario: Scenario, phi: float, zeta: float) -> Derivatives:
    """The payoff and its analytic derivatives. Where users tie, those of the first."""
    points = _points(scenario, scenario.powers(phi, zeta), scenario.attacked)
    point = min(points, key=lambda point: point.sinr)
    chain = scenario._full_powers[:, None] * LEVELS_BY_SHARE
    return Derivatives(point.sinr, point.gradient @ chain, chain.T @ point.hessian @ chain)


@with_fitting_threads
def sinr_at(scenario: Scenario, powers: Powers) -> RealArray:
    """Every user's ρ* at the given powers, which may differ by user: (K,)."""
    return np.array([point.sinr for point in _points(scenario, powers)])


@with_fitting_threads
def estimators_at(scenario: Scenario, powers: Powers) -> ComplexArray:
    """Every user's matrix A at the given powers, scaled as in `estimators`: (K, M, M)."""
    return np.array([point.estimator for point in _points(scenario, powers)])


@with_fitting_threads
def sinr_of(scenario: Scenario, powers: Powers, matrices: ArrayLike) -> RealArray:
    """Every user's SINR with any matrices A of shape (K, M, M): the paper's (12) and (34)."""
    A = _checks.numeric("matrices", matrices)
    if A.shape != scenario.users.shape or not np.isfinite(A).all():
        raise InputError(f"matrices must be finite and of the shape {scenario.users.shape}.")
    A = A.astype(np.complex128, copy=False)
    return np.array([form.sinr_of(A[form.user], at) for form, at in forms(scenario, powers)])


def _points(
    scenario: Scenario, powers: Powers, users: tuple[int, ...] | None = None
) -> Iterator[Point]:
    return (Point(form, levels) for form, levels in forms(scenario, powers, users))
