"""The bit error rate of any detector: the signs of the ratios that a decoder would get."""

from collections.abc import Iterator

import numpy as np

from jamopt._base.measurements import Measurement
from jamopt._base.types import ComplexArray
from jamopt._receivers.design import Design
from jamopt._simulator.draws import Draws
from jamopt._simulator.measure import Metric, OperatingPoint
from jamopt._simulator.ratios import ratios
from jamopt._simulator.symbols import Qam
from jamopt._simulator.uplink import Heard, Uplink

_MOST_TURN, _MOST_GAIN = 0.3, 1.5  # of the mean gain, past any built-in receiver's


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
        self._overlaps = np.zeros(scenario.user_count, np.complex128)

    def draws(self, point: OperatingPoint) -> Iterator[Draws]:
        return point.sampler.chunks(point.blocks, self._length, point.seed, self._symbols)

    def add(self, design: Design, heard: Heard) -> None:
        estimates = self._upright(design(heard.pilot, heard.data), heard.symbols)
        decided = ratios(estimates, self._qam) > 0
        wrong = np.sum(decided != self._qam.bits_of(heard.symbols), axis=2).astype(float)
        self._blocks += len(wrong)
        self._moments += [wrong.sum(axis=0), (wrong**2).sum(axis=0)]

    def _upright(self, estimates: ComplexArray, sent: ComplexArray) -> ComplexArray:
        """The estimates without a fixed turn or gain that a receiver of the user's own may have."""
        self._overlaps += np.mean(estimates * sent.conj(), axis=2).sum(axis=0)
        gains = self._overlaps / (self._blocks + len(sent))
        is_off = (abs(np.angle(gains)) > _MOST_TURN) | (abs(gains) > _MOST_GAIN)
        return estimates / np.where(is_off & (gains != 0), gains, 1)[:, None]

    def measured(self) -> Measurement:
        bits = self._qam.bits * self._length
        mean, square = self._moments / self._blocks
        error = np.sqrt(np.maximum(square - mean**2, 0) / (self._blocks - 1))
        return Measurement.of(self.name, mean / bits, error / bits, self._blocks * bits)
