"""Spatial correlation matrices with a unit diagonal.

An entry depends only on the difference of two elements' places, so few are computed: the lags.
"""

import math
from collections.abc import Callable

import numpy as np

from jamopt._base import checks
from jamopt._base.limits import MAX_ANTENNAS, check_memory
from jamopt._base.types import ComplexArray, RealArray
from jamopt.errors import one_of

MAX_APERTURE = 20_000  # wavelengths; the series below has about 13 terms for each

Characteristic = Callable[[RealArray], RealArray]
Shape = tuple[int, int]  # columns, rows

# E exp(j l Δ), as a function of l times the standard deviation of Δ.
DISTRIBUTIONS: dict[str, Characteristic] = {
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
    *,
    rows: int = 1,
    elevation_deg: float = 0.0,
    elevation_spread_deg: float = 0.0,
) -> ComplexArray:
    """R[m, n] = E exp(j 2π · spacing · (n - m) · sin(θ + Δ)): the paper's (37).

    Args:
        antennas: The number of antennas M.
        angle_deg: The direction θ from broadside, in degrees.
        angular_spread_deg: The standard deviation of Δ, in degrees.
        distribution: That of Δ: "gaussian", "uniform" or "laplace".
        spacing: Between neighbouring antennas, in wavelengths.
        rows: With more than one, the antennas form a panel, row after row from the bottom.
        elevation_deg: The direction above the horizon, in degrees.
        elevation_spread_deg: Its standard deviation, in degrees.

    Returns:
        The correlation matrix, (M, M), with ones on its diagonal.

    Example:
        >>> jamopt.channel.local_scattering(8, angle_deg=30).shape
        (8, 8)
    """
    antennas = checks.whole("antennas", antennas, 1, MAX_ANTENNAS)
    rows = checks.whole("rows", rows, 1, antennas)
    columns = checks.whole("antennas / rows", antennas / rows, 1)
    angles = {"angle_deg": angle_deg, "elevation_deg": elevation_deg}
    spreads = {
        "angular_spread_deg": angular_spread_deg,
        "elevation_spread_deg": elevation_spread_deg,
    }
    azimuth, elevation = np.radians([[checks.real(*item, -math.inf)] for item in angles.items()])
    spread, tilt = np.radians([[checks.real(*item, 0, 360)] for item in spreads.items()])
    spacing = checks.real("spacing", spacing, 0, MAX_APERTURE / antennas, "It is in wavelengths.")
    kind = DISTRIBUTIONS[one_of("distribution", distribution, DISTRIBUTIONS)]
    R = scattering((columns, rows), spacing, kind, azimuth, elevation, spread, tilt.item())
    return np.asarray(R[0])


def exponential(antennas: int, angle_deg: float, correlation: float = 0.5) -> ComplexArray:
    """R[m, n] = (r exp(j θ))^(n - m) above the diagonal.

    Args:
        antennas: The number of antennas M.
        angle_deg: The direction θ from broadside, in degrees.
        correlation: r, from 0 to 1.

    Returns:
        The correlation matrix, (M, M), with ones on its diagonal.
    """
    lags = np.arange(checks.whole("antennas", antennas, 1, MAX_ANTENNAS))
    theta = math.radians(checks.real("angle_deg", angle_deg, -math.inf))
    r = checks.real("correlation", correlation, 0, 1)
    return np.asarray(_from_lags((r**lags * np.exp(1j * theta * lags))[None, None])[0])


def steering(
    shape: Shape, spacing: float, azimuth: RealArray, elevation: RealArray
) -> ComplexArray:
    """The array's answer exp(-j 2π u·r) to a wave from each of n directions: (n, M)."""
    rows, columns = np.divmod(np.arange(math.prod(shape)), shape[0])
    across = np.cos(elevation) * np.sin(azimuth)
    up = np.sin(elevation)
    turns = spacing * (np.outer(across, columns) + np.outer(up, rows))
    return np.asarray(np.exp(-2j * math.pi * turns))


def scattering(
    shape: Shape,
    spacing: float,
    kind: Characteristic,
    azimuth: RealArray,
    elevation: RealArray,
    spread: RealArray,
    elevation_spread: float,
) -> ComplexArray:
    """E a aᴴ about each of n directions, all in radians: (n, M, M)."""
    columns, rows = shape
    step = 2 * math.pi * spacing
    nodes, weights = _rule(kind, step * (columns - 1), azimuth, spread)
    # The array cannot tell front from back, so each node behind it joins its mirror image.
    front = np.arange(-len(nodes) // 4, len(nodes) // 4 + 1)
    nodes, weights = nodes[front], weights[:, front] + weights[:, len(nodes) // 2 - front]
    weights[:, [0, -1]] /= 2
    phases = step * np.sin(nodes)
    row_lags = step * np.arange(1 - rows, rows)
    if elevation_spread:
        reach = step * math.hypot(columns - 1, rows - 1)
        heights, up = _rule(kind, reach, elevation, np.array([elevation_spread]))
        cure = "Use fewer columns, or no elevation_spread_deg"
        check_memory(48 * len(heights) * len(phases), "The sum over the directions", cure)
        first = np.exp(1j * np.outer(np.cos(heights), phases))
        vertical = np.exp(1j * np.outer(np.sin(heights), row_lags))
        wave = first**0
        lags = []
        for _ in range(columns):
            lags.append((weights @ wave.T * up) @ vertical)
            wave *= first
        return _from_lags(np.stack(lags, axis=-1))

    # Writing each lag as coarse + fine needs 2√M powers of each node's wave instead of M.
    level = np.cos(elevation[:1] if np.ptp(elevation) == 0 else elevation)
    fine = math.isqrt(columns - 1) + 1
    wave = np.exp(1j * np.outer(level, phases))
    near = _powers(wave, fine)
    across = np.einsum(
        "...an,...bn->...ab", _powers(near[:, -1] * wave, fine) * weights[:, None], near
    )
    vertical = np.exp(1j * np.outer(np.sin(elevation), row_lags))
    return _from_lags(vertical[:, :, None] * across.reshape(len(across), 1, -1)[..., :columns])


def _rule(
    kind: Characteristic, reach: float, mean: RealArray, spread: RealArray
) -> tuple[RealArray, RealArray]:
    """Angles and their weights (n, nodes) that give E exp(j z sin(θ + Δ)) for any z up to `reach`.

    That is Σ J_l(z) exp(j l θ) E exp(j l Δ), and J_l(z) vanishes soon after l = z. By Parseval it
    equals a sum over evenly spaced angles, with weights from one FFT.
    """
    count = 4 * math.ceil((reach + 12 * reach ** (1 / 3) + 20) / 2)
    orders = np.arange(count // 2 + 1, dtype=float)
    spread = spread[:1] if np.ptp(spread) == 0 else spread
    spectrum = kind(np.outer(spread, orders)) * _powers(np.exp(-1j * mean), len(orders))
    return 2 * math.pi * np.arange(count) / count, np.fft.irfft(spectrum, count)


def _powers(waves: ComplexArray, count: int) -> ComplexArray:
    """Their powers from 0, along a new second axis."""
    powers = np.repeat(waves[:, None], count, axis=1)
    powers[:, 0] = 1
    return np.cumprod(powers, axis=1, out=powers)


def _from_lags(lags: ComplexArray) -> ComplexArray:
    """The matrices, from their entries at every row lag and each column lag from 0."""
    count = len(lags)
    rows = (lags.shape[1] + 1) // 2
    columns = lags.shape[2]
    every = np.concatenate([lags[:, ::-1, :0:-1].conj(), lags], axis=2)
    every[:, : rows - 1, columns - 1] = every[:, : rows - 1 : -1, columns - 1].conj()
    every[:, rows - 1, columns - 1] = 1
    windows = np.lib.stride_tricks.sliding_window_view(every, (rows, columns), axis=(1, 2))
    return np.array(windows[:, ::-1, ::-1]).reshape(count, rows * columns, -1)
