"""What a block hears of one transmitter's paths, through the prefix and the receive window.

Time is in useful symbols, from the start of the first path's prefix. With the paths' powers p and
delays τ, and D the mean turn of a delay over the block's subcarriers,

    K_lk = √(p_l p_k) D(τ_l - τ_k) X_lk        m_l = √p_l D(τ_l - τ̄) g_l

K is the Gram matrix of what the paths deliver, and m the part of each that arrives as it was meant.
X and g come from the transmitter's timing.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jamopt._base.types import RealArray
from jamopt.scenario import Timing, paths

_NODES = 12  # of Gauss's rule, on each stretch where the window is smooth


class Receiving(NamedTuple):
    """How the station takes in a block. `prefix` and `ramp` are shares of the useful symbol."""

    prefix: float
    ramp: float
    block_subcarriers: int
    band_subcarriers: int


def window(times: RealArray, prefix: float, ramp: float) -> RealArray:
    """The weight of the samples at these times. Its two sin² ramps, a symbol apart, sum to 1."""

    def risen(t: RealArray) -> RealArray:
        if not ramp:
            return (t >= 0).astype(float)
        return np.asarray(np.sin(np.pi / 2 * np.clip(1 + t / ramp, 0, 1)) ** 2)

    return risen(times - prefix) - risen(times - prefix - 1)


@lru_cache(maxsize=256)
def path_matrices(
    station: Receiving, profile: str, spread: float, timing: Timing, least_duty: float
) -> tuple[RealArray, RealArray]:
    """K and m. `least_duty` is the least share of the time that a peak limit lets pulses be on."""
    delays, powers = paths(profile, spread)
    if timing == "aligned":
        overlaps, meant = _aligned(station, delays)
    else:
        overlaps, meant = _without_prefix(station, delays, timing, least_duty), 0 * delays

    def mean_turn(delay: RealArray) -> RealArray:
        return np.sinc(station.block_subcarriers * delay) / np.sinc(delay)

    amplitudes = np.sqrt(powers)
    K = np.outer(amplitudes, amplitudes) * mean_turn(delays[:, None] - delays) * overlaps
    return K, amplitudes * mean_turn(delays - powers @ delays) * meant


def _aligned(station: Receiving, delays: RealArray) -> tuple[RealArray, RealArray]:
    """X and g for OFDM symbols. Before t = 0 a late path still carries the symbol before."""
    prefix, ramp = station.prefix, station.ramp
    corners = np.array([prefix - ramp, prefix, prefix + 1 - ramp])
    edges = np.unique(np.minimum(np.append(corners[:, None] - delays, 0), 0))
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    halves = np.diff(edges)[:, None] / 2
    times = (edges[:-1, None] + halves * (nodes + 1)).ravel()
    weights = (halves * weights).ravel()

    windows = window(times + delays[:, None], prefix, ramp)
    lost = windows @ weights
    return 1 - lost[:, None] - lost + 2 * (windows * weights) @ windows.T, 1 - lost


def _without_prefix(
    station: Receiving, delays: RealArray, timing: Timing, least_duty: float
) -> RealArray:
    """X for noise that is white over the band, on which a sharp edge rings."""
    count = station.band_subcarriers
    times = (np.arange(3 * count) + 0.5) / count - 1
    weights = window(times, station.prefix, station.ramp)
    turns = np.exp(2j * np.pi * np.fft.rfftfreq(3 * count, 1 / count) * delays[:, None])
    windows = np.fft.irfft(np.fft.rfft(weights) * turns, 3 * count)
    power = _pulses(station, times, delays.max(), least_duty) if timing == "pulses" else 1.0
    return np.asarray((windows * power) @ windows.T / (weights @ weights))


def _pulses(station: Receiving, times: RealArray, last: float, least_duty: float) -> RealArray:
    """The power over time, with the mean 1, of noise that is on only before the window's edges."""
    prefix, period = station.prefix, 1 + station.prefix
    span = station.ramp + last + 1 / station.band_subcarriers
    # The two spans overlap once each is longer than the prefix.
    on_time = least_duty * period
    span = max(span, on_time / 2, on_time - prefix)
    is_on = ((prefix - times) % period < span) | ((prefix + 1 - times) % period < span)
    one_period = math.ceil(period * station.band_subcarriers)
    return np.asarray(is_on / is_on[:one_period].mean())
