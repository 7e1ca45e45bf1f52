"""L, J and the game for any receiver, from the searches to a `Solution`.

The users commit to φ. The jammers then pick their attack, and the receiver is designed for those
powers. The rate is reported from blocks that the search has not seen.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jamopt._base.progress import counted
from jamopt._base.threads import threads_for
from jamopt._base.types import RealArray
from jamopt._problem import Problem
from jamopt._receivers.design import Design
from jamopt._simulator.measure import measure
from jamopt._simulator.rate import Rate, as_rates
from jamopt._simulator.simulation import Designer, Designs, Simulation, always, users_by_attack
from jamopt._solver.searched.jammer import FINEST, FINEST_EXACT, JammerSearch, Worst
from jamopt._solver.searched.strategies import Strategies
from jamopt._solver.searched.trials import CHUNK, Trials
from jamopt._solver.searched.users import UsersChoice, best_phi
from jamopt.errors import distinct_warnings, warn
from jamopt.scenario import Strategy
from jamopt.solution import Solution

_FINEST_PHI, _FINEST_EXACT_PHI = 0.25, 0.005  # steps in the logit
# A block's error in ρ, over ρ, is about 1. Far above that it comes in rare blocks.
_USUAL_SPREAD = 2.5
_MOST_REPORTS = 16  # times the blocks that were asked for


class UserOutcomes(NamedTuple):
    """Each user's attack, its SINR under that, and the standard error of its SE if it has one."""

    strategies: tuple[Strategy, ...]
    sinrs: RealArray
    standard_errors: tuple[float, ...]
    blocks: int


class Game:
    """One problem's jammers against the designs of one receiver."""

    def __init__(self, problem: Problem, simulation: Simulation, *, is_free: bool = False) -> None:
        """With `is_free` the jammers pick their powers even if the problem fixes their split."""
        self._problem = problem
        self._scenario = problem.scenario
        self._simulation = simulation
        self._is_exact = problem.has_closed_form
        searching, self._reporting = np.random.SeedSequence(problem.receiver.seed).spawn(2)
        self.strategies = Strategies(problem, is_free)
        self.trials = Trials(simulation, searching, self._is_exact)

    def users_choice(self) -> UsersChoice:
        scenario, phi = self._scenario, self._problem.phi
        allowed = scenario.phi_interval
        if phi is not None:
            allowed = allowed.fixed_at("phi", phi)
        finest = _FINEST_EXACT_PHI if self._is_exact else _FINEST_PHI
        return best_phi(self._search(scenario.attacked), allowed, scenario.block_length, finest)

    def outcomes_seen(self, choice: UsersChoice) -> UserOutcomes:
        """What the search itself saw under its worst attack, with no report."""
        blocks = self._search(()).search_blocks
        worst = choice.suspects[0]
        sinrs = self.trials.sinrs(choice.phi, worst, blocks)[0]
        return UserOutcomes((worst,) * len(sinrs), sinrs, (), blocks)

    def outcomes(
        self,
        phi: float,
        suspects: Sequence[Strategy] = (),
        blocks: int = 0,
        weakest_only: bool = False,
    ) -> UserOutcomes:
        """Under "any" each user meets its own worst attack, and else all meet the payoff's."""
        scenario = self._scenario
        groups = [scenario.attacked]
        if scenario.target_index == "any" and not weakest_only:
            groups = [(user,) for user in scenario.attacked]
        worst = []
        for users in counted("Worst attacks", groups):
            own = [each for each in suspects if self.strategies.victims(each, users)]
            worst.append(self._search(users).settled(phi, own))
        if any(each.rivals for each in worst):
            warn(
                "The search could not rule out a worse attack, since errors come in rare blocks "
                "here. The true rate may be lower. Raise receiver.blocks."
            )
        if len(worst) < scenario.user_count:
            worst *= scenario.user_count
        return self._reported(phi, worst, blocks or self._problem.receiver.blocks)

    def _search(self, users: Sequence[int]) -> JammerSearch:
        blocks, finest = (
            (1, FINEST_EXACT) if self._is_exact else (self._problem.receiver.blocks, FINEST)
        )
        return JammerSearch(self.trials, self.strategies, users, blocks, finest)

    def _reported(self, phi: float, worst: Sequence[Worst], blocks: int) -> UserOutcomes:
        scenario = self._scenario
        strategies = tuple(each.strategy for each in worst)
        if self._is_exact:
            exact = [self.trials.sinrs(phi, each, CHUNK)[0][k] for k, each in enumerate(strategies)]
            return UserOutcomes(strategies, np.array(exact), (), 0)
        points = []
        for strategy, users in users_by_attack(scenario, strategies).items():
            count = max(_blocks_for(worst[user], blocks) for user in users)
            points.append(self._simulation.point(phi, strategy, users, count, self._reporting))
        sinrs = measure(Rate, counted("Reported rates", points))
        errors = as_rates(scenario, sinrs).standard_errors
        most = max(point.blocks for point in points)
        return UserOutcomes(strategies, np.array(sinrs.values), errors, most)


def play(
    problem: Problem, blocks: int = 0, is_screening: bool = False, designer: Designer | None = None
) -> Solution:
    """The problem under its own receiver, or under the designs of `designer`.

    The rate is reported on `blocks`, if they are given. A screening has the search's own rate and
    no report, so that pilots can be chosen on it.
    """
    scenario, entry = problem.scenario, problem.receiver.entry
    with distinct_warnings(), threads_for(scenario.channels.covariance.shape[-1]):
        game = Game(problem, Simulation(scenario, designer or Designs(scenario, entry)))
        choice = game.users_choice()
        phi = choice.phi
        if is_screening:
            rows = game.outcomes_seen(choice)
        else:
            rows = game.outcomes(phi, choice.suspects, blocks)
    sinrs = rows.sinrs
    target = min(scenario.attacked, key=sinrs.item)
    worst = rows.strategies[target]
    rates = scenario.spectral_efficiency(sinrs).tolist()
    return Solution(
        problem=problem.kind,
        status="approximate",
        target_index=target,
        phi=phi,
        zeta=worst.zeta,
        sinr=sinrs.item(target),
        spectral_efficiency=rates[target],
        gap=None,
        evaluations=game.trials.count,
        powers=worst.powers(scenario, phi),
        user_sinrs=tuple(sinrs.tolist()),
        user_spectral_efficiencies=tuple(rates),
        trace=game.trials.trace,
        user_zetas=tuple(each.zeta for each in rows.strategies),
        pilot_length=scenario.pilot_length,
        pilot_indices=scenario.user_pilots,
        receiver=entry.name,
        user_standard_errors=rows.standard_errors,
        user_strategies=rows.strategies,
        attack=game.strategies.described(worst),
        timing=worst.antennas.timing if scenario.is_changing else None,
        blocks=rows.blocks,
        attacks_tried=game.trials.attacks_at(phi),
    )


def kept_by(problem: Problem, design: Design, phi: float) -> float:
    """The SE that one design of the problem's receiver keeps when the jammers pick any powers."""
    scenario = problem.scenario
    game = Game(problem, Simulation(scenario, always(design)), is_free=True)
    rows = game.outcomes(phi, weakest_only=True)
    victims = game.strategies.victims(rows.strategies[0], scenario.attacked)
    return float(scenario.spectral_efficiency(rows.sinrs[victims].min()))


def _blocks_for(worst: Worst, blocks: int) -> int:
    """More than were asked for, where the search has seen that errors come in rare blocks.

    The square of the spread would keep the standard error, but the spread itself is seen too low.
    """
    share = -math.expm1(-worst.estimate.value)  # ρ / (1 + ρ)
    spread = worst.estimate.spread / share if share else 0.0
    return round(blocks * min(max((spread / _USUAL_SPREAD) ** 4, 1), _MOST_REPORTS))
