"""One user's ρ* over the shares that both sides may choose: what every solver works on."""

from typing import NamedTuple

from jamopt import _ms
from jamopt._base import checks
from jamopt._base.progress import report
from jamopt._base.types import RealArray
from jamopt.scenario import DATA, JAMMERS, PILOT, Interval, Scenario, Transmitters, energy_shares

MAX_ITERATIONS = 100


class Evaluation(NamedTuple):
    """ρ* at a pair of shares, with its derivatives in the energy shares as in `_ms.evaluate`."""

    phi: float
    zeta: float
    sinr: float
    gradient: RealArray
    hessian: RealArray | None

    @property
    def shares(self) -> tuple[float, float]:
        return self.phi, self.zeta

    def slope(self, side: int) -> float:
        """The derivative in φ or in ζ."""
        return float(self.gradient[side, PILOT] - self.gradient[side, DATA])


class Payoff:
    """ρ* of one attacked user, which remembers its evaluations.

    `allowed` holds each side's interval. A share that is given, or on which the payoff cannot
    depend, has an interval of one point.
    """

    def __init__(
        self, scenario: Scenario, form: _ms.Form, phi: float | None, zeta: float | None, limit: int
    ) -> None:
        self.form = form
        self.equal_power_share = scenario.equal_power_share
        self.max_iterations = checks.whole("max_iterations", limit, 1)
        self.evaluations: dict[tuple[float, float], Evaluation] = {}
        self._floors: dict[tuple[float, float], float] = {}
        hopeless = form.is_zero or phi in (0, 1)
        silent = not form.Q.traces[JAMMERS]
        self.allowed = (
            self._interval("phi", phi, scenario.phi_interval, hopeless),
            self._interval("zeta", zeta, scenario.zeta_interval, hopeless or silent),
        )

    def at(self, phi: float, zeta: float, order: int = 1) -> Evaluation:
        known = self.evaluations.get((phi, zeta))
        if known is None or (order == 2 and known.hessian is None):
            sinr, gradient, hessian = _ms.evaluate(self.form, energy_shares(phi, zeta), order)
            assert gradient is not None
            report("Evaluations", len(self.evaluations) + 1, 0, is_detail=True)
            known = self.evaluations[phi, zeta] = Evaluation(phi, zeta, sinr, gradient, hessian)
        return known

    def floor(self, found: Evaluation) -> float:
        if found.shares not in self._floors:
            self._floors[found.shares] = self.form.rounding_floor(energy_shares(*found.shares))
        return self._floors[found.shares]

    def ignores_jammer(self, found: Evaluation) -> bool:
        """Whether neither of the jammer's phases has an effect that rounding could not fake."""
        effect = abs(found.gradient[JAMMERS]).sum()
        return bool(effect <= 1e-10 * found.sinr) and bool(
            effect <= 1e-15 * self.form.largest_trace(energy_shares(*found.shares)) * found.sinr
        )

    def _interval(self, name: str, given: float | None, allowed: Interval, idle: bool) -> Interval:
        if given is None:
            return Interval(self.equal_power_share, self.equal_power_share) if idle else allowed
        return allowed.fixed_at(name, given)


def payoffs(
    scenario: Scenario,
    phi: float | None = None,
    zeta: float | None = None,
    max_iterations: int = MAX_ITERATIONS,
    table: Transmitters | None = None,
) -> list[Payoff]:
    """One payoff for each attacked user. `table` stands in for the scenario's own."""
    table = table or scenario.transmitters
    return [
        Payoff(scenario, f, phi, zeta, max_iterations) for f in _ms.forms(table, table.attacked)
    ]
