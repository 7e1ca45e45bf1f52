"""Gray-coded square QAM of unit power."""

import math

import numpy as np
from scipy.special import ndtr

from jamopt._base.types import AnyArray, ComplexArray, RealArray

# The amplitudes on each axis.
AMPLITUDES = {"qpsk": 2, "16qam": 4, "64qam": 8, "256qam": 16}
SYMBOLS = ("gaussian", *AMPLITUDES)


class Qam:
    def __init__(self, name: str) -> None:
        self._count = count = AMPLITUDES[name]
        self._step = math.sqrt(6 / (count**2 - 1))
        self.bits = 2 * round(math.log2(count))
        gray = [n ^ (n >> 1) for n in range(count)]
        self._wrong_bits = np.array([[(a ^ b).bit_count() for b in gray] for a in gray], np.uint8)

    def from_gaussian(self, x: ComplexArray) -> ComplexArray:
        """Equally likely symbols from Gaussian ones, so that a seed gives the same other draws."""
        places = np.floor(self._count * ndtr(math.sqrt(2) * _axes(x))).clip(0, self._count - 1)
        return np.asarray(self._step * (places - (self._count - 1) / 2) @ [1, 1j])

    def wrong_bits(self, estimates: ComplexArray, sent: ComplexArray) -> AnyArray:
        """Their number along the last axis, after each axis of the estimates is sliced."""
        wrong = self._wrong_bits[self._sliced(estimates), self._sliced(sent)]
        return np.asarray(wrong.sum(axis=(-2, -1)))

    def _sliced(self, x: ComplexArray) -> AnyArray:
        places = np.floor(_axes(x) / self._step + self._count / 2)
        return np.asarray(places.clip(0, self._count - 1), np.intp)


def _axes(x: ComplexArray) -> RealArray:
    return np.stack([x.real, x.imag], axis=-1)
