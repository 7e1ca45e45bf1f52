"""Problem J, the paper's (25): the jammer's best split against a known users' split."""

from jamopt import _checks
from jamopt._solver.conclude import conclude
from jamopt._solver.duel import MAX_ITERATIONS, Duel, Sample, duels
from jamopt._threads import with_fitting_threads
from jamopt.scenario import Scenario
from jamopt.solution import Solution

__all__ = ["rules_of_thumb", "solve_jammer"]


@with_fitting_threads
def solve_jammer(
    scenario: Scenario, phi: float, *, max_iterations: int = MAX_ITERATIONS
) -> Solution:
    """Minimise the payoff over the jammer's pilot share ζ, at the users' share `phi`.

    Brent's method finds the root of the slope, unless the slope points to an end of the allowed
    interval, which is then returned exactly. ρ* is convex in ζ, so that is the global optimum.
    """
    phi = _checks.real("phi", phi, 0, 1)
    contests = duels(scenario, phi=phi, max_iterations=max_iterations)
    return conclude("jammer", contests, [jammers_answer(duel, phi) for duel in contests])


def rules_of_thumb(scenario: Scenario) -> dict[str, Solution | None]:
    """What "equal-power" and the paper's "equal-energy" rule give against the best jammer.

    A rule that breaks the users' peak limit gives None.
    """
    return {
        rule: solve_jammer(scenario, phi) if scenario.phi_interval.allows(phi) else None
        for rule, phi in scenario._rules.items()
    }


def jammers_answer(duel: Duel, phi: float, start: float = 0.5) -> Sample:
    """The solution of J for one duel."""
    equal = duel.zetas.clip(duel.scenario.equal_power_share)
    if all(duel.ignores_jammer(duel.at(phi, zeta)) for zeta in (duel.zetas.clip(start), equal)):
        return duel.at(phi, equal)
    return duel.at(phi, duel.balance(lambda z: duel.at(phi, z).jammer_tilt, duel.zetas, start))
