"""Successive geometric programmes, each step judged against the jammer's true best answer."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jamopt import _solver
from jamopt._base.progress import listening, report
from jamopt._base.types import RealArray
from jamopt.allocation._goal import MARGIN, Goal
from jamopt.allocation._limits import clipped
from jamopt.allocation._posynomial import posynomial
from jamopt.allocation._programme import best_step, nearest_start, standing
from jamopt.errors import SolverError
from jamopt.scenario import Scenario

_SETTLED = 1e-5  # the promised gain in the objective's logarithm at which the ascent stops
_REMEMBERED = 3  # attacks kept as constraints, for each user


class Trial(NamedTuple):
    """Powers (2, K), with J solved against each user. Interferers send as under `phi`."""

    phi: float
    powers: RealArray
    payoffs: list[_solver.Payoff]
    attacks: list[_solver.Evaluation]

    @property
    def sinrs(self) -> RealArray:
        return np.array([attack.sinr for attack in self.attacks])

    @property
    def zetas(self) -> list[float]:
        return [attack.zeta for attack in self.attacks]


def judged(
    scenario: Scenario,
    phi: float,
    powers: RealArray,
    guesses: list[float],
    weakest_only: bool = False,
) -> Trial:
    table = scenario.transmitters.fixed_users(phi).fixed_at(powers.T)
    idle = scenario.equal_power_share  # it is always allowed, and moves none of the fixed powers
    payoffs = _solver.payoffs(scenario, idle, table=table)
    with listening(None):
        attacks = _solver.jammers_answers(
            payoffs, idle, guesses, "bounds" if weakest_only else "certified"
        )
    return Trial(phi, powers, payoffs, attacks)


@dataclass
class Ascent:
    """The search for one goal.

    Attributes:
        best: The best trial so far.
        weakest_only: Whether the goal asks only for the least SINR, so the others' J can wait.
        iterations: The programmes solved so far.
    """

    scenario: Scenario
    goal: Goal
    best: Trial
    max_iterations: int
    weakest_only: bool = False
    iterations: int = 0

    def run(self, domains: Sequence[Goal] = ()) -> str:
        """Meet the constraints, then improve the objective. Says why it fell short, if it did.

        The constraints of `domains` are met first, in turn: outside them the goal has no value.
        """
        goal = self.goal
        try:
            for self.goal in (*domains, goal):
                if self.goal.on_powers:
                    start = nearest_start(self.scenario, self.goal, self.best.powers)
                    self.best = self._trial(clipped(self.scenario, start))
                shortfall = self._climb(is_first_phase=True)
                if not self.is_feasible():
                    break
            else:
                shortfall = self._climb(is_first_phase=False)
        except SolverError as error:
            shortfall = f"the geometric programme was not solved ({error})"
        if self.weakest_only:
            self.best = judged(self.scenario, self.best.phi, self.best.powers, self.best.zetas)
        return shortfall

    def is_feasible(self) -> bool:
        return standing(self.goal, self.best.powers, self.best.sinrs, True).excess <= 0

    def _climb(self, is_first_phase: bool) -> str:
        memory: list[list[float]] = [[] for _ in self.best.attacks]
        while True:
            best = self.best
            merit = self._merit(best, is_first_phase)
            if is_first_phase and merit <= -MARGIN:
                return ""
            if self.iterations == self.max_iterations:
                return f"it was still rising after {self.iterations} programmes"
            report("Geometric programmes", self.iterations + 1, 0)
            _remember(memory, best)
            pairs = zip(best.payoffs, memory, strict=True)
            posynomials = [posynomial(p.form, zeta) for p, zetas in pairs for zeta in zetas]
            step, promised = best_step(
                self.scenario, self.goal, best.powers, best.sinrs, posynomials, is_first_phase
            )
            self.iterations += 1
            gain = merit - promised
            # The jammer moves too, which the programme cannot see; a shorter step may still gain.
            for length in 0.5 ** np.arange(1 if gain < _SETTLED else 12):
                trial = self._trial(clipped(self.scenario, best.powers * np.exp(length * step)))
                if self._merit(trial, is_first_phase) < merit:
                    self.best = trial
                    break
                _remember(memory, trial)
            has_moved = self.best is not best
            if gain < _SETTLED or (not has_moved and gain < 100 * _SETTLED):
                return ""
            if not has_moved:
                return "the last programme's step did not raise the true worst case"

    def _trial(self, powers: RealArray) -> Trial:
        return judged(self.scenario, self.best.phi, powers, self.best.zetas, self.weakest_only)

    def _merit(self, trial: Trial, is_first_phase: bool) -> float:
        found = standing(self.goal, trial.powers, trial.sinrs, is_first_phase)
        if found.excess > 0 and not is_first_phase:
            return np.inf
        return found.merit(is_first_phase)


def _remember(memory: list[list[float]], trial: Trial) -> None:
    for zetas, latest in zip(memory, trial.zetas, strict=True):
        distinct = [zeta for zeta in zetas if abs(zeta - latest) > 0.01]
        zetas[:] = [latest, *distinct][:_REMEMBERED]
