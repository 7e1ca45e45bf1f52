"""How much of an answer is left to rounding at the given powers."""

from typing import NoReturn

import numpy as np
from scipy.linalg import eigvalsh

from jamopt._base.linalg import Cholesky
from jamopt._base.types import ComplexArray
from jamopt.errors import InputError, warn

EPSILON = 1e-16
NEGLIGIBLE, NOTABLE, FATAL = 1e-8, 1e-6, 1e-2

_CAUSE = "the powers are so far above the noise that the covariances' last digits matter"
_CURE = (
    "Lower the powers, or check noise_db and the scale of the covariances, which for positions "
    "is channel.reference_gain_db."
)


def extremes(S: ComplexArray) -> tuple[float, float]:
    """The least and the largest eigenvalue of B or Q, which are at least 1."""
    values = np.linalg.eigvalsh(S) if len(S) > 1 else eigvalsh(S[0], check_finite=False)
    return max(float(values.min()), 1.0), float(values.max())


def review_rounding(floor: float) -> None:
    """Warn of a high floor, and refuse one that leaves no digits."""
    if floor > FATAL:
        refuse_rounding()
    if floor > NOTABLE:
        # A power of ten, so that a solve's many points give one message between them.
        bound = 10 ** np.ceil(np.log10(floor))
        warn(f"Rounding can change the answer by up to {bound:.0e} of itself: {_CAUSE}. {_CURE}")


def refuse_rounding() -> NoReturn:
    raise InputError(f"Rounding decides the answer: {_CAUSE}. {_CURE}") from None


def factorised(S: ComplexArray) -> Cholesky:
    """The factor of a matrix that only rounding can keep from being positive definite."""
    try:
        return Cholesky(S)
    except np.linalg.LinAlgError:
        refuse_rounding()
