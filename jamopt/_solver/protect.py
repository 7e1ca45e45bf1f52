"""The users' best φ when the payoff is the least of several users' SINRs.

Each user's worst case is concave in φ, and so is their minimum. Its peak is either the weakest
user's own optimum or a kink where two users tie.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Literal

import numpy as np

from jamopt._base.progress import counted
from jamopt._solver.bracket import Bracket, distance
from jamopt._solver.certificate import (
    NEARBY,
    SHARP,
    StoppingRule,
    common_phis,
    gap,
    lower_bound,
    tangent_peak,
)
from jamopt._solver.conclude import weakest
from jamopt._solver.payoff import Evaluation, Payoff
from jamopt._solver.search import jammers_answer, jammers_value, next_zeta
from jamopt.scenario import JAMMERS

_FEW = 3  # the users that join the search at a time


def jammers_answers(
    payoffs: Sequence[Payoff],
    phi: float,
    start: float | Sequence[float] = 0.5,
    others: Literal["certified", "values", "bounds"] = "certified",
) -> list[Evaluation]:
    """J for each user. `others` says what is needed of those whose tangents clear the weakest.

    Without a start of its own, each user starts where the one before it is heading.
    """
    if len(payoffs) == 1:
        return [jammers_answer(payoffs[0], phi, float(np.ravel(start)[0]))]
    found = []
    guess = start
    for n, payoff in enumerate(counted("Users", payoffs)):
        zeta = guess if isinstance(guess, float) else guess[n]
        found.append(payoff.at(phi, payoff.allowed[JAMMERS].clip(zeta), order=2))
        if isinstance(guess, float) and 0 < (heading := next_zeta(payoff, found[-1])) < 1:
            guess = heading
    least = math.inf
    for n in counted("Users' worst cases", sorted(range(len(found)), key=lambda n: found[n].sinr)):
        payoff, zeta = payoffs[n], found[n].zeta
        if lower_bound(found[n], payoff.allowed[JAMMERS]) <= least:
            if others != "certified" and found[n].sinr > 1.1 * least:
                # It is likely to clear the weakest once it is nearer to its own optimum.
                found[n] = jammers_value(payoff, phi, zeta)
                last = next(reversed(payoff.evaluations.values()))  # the one that it rests on
                if lower_bound(last, payoff.allowed[JAMMERS]) > least:
                    continue
            found[n] = jammers_answer(payoff, phi, zeta, SHARP)
            least = min(least, found[n].sinr)
        elif others == "values":
            found[n] = jammers_value(payoff, phi, zeta)
        elif others == "certified":
            found[n] = jammers_answer(payoff, phi, zeta, NEARBY)
    return found


def protect_weakest(
    payoffs: Sequence[Payoff], own_optimum: Callable[[Payoff], Evaluation]
) -> tuple[list[Evaluation], list[Evaluation]]:
    """Every user's worst case at the best common φ, and the weakest one's at each φ tried.

    The search runs on the weakest few. Whoever is weaker still at its result joins them.
    """
    own_optimum = cache(own_optimum)
    phi = common_phis([p.allowed for p in payoffs]).clip(0.5)
    searched: dict[int, Evaluation] = {}
    path: list[Evaluation] = []
    zeta = 0.5
    table = payoffs[0].form.table
    # A first guess at the weakest, which costs nothing: those who arrive faintest.
    arrivals = (table.channels.gains * table.full_power.sum(axis=1))[[p.form.user for p in payoffs]]
    ranking = np.argsort(arrivals, kind="stable").tolist()
    while ranking[0] not in searched:
        chosen = sorted({*searched, *ranking[:_FEW]})
        results, steps = _search([payoffs[n] for n in chosen], own_optimum, phi, zeta)
        searched = dict(zip(chosen, results, strict=True))
        path = path + steps
        phi, zeta = path[-1].shares
        found = jammers_answers(payoffs, phi, zeta, "bounds")
        ranking = sorted(range(len(found)), key=lambda n: searched.get(n, found[n]).sinr)
    # The searched users are solved already, and the others go on from where they stopped.
    starts = [searched.get(n, each).zeta for n, each in enumerate(found)]
    found = jammers_answers(payoffs, phi, starts, "values")
    return [searched.get(n, each) for n, each in enumerate(found)], path


def _search(
    payoffs: Sequence[Payoff], own_optimum: Callable[[Payoff], Evaluation], phi: float, zeta: float
) -> tuple[list[Evaluation], list[Evaluation]]:
    allowed = [payoff.allowed for payoff in payoffs]
    bracket = Bracket(common_phis(allowed), (0.0, 1.0))
    rule = StoppingRule(SHARP)
    guesses = [zeta] * len(payoffs)
    rounds: list[list[Evaluation]] = []
    for _ in range(payoffs[0].max_iterations):
        found = [jammers_answer(p, phi, guess) for p, guess in zip(payoffs, guesses, strict=True)]
        rounds.append(found)
        n = min(range(len(found)), key=lambda n: found[n].sinr)
        own = own_optimum(payoffs[n])
        if own.phi == phi:
            # J's answer can be very sensitive to φ; the saddle's own ζ is the certified one.
            found[n] = own
            break
        bracket.narrow(phi, own.phi > phi)
        # Head for the weakest user's own optimum, but stop where another becomes the weakest.
        kink = tangent_peak(found, bracket.interval)[0]
        proposal = min(own.phi, kink, key=lambda goal: abs(goal - phi))
        if rule.holds(gap(allowed, found), payoffs[n], found[n], distance(phi, proposal)):
            break
        if (goal := bracket.next(phi, proposal)) is None:
            break
        phi = goal
        guesses = [each.zeta for each in found]
    best = min(reversed(rounds), key=lambda found: gap(allowed, found))
    path = rounds if best is rounds[-1] else [*rounds, best]
    return best, [found[weakest(found)] for found in path]
