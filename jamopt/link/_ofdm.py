"""OFDM symbols with a cyclic prefix, and the receive window."""

import numpy as np
from numpy.typing import ArrayLike

from jamopt._base import checks
from jamopt._base.types import ComplexArray
from jamopt._simulator import paths
from jamopt.errors import InputError

_IN_SAMPLES = "It is a number of samples, up to the subcarriers."


def ofdm_modulate(grid: ArrayLike, prefix: int) -> ComplexArray:
    """The samples in time of a grid of symbols. The transform is unitary.

    Args:
        grid: (..., symbols, subcarriers), with the carrier at the index subcarriers // 2. A block's
            samples fill their part of it symbol by symbol.
        prefix: The cyclic prefix, in samples.

    Returns:
        The waveform, (..., symbols · (prefix + subcarriers)).
    """
    values = checks.samples("grid", grid, "(..., symbols, subcarriers)", 2)
    *front, symbols, subcarriers = values.shape
    prefix = checks.whole("prefix", prefix, 0, subcarriers, _IN_SAMPLES)
    useful = np.fft.ifft(np.fft.ifftshift(values, axes=-1), norm="ortho")
    whole = np.concatenate([useful[..., subcarriers - prefix :], useful], axis=-1)
    return whole.reshape(*front, symbols * (prefix + subcarriers))


def ofdm_demodulate(
    wave: ArrayLike, subcarriers: int, prefix: int, *, window: float = 0.0, delay: float = 0.0
) -> ComplexArray:
    """Undo `ofdm_modulate`, through a receive window.

    Args:
        wave: The samples, (..., symbols · (prefix + subcarriers)), from the first path's prefix on.
        subcarriers: Those of the whole band, which is the size of the transform.
        prefix: The cyclic prefix, in samples.
        window: The share of the prefix that the window takes, from 0 to 1, as `ofdm.window`.
        delay: The channel's mean delay in samples, whose phase ramp is taken off.

    Returns:
        The grid, (..., symbols, subcarriers).

    Example:
        >>> wave = jamopt.link.ofdm_modulate([[1, 2, 3, 4]], prefix=2)
        >>> jamopt.link.ofdm_demodulate(wave, 4, prefix=2, window=1).real.round(9).tolist()
        [[1.0, 2.0, 3.0, 4.0]]
    """
    samples = checks.samples("wave", wave, "(..., samples)")
    count = checks.whole("subcarriers", subcarriers, 1)
    prefix = checks.whole("prefix", prefix, 0, count, _IN_SAMPLES)
    window = checks.real("window", window, 0, 1, "It is a share of the prefix.")
    delay = checks.real("delay", delay, -count, count, "It is in samples.")
    period = prefix + count
    if samples.shape[-1] % period:
        raise InputError(
            f"wave has {samples.shape[-1]} samples along its last axis, which are no whole symbols "
            f"of {prefix} + {count}. Check prefix and subcarriers, and cut off the channel's tail."
        )
    symbols = samples.reshape(*samples.shape[:-1], samples.shape[-1] // period, period)
    useful = symbols[..., prefix:]
    if window and prefix:
        times = (np.arange(prefix) + 0.5) / count
        rising = paths.window(times, prefix / count, window * prefix / count)
        useful = useful.copy()
        useful[..., -prefix:] += rising * (symbols[..., :prefix] - useful[..., -prefix:])
    grid = np.fft.fftshift(np.fft.fft(useful, norm="ortho"), axes=-1)
    return np.asarray(grid * np.exp(2j * np.pi * (np.arange(count) - count // 2) * delay / count))
