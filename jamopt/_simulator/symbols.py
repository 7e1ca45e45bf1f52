"""Square QAM of unit power, with the bit labels of 3GPP TS 38.211, section 5.1."""

import math
import re
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from jamopt._base.types import AnyArray, ComplexArray, RealArray
from jamopt.errors import InputError

# The levels on each axis.
AMPLITUDES = {"qpsk": 2, "16qam": 4, "64qam": 8, "256qam": 16}
SYMBOLS = ("gaussian", *AMPLITUDES)


def symbols_named(name: object, known: Sequence[str] = SYMBOLS, key: str = "symbols") -> str:
    """Our name for 16-QAM, QAM16 or qam_16. Any other is refused, with the names in `known`."""
    word = re.sub(r"[-_ ]", "", str(name).lower())
    word = re.sub(r"^qam(\d+)$", r"\1qam", word)
    word = "qpsk" if word in ("4qam", "4psk") else word
    if word not in known:
        raise InputError(f"{key} cannot be {name!r}. Choose from {', '.join(known)}.".strip())
    return word


class Qam:
    """Even bits choose the real part of a symbol, and odd bits the imaginary part.

    Attributes:
        bits: Those of one symbol.
        levels: The odd numbers that an axis takes, rising. A symbol is `unit` times those.
        labels: Each level's bits, (levels, bits / 2).
    """

    def __init__(self, name: str) -> None:
        count = AMPLITUDES[name]
        self.bits = 2 * round(math.log2(count))
        self.unit = math.sqrt(1.5 / (count**2 - 1))
        self.levels = np.arange(1.0 - count, count, 2)
        labels = np.arange(count)[:, None] >> np.arange(self.bits // 2) & 1
        self.labels = labels[np.argsort(_level_of(labels))].astype(np.uint8)

    def modulate(self, bits: AnyArray) -> ComplexArray:
        """From (..., bits · L) to (..., L)."""
        by_axis = bits.reshape(*bits.shape[:-1], bits.shape[-1] // self.bits, self.bits // 2, 2)
        return np.asarray(self.unit * _level_of(by_axis.swapaxes(-1, -2)) @ [1, 1j])

    def bits_of(self, symbols: ComplexArray) -> AnyArray:
        """The bits that `modulate` makes these symbols from."""
        places = np.rint((_axes(symbols) / self.unit - self.levels[0]) / 2).astype(np.intp)
        return np.asarray(self.labels[places].swapaxes(-1, -2).reshape(*symbols.shape[:-1], -1))

    def from_gaussian(self, x: ComplexArray) -> ComplexArray:
        """Equally likely symbols from Gaussian ones, so that a seed gives the same other draws."""
        count = len(self.levels)
        places = np.floor(count * ndtr(math.sqrt(2) * _axes(x))).clip(0, count - 1)
        return np.asarray(2 * self.unit * (places - (count - 1) / 2) @ [1, 1j])


def _level_of(labels: AnyArray) -> RealArray:
    """The standard's nested formula, such as (1 - 2b₀)(2 - (1 - 2b₂)), along the last axis."""
    signs = np.moveaxis(1.0 - 2.0 * labels, -1, 0)
    level = signs[-1]
    for depth, sign in enumerate(signs[-2::-1], 1):
        level = sign * (2**depth - level)
    return np.asarray(level)


def _axes(x: ComplexArray) -> RealArray:
    return np.stack([x.real, x.imag], axis=-1)
