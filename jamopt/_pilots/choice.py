"""The problem's solution at the best pilots that the searches find."""

import dataclasses
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

from jamopt._base.progress import report
from jamopt._base.threads import threads_for
from jamopt._pilots.assignment import Assignment, AssignmentSearch, every_assignment, greedy
from jamopt._pilots.length import search_lengths
from jamopt._problem import Problem, in_turn
from jamopt.errors import InputError, ReceiverError, collected_warnings, warn
from jamopt.solution import PilotChoice, Solution, Status

Solve = Callable[[Problem], Solution]

_FINALISTS = 2  # lengths whose assignment is searched in full, and assignments that are solved
_FEW_QUICK, _FEW_SLOW = 130, 16  # up to so many assignments, all are solved
_FEW_USERS = 12  # up to so many, a second search at the first one's φ costs little
_COARSE = 0.2  # of τ; a simulated rate cannot tell closer lengths apart


class _Trial(NamedTuple):
    rate: float
    outcome: Solution | InputError
    warnings: list[str]


def with_chosen_pilots(problem: Problem, solve: Solve, screen: Solve | None = None) -> Solution:
    """`screen` judges the candidates instead of `solve`, so that no reported rate takes part."""
    scenario, rules = problem.scenario, problem.pilots
    trials = _Trials(problem, screen or solve)
    finals = _Trials(problem, solve) if screen else trials
    lengths: dict[int, _Trial] = {}

    def rate(length: int) -> float:
        if length not in lengths:
            shorter = lengths[length - 1].outcome if length - 1 in lengths else None
            lengths[length] = trials.best_at(length, shorter, not rules.is_length_free)
            if rules.is_length_free:
                report("Pilot lengths", len(lengths), 0)
        return lengths[length].rate

    rate(scenario.pilot_length)
    if rules.is_length_free:
        settled = rules.most_in_use(scenario) + problem.receiver.spares(scenario)
        coarse = 0 if problem.has_closed_form else _COARSE
        most = scenario.block_length - 1
        search_lengths(rate, settled, most, scenario.pilot_length, coarse)
        for length in sorted(lengths, key=rate)[-_FINALISTS:]:
            lengths[length] = trials.best_at(length, lengths[length].outcome, is_thorough=True)
    # Of equal trials the plain one wins, as it came first.
    _, found, warnings = max(lengths.values(), key=lambda trial: trial.rate)
    if isinstance(found, Solution):
        indices = found.pilot_indices if rules.is_assignment_free else None
        _, found, warnings = finals.at(found.pilot_length, indices)
    elif rules.is_length_free:
        # The plain length's error would only ask for a longer one.
        found = lengths[min(settled, most)].outcome
    if isinstance(found, InputError):
        raise found
    for message in warnings:
        warn(message)
    plain = finals.at(scenario.pilot_length, None).outcome
    seen = sorted((length, each.rate) for length, each in lengths.items() if each.rate > -math.inf)
    choice = PilotChoice(
        scenario.pilot_length,
        plain.spectral_efficiency if isinstance(plain, Solution) else None,
        tuple(seen) if rules.is_length_free else (),
    )
    status: Status = "inaccurate" if found.status == "inaccurate" else "approximate"
    return dataclasses.replace(found, status=status, pilot_choice=choice)


def _standing(trial: _Trial) -> list[float]:
    """Its rate, and on a tie the next weakest user's, to the digits that are certified."""
    found = trial.outcome
    others = sorted(found.user_spectral_efficiencies) if isinstance(found, Solution) else []
    return [float(f"{rate:.8g}") for rate in (trial.rate, *others)]


class _Trials:
    def __init__(self, problem: Problem, solve: Solve) -> None:
        self._problem = problem
        self._solve = solve
        self._known: dict[tuple[int, Assignment | None], _Trial] = {}

    def at(self, length: int, indices: Assignment | None) -> _Trial:
        if indices is None and self._problem.pilots.is_assignment_free:
            indices = tuple(in_turn(self._problem.scenario.user_count, length))
        if (length, indices) not in self._known:
            self._known[length, indices] = self._solved(length, indices)
        return self._known[length, indices]

    def best_at(self, length: int, known: object, is_thorough: bool) -> _Trial:
        """The best assignment. If `known` is a solution, its assignment is one more start."""
        if not self._problem.pilots.is_assignment_free:
            return self.at(length, None)
        try:
            problem = self._problem.with_pilots(length)
        except InputError as error:
            return _Trial(-math.inf, error, [])
        scenario = problem.scenario
        count = scenario.user_count
        theirs = set(scenario.sent_pilots[count:])
        unused = (pilot for pilot in range(length) if pilot not in theirs)
        most = min(count, length - len(theirs) - problem.receiver.spares(scenario))
        free = list(itertools.islice(unused, max(most, 0)))
        pilots = sorted([*free, *theirs])
        if len(free) == count:
            return self.at(length, tuple(free))  # nobody needs to share
        if not pilots:
            return self.at(length, (0,) * count)

        starts = [tuple(pilots[n] for n in in_turn(count, len(pilots))), greedy(scenario, pilots)]
        is_quick = problem.is_certified and not problem.uncertain_key
        most = _FEW_QUICK if is_quick else _FEW_SLOW
        every = list(itertools.islice(every_assignment(count, free, sorted(theirs)), most + 1))
        if len(every) <= most:
            return max((self.at(length, each) for each in [starts[0], *every]), key=_standing)

        if isinstance(known, Solution) and set(known.pilot_indices) <= set(pilots):
            starts.append(known.pilot_indices)
        for _ in range(2 if is_thorough and count <= _FEW_USERS else 1):
            starts.sort(key=lambda indices: -self.at(length, indices).rate)
            best = self.at(length, starts[0]).outcome
            if isinstance(best, Solution):
                with threads_for(scenario.channels.covariance.shape[-1]):
                    search = AssignmentSearch(problem, pilots, best)
                    if is_thorough:
                        starts += search.local_optima(starts)[:_FINALISTS]
                    else:
                        starts += search.local_optima(starts[:1], shakes=False)
        return max((self.at(length, indices) for indices in starts), key=lambda trial: trial.rate)

    def _solved(self, length: int, indices: Assignment | None) -> _Trial:
        with collected_warnings() as warnings:
            try:
                problem = self._problem.with_pilots(length, indices)
                found = self._solve(problem)
            except InputError as error:
                # Such pilots are not allowed. But a fault in the user's own code ends the search.
                if isinstance(error, ReceiverError) and not isinstance(error.__cause__, InputError):
                    raise
                return _Trial(-math.inf, error, [])
        return _Trial(found.spectral_efficiency, found, warnings)
