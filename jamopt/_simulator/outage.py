"""The rate that all but a share of the blocks support.

One block supports (1 - τ/T) log2(1 + |g|² / σ²), with its own gain g and error power σ².
"""

import math
from collections.abc import Iterator

import numpy as np

from jamopt._base.measurements import Outage
from jamopt._base.types import RealArray
from jamopt._receivers.design import Combiner, Design
from jamopt._simulator.draws import Draws
from jamopt._simulator.measure import Metric, OperatingPoint, samples_for_rate
from jamopt._simulator.rate import gains_and_errors
from jamopt._simulator.uplink import Heard, Uplink
from jamopt.errors import InputError


class OutageRate(Metric):
    """It keeps one SINR for each block and user.

    `setting` is the share of the blocks that may fail, and the users whose rates count.
    """

    name = "outage_spectral_efficiency"
    heading = "SE at outage"

    def __init__(self, uplink: Uplink, setting: tuple[float, tuple[int, ...]]) -> None:
        self._uplink = uplink
        self._share, self._attacked = setting
        self._sinrs: list[RealArray] = []

    def draws(self, point: OperatingPoint) -> Iterator[Draws]:
        length = samples_for_rate(point.uplink.scenario, point.design)
        if length == 1:
            raise InputError(
                "receiver.outage needs each block's own gain and error, which one data sample "
                "cannot show. Raise block.length, or leave receiver.outage out."
            )
        return point.sampler.common_chunks(point.blocks, length, point.seed)

    def add(self, design: Design, heard: Heard) -> None:
        if isinstance(design, Combiner):
            combiners = design.combiners(heard.pilot)
            largest = np.maximum(abs(combiners).max(axis=2, keepdims=True), 1e-300)
            gains, errors = gains_and_errors(self._uplink, combiners / largest, heard)
        else:
            estimates, sent = design(heard.pilot, heard.data), heard.symbols
            gains = (estimates * sent.conj()).sum(axis=2) / (abs(sent) ** 2).sum(axis=2)
            left = abs(estimates - gains[:, :, None] * sent) ** 2
            errors = left.sum(axis=2) / (sent.shape[2] - 1)  # the gain has taken one sample
        self._sinrs.append(abs(gains) ** 2 / np.where(errors > 0, errors, np.inf))

    def measured(self) -> Outage:
        """The standard error is the rank's binomial deviation, times the rates' slope by rank."""
        scenario = self._uplink.scenario
        sinrs = np.concatenate(self._sinrs)
        count, share = len(sinrs), self._share
        rank = math.floor(share * count + 1e-9)
        deviation = math.sqrt(count * share * (1 - share))
        reach = math.ceil(2 * deviation)
        ranks = [max(rank - reach, 0), rank, min(rank + reach, count - 1)]
        sinrs.partition(ranks, axis=0)
        low, rates, high = scenario.spectral_efficiency(sinrs[ranks])
        errors = deviation * (high - low) / (ranks[2] - ranks[0])
        return Outage(
            self.name,
            tuple(rates.tolist()),
            tuple(errors.tolist()),
            share=share,
            attacked=self._attacked,
            symbol_rate_mhz=scenario.ofdm.symbol_rate_mhz,
        )
