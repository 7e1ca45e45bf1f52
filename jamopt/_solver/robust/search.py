"""The users' best φ against a set of attacks.

Each user's guarantee is concave in φ and lies under every tangent that any mixture gives. So the
peak of all tangents' lower envelope bounds the value, wherever they were taken.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jamopt import _solver
from jamopt._attacks.attacks import Attacks
from jamopt._base.progress import counted, report
from jamopt._solver.robust.answer import Tangent
from jamopt._solver.robust.user import Judged, UserSearch
from jamopt.errors import SolverError
from jamopt.scenario import Interval
from jamopt.solution import Attack

CERTIFIED = 1e-3
MAX_PROGRAMMES = 300  # for each user
_USUAL_ENTRIES = 40_000  # a programme with more counts as several

_AT_ONE_PHI = 6e-4  # the gap asked there; the rest is left for φ
_PATIENCE = 40  # programmes without a gain, after which only rounding is at work
_LEAST_MOVE, _LONGEST_MOVE = 0.04, 1.0  # in the logit of φ
_MOST_PHIS, _MOST_LEFT = 40, 8  # in all, and of those left before their gap is closed


class Found(NamedTuple):
    """Every user's matrix at φ, the weakest's mixture, and why the search fell short if it did."""

    phi: float
    users: list[Judged]
    target_index: int
    mixture: tuple[tuple[float, Attack], ...]
    gap: float
    programmes: int
    shortfall: str


class _Best(NamedTuple):
    phi: float
    users: dict[int, Judged]
    mixtures: dict[int, tuple[tuple[float, Attack], ...]]

    @property
    def sinr(self) -> float:
        return min(each.sinr for each in self.users.values())


def robust_search(
    attacks: Attacks, phis: Interval, start: float, zetas: Sequence[float], first: int, limit: int
) -> Found:
    """From the ordinary solution's φ, `zetas` and weakest user. Whoever proves weaker joins it."""
    state = _Search(attacks, phis, zetas, limit)
    searched = [first]
    attacked = attacks.table.attacked
    while True:
        best = state.over_phi(searched, start)
        others = [user for user in range(len(zetas)) if user not in searched]
        for user in counted("Users", sorted(others, key=lambda user: user not in attacked)):
            state.at_phi(user, best.phi, best)
            if (
                user in attacked
                and best.users[user].sinr < best.users[first].sinr * (1 - _AT_ONE_PHI)
                and state.gap(best, attacked) > CERTIFIED
                and phis.low < phis.high
                and not state.shortfall
            ):
                searched = [*searched, user]
                start = best.phi
                break
        else:
            break
    target = min(attacked, key=lambda user: best.users[user].sinr)
    users = [best.users[user] for user in range(len(zetas))]
    count = sum(d.programmes for d in state.designs.values())
    gap = state.gap(best, attacked)
    return Found(best.phi, users, target, best.mixtures[target], gap, count, state.shortfall)


class _Search:
    def __init__(
        self, attacks: Attacks, phis: Interval, zetas: Sequence[float], limit: int
    ) -> None:
        self._attacks = attacks
        self._phis = phis
        self._zetas = zetas
        self._limit = limit
        self._tangents: list[Tangent] = []
        self.designs: dict[int, UserSearch] = {}
        self.shortfall = ""

    def gap(self, best: _Best, among: Sequence[int]) -> float:
        upper = self._peak()[1]
        lower = min(best.users[k].sinr for k in among if k in best.users)
        return max(1 - lower / upper, 0.0) if upper > 0 else 0.0

    def over_phi(self, users: Sequence[int], phi: float) -> _Best:
        """The best φ for these users."""
        best, previous = None, None
        for tried in range(_MOST_PHIS):
            here, last = _Best(phi, {}, {}), {}
            for user in users:
                last[user] = self.at_phi(
                    user,
                    phi,
                    here,
                    best,
                    previous,
                    may_leave=len(users) == 1 and not best and tried < _MOST_LEFT,
                )
                if best and self.gap(best, users) <= CERTIFIED:
                    return best
            if len(here.users) == len(users) and (not best or here.sinr > best.sinr):
                best = here
            if best and (
                self.shortfall
                or self.gap(best, users) <= CERTIFIED
                or self._phis.low == self._phis.high
            ):
                return best
            weakest = min(last.values(), key=lambda tangent: tangent.estimate)
            # Before any φ is solved the tangents are loose, and their envelope points anywhere.
            move = self._next_phi if best else self._own_peak
            phi = move(weakest, previous if len(users) == 1 else None)
            previous = weakest
        self.shortfall = f"phi had not settled after {_MOST_PHIS} values"
        assert best
        return best

    def at_phi(
        self,
        user: int,
        phi: float,
        into: _Best,
        best: _Best | None = None,
        previous: Tangent | None = None,
        may_leave: bool = False,
    ) -> Tangent:
        """Solve for one user, unless `best` is certified first or this φ is plainly poor."""
        if user not in self.designs:
            self.designs[user] = UserSearch(self._attacks, user, self._zetas[user])
        design = self.designs[user]
        is_attacked = user in self._attacks.table.attacked
        least, since = math.inf, design.programmes
        latest = design.begin(phi, _AT_ONE_PHI if is_attacked else CERTIFIED, bool(best))
        try:
            while True:
                tangent, sinr = latest.tangent, latest.sinr
                report("Cone programmes", sum(d.programmes for d in self.designs.values()), 0)
                if is_attacked:
                    self._tangents.append(tangent)
                if best and self.gap(best, list(best.users)) <= CERTIFIED:
                    return tangent
                if design.programmes >= self._limit:
                    self.shortfall = (
                        f"user {user + 1} reached the limit of {self._limit} programmes"
                    )
                    break
                if design.entries >= self._limit * _USUAL_ENTRIES:
                    self.shortfall = (
                        f"user {user + 1}'s programmes grew so large that they did the work of "
                        f"the {self._limit} allowed. Raise max_iterations to go on"
                    )
                    break
                if (ratio := tangent.estimate / (sinr or 1.0) - 1) < 0.9 * least:
                    least, since = ratio, design.programmes
                elif design.programmes - since >= _PATIENCE:
                    self.shortfall = f"the bounds for user {user + 1} had stopped closing"
                    break
                gain = tangent.slope * (self._own_peak(tangent, previous) - phi) / 2
                if may_leave and gain > max(tangent.estimate - sinr, _AT_ONE_PHI * sinr / 2):
                    return tangent
                if latest.is_closed:
                    break
                latest = design.step(latest)
        except SolverError as error:
            self.shortfall = str(error)
        into.users[user] = design.best()
        into.mixtures[user] = design.mixture
        return tangent

    def _own_peak(self, tangent: Tangent, previous: Tangent | None) -> float:
        """Where pilot and data would gain alike. Their log ratio falls by about 2 a logit."""
        if not tangent.estimate:
            return tangent.phi
        rate = 2.0
        if previous and abs(moved := _logit(tangent.phi) - _logit(previous.phi)) > _LEAST_MOVE / 2:
            rate = min(max((_log_ratio(previous) - _log_ratio(tangent)) / moved, 1), 4)
        return self._moved(tangent.phi, _log_ratio(tangent) / rate)

    def _next_phi(self, tangent: Tangent, previous: Tangent | None) -> float:
        """Towards the envelope's peak: to the weakest's own, or a little way, but not past it."""
        phi, peak = tangent.phi, self._peak()[0]
        towards = math.copysign(1, peak - phi)
        goals = self._own_peak(tangent, previous), self._moved(phi, towards * _LEAST_MOVE)
        goal = max(goals, key=lambda goal: towards * goal)
        return goal if towards * (peak - goal) > 0 or not 0 < peak < 1 else peak

    def _moved(self, phi: float, move: float) -> float:
        move = min(max(move, -_LONGEST_MOVE), _LONGEST_MOVE)
        return self._phis.clip(1 / (1 + math.exp(-_logit(phi) - move)))

    def _peak(self) -> tuple[float, float]:
        """Of the lower envelope. Between two tried φ every tangent is one straight line."""
        phis, uppers, slopes, margins = np.array(
            [(t.phi, t.upper, t.slope, t.margin) for t in self._tangents]
        ).T
        cuts = sorted({*self._phis, *phis})
        stretches = list(itertools.pairwise(cuts)) or [(cuts[0], cuts[0])]
        found = []
        for low, high in stretches:
            tilted = slopes + np.where(phis <= low, margins, -margins)
            found.append(_solver.envelope_peak(uppers - tilted * phis, tilted, low, high))
        return max(found, key=lambda peak: peak[1])


def _logit(share: float) -> float:
    return math.log(share / (1 - share))


def _log_ratio(tangent: Tangent) -> float:
    least = 1e-6 * tangent.estimate
    return math.log(max(tangent.pilot_gain, least) / max(tangent.data_gain, least))
