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
from jamopt._base.types import RealArray, Snapshots
from jamopt._problem import Problem
from jamopt._receivers.design import Design
from jamopt._simulator.measure import data_samples, measure
from jamopt._simulator.rate import Rate
from jamopt._simulator.uplink import Uplink
from jamopt._solver.searched.jammer import FINEST, FINEST_EXACT, JammerSearch, Worst
from jamopt._solver.searched.strategies import Strategies, by_attack
from jamopt._solver.searched.trials import CHUNK, Designer, Designs, Trials
from jamopt._solver.searched.users import Answer, best_phi
from jamopt.errors import collected_warnings, distinct_warnings, warn
from jamopt.scenario import Strategy
from jamopt.solution import Solution

_FINEST_PHI, _FINEST_EXACT_PHI = 0.25, 0.005  # steps in the logit
# A block's error in ρ, over ρ, is about 1. Far above that it comes in rare blocks.
_USUAL_SPREAD = 2.5
_MOST_REPORTS = 16  # times the blocks that were asked for


class Rows(NamedTuple):
    """Each user's attack, its SINR under that, and the standard error of its SE if it has one."""

    strategies: tuple[Strategy, ...]
    sinrs: RealArray
    standard_errors: tuple[float, ...]
    blocks: int


class Game:
    """One problem's jammers against the designs of one receiver."""

    def __init__(
        self,
        problem: Problem,
        designer: Designer,
        *,
        is_free: bool = False,
        snapshots: Snapshots | None = None,
    ) -> None:
        self._problem = problem
        self._scenario = problem.scenario
        self._is_exact = problem.receiver.entry.has_closed_form
        self._designer = designer
        searching, self._reporting = np.random.SeedSequence(problem.receiver.seed).spawn(2)
        self.strategies = Strategies(problem, is_free)
        self.trials = Trials(problem.scenario, designer, searching, snapshots)

    def users_answer(self) -> Answer:
        scenario, phi = self._scenario, self._problem.phi
        allowed = scenario.phi_interval
        if phi is not None:
            allowed = allowed.fixed_at("phi", phi)
        finest = _FINEST_EXACT_PHI if self._is_exact else _FINEST_PHI
        return best_phi(self._search(scenario.attacked), allowed, scenario.block_length, finest)

    def searched_rows(self, answer: Answer) -> Rows:
        """What the search itself saw under its worst attack, with no report."""
        blocks = self._search(()).search_blocks
        worst = answer.suspects[0]
        sinrs = self.trials.sinrs(answer.phi, worst, blocks)[0]
        return Rows((worst,) * len(sinrs), sinrs, (), blocks)

    def rows(
        self,
        phi: float,
        suspects: Sequence[Strategy] = (),
        blocks: int = 0,
        weakest_only: bool = False,
    ) -> Rows:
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

    def _reported(self, phi: float, worst: Sequence[Worst], blocks: int) -> Rows:
        scenario = self._scenario
        strategies = tuple(each.strategy for each in worst)
        sinrs, errors = np.zeros((2, scenario.user_count))
        if self._is_exact:
            for user, strategy in enumerate(strategies):
                sinrs[user] = self.trials.sinrs(phi, strategy, CHUNK)[0][user]
            return Rows(strategies, sinrs, (), 0)
        most = 0
        for strategy, users in counted("Reported rates", by_attack(scenario, strategies).items()):
            count = max(_blocks_for(worst[user], blocks) for user in users)
            design = self._designer(phi, strategy)
            uplink = Uplink.under(scenario, phi, strategy)
            rate = Rate(uplink)
            draws = self.trials.source.chunks(
                count, data_samples(scenario, design), self._reporting
            )
            measure(uplink, draws, [(design, rate)])
            sinrs[users], errors[users] = np.array(rate.measured())[:, users]
            most = max(most, count)
        return Rows(strategies, sinrs, tuple(errors.tolist()), most)


def play(problem: Problem, blocks: int = 0, is_screening: bool = False) -> Solution:
    """The problem under its own receiver. The rate is reported on `blocks`, if they are given.

    A screening has the search's own rate and no report, so that pilots can be chosen on it.
    """
    scenario, entry = problem.scenario, problem.receiver.entry
    with distinct_warnings(), threads_for(scenario.channels.covariance.shape[-1]):
        game = Game(problem, Designs(scenario, entry))
        answer = game.users_answer()
        phi = answer.phi
        rows = (
            game.searched_rows(answer) if is_screening else game.rows(phi, answer.suspects, blocks)
        )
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
        blocks=rows.blocks,
    )


def design_for(problem: Problem, solution: Solution) -> Design:
    """The one design that is handed out: that for the attack on the solution's target."""
    strategy = solution.user_strategies[solution.target_index]
    with collected_warnings():  # the game has given them
        return Designs(problem.scenario, problem.receiver.entry)(solution.phi, strategy)


def kept_by(problem: Problem, design: Design, phi: float) -> float:
    """The SE that one design of the problem's receiver keeps when the jammers pick any powers."""
    scenario = problem.scenario
    game = Game(problem, lambda *_: design, is_free=True)
    rows = game.rows(phi, weakest_only=True)
    victims = game.strategies.victims(rows.strategies[0], scenario.attacked)
    return float(scenario.spectral_efficiency(rows.sinrs[victims].min()))


def _blocks_for(worst: Worst, blocks: int) -> int:
    """More than were asked for, where the search has seen that errors come in rare blocks.

    The square of the spread would keep the standard error, but the spread itself is seen too low.
    """
    share = -math.expm1(-worst.estimate.value)  # ρ / (1 + ρ)
    spread = worst.estimate.spread / share if share else 0.0
    return round(blocks * min(max((spread / _USUAL_SPREAD) ** 4, 1), _MOST_REPORTS))
