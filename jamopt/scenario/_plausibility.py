"""Warnings about scenes that are valid but probably not what was meant."""

import math
from collections.abc import Sequence

from jamopt._base.covariance import Repaired
from jamopt._base.types import RealArray
from jamopt.errors import warn

_LEAST_SNR, _MOST_SNR = 1e-6, 1e8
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
