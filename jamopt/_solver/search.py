"""Newton's method for L, J and the saddle point.

At an inner optimum a player gains as much from its pilot as from its data. The logarithm of that
ratio is almost linear in the logits of the shares, so that is where we solve.
"""

import math

import numpy as np

from jamopt._base.types import RealArray
from jamopt._solver.bracket import Bracket, distance
from jamopt._solver.certificate import NEARBY, SETTLED, SHARP, Allowed, StoppingRule, gap
from jamopt._solver.payoff import Evaluation, Payoff
from jamopt.scenario import DATA, JAMMERS, PILOT, USERS, Interval

_MAX_STEPS = 15  # for two free shares, which have no bracket
_MOST_FOR_A_VALUE, _LAST_MOVE = 4, 5e-4  # the error is about the cube of that move
_LONGEST = 3.0  # of a move in a logit
_FLATTEST = -1e-12  # the weakest curvature believed
_EXCLUDED = ((0.0, 1.0), ())  # the users never choose an end, where the SINR vanishes


def users_answer(payoff: Payoff, zeta: float, start: float = 0.5) -> Evaluation:
    """The solution of L for one user."""
    return newton(payoff, (payoff.allowed[USERS], Interval(zeta, zeta)), (start, zeta))[0][-1]


def jammers_answer(
    payoff: Payoff, phi: float, start: float = 0.5, short: float = SHARP
) -> Evaluation:
    """The solution of J for one user. A jammer without effect is left at equal power."""
    zetas = payoff.allowed[JAMMERS]
    tries = zetas.clip(start), zetas.clip(payoff.equal_power_share)
    if zetas.low == zetas.high:
        return payoff.at(phi, zetas.low)
    if all(payoff.ignores_jammer(payoff.at(phi, zeta, order=2)) for zeta in tries):
        return payoff.at(phi, tries[-1])
    return newton(payoff, (Interval(phi, phi), zetas), (phi, start), short)[0][-1]


def jammers_value(payoff: Payoff, phi: float, start: float) -> Evaluation:
    """J's value for a user whose rate does not count, to about 1e-10 and with no certificate.

    After a short Newton move, the parabola through the last point has that value.
    """
    for _ in range(_MOST_FOR_A_VALUE):
        found = payoff.at(phi, start, order=2)
        goal = next_zeta(payoff, found)
        if not 0 < goal < 1 or goal in payoff.allowed[JAMMERS] or payoff.ignores_jammer(found):
            break
        if distance(start, goal) <= _LAST_MOVE:
            sinr = found.sinr + found.slope(JAMMERS) * (goal - start) / 2
            assert found.hessian is not None
            gradient = found.gradient + (goal - start) * found.hessian[..., JAMMERS, :] @ [1, -1]
            return Evaluation(phi, goal, sinr, gradient, None)
        start = goal
    return jammers_answer(payoff, phi, start, NEARBY)


def next_zeta(payoff: Payoff, found: Evaluation) -> float:
    """Where one Newton move of the jammer alone leads, from an evaluation of the second order."""
    assert found.hessian is not None
    users = _Player(Interval(found.phi, found.phi), found.phi, ())
    jammer = _Player(payoff.allowed[JAMMERS], found.zeta, ())
    return _goals([users, jammer], found.gradient, found.hessian)[JAMMERS]


def newton(
    payoff: Payoff, allowed: Allowed, start: tuple[float, float] = (0.5, 0.5), short: float = SHARP
) -> tuple[list[Evaluation], bool]:
    """The points visited, ending at the best, and whether that one is settled.

    A single free share is kept inside a bracket, and then the search always converges. It goes
    on past its certificate until the moves are `short`.
    """
    players = [_Player(allowed[side], start[side], _EXCLUDED[side]) for side in (USERS, JAMMERS)]
    free = [side for side in (USERS, JAMMERS) if allowed[side].low < allowed[side].high]
    bracket = Bracket(allowed[free[0]], _EXCLUDED[free[0]]) if len(free) == 1 else None
    rule = StoppingRule(short if bracket else SETTLED)
    limit = math.inf if bracket else _MAX_STEPS
    path: list[Evaluation] = []
    move = math.inf
    hessian = np.zeros((2, 2, 2, 2))
    for _ in range(int(min(payoff.max_iterations, limit))):
        # After a short move the old Hessian serves again.
        order = 2 if free and move > (NEARBY**2 if bracket else NEARBY) else 1
        found = payoff.at(players[USERS].share, players[JAMMERS].share, order)
        path.append(found)
        if len(free) == 2 and payoff.ignores_jammer(found):
            break
        hessian = hessian if found.hessian is None else found.hessian
        goals = _goals(players, found.gradient, hessian)
        move = max(map(distance, found.shares, goals))
        if rule.holds(gap([allowed], [found]), payoff, found, move):
            return path, True
        if bracket:
            side = free[0]
            bracket.narrow(found.shares[side], (found.slope(side) > 0) == (side == USERS))
            if (goal := bracket.next(found.shares[side], goals[side])) is None:
                break
            goals[side] = goal
            move = distance(found.shares[side], goal)
        elif tuple(goals) in payoff.evaluations:
            break
        for player, goal in zip(players, goals, strict=True):
            player.move_to(goal)
    best = min(path, key=lambda found: gap([allowed], [found]))
    return path if best is path[-1] else [*path, best], False


class _Player:
    """A share that moves along its logit, and can still land exactly on 0 or 1."""

    def __init__(self, allowed: Interval, start: float, excluded: tuple[float, ...]) -> None:
        self.allowed = allowed
        self.share = allowed.clip(start)
        self._excluded = set(excluded)
        self._last_inside = self.share if 0 < self.share < 1 else 0.5

    def stays(self, log_ratio: float) -> bool:
        """Whether it wants no move, or only one past its limit."""
        return not log_ratio or self.share == self.allowed[log_ratio > 0]

    def goal(self, move: float) -> float:
        """Where a Newton move in the share leads."""
        if self.share in (0, 1):
            # The linear model is poor at an end, so go on from the last point inside.
            return self._along_logit(self._last_inside, _LONGEST * (2 * self.share - 1))
        length = move / (self.share * (1 - self.share))
        end = float(length > 0)
        if abs(length) > _LONGEST and abs(end - self.share) < 0.25 and end not in self._excluded:
            return self.allowed.clip(end)
        return self._along_logit(self.share, min(max(length, -_LONGEST), _LONGEST))

    def move_to(self, goal: float) -> None:
        if self.share in (0, 1) and goal != self.share:
            self._excluded.add(self.share)
        self.share = goal
        self._last_inside = goal if 0 < goal < 1 else self._last_inside

    def _along_logit(self, start: float, length: float) -> float:
        return self.allowed.clip(start / (start + (1 - start) * math.exp(-length)))


def _log_ratio(gains: RealArray, rates: RealArray) -> tuple[float, float, float]:
    """log(the gain from the pilot / the gain from the data), and its derivatives in φ and ζ."""
    # No gain is negative but for rounding, and then only its being the smaller one counts.
    least = 1e-9 * float(abs(gains).max()) + 1e-300
    pilot, data = (max(gain, least) for gain in gains.tolist())
    of_pilot, of_data = (rates[..., PILOT] - rates[..., DATA]).tolist()
    by_phi, by_zeta = (x / pilot - y / data for x, y in zip(of_pilot, of_data, strict=True))
    is_finite = math.isfinite(by_phi * by_zeta)
    return math.log(pilot / data), by_phi if is_finite else 0.0, by_zeta if is_finite else 0.0


def _goals(players: list[_Player], gradient: RealArray, hessian: RealArray) -> list[float]:
    """The next shares, with the linear model bent to a saddle's signs where it lacks them."""
    r, a, b = _log_ratio(gradient[USERS], hessian[USERS])
    s, c, d = _log_ratio(-gradient[JAMMERS], -hessian[JAMMERS])
    a, d = min(a, _FLATTEST), min(d, _FLATTEST)
    if a * d <= b * c:
        b = c = 0.0

    users, jammer = players
    zeta = jammer.share
    if not jammer.stays(s):
        zeta = jammer.goal(-s / d if users.stays(r) else (c * r - a * s) / (a * d - b * c))
    if users.stays(r):
        return [users.share, zeta]
    # The users answer the move that the jammer really makes, measured like theirs in the logit.
    made = zeta - jammer.share
    if 0 < zeta < 1 and 0 < jammer.share < 1:
        odds = zeta * (1 - jammer.share) / (jammer.share * (1 - zeta))
        made = math.log(odds) * jammer.share * (1 - jammer.share)
    return [users.goal(-(r + b * made) / a), zeta]
