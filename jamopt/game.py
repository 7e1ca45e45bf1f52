"""The minimax game: the users choose φ, the jammer chooses ζ.

ρ* is concave in φ and convex in ζ, so there is a saddle point, and the order of play is free.
"""

from jamopt._solver.certificate import CERTIFIED, gap, is_certified
from jamopt._solver.conclude import conclude
from jamopt._solver.duel import MAX_ITERATIONS, Duel, Sample, duels
from jamopt._solver.guarantee import protect_weakest
from jamopt._solver.newton import SETTLED, distance, newton
from jamopt._threads import with_fitting_threads
from jamopt.errors import one_of
from jamopt.jammer import jammers_answer
from jamopt.scenario import Scenario
from jamopt.solution import Solution
from jamopt.system import users_answer

__all__ = ["solve_game"]


@with_fitting_threads
def solve_game(
    scenario: Scenario, *, method: str = "newton", max_iterations: int = MAX_ITERATIONS
) -> Solution:
    """The saddle point; under "any" and "all", the most that the users can guarantee.

    "alternate" solves J and L in turn, inside a bracket on φ that makes it converge. "newton"
    reaches the same point in a few evaluations, and falls back on alternation. Both stop at a
    gap of 1e-8 or the floor that rounding sets. After `max_iterations` of any loop, the best
    point so far is returned as `inaccurate`.
    """
    method = one_of("The method for the game", method, ("newton", "alternate"))
    search = _newton_first if method == "newton" else _alternate
    contests = duels(scenario, max_iterations=max_iterations)
    if len(contests) == 1:
        path = search(contests[0])
        return conclude("game", contests, path[-1:], path)
    samples, path = protect_weakest(contests, lambda duel: search(duel)[-1], jammers_answer)
    return conclude("game", contests, samples, path)


def _newton_first(duel: Duel) -> list[Sample]:
    """The path to one duel's saddle, by Newton steps if they get there."""
    path, certified = newton(duel)
    return path if certified else _alternate(duel, path)


def _alternate(duel: Duel, earlier: list[Sample] | None = None) -> list[Sample]:
    """J and L in turn. The path ends at the best point that it has seen."""
    path = list(earlier or [duel.at(duel.phis.clip(0.5), duel.zetas.clip(0.5))])

    def bound(sample: Sample) -> float:
        return gap([duel], [sample])

    phi, zeta = min(path, key=bound)[:2]
    (low, high), last_move, last_pull = duel.phis, 2.0, 0.0
    for _ in range(duel.max_iterations):
        attack = jammers_answer(duel, phi, zeta)
        reply = users_answer(duel, attack.zeta, phi)
        path += [attack, reply]
        settled = distance(phi, reply.phi) + distance(zeta, attack.zeta) <= SETTLED
        if reply.phi == phi or (settled and is_certified(duel, reply)):
            return path if bound(reply) <= CERTIFIED else [*path, min(path, key=bound)]

        # min over ζ of ρ* is concave in φ, so the saddle lies on the side where L answers.
        pull = reply.phi - phi
        low, high = (phi, high) if pull > 0 else (low, phi)
        move = pull
        if abs(pull) > abs(last_move) / 10 and last_pull not in (0, pull):
            # Plain alternation is crawling or cycling: aim at where L's pull would vanish.
            move = last_move * pull / (last_pull - pull)
        if not low <= phi + move <= high or abs(move) > abs(last_move) / 2:
            move = (low + high) / 2 - phi
        if phi + move == phi:
            break
        phi = reply.phi if move == pull else phi + move
        zeta, last_move, last_pull = attack.zeta, move, pull
    return [*path, min(path, key=bound)]
