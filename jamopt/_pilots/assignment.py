"""Who shares a pilot with whom: moves and swaps, judged by the MS receiver's worst case.

At a given φ a user's SINR depends only on who is on its pilot, so each such case is computed once.
"""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from jamopt import _ms, _solver
from jamopt._base import linalg
from jamopt._base.progress import report
from jamopt._base.types import AnyArray
from jamopt._problem import Problem
from jamopt._solver.certificate import NEARBY
from jamopt.scenario import PILOT, Scenario, energy_shares
from jamopt.solution import Solution

Assignment = tuple[int, ...]
Standing = tuple[bool, float]  # whether a user is a bystander, and its SINR

_EVALUATIONS_PER_USER, _LEAST_EVALUATIONS = 40, 3000
_RESTARTS = 30
_SHAKEN = 3  # swaps between one local optimum and the next start


def greedy(scenario: Scenario, pilots: Sequence[int]) -> Assignment:
    """Each user, the faintest first, takes the pilot on which it meets least interference."""
    table = scenario.transmitters
    count = scenario.user_count
    R = table.covariance[: len(scenario.sent_pilots)]
    overlaps = linalg.inner(R[:count], R).real * table.full_power[: len(R), PILOT]
    sent = np.array(scenario.sent_pilots)
    sent[:count] = -1
    for user in np.argsort(overlaps.diagonal(), kind="stable"):
        sent[user] = min(pilots, key=lambda pilot: overlaps[user, sent == pilot].sum())
    return tuple(sent[:count].tolist())


def every_assignment(
    count: int, free: Sequence[int], theirs: Sequence[int]
) -> Iterator[Assignment]:
    """Each way to share the pilots once. Those that no interferer sends are all alike."""
    begun: list[Assignment] = [()]
    while begun:
        first = begun.pop()
        if len(first) == count:
            yield first
            continue
        opened = len({*first} & {*free})
        begun += [(*first, pilot) for pilot in (*theirs, *free[: opened + 1])]


class AssignmentSearch:
    """Raises the weakest user that counts, and where that ties, the next weakest."""

    def __init__(self, problem: Problem, pilots: Sequence[int], known: Solution) -> None:
        scenario = problem.scenario
        self._scenario = scenario
        self._pilots = pilots
        self._phi = known.phi
        self._zetas = np.broadcast_to(known.user_zetas or np.mean(known.zeta), scenario.user_count)
        self._fixed_zeta = problem.zeta
        # A table of our own, as each case writes its column of `aim`.
        self._table = dataclasses.replace(
            scenario.transmitters, aim=scenario.transmitters.aim.copy()
        )
        self._Q = _ms.Form(self._table, 0).Q
        self._bounds: dict[tuple[int, bytes], float] = {}
        self._sinrs: dict[tuple[int, bytes], float] = {}
        self._left = max(_EVALUATIONS_PER_USER * scenario.user_count, _LEAST_EVALUATIONS)

    def local_optima(self, starts: Sequence[Assignment], shakes: bool = True) -> list[Assignment]:
        """The best first. After the starts, it `shakes` the best while evaluations are left."""
        rng = np.random.default_rng(0)
        found: dict[tuple[Standing, ...], Assignment] = {}
        for turn in range(len(starts) + _RESTARTS * shakes):
            if turn < len(starts):
                pilots = np.array(starts[turn])
            else:
                pilots = np.array(found[max(found)])
                for pair in rng.integers(len(pilots), size=(_SHAKEN, 2)):
                    pilots[pair] = pilots[pair[::-1]]
                pilots[rng.integers(len(pilots))] = rng.choice(self._pilots)
            pilots = self._climbed(pilots)
            standings = sorted(self._standing(pilots, user) for user in range(len(pilots)))
            found.setdefault(tuple(standings), tuple(pilots.tolist()))
            if self._left <= 0:
                break
        return [found[key] for key in sorted(found, reverse=True)]

    def _climbed(self, pilots: AnyArray) -> AnyArray:
        while True:
            standings = [self._standing(pilots, user) for user in range(len(pilots))]
            for moved in self._moves(pilots, standings):
                if self._left <= 0:
                    return pilots
                if self._is_better(moved, pilots, standings):
                    pilots = moved
                    break
            else:
                return pilots

    def _moves(self, pilots: AnyArray, standings: list[Standing]) -> Iterator[AnyArray]:
        """Every move and swap, from the weakest user's pilot and the strongest partner on."""
        order = sorted(range(len(pilots)), key=standings.__getitem__)
        others = order[::-1]
        for pilot in dict.fromkeys(pilots[order].tolist()):
            group = [user for user in order if pilots[user] == pilot]
            others = [user for user in others if user not in group]
            for user, free in itertools.product(group, self._pilots):
                if free != pilot:
                    moved = pilots.copy()
                    moved[user] = free
                    yield moved
            for other, user in itertools.product(others, group):
                moved = pilots.copy()
                moved[[user, other]] = pilots[other], pilot
                yield moved

    def _is_better(self, moved: AnyArray, pilots: AnyArray, standings: list[Standing]) -> bool:
        changed = moved != pilots
        is_touched = np.isin(pilots, [pilots[changed], moved[changed]])
        if self._scenario.target_index == "all" and len(set(moved)) != len(set(pilots)):
            is_touched[:] = True
        users = sorted(np.flatnonzero(is_touched).tolist(), key=standings.__getitem__)
        before = [standings[user] for user in users]
        # Most moves fail against the old ζ already, which costs a fraction of solving J.
        if any(self._standing(moved, user, is_bound=True) < before[0] for user in users):
            return False
        return sorted(self._standing(moved, user) for user in users) > before

    def _standing(self, pilots: AnyArray, user: int, is_bound: bool = False) -> Standing:
        """With the SINR at the user's worst ζ, or with an upper bound on that."""
        aim = self._scenario.aim_under(pilots, [user])[:, 0]
        key = user, aim.astype(np.float32).tobytes()
        known = self._bounds if is_bound and key not in self._sinrs else self._sinrs
        if key not in known:
            self._table.aim[:, user] = aim
            form = _ms.Form(self._table, user, self._Q)
            zeta = float(self._zetas[user])
            if is_bound:
                known[key] = _ms.evaluate(form, energy_shares(self._phi, zeta)).sinr
                self._left -= 1
            else:
                limit = _solver.MAX_ITERATIONS
                payoff = _solver.Payoff(self._scenario, form, self._phi, self._fixed_zeta, limit)
                known[key] = _solver.jammers_answer(payoff, self._phi, zeta, NEARBY).sinr
                self._left -= 2 * len(payoff.evaluations)
            report("Pilot assignments", len(self._bounds) + len(self._sinrs), 0, is_detail=True)
        return user not in self._table.attacked, known[key]
