"""The bit error rate of any detector: its estimates over their mean gain, sliced on each axis."""

from collections.abc import Sequence

import numpy as np

from jamopt._base.types import ComplexArray
from jamopt._receivers.design import Design
from jamopt._simulator.draws import Seed, Source
from jamopt._simulator.measure import data_samples, measure
from jamopt._simulator.rate import Rate
from jamopt._simulator.symbols import Qam
from jamopt._simulator.uplink import Heard, Uplink
from jamopt.solution import BitErrors


class WrongBits:
    """Running moments of each user's wrong bits in a block."""

    def __init__(self, symbols: str, gains: ComplexArray) -> None:
        self._qam = Qam(symbols)
        self._gains = np.where(gains == 0, 1, gains)[:, None]
        self._blocks = self._bits = 0
        self._moments = np.zeros((2, len(gains)))

    def add(self, design: Design, heard: Heard) -> None:
        estimates = design(heard.pilot, heard.data) / self._gains
        wrong = self._qam.wrong_bits(estimates, heard.symbols).astype(float)
        self._blocks += len(wrong)
        self._bits = self._qam.bits * estimates.shape[2]
        self._moments += [wrong.sum(axis=0), (wrong**2).sum(axis=0)]

    def counted(self) -> BitErrors:
        mean, square = self._moments / self._blocks
        error = np.sqrt(np.maximum(square - mean**2, 0) / (self._blocks - 1))
        rates, errors = (tuple((each / self._bits).tolist()) for each in (mean, error))
        return BitErrors(rates, errors, self._blocks * self._bits)


def bit_errors(
    uplink: Uplink, source: Source, designs: Sequence[Design], symbols: str, blocks: int, seed: Seed
) -> list[BitErrors]:
    """The blocks are drawn twice: for each design's mean gain, and then for its errors."""
    length = data_samples(uplink.scenario)
    needed = max(data_samples(uplink.scenario, design) for design in designs)
    rates = [(design, Rate(uplink)) for design in designs]
    measure(uplink, source.chunks(blocks, needed, seed, symbols), rates)
    counts = [(design, WrongBits(symbols, rate.gains())) for design, rate in rates]
    measure(uplink, source.chunks(blocks, length, seed, symbols), counts)
    return [count.counted() for _, count in counts]
