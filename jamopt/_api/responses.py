"""Each side's best response to the other's split, as data."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from jamopt._base import checks
from jamopt._base.display import Rows, Tabular
from jamopt._base.progress import counted
from jamopt._base.types import RealArray
from jamopt._problem import on_scenario
from jamopt.jammer import solve_jammer
from jamopt.scenario import Scenario
from jamopt.system import solve_system

__all__ = ["BestResponses", "best_responses"]


@dataclass(frozen=True, eq=False)
class BestResponses(Tabular):
    """`phi[n]` solves L against ζ = `shares[n]`, and `zeta[n]` solves J against φ = `shares[n]`.

    A response is NaN where the other side's peak limit forbids that share.
    """

    shares: RealArray
    phi: RealArray
    zeta: RealArray

    def heading(self) -> str:
        return "The users' best phi and the jammer's best zeta against each share"

    def to_rows(self) -> Rows:
        rows = np.transpose([self.shares, self.phi, self.zeta]).tolist()
        return [dict(zip(("share", "phi", "zeta"), row, strict=True)) for row in rows]


@on_scenario
def best_responses(scenario: Scenario, shares: ArrayLike | None = None) -> BestResponses:
    """Solve L and J against each of some shares.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        shares: n shares from 0 to 1; by default 41, which crowd towards both ends.

    Returns:
        `BestResponses`, whose three arrays have the shape (n,).
    """
    default = 1 / (1 + np.exp(np.linspace(5, -5, 41)))
    given = checks.shares("shares", default if shares is None else shares).ravel()
    phi, zeta = np.full((2, len(given)), np.nan)
    for n, share in enumerate(counted("Shares", given.tolist())):
        if scenario.zeta_interval.allows(scenario.effective_zeta(share)):
            phi[n] = solve_system(scenario, share).phi
        if scenario.phi_interval.allows(share):
            zeta[n] = solve_jammer(scenario, share).zeta
    return BestResponses(given, phi, zeta)
