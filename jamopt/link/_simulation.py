"""The same simulated blocks, for one receiver and one pair of splits after another."""

from collections.abc import Iterable, Mapping

from jamopt import _ms
from jamopt._base.limits import memory_limit
from jamopt._base.types import ComplexArray
from jamopt._receivers.linear import Combiner
from jamopt._receivers.registry import Design, matrices_of
from jamopt.link._bound import Measured, Tally
from jamopt.link._draws import Draws, Seed, draw, samples_per_block
from jamopt.link._signals import heard_at
from jamopt.scenario import Powers, Scenario

_CHUNK = 2**19  # complex samples at a time; a detector's small solves need many blocks to pay


class Simulation:
    """With `is_kept` the draws are made once, if they fit. Else the seed makes them again."""

    def __init__(
        self,
        scenario: Scenario,
        blocks: int,
        seed: Seed,
        *,
        is_kept: bool = False,
        snapshots: Mapping[int, ComplexArray] | None = None,
    ) -> None:
        self._scenario = scenario
        self._blocks = blocks
        self._seed = seed
        self._is_kept = is_kept
        self._snapshots = snapshots
        self._kept: dict[int, list[Draws]] = {}

    def measured(self, design: Design, scenario: Scenario, powers: Powers) -> Measured:
        """The closed form if there is one. `scenario` may have another target than the draws'."""
        if (matrices := matrices_of(design)) is not None:
            return Measured(_ms.sinr_of_blocks(scenario, powers, matrices))
        return self.into(Tally(scenario, powers), design, scenario, powers).measured()

    def into(self, tally: Tally, design: Design, scenario: Scenario, powers: Powers) -> Tally:
        length = scenario.block_length - scenario.pilot_length
        draws = self._draws(0 if isinstance(design, Combiner) else length)
        for blocks in map(heard_at(scenario, powers), draws):
            tally.add(design, blocks)
        return tally

    def _draws(self, data_samples: int) -> Iterable[Draws]:
        if data_samples in self._kept:
            return self._kept[data_samples]
        scenario = self._scenario
        draws = draw(
            scenario,
            self._blocks,
            data_samples,
            self._seed,
            snapshots=self._snapshots,
            chunk=_CHUNK,
        )
        size = 16 * self._blocks * samples_per_block(scenario, data_samples)
        if self._is_kept and size <= memory_limit() / 4:
            return self._kept.setdefault(data_samples, list(draws))
        return draws
