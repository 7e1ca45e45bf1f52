"""The one path from a receiver and an attack to a measurement.

An operating point says which design meets which attack, and for which users that counts. A metric
takes in the blocks that the station hears there, and `measure` puts the users' values together.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import ClassVar, NamedTuple

import numpy as np

from jamopt._base.measurements import Measurement
from jamopt._base.progress import report
from jamopt._receivers.design import Combiner, Design
from jamopt._simulator.draws import Draws, Sampler, Seed
from jamopt._simulator.uplink import Heard, Uplink
from jamopt.scenario import Scenario


class OperatingPoint(NamedTuple):
    """A design under one attack, the users whose rows it gives, and the blocks to draw."""

    uplink: Uplink
    design: Design
    users: tuple[int, ...]
    sampler: Sampler
    blocks: int
    seed: Seed


class Metric:
    """A running measurement of one design, for every user.

    Attributes:
        name: That of its `Measurement`.
        heading: Its words in a printed table and in a progress bar.
    """

    name: ClassVar[str]
    heading: ClassVar[str]

    def draws(self, point: OperatingPoint) -> Iterator[Draws]:
        """The blocks that this metric is measured on."""
        length = samples_for_rate(point.uplink.scenario, point.design)
        return point.sampler.chunks(point.blocks, length, point.seed)

    def add(self, design: Design, heard: Heard) -> None:
        """Take in what the design makes of some blocks."""
        raise NotImplementedError

    def measured(self) -> Measurement:
        """Every user's value over the blocks so far."""
        raise NotImplementedError


def measure(
    new_metric: Callable[[Uplink], Metric], points: Iterable[OperatingPoint]
) -> Measurement:
    """Each user's value at its own operating point. Points for the same users are pooled."""
    metrics: dict[tuple[int, ...], Metric] = {}
    for point in points:
        metric = metrics.setdefault(point.users, new_metric(point.uplink))
        done = 0
        for draws in metric.draws(point):
            metric.add(point.design, point.uplink.heard(draws))
            done += len(draws.channels)
            report(f"{metric.heading}, blocks", done, point.blocks, is_detail=True)
    values, errors = np.zeros((2, point.uplink.scenario.user_count))
    for users, metric in metrics.items():
        found = metric.measured()
        for user in users:
            values[user], errors[user] = found.values[user], found.standard_errors[user]
    return found.with_values(values, errors)


def samples_for_rate(scenario: Scenario, design: Design) -> int:
    """The data samples to draw in each block: 0 for a combiner, whose mean over them is known."""
    return 0 if isinstance(design, Combiner) else scenario.block_length - scenario.pilot_length
