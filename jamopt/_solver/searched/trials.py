"""Attacks tried on one receiver. All meet the same draws, so their differences are precise."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jamopt import _ms
from jamopt._base.limits import memory_limit
from jamopt._base.progress import report
from jamopt._base.types import RealArray, Snapshots
from jamopt._receivers.design import Design
from jamopt._receivers.linear import matrices_of
from jamopt._receivers.registry import Entry
from jamopt._simulator.draws import LARGE_CHUNK, Draws, Source
from jamopt._simulator.measure import data_samples, measure
from jamopt._simulator.rate import RateByBlock
from jamopt._simulator.uplink import Uplink
from jamopt.scenario import Scenario, Strategy
from jamopt.solution import Step

CHUNK = 64  # blocks; every count of blocks is a multiple

Designer = Callable[[float, Strategy], Design]  # from φ and the attack


class Estimate(NamedTuple):
    """The least log(1 + ρ) among some users, and each block's part in its error."""

    value: float
    errors: RealArray

    @property
    def spread(self) -> float:
        """The standard error that a single block would have."""
        return float(np.sqrt(np.mean(self.errors**2)))


class Designs:
    """A receiver's designs. The latest are kept, as many as fit."""

    def __init__(self, scenario: Scenario, entry: Entry) -> None:
        self._scenario = scenario
        self._entry = entry
        self._is_told = entry.is_told(scenario)
        self._kept: dict[object, Design] = {}
        self._most = max(memory_limit() / 32 / scenario.channels.covariance.nbytes, 1)

    def __call__(self, phi: float, strategy: Strategy) -> Design:
        """It sees the stated jammer with one antenna, whatever attack it then meets."""
        key = (phi, *strategy[:3]) if self._is_told else phi
        if key not in self._kept:
            if len(self._kept) >= self._most:
                del self._kept[next(iter(self._kept))]
            scenario = strategy.aimed(self._scenario)
            self._kept[key] = self._entry.designed(scenario, strategy.powers(scenario, phi))
        return self._kept[key]


class Trials:
    """Each pair of a φ and an attack, measured on as many blocks as have been asked for."""

    def __init__(
        self,
        scenario: Scenario,
        designer: Designer,
        seed: np.random.SeedSequence,
        snapshots: Snapshots | None = None,
    ) -> None:
        self._scenario = scenario
        self._designer = designer
        self._seed = seed
        self._snapshots = snapshots
        self._tried: dict[tuple[float, Strategy], tuple[Uplink, RateByBlock] | RealArray] = {}
        self._draws: dict[int, list[Draws]] = {}
        self._least: dict[tuple[float, Strategy], tuple[int, float]] = {}

    @cached_property
    def source(self) -> Source:
        return Source(self._scenario, self._snapshots)

    @property
    def count(self) -> int:
        return len(self._tried)

    @property
    def trace(self) -> tuple[Step, ...]:
        """The least SINR at each pair of splits, each on the most blocks that it was given."""
        least: dict[tuple[float, float], float] = {}
        for (phi, strategy), (_, sinr) in self._least.items():
            least[phi, strategy.zeta] = min(sinr, least.get((phi, strategy.zeta), math.inf))
        return tuple(Step(*splits, sinr) for splits, sinr in least.items())

    def estimate(
        self, phi: float, strategy: Strategy, users: Sequence[int], blocks: int
    ) -> Estimate:
        sinrs, errors = self.sinrs(phi, strategy, blocks)
        user = min(users, key=sinrs.item)
        sinr = sinrs.item(user)
        most, least = self._least.get((phi, strategy), (0, math.inf))
        if blocks >= most:
            self._least[phi, strategy] = blocks, min(sinr, least if blocks == most else math.inf)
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
            design = self._designer(phi, strategy)
            draws = self._between(rate.blocks, blocks, data_samples(self._scenario, design))
            measure(uplink, draws, [(design, rate)])
        return rate.over_first(blocks)

    def _begun(self, phi: float, strategy: Strategy) -> tuple[Uplink, RateByBlock] | RealArray:
        scenario = self._scenario
        if (matrices := matrices_of(self._designer(phi, strategy))) is not None:
            table = strategy.aimed(scenario).at(strategy.powers(scenario, phi))
            return _ms.sinrs_of(table, matrices)
        uplink = Uplink.under(scenario, phi, strategy)
        return uplink, RateByBlock(uplink)

    def _between(self, start: int, end: int, length: int) -> Iterator[Draws]:
        """Each chunk has a seed of its own, so one that does not fit can be drawn again."""
        size = 16 * CHUNK * self.source.block_size(length)
        for number in range(start // CHUNK, end // CHUNK):
            draws = self._draws.get(number)
            if draws is None:
                seed = np.random.SeedSequence(
                    self._seed.entropy, spawn_key=(*self._seed.spawn_key, number)
                )
                chunks = self.source.chunks(CHUNK, length, seed, chunk=2 * LARGE_CHUNK)
                if (number + 1) * size > memory_limit() / 8:
                    yield from chunks
                    continue
                draws = self._draws[number] = list(chunks)
            yield from draws
