"""Warnings about scenes that are valid but probably not what was meant."""

import numpy as np

from jamopt._covariance import Repaired
from jamopt._types import RealArray
from jamopt.errors import warn

_LEAST_SNR, _MOST_SNR = 1e-6, 1e8
_NOTABLE_REPAIR = 1e-3


def review_gains(snrs: RealArray) -> None:
    """Look at each user's mean SNR per antenna."""
    for index in np.flatnonzero(snrs == 0):
        warn(f"The covariance of user {index + 1} is zero: it has no channel, and its SINR is 0.")
    best = snrs.max()
    cure = "Check noise_db: the covariances must be on the scale of the powers and the noise."
    if 0 < best < _LEAST_SNR:
        warn(f"No user's SNR per antenna is above {10 * np.log10(best):.0f} dB. {cure}")
    elif best > _MOST_SNR:
        user = snrs.argmax() + 1
        warn(f"The SNR per antenna of user {user} is {10 * np.log10(best):.0f} dB. {cure}")


def review_repair(owner: str, repaired: Repaired, energy: float) -> None:
    """Speak of a repair only if a block's energy lifts it towards the noise."""
    if repaired.effect(energy) > _NOTABLE_REPAIR:
        warn(
            f"Rounding left asymmetry or negative eigenvalues of {repaired.change:.2g} in the "
            f"covariance of {owner}. They were repaired, but at this power the repair can change "
            "the answer. Save the matrix in double precision, or give its snapshots."
        )
