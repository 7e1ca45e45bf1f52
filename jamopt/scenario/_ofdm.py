"""The air interface, and how the channels change over a block of it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from jamopt._base import checks, limits
from jamopt._base.types import RealArray
from jamopt.errors import InputError, one_of
from jamopt.scenario._profiles import PROFILES

_SPEED_OF_LIGHT = 299_792_458.0
_USUAL_BANDWIDTH = 20e6
_MOST_DOPPLER = 0.5  # of the spacing

_Values = float | tuple[float, ...]
# The fields with a value for each group: users, interferers and jammers.
_SPREADS = ("user_delay_spread", "interferer_delay_spread", "jammer_delay_spread")
_SPEEDS = ("speed", "interferer_speed", "jammer_speed")


@dataclass(frozen=True, kw_only=True)
class Ofdm:
    """An OFDM radio's block, with the delay spreads and speeds that make a channel change in it.

    A block has `symbols` symbols, and as many neighbouring subcarriers as its length needs. A
    group's value is one number, or one for each of its transmitters.

    Attributes:
        delay_spread: The rms delay spread, in seconds, of every group without one of its own.
        delay_profile: "tdl-a", "tdl-b" or "tdl-c" of 3GPP TR 38.901.
        speed: The users', in metres a second.
        symbols: The OFDM symbols in a block.
        spacing: That of the subcarriers, in hertz.
        carrier: In hertz. It sets the Doppler shift, and not the path loss.
        prefix: The cyclic prefix, as a share of the useful symbol.
        window: The share of the prefix that the receive window takes, from 0 to 1.
        bandwidth: In hertz. Without it the model takes 20 MHz, and there is no throughput.
        user_delay_spread, interferer_delay_spread, jammer_delay_spread: A group's own, in seconds.
        interferer_speed, jammer_speed: In metres a second.

    Example:
        >>> scenario = jamopt.load("three-users").scenario
        >>> scenario.replace(ofdm=jamopt.Ofdm(delay_spread=100e-9, window=1)).is_changing
        True
    """

    delay_spread: float = 0.0
    delay_profile: str = "tdl-c"
    speed: _Values = 0.0
    symbols: int = 14
    spacing: float = 30e3
    carrier: float = 3.5e9
    prefix: float = 1 / 14
    window: float = 0.0
    bandwidth: float | None = None
    user_delay_spread: _Values | None = None
    interferer_delay_spread: _Values | None = None
    jammer_delay_spread: _Values | None = None
    interferer_speed: _Values = 0.0
    jammer_speed: _Values = 0.0

    def __post_init__(self) -> None:
        seconds, hertz = "It is in seconds.", "It is in hertz."
        longest = limits.MAX_DELAY_SPREAD
        state = vars(self)
        state["delay_spread"] = checks.real("delay_spread", self.delay_spread, 0, longest, seconds)
        state["delay_profile"] = one_of("delay_profile", self.delay_profile, PROFILES)
        state["symbols"] = checks.whole("symbols", self.symbols, 1, limits.MAX_SYMBOLS)
        state["spacing"] = checks.real("spacing", self.spacing, *limits.SPACINGS, hertz)
        state["carrier"] = checks.real("carrier", self.carrier, *limits.CARRIERS, hertz)
        state["prefix"] = checks.real("prefix", self.prefix, 0, 1, "It is a share of the symbol.")
        state["window"] = checks.real("window", self.window, 0, 1, "It is a share of the prefix.")
        if self.bandwidth is not None:
            state["bandwidth"] = checks.real("bandwidth", self.bandwidth, *limits.BANDS, hertz)
        for name in _SPREADS:
            if state[name] is not None:
                state[name] = _values(name, state[name], longest, seconds)
        for name in _SPEEDS:
            state[name] = _values(name, state[name], limits.MAX_SPEED, "It is in metres a second.")

    @property
    def band_subcarriers(self) -> int:
        """The subcarriers of the whole band, which are also the samples of a useful symbol."""
        return round((self.bandwidth or _USUAL_BANDWIDTH) / self.spacing)

    @property
    def symbol_rate_mhz(self) -> float | None:
        """The factor from an SE to Mbit/s: the bandwidth, if any, less the prefix's share."""
        return self.bandwidth and self.bandwidth / 1e6 / (1 + self.prefix)

    def block_subcarriers(self, block_length: int) -> int:
        """The neighbouring subcarriers that a block of so many samples takes."""
        return math.ceil(block_length / self.symbols)

    def delay_spreads(self, counts: tuple[int, int, int]) -> RealArray:
        """Each transmitter's over the useful symbol, for so many users, interferers and jammers."""
        return self._by_transmitter(_SPREADS, counts) * self.spacing

    def dopplers(self, counts: tuple[int, int, int]) -> RealArray:
        """Each transmitter's largest Doppler shift over the spacing, for groups of these sizes."""
        shifts = self._by_transmitter(_SPEEDS, counts) * self.carrier / _SPEED_OF_LIGHT
        return shifts / self.spacing

    def _by_transmitter(self, names: tuple[str, ...], counts: tuple[int, int, int]) -> RealArray:
        groups = []
        for name, count in zip(names, counts, strict=True):
            given = self.delay_spread if vars(self)[name] is None else vars(self)[name]
            groups.append(np.broadcast_to(checks.each(name, given, count, 0), count))
        return np.concatenate(groups)


def _values(name: str, given: Any, most: float, unit: str) -> _Values:
    values = checks.each(name, given, checks.numeric(name, given).size, 0, most, unit)
    return values if isinstance(values, float) else tuple(values.tolist())


def checked_ofdm(given: object, block_length: int, counts: tuple[int, int, int]) -> Ofdm:
    """The air interface, once it is sure that the model of a changing channel holds for it."""
    ofdm = Ofdm() if given is None else given
    if not isinstance(ofdm, Ofdm):
        raise InputError(f"ofdm must be a jamopt.Ofdm or None, not a {type(ofdm).__name__}.")
    spread, doppler = ofdm.delay_spreads(counts).max(), ofdm.dopplers(counts).max()
    if not (spread or doppler):
        return ofdm
    if ofdm.symbols > block_length:
        raise InputError(
            f"ofdm.symbols is {ofdm.symbols}, and block.length is {block_length}. A block needs a "
            "sample in each of its symbols: lower the symbols, or lengthen the block."
        )
    band, block = ofdm.band_subcarriers, ofdm.block_subcarriers(block_length)
    if not block <= band <= limits.MAX_SUBCARRIERS:
        raise InputError(
            f"ofdm.bandwidth_mhz over ofdm.spacing_khz gives {band} subcarriers. There must be at "
            f"least the {block} that block.length takes in ofdm.symbols, and at most "
            f"{limits.MAX_SUBCARRIERS}. Check the units, or change one of those keys."
        )
    last_path = max(PROFILES[ofdm.delay_profile][0])
    if spread * last_path >= 1:
        raise InputError(
            f"With a delay_spread_ns of {1e9 * spread / ofdm.spacing:g}, the last path comes more "
            f"than a whole symbol late. Keep it under {1e9 / last_path / ofdm.spacing:.0f}, or "
            "lower ofdm.spacing_khz."
        )
    if doppler > _MOST_DOPPLER:
        raise InputError(
            f"The Doppler shift is {doppler:.2g} of the subcarrier spacing, above the limit of "
            f"{_MOST_DOPPLER}. Lower speed_kmh or ofdm.carrier_ghz, or raise ofdm.spacing_khz."
        )
    return ofdm
