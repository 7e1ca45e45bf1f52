"""Spatial correlation matrices with a unit diagonal."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import toeplitz

from jamopt import _checks
from jamopt._limits import MAX_ANTENNAS
from jamopt._types import ComplexArray, RealArray
from jamopt.errors import one_of

_MAX_APERTURE = 20_000  # wavelengths; the series below has about 13 terms for each

# E exp(j l Δ), as a function of l times the standard deviation of Δ.
DISTRIBUTIONS: dict[str, Callable[[RealArray], RealArray]] = {
    "gaussian": lambda x: np.exp(-(x**2) / 2),
    "laplace": lambda x: 1 / (1 + x**2 / 2),
    "uniform": lambda x: np.sinc(math.sqrt(3) * x / math.pi),
}


def local_scattering(
    antennas: int,
    angle_deg: float,
    angular_spread_deg: float = 10.0,
    distribution: str = "gaussian",
    spacing: float = 0.5,
) -> ComplexArray:
    """R[m, n] = E exp(j 2π · spacing · (n - m) · sin(θ + Δ)): the paper's (37), (M, M).

    Δ has the angular spread as its standard deviation, and `spacing` is in wavelengths.
    """
    antennas = _checks.whole("antennas", antennas, 1, MAX_ANTENNAS)
    theta = math.radians(_checks.real("angle_deg", angle_deg, -math.inf))
    spread = math.radians(_checks.real("angular_spread_deg", angular_spread_deg, 0, 360))
    spacing = _checks.real("spacing", spacing, 0, _MAX_APERTURE / antennas, "It is in wavelengths.")
    characteristic = DISTRIBUTIONS[one_of("distribution", distribution, DISTRIBUTIONS)]

    # The expectation is Σ J_l(z) exp(j l θ) E exp(j l Δ), and J_l(z) vanishes soon after l = z.
    # By Parseval that equals a sum over evenly spaced angles, with weights from one FFT.
    reach = 2 * math.pi * spacing * (antennas - 1)
    nodes = 2 * math.ceil(reach + 12 * reach ** (1 / 3) + 20)
    orders = np.arange(nodes // 2 + 1, dtype=float)
    weights = np.fft.irfft(characteristic(orders * spread) * np.exp(-1j * orders * theta), nodes)
    phases = 2 * math.pi * spacing * np.sin(2 * math.pi * np.arange(nodes) / nodes)

    # Writing each lag as coarse + fine needs 2√M rows of exponentials instead of M.
    fine = np.arange(math.isqrt(antennas - 1) + 1)
    near, far = (np.exp(1j * np.outer(lags, phases)) for lags in (fine, fine * len(fine)))
    row = np.einsum("an,bn->ab", far * weights, near).ravel()[:antennas]
    row[0] = 1
    return _from_first_row(row)


def exponential(antennas: int, angle_deg: float, correlation: float = 0.5) -> ComplexArray:
    """R[m, n] = (r exp(j θ))^(n - m) above the diagonal: (M, M)."""
    lags = np.arange(_checks.whole("antennas", antennas, 1, MAX_ANTENNAS))
    theta = math.radians(_checks.real("angle_deg", angle_deg, -math.inf))
    r = _checks.real("correlation", correlation, 0, 1)
    return _from_first_row(r**lags * np.exp(1j * theta * lags))


def _from_first_row(row: ComplexArray) -> ComplexArray:
    return np.asarray(toeplitz(row.conj(), row))
