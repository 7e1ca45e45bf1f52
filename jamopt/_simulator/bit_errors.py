"""The bit error rate of any detector: its estimates over their mean gain, sliced on each axis."""

from collections.abc import Iterator

import numpy as np

from jamopt._base.measurements import Measurement
from jamopt._receivers.design import Design
from jamopt._simulator.draws import Draws
from jamopt._simulator.measure import Metric, OperatingPoint
from jamopt._simulator.symbols import Qam
from jamopt._simulator.uplink import Heard, Uplink


class WrongBits(Metric):
    """Running moments of each user's wrong bits in a block, for the symbols `setting`."""

    name = "bit_error_rate"
    heading = "Bit error rate"

    def __init__(self, uplink: Uplink, setting: str) -> None:
        scenario = uplink.scenario
        self._symbols = setting
        self._qam = Qam(setting)
        self._length = scenario.block_length - scenario.pilot_length
        self._blocks = 0
        self._moments = np.zeros((2, scenario.user_count))
        self._sums = np.zeros((2, scenario.user_count, 1), np.complex128)

    def draws(self, point: OperatingPoint) -> Iterator[Draws]:
        return point.sampler.chunks(point.blocks, self._length, point.seed, self._symbols)

    def add(self, design: Design, heard: Heard) -> None:
        estimates, sent = design(heard.pilot, heard.data), heard.symbols
        self._sums += np.sum([estimates * sent.conj(), abs(sent) ** 2], axis=(1, 3))[:, :, None]
        gains = self._sums[0] / self._sums[1]
        wrong = self._qam.wrong_bits(estimates / np.where(gains == 0, 1, gains), sent).astype(float)
        self._blocks += len(wrong)
        self._moments += [wrong.sum(axis=0), (wrong**2).sum(axis=0)]

    def measured(self) -> Measurement:
        bits = self._qam.bits * self._length
        mean, square = self._moments / self._blocks
        error = np.sqrt(np.maximum(square - mean**2, 0) / (self._blocks - 1))
        return Measurement.of(self.name, mean / bits, error / bits, self._blocks * bits)
