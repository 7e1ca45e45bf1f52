"""Linear MMSE estimates of channels, in forms that keep their digits beside a strong user.

A pilot holds √a h and a rest, with the covariance B = a R + B_rest. The estimate's error has the
covariance R - a R B⁻¹ R, but that difference cancels once a R is large. B_rest B⁻¹ R is the same
matrix with no subtraction.
"""

from typing import NamedTuple

import numpy as np

from jamopt import _ms
from jamopt._base import linalg
from jamopt._base.linalg import adjoint
from jamopt._base.types import AnyArray, ComplexArray, RealArray
from jamopt.scenario import PILOT, Scenario, Transmitters

_NOTABLE_ROUNDING = 1e-4  # under it no simulated rate was seen to move


class Estimates(NamedTuple):
    """For n users and interferers on C pilots.

    Attributes:
        pilot_covariances: Each pilot's B, (C, L, m, m).
        estimators: Each √a R B⁻¹, which turns its pilot into the estimate, (n, L, m, m).
        errors: The covariance of each estimate's error, (n, L, m, m).
    """

    pilot_covariances: ComplexArray
    estimators: ComplexArray
    errors: ComplexArray


def channel_estimates(
    table: Transmitters, aimed: RealArray, rest: RealArray, own_pilots: AnyArray
) -> Estimates:
    """The estimates of the table's first n channels, each from its own pilot.

    Args:
        table: The channels and the noise.
        aimed: The energy of each one's pilot sequence, (n,).
        rest: The other energy that each of the table's first rows leaves on each pilot, (C, N).
        own_pilots: Each one's pilot among the C, (n,).
    """
    rows = np.arange(len(aimed))
    energies = rest.copy()
    energies[own_pilots, rows] += aimed
    without_own = energies[own_pilots]
    without_own[rows, rows] = rest[own_pilots, rows]

    B = table.received(PILOT, energies)
    solved = np.linalg.solve(B[own_pilots], table.covariance[rows])
    errors = table.received(PILOT, without_own) @ solved
    estimators = np.sqrt(aimed)[:, None, None, None] * adjoint(solved)
    return Estimates(B, estimators, (errors + adjoint(errors)) / 2)


def inverse(covariances: ComplexArray) -> ComplexArray:
    """The inverses of positive definite matrices, through their Cholesky factors.

    A general inverse rounds each column otherwise, and a strong user then leaks through it.
    """
    try:
        factors = np.linalg.inv(np.linalg.cholesky(covariances))
    except np.linalg.LinAlgError:
        _ms.refuse_rounding()
    return np.asarray(adjoint(factors) @ factors)


def reviewed_rounding(scenario: Scenario, table: Transmitters, B: ComplexArray) -> float:
    """The share of the noise that rounding takes in B. Too much is warned of, or refused.

    A jammer that is not in B only has to be rejected, and may be a hundred times as strong.
    """
    noise = table.noise(PILOT).min()
    users = linalg.diagonal(B).real.sum(axis=-1).max()
    powers = np.maximum(table.mean_power, scenario.transmitters.mean_power)
    jammers = (powers * table.is_jammer) @ table.largest_traces
    floor = _ms.EPSILON * max(users, jammers / 100) / noise
    if floor > _NOTABLE_ROUNDING:
        _ms.review_rounding(floor)
    return float(_ms.EPSILON * users / noise)
