"""The maximum-SE (MS) receiver: its SINR, its matrices and their derivatives.

The station projects the pilot block on user k's pilot, which gives y_k, and detects with
x̂ = (A y_k)ᴴ y_d. The MS receiver takes the matrix A with the highest SINR, ρ*.

`phi` and `zeta` are the shares of the users' and the jammer's energy that go to the pilot. With
`target_index="any"`, each user's value is the one that it has when it is attacked.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jamopt import _ms
from jamopt._base import checks, linalg
from jamopt._base.types import ComplexArray, RealArray
from jamopt._problem import on_ms_matrices, on_scenario
from jamopt.errors import InputError
from jamopt.scenario import Powers, Scenario, energy_shares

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


@on_scenario
def sinr(scenario: Scenario, phi: float, zeta: float) -> RealArray:
    """Every user's ρ*, the paper's (14).

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        phi: The share of the users' energy that goes to the pilots, from 0 to 1.
        zeta: The share of the jammer's energy that goes to the pilots, from 0 to 1.

    Returns:
        The linear SINRs, (K,).

    Example:
        >>> round(float(jamopt.ms.sinr("three-users", 0.115, 0.109)[2]), 1)
        6.0
    """
    return _ms.sinrs_at(scenario, scenario.powers(phi, zeta))


@on_ms_matrices
def estimators(scenario: Scenario, phi: float, zeta: float) -> ComplexArray:
    """Every user's matrix A, the paper's (13), scaled so that E[x̂ | x] = x.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        phi: The share of the users' energy that goes to the pilots, from 0 to 1.
        zeta: The share of the jammer's energy that goes to the pilots, from 0 to 1.

    Returns:
        The matrices, (K, M, M). A user whose SINR is 0 gets a zero matrix.
    """
    return linalg.dense(_ms.blocks_at(scenario, scenario.powers(phi, zeta)))


@on_scenario
def payoff(scenario: Scenario, phi: ArrayLike, zeta: ArrayLike) -> RealArray:
    """The target's ρ*, or the weakest user's under "any" and "all".

    Curves and surfaces cost O(M²) a point.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        phi: The users' pilot shares, from 0 to 1, in any shape.
        zeta: The jammer's, in a shape that broadcasts with that.

    Returns:
        The linear SINR in the shape that the shares broadcast to. Two numbers give a number.

    Example:
        >>> jamopt.ms.payoff("three-users", [[0.1], [0.2]], [0.1, 0.5, 0.9]).shape
        (2, 3)
    """
    shares = checks.shares("phi", phi), checks.shares("zeta", zeta)
    try:
        phis, zetas = np.broadcast_arrays(*shares)
    except ValueError:
        raise InputError(
            f"phi has the shape {shares[0].shape} and zeta {shares[1].shape}, which do not "
            "broadcast. For a surface, pass phi[:, None] and zeta."
        ) from None
    zetas = np.broadcast_to(scenario.effective_zeta(zetas), phis.shape)
    values = _ms.weakest_sinr(scenario.transmitters, phis.ravel(), zetas.ravel())
    return values.reshape(phis.shape)[()]


@on_scenario
def derivatives(scenario: Scenario, phi: float, zeta: float) -> Derivatives:
    """The payoff and its analytic derivatives. Where users tie, those of the first.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        phi: The share of the users' energy that goes to the pilots, from 0 to 1.
        zeta: The share of the jammer's energy that goes to the pilots, from 0 to 1.

    Returns:
        The linear SINR, its gradient (2,) and its Hessian (2, 2) in (φ, ζ).
    """
    zeta = scenario.effective_zeta(checks.real("zeta", zeta, 0, 1))
    shares = energy_shares(checks.real("phi", phi, 0, 1), zeta)
    attacked = _ms.reviewed_forms(scenario.transmitters, shares, scenario.attacked)
    value, gradient, hessian = min(
        (_ms.evaluate(f, shares, 2) for f in attacked), key=lambda p: p.sinr
    )
    by_share = np.array([1.0, -1.0])  # what the pilot gains, the data loses
    moves = np.array([1.0, not scenario.spreading])  # spreading leaves the jammer no share
    second = by_share @ (hessian @ by_share)
    return Derivatives(value, moves * (gradient @ by_share), np.outer(moves, moves) * second)


@on_scenario
def sinr_at(scenario: Scenario, powers: Powers) -> RealArray:
    """Every user's ρ* at the given powers, which may differ by transmitter.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        powers: Everyone's linear powers, as `scenario.powers(phi, zeta)` gives them.

    Returns:
        The linear SINRs, (K,).
    """
    return _ms.sinrs_at(scenario, powers)


@on_ms_matrices
def estimators_at(scenario: Scenario, powers: Powers) -> ComplexArray:
    """Every user's matrix A at the given powers, scaled as in `estimators`.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        powers: Everyone's linear powers, as `scenario.powers(phi, zeta)` gives them.

    Returns:
        The matrices, (K, M, M). A user whose SINR is 0 gets a zero matrix.
    """
    return linalg.dense(_ms.blocks_at(scenario, powers))


@on_scenario
def sinr_of(scenario: Scenario, powers: Powers, matrices: ArrayLike) -> RealArray:
    """Every user's SINR with any matrices A: the paper's (12) and (34).

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        powers: Everyone's linear powers, as `scenario.powers(phi, zeta)` gives them.
        matrices: One for each user, (K, M, M), at any scale.

    Returns:
        The linear SINRs, (K,).
    """
    A = checks.numeric("matrices", matrices)
    shape = scenario.user_count, scenario.antennas, scenario.antennas
    if A.shape != shape or not np.isfinite(A).all():
        raise InputError(f"matrices must be finite and of the shape {shape}.")
    return _ms.sinr_of_blocks(scenario, powers, A[:, None])
