"""The one loop that measures designs on blocks. A metric is one design's running measurement."""

from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

from jamopt._receivers.design import Combiner, Design
from jamopt._simulator.draws import Draws
from jamopt._simulator.uplink import Heard, Uplink
from jamopt.scenario import Scenario


class Metric(Protocol):
    def add(self, design: Design, heard: Heard) -> None:
        """Take in some blocks."""


def measure(
    uplink: Uplink,
    draws: Iterable[Draws],
    pairs: Sequence[tuple[Design, Metric]],
    advance: Callable[[int], None] | None = None,
) -> None:
    """Let every design meet the same blocks, and tell its metric. `advance` counts the blocks."""
    for heard in map(uplink.heard, draws):
        for design, metric in pairs:
            metric.add(design, heard)
        if advance:
            advance(len(heard.pilot))


def data_samples(scenario: Scenario, design: Design | None = None) -> int:
    """Those of a block, or none where the rate of `design` needs none."""
    return 0 if isinstance(design, Combiner) else scenario.block_length - scenario.pilot_length
