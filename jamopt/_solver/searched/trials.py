"""Attacks tried on one receiver. All meet the same draws, so their differences are precise."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from jamopt import _ms
from jamopt._base.limits import memory_limit
from jamopt._base.progress import report
from jamopt._base.types import RealArray
from jamopt._simulator.draws import LARGE_CHUNK, Draws
from jamopt._simulator.measure import samples_for_rate
from jamopt._simulator.rate import RateByBlock
from jamopt._simulator.simulation import Simulation
from jamopt._simulator.uplink import Uplink
from jamopt.scenario import Strategy
from jamopt.solution import Step

CHUNK = 64  # blocks that are drawn with one seed
GLANCE = CHUNK // 4  # blocks; every count of blocks is a multiple


class Estimate(NamedTuple):
    """The least log(1 + ρ) among some users, and each block's part in its error."""

    value: float
    errors: RealArray

    @property
    def spread(self) -> float:
        """The standard error that a single block would have."""
        return float(np.sqrt(np.mean(self.errors**2)))


class Trials:
    """Each pair of a φ and an attack, measured on as many blocks as have been asked for."""

    def __init__(
        self, simulation: Simulation, seed: np.random.SeedSequence, is_exact: bool
    ) -> None:
        """With `is_exact`, the designs' closed form stands in for any blocks."""
        self._simulation = simulation
        self._scenario = simulation.scenario
        self._seed = seed
        self._is_exact = is_exact
        self._tried: dict[tuple[float, Strategy], tuple[Uplink, RateByBlock] | RealArray] = {}
        self._draws: dict[int, list[Draws]] = {}
        # Each user's SINR in a trial, with the most blocks that it was asked on.
        self._seen: dict[tuple[float, Strategy], dict[int, tuple[int, float]]] = {}

    @property
    def count(self) -> int:
        return len(self._tried)

    @property
    def trace(self) -> tuple[Step, ...]:
        """The least SINR at each pair of splits, each on the most blocks that it was given."""
        least: dict[tuple[float, float], float] = {}
        for phi, strategy, sinr in self._least_sinrs():
            least[phi, strategy.zeta] = min(sinr, least.get((phi, strategy.zeta), math.inf))
        return tuple(Step(*splits, sinr) for splits, sinr in least.items())

    def attacks_at(self, phi: float) -> tuple[tuple[Strategy, float], ...]:
        """Each attack that was tried at this φ, with the least SINR under it."""
        return tuple((attack, sinr) for share, attack, sinr in self._least_sinrs() if share == phi)

    def _least_sinrs(self) -> Iterator[tuple[float, Strategy, float]]:
        for (phi, strategy), by_user in self._seen.items():
            yield phi, strategy, min(sinr for _, sinr in by_user.values())

    def estimate(
        self, phi: float, strategy: Strategy, users: Sequence[int], blocks: int
    ) -> Estimate:
        sinrs, errors = self.sinrs(phi, strategy, blocks)
        user = min(users, key=sinrs.item)
        sinr = sinrs.item(user)
        seen = self._seen.setdefault((phi, strategy), {})
        for each in users:
            if blocks >= seen.get(each, (0, 0.0))[0]:
                seen[each] = blocks, sinrs.item(each)
        return Estimate(math.log1p(sinr), errors[user] / (1 + sinr))

    def sinrs(self, phi: float, strategy: Strategy, blocks: int) -> tuple[RealArray, RealArray]:
        """Every user's ρ, and each block's part in its error; one zero for a closed form."""
        if (phi, strategy) not in self._tried:
            self._tried[phi, strategy] = self._begun(phi, strategy)
            report("Attacks", self.count, 0, is_detail=True)
        trial = self._tried[phi, strategy]
        if not isinstance(trial, tuple):
            return trial, np.zeros((len(trial), 1))
        uplink, rate = trial
        if rate.blocks < blocks:
            design = self._simulation.designer(phi, strategy)
            length = samples_for_rate(self._scenario, design)
            for draws in self._between(rate.blocks, blocks, length):
                rate.add(design, uplink.heard(draws))
        return rate.over_first(blocks)

    def _begun(self, phi: float, strategy: Strategy) -> tuple[Uplink, RateByBlock] | RealArray:
        """A new trial: its exact SINRs, or its uplink with a rate that has seen no block."""
        simulation = self._simulation
        if self._is_exact:
            design: Any = simulation.designer(phi, strategy)
            table = strategy.aimed(self._scenario).at(simulation.powers(phi, strategy))
            return _ms.sinrs_of(table, design.matrices)
        uplink = simulation.uplink(phi, strategy)
        return uplink, RateByBlock(uplink)

    def _between(self, start: int, end: int, length: int) -> Iterator[Draws]:
        """The blocks with these numbers, each with `length` data samples."""
        for number in range(start // CHUNK, math.ceil(end / CHUNK)):
            first = number * CHUNK
            for draws in self._chunk(number, length):
                count = len(draws.channels)
                if max(start, first) < min(end, first + count):
                    yield draws.some(slice(max(start - first, 0), end - first))
                first += count

    def _chunk(self, number: int, length: int) -> Iterable[Draws]:
        """Each chunk has a seed of its own, so one that does not fit can be drawn again."""
        if number in self._draws:
            return self._draws[number]
        sampler = self._simulation.sampler
        key = (*self._seed.spawn_key, number)
        seed = np.random.SeedSequence(self._seed.entropy, spawn_key=key)
        chunks = sampler.chunks(CHUNK, length, seed, chunk=2 * LARGE_CHUNK)
        if (number + 1) * 16 * CHUNK * sampler.block_size(length) > memory_limit() / 4:
            return chunks
        return self._draws.setdefault(number, list(chunks))
