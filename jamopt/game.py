"""The minimax game: the users choose φ, the jammer chooses ζ.

ρ* is concave in φ and convex in ζ, so there is a saddle point, and the order of play is free.
"""

from jamopt import _solver
from jamopt._problem import on_scenario
from jamopt._solver import MAX_ITERATIONS, Evaluation, Payoff
from jamopt.errors import one_of
from jamopt.scenario import JAMMERS, USERS, Scenario
from jamopt.solution import Solution

__all__ = ["solve_game"]


@on_scenario
def solve_game(
    scenario: Scenario, *, method: str = "newton", max_iterations: int = MAX_ITERATIONS
) -> Solution:
    """The saddle point; under "any" and "all", the most that the users can guarantee.

    The search stops at a gap of 1e-8, or at the floor that rounding sets.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        method: "alternate" solves J and L in turn, inside a bracket on φ that makes it converge.
            "newton" reaches the same point in a few evaluations, and falls back on alternation.
        max_iterations: After so many of any loop, the best point so far is `inaccurate`.

    Returns:
        A `Solution`. Its `gap` bounds the relative error of the SINR.

    Example:
        >>> round(jamopt.solve_game("three-users").zeta, 3)
        0.109
    """
    method = one_of("The method for the game", method, ("newton", "alternate"))
    search = _newton_first if method == "newton" else _alternate
    payoffs = _solver.payoffs(scenario, max_iterations=max_iterations)
    if len(payoffs) == 1:
        path = search(payoffs[0])
        return _solver.conclude("game", scenario, payoffs, path[-1:], path)
    found, path = _solver.protect_weakest(payoffs, lambda payoff: search(payoff)[-1])
    return _solver.conclude("game", scenario, payoffs, found, path)


def _newton_first(payoff: Payoff) -> list[Evaluation]:
    """The path to one user's saddle, by Newton steps if they get there."""
    path, is_settled = _solver.newton(payoff, payoff.allowed)
    return path if is_settled else _alternate(payoff, path)


def _alternate(payoff: Payoff, earlier: list[Evaluation] | None = None) -> list[Evaluation]:
    """J and L in turn. The path ends at the best point that it has seen."""
    phis, zetas = payoff.allowed[USERS], payoff.allowed[JAMMERS]
    path = list(earlier or [payoff.at(phis.clip(0.5), zetas.clip(0.5), order=2)])

    def gap(found: Evaluation) -> float:
        return _solver.gap([payoff.allowed], [found])

    phi, zeta = path[-1].shares
    bracket = _solver.Bracket(phis, (0.0, 1.0))
    rule = _solver.StoppingRule()
    last_phi, last_pull = phi, 0.0
    for _ in range(payoff.max_iterations):
        attack = _solver.jammers_answer(payoff, phi, zeta)
        reply = _solver.users_answer(payoff, attack.zeta, phi)
        path += [attack, reply]
        if rule.holds(gap(reply), payoff, reply, _solver.distance(phi, reply.phi)):
            return path

        # min over ζ of ρ* is concave in φ, so the saddle lies on the side where L answers.
        pull, proposal = reply.phi - phi, reply.phi
        bracket.narrow(phi, pull > 0)
        if abs(pull) > abs(last_pull) / 10 and last_pull not in (0, pull):
            # Plain alternation is crawling or cycling: aim at where L's pull would vanish.
            proposal = phi + (phi - last_phi) * pull / (last_pull - pull)
        if not pull or (goal := bracket.next(phi, proposal)) is None:
            break
        phi, zeta, last_phi, last_pull = goal, attack.zeta, phi, pull
    return [*path, min(path, key=gap)]
