"""The high-power limit in closed form, and how far a finite power can be from it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvalsh

from jamopt import _ms
from jamopt._base import checks, linalg
from jamopt._base.types import RealArray
from jamopt._problem import on_scenario
from jamopt.corollaries._singular import is_singular, single_target
from jamopt.errors import InputError
from jamopt.scenario import FULL_POWER, JAMMERS, Interval, Powers, Scenario, energy_shares


class Bounds(NamedTuple):
    """What holds at a finite jammer power, with no peak limits."""

    lower: float  # ρ∞ / δ ≤ ρ*
    upper: float  # ρ* ≤ ρ∞
    phi: Interval  # holds the solution of L at the given ζ
    zeta: Interval  # holds the solution of J at the given φ


class _Rest(NamedTuple):
    """How large the rest of B (a), of Q (b) and of the coherent terms (c) is beside the jammer."""

    a: float
    b: float
    c: float

    def delta(self, zeta: float) -> float:
        return ((zeta + self.a) * (1 - zeta + self.b) + self.c) / (zeta * (1 - zeta))

    def phis(self, zeta: float) -> Interval:
        """From 4 φ (1 - φ) ≥ 1/δ."""
        return _around(0.5, math.sqrt(max(1 - 1 / self.delta(zeta), 0)) / 2)

    def zetas(self) -> Interval:
        """From (ζ + a)(1 - ζ + b) + c ≥ ¼."""
        a, b, c = self
        return _around((1 + b - a) / 2, math.sqrt((a + b) * (2 + a + b) + 4 * c) / 2)


@on_scenario
def optimal_powers(scenario: Scenario) -> Powers:
    """The corollaries' powers, the paper's (23) and (26): half of each energy to the pilot.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.

    Returns:
        Everyone's linear `Powers`.
    """
    return scenario.powers(0.5, 0.5)


@on_scenario
def limit(scenario: Scenario, phi: float = 0.5, zeta: float = 0.5) -> float:
    """ρ∞, which the target's ρ* approaches from below as the jammer's power grows.

    It is s rᴴ C_w⁻¹ r, where C_w is the jammer's part of C. With ideal hardware and converters,
    and G = R_w⁻¹ R_m it is
    (P/P_w)² · φ(1 - φ) / (ζ(1 - ζ)) · (tr G² - (tr G)² / (M + 1)).

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        phi: The share of the users' energy that goes to the pilots, from 0 to 1.
        zeta: The share of the jammer's energy that goes to the pilots, from 0 to 1.

    Returns:
        The SINR, linear.
    """
    target = _checked_target(scenario)
    shares = energy_shares(checks.real("phi", phi, 0, 1), checks.real("zeta", zeta, 0, 1))
    table = scenario.transmitters
    form = _ms.Form(table, target)
    jamming = shares[JAMMERS].prod()
    if not (jamming and scenario.jammer_power):
        raise InputError(
            "The limit needs a jammer in both phases: jammer_power > 0 and 0 < zeta < 1."
        )
    L_B, L_Q = (_ms.factorised(each.parts[JAMMERS].copy()) for each in (form.B, form.Q))
    R = np.concatenate([table.covariance[[target]], table.covariance[table.is_jammer]])
    W = L_Q.left(L_B.right(R, adjoint=True))
    (own, overlap), (_, jammer) = abs(linalg.inner(W, W))
    (weight,) = (table.pilot_energy(target) * table.data_power)[table.is_jammer]
    f = own - weight * overlap**2 / (1 + weight * jammer)
    return float(shares.prod(axis=1) @ form.signal * f / jamming)


@on_scenario
def bounds(scenario: Scenario, phi: float = 0.5, zeta: float = 0.5) -> Bounds:
    """The three finite-power bounds at this scenario's jammer power, impaired or not.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        phi: The share of the users' energy that goes to the pilots, from 0 to 1.
        zeta: The share of the jammer's energy that goes to the pilots, from 0 to 1.

    Returns:
        `Bounds` on the linear SINR, and the intervals that hold the solutions of L and J.
    """
    upper = limit(scenario, phi, zeta)
    here, halfway = (_rest(scenario, energy_shares(share, 0)) for share in (phi, 0.5))
    return Bounds(upper / here.delta(zeta), upper, halfway.phis(zeta), here.zetas())


@on_scenario
def guaranteed_power(scenario: Scenario, tolerance: float = 0.01) -> float:
    """A linear jammer power from which the bounds prove both saddle shares within `tolerance` of ½.

    The bounds are cautious; `verify` measures the power at which that really begins.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        tolerance: How near to ½ a share must be.

    Returns:
        The jammer's average power, linear.
    """
    from scipy.optimize import brentq  # slow to import, so only on use

    tolerance = checked_tolerance(tolerance)
    _checked_target(scenario)
    # Whatever φ is, neither of the users' powers exceeds its value with all the energy.
    a, b, c = _rest(scenario.replace(jammer_power=1.0, jammer_peak_power=None), FULL_POWER)

    def excess(decades: float) -> float:
        shrink = 10**-decades / (a + b)
        rest = _Rest(a * shrink, b * shrink, c * shrink**2)
        zetas = rest.zetas()
        if zetas.low == 0 or zetas.high == 1:
            return 0.5 - tolerance
        ends = [*zetas, *(end for zeta in zetas for end in rest.phis(zeta))]
        return max(abs(end - 0.5) for end in ends) - tolerance

    return float((a + b) * 10 ** (brentq(excess, 0, 15, xtol=1e-6) + 1e-5))


def checked_tolerance(tolerance: float) -> float:
    return checks.real("tolerance", tolerance, 1e-6, 0.49, "It is a distance from the share ½.")


def _checked_target(scenario: Scenario) -> int:
    if is_singular(scenario):
        raise InputError(
            "The jammer's covariance is singular, so the corollaries' limit does not apply. "
            "See null_space_limit."
        )
    return single_target(scenario)


def _rest(scenario: Scenario, shares: RealArray) -> _Rest:
    form = _ms.Form(scenario.transmitters, single_target(scenario))
    unjammed = shares.copy()
    unjammed[JAMMERS] = 0
    a, b = (
        float(eigvalsh(linalg.dense(rest), linalg.dense(received.parts[JAMMERS]))[-1])
        for rest, received in zip(form.covariances(unjammed), (form.B, form.Q), strict=True)
    )
    has_other_terms = np.delete(form.weights.full, JAMMERS, axis=0).any()
    return _Rest(a, b, scenario.antennas * a * b if has_other_terms else 0.0)


def _around(centre: float, reach: float) -> Interval:
    return Interval(max(centre - reach, 0.0), min(centre + reach, 1.0))
