"""Warnings about scenes that are valid but probably not what was meant."""

import math
from collections.abc import Sequence

import numpy as np

from jamopt._base.covariance import Repaired
from jamopt._base.types import Each, RealArray
from jamopt.errors import warn
from jamopt.scenario._transmitters import Transmitters

_LEAST_SNR, _MOST_SNR = 1e-6, 1e8
_MOST_FOR_CONVERTERS = 1e6
_SAMPLE_PEAKS = 10**0.8 * (1 - 1e-9)  # over the mean power
_NOTABLE_REPAIR = 1e-3
_CURE = (
    "Check noise_db: the covariances must be on the scale of the powers and the noise. For "
    "positions, channel.reference_gain_db sets that scale."
)


def review_gains(owners: Sequence[str], powers: RealArray, gains: RealArray) -> None:
    """Look at the mean SNR per antenna of all who send. Each owner's first word is its group."""
    groups: dict[str, dict[str, float]] = {}
    for owner, power, gain in zip(owners, powers.tolist(), gains.tolist(), strict=True):
        if power and not gain:
            effect = "its SINR is 0" if owner.startswith("user") else "it does no harm"
            warn(f"The covariance of {owner} is zero: it has no channel, and {effect}.")
        groups.setdefault(owner.removeprefix("the ").split()[0], {})[owner] = power * gain
    for group, snrs in groups.items():
        owner = max(snrs, key=snrs.__getitem__)
        if 0 < snrs[owner] < _LEAST_SNR:
            warn(f"No {group}'s SNR per antenna is above {_decibels(snrs[owner])}. {_CURE}")
        elif snrs[owner] > _MOST_SNR:
            warn(f"The SNR per antenna of {owner} is {_decibels(snrs[owner])}. {_CURE}")


def review_converters(table: Transmitters, sites: int) -> None:
    """Its text has no figure of the scene's, so that a study gives it once."""
    by_antenna = np.tensordot(table.mean_power, table.antenna_gains, 1)
    loudest = by_antenna.reshape(sites, -1).mean(axis=1).max()
    if not table.converter_share and loudest > _MOST_FOR_CONVERTERS:
        warn(
            "The mean received power stands more than 60 dB over the noise, which takes converters "
            "of more than 12 bits, and these are taken as perfect. Set array.dynamic_range_db."
        )


def review_peaks(group: str, power: Each, peak: Each | None, impairment: Each) -> None:
    """Warn where spread samples would pass a group's peak limit, and its κ does not cover that."""
    if peak is None:
        return
    short = []
    for mean, most, kappa in np.broadcast(power, peak, impairment):
        if most < _SAMPLE_PEAKS * mean and kappa < 0.95 * clipping_impairment(most / mean):
            short.append(most / mean)
    if short:
        warn(
            f"Under spreading single samples stand 8 dB over the mean, and {group}.peak_power_db "
            f"leaves {_decibels(min(short))}. These rates assume that nothing clips. For an "
            f"amplifier that does, set {group}.impairment = {clipping_impairment(min(short)):.2g}."
        )


def clipping_impairment(headroom: float) -> float:
    """The κ of a soft limiter on Gaussian samples, at `headroom` times their mean power."""
    passed, limit = -math.expm1(-headroom), math.sqrt(headroom)
    gain = passed + math.sqrt(math.pi) / 2 * limit * math.erfc(limit)
    return math.sqrt(1 - gain**2 / passed)


def _decibels(ratio: float) -> str:
    return f"{10 * math.log10(ratio):.0f} dB"


def review_repair(owner: str, repaired: Repaired, energy: float) -> None:
    """Speak of a repair only if a block's energy lifts it towards the noise."""
    if repaired.effect(energy) > _NOTABLE_REPAIR:
        warn(
            f"Rounding left asymmetry or negative eigenvalues of {repaired.change:.2g} in the "
            f"covariance of {owner}. They were repaired, but at this power the repair can change "
            "the answer. Save the matrix in double precision, or give its snapshots."
        )
