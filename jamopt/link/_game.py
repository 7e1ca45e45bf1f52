"""L, J and the game for any receiver: a search on simulated rates, which proves nothing.

The users commit to φ. The jammer then picks its target and ζ, and the detector is designed for
those powers. All splits meet the same draws, and the rate is reported from new ones.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from jamopt._base.limits import memory_limit
from jamopt._base.progress import counted, report
from jamopt._base.threads import threads_for
from jamopt._base.types import RealArray
from jamopt._problem import Problem
from jamopt._receivers.registry import Design
from jamopt.errors import distinct_warnings
from jamopt.link._draws import Seed
from jamopt.link._scan import ShareScan
from jamopt.link._simulation import Simulation
from jamopt.scenario import Interval, Scenario
from jamopt.solution import Solution, Step

_SEARCHED = 4  # the search takes one in so many blocks
_ZETA_STEP, _FAR_STEP, _PHI_STEP = 0.8, 2.0, 1.0  # in the logit; nulling's dip is about 1 wide
_FINEST_ZETA, _FINEST_PHI, _FINEST_EXACT = 0.1, 0.25, 0.002
_FIRST_PHI = -2.0


class Aim(NamedTuple):
    """The scenario under one choice of target, and the users whose rates count under it."""

    scenario: Scenario
    users: tuple[int, ...]


class _Worst(NamedTuple):
    sinr: float
    aim: int
    zeta_logit: float


def aims(scenario: Scenario) -> list[Aim]:
    """Under "any" there is one for each pilot in use, unless no jammer can aim."""
    if scenario.target_index != "any" or scenario.secret_pilots:
        return [Aim(scenario, scenario.attacked)]
    groups: dict[int, list[int]] = {}
    for user, pilot in enumerate(scenario.user_pilots):
        groups.setdefault(pilot, []).append(user)
    return [Aim(scenario.replace(target_index=each[0]), tuple(each)) for each in groups.values()]


def settings_of(scenario: Scenario, zetas: Sequence[float]) -> Iterator[tuple[Aim, float]]:
    """Each attack behind the users' rows, with the users whose rows it gives."""
    if scenario.target_index != "any":
        yield Aim(scenario, tuple(range(scenario.user_count))), zetas[0]
        return
    for aim in aims(scenario):
        for zeta in sorted({zetas[user] for user in aim.users}):
            yield aim._replace(users=tuple(k for k in aim.users if zetas[k] == zeta)), zeta


def play(problem: Problem, blocks: int | None = None) -> Solution:
    """The problem under its own receiver. The rate is reported on `blocks`, if they are given."""
    scenario, choice = problem.scenario, problem.receiver
    searching, reporting = np.random.SeedSequence(choice.seed).spawn(2)
    with distinct_warnings(), threads_for(scenario.channels.covariance.shape[-1]):
        search = _Search(problem, searching)
        phi = search.best_phi()
        zetas = search.worst_zetas(phi)
        fresh = Simulation(scenario, blocks or choice.blocks, reporting)
        sinrs, errors = np.zeros((2, scenario.user_count))
        for aim, zeta in counted("Reported rates", list(settings_of(scenario, zetas))):
            design = search.design(aim.scenario, phi, zeta)
            found = fresh.measured(design, aim.scenario, scenario.powers(phi, zeta))
            users = list(aim.users)
            sinrs[users] = found.sinrs[users]
            if found.standard_errors is not None:
                errors[users] = found.standard_errors[users]
    target = min(scenario.attacked, key=sinrs.item)
    rates = scenario.spectral_efficiency(sinrs).tolist()
    return Solution(
        problem=problem.kind,
        status="approximate",
        target_index=target,
        phi=phi,
        zeta=zetas[target],
        sinr=sinrs.item(target),
        spectral_efficiency=rates[target],
        gap=None,
        evaluations=len(search.seen),
        powers=scenario.powers(phi, zetas[target]),
        user_sinrs=tuple(sinrs.tolist()),
        user_spectral_efficiencies=tuple(rates),
        trace=search.trace,
        user_zetas=tuple(zetas),
        pilot_length=scenario.pilot_length,
        pilot_indices=scenario.user_pilots,
        receiver=choice.entry.name,
        user_standard_errors=() if choice.entry.has_closed_form else tuple(errors.tolist()),
    )


class _Search:
    def __init__(self, problem: Problem, seed: Seed) -> None:
        scenario, choice = problem.scenario, problem.receiver
        self._scenario = scenario
        self._choice = choice
        self._aims = aims(scenario)
        blocks = max(choice.blocks // _SEARCHED, min(choice.blocks, 100))
        self._simulation = Simulation(scenario, blocks, seed, is_kept=True)
        self.seen: dict[tuple[int, float, float], RealArray] = {}
        self._designs: dict[tuple[object, float, float], Design] = {}

        phis = _allowed("phi", problem.phi, scenario.phi_interval)
        zetas = _allowed("zeta", problem.zeta, scenario.zeta_interval)
        if problem.zeta is None and not np.any(scenario.jammer_power):
            zetas = Interval(scenario.equal_power_share, scenario.equal_power_share)
        reach = math.ceil(math.log(10 * scenario.block_length))
        phi_grid = np.arange(-reach, 6, _PHI_STEP).tolist()
        if problem.phi is None:
            # With no pilot or no data there is no rate, and some receivers have no design.
            margin = min(math.exp(-reach - 1), phis.high, 1 - phis.low)
            phis = Interval(max(phis.low, margin), min(phis.high, 1 - margin))
        self._worst = _Worst(math.inf, 0, 0.0)

        is_exact = choice.entry.has_closed_form
        self._phis = ShareScan(phis, phi_grid, _FINEST_EXACT if is_exact else _FINEST_PHI)
        finest = _FINEST_EXACT if is_exact else _FINEST_ZETA
        self._zetas = ShareScan(zetas, _zeta_grid(scenario), finest)

    @property
    def trace(self) -> tuple[Step, ...]:
        """The least SINR that counts at each pair of splits that was seen."""
        least: dict[tuple[float, float], float] = {}
        for (aim, phi, zeta), sinrs in self.seen.items():
            here = sinrs[list(self._aims[aim].users)].min().item()
            least[phi, zeta] = min(here, least.get((phi, zeta), math.inf))
        return tuple(Step(*splits, sinr) for splits, sinr in least.items())

    def design(self, scenario: Scenario, phi: float, zeta: float) -> Design:
        """The latest are kept, as many as fit, since the report needs some of them again."""
        key = scenario.target_index, phi, zeta
        if key not in self._designs:
            if 4 * len(self._designs) * scenario.channels.covariance.nbytes > memory_limit() / 8:
                del self._designs[next(iter(self._designs))]
            powers = scenario.powers(phi, zeta)
            self._designs[key] = self._choice.entry.designed(scenario, powers, self._choice.nulls)
        return self._designs[key]

    def best_phi(self) -> float:
        best_sinr, best_phi = -math.inf, 0.0

        def loss(x: float) -> float:
            nonlocal best_sinr, best_phi
            phi = self._phis.share(x)
            found = self._attack(phi, self._scenario.attacked, best_sinr)
            if found.sinr > best_sinr:
                best_sinr, best_phi = found.sinr, phi
            return -found.sinr

        self._phis.search(loss, _FIRST_PHI, most=1)
        return best_phi

    def worst_zetas(self, phi: float) -> list[float]:
        """The ζ behind each user's row."""
        scenario = self._scenario
        if scenario.target_index == "any":
            worst = [self._attack(phi, [user]) for user in scenario.attacked]
        else:
            worst = [self._attack(phi, scenario.attacked)] * scenario.user_count
        return [self._zetas.share(each.zeta_logit) for each in worst]

    def _attack(self, phi: float, users: Sequence[int], to_beat: float = -math.inf) -> _Worst:
        """J against the weakest of `users`. It stops at any attack that leaves under `to_beat`."""
        worst = self._worst._replace(sinr=math.inf)

        def sinr(aim: int, x: float) -> float:
            nonlocal worst
            counting = sorted({*users} & {*self._aims[aim].users})
            if worst.sinr < to_beat or not counting:
                return math.inf
            found: float = self._sinrs(aim, phi, self._zetas.share(x))[counting].min().item()
            if found < worst.sinr:
                worst = _Worst(found, aim, x)
            return found

        # The last worst attack is the likeliest to beat this φ at once.
        last = self._worst
        if last.sinr < math.inf:
            sinr(last.aim, last.zeta_logit)
        for aim in sorted(range(len(self._aims)), key=lambda aim: aim != last.aim):
            self._zetas.search(partial(sinr, aim), last.zeta_logit)
        self._worst = worst
        return worst

    def _sinrs(self, aim: int, phi: float, zeta: float) -> RealArray:
        if (aim, phi, zeta) not in self.seen:
            scenario = self._aims[aim].scenario
            design = self.design(scenario, phi, zeta)
            found = self._simulation.measured(design, scenario, scenario.powers(phi, zeta))
            self.seen[aim, phi, zeta] = found.sinrs
            report("Pairs of splits", len(self.seen), 0, is_detail=True)
        return self.seen[aim, phi, zeta]


def _allowed(name: str, given: float | None, interval: Interval) -> Interval:
    return interval if given is None else interval.fixed_at(name, given)


def _zeta_grid(scenario: Scenario) -> list[float]:
    """Fine from well below 1/T upwards, and coarse on until the jammer sinks into the noise."""
    T = scenario.block_length
    low = -_ZETA_STEP * math.ceil(math.log(20 * T) / _ZETA_STEP)
    fine = np.arange(low, math.log(T) + _ZETA_STEP, _ZETA_STEP).round(9)
    gains = scenario.channels.gains[-scenario.jammer_count :]
    energy = T * scenario.antennas * float(np.sum(gains * scenario.jammer_power))
    reach = math.log(10 * energy + 1)
    below = np.arange(fine[0], -reach - _FAR_STEP, -_FAR_STEP)
    above = np.arange(fine[-1], min(reach - math.log(T), 30) + _FAR_STEP, _FAR_STEP)
    return [*below.tolist(), *fine.tolist(), *above.tolist()]
