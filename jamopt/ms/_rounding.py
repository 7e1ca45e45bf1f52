"""How much of an answer is left to rounding at the given powers."""

import numpy as np
from scipy.linalg import eigvalsh, lapack

from jamopt._types import ComplexArray
from jamopt.errors import InputError, warn

EPSILON = 1e-16
NEGLIGIBLE, NOTABLE, FATAL = 1e-8, 1e-6, 1e-2

_CAUSE = "the powers are so far above the noise that the covariances' last digits matter"
_CURE = "Lower the powers, or check noise_db and the scale of the covariances."


def condition(matrix: ComplexArray) -> float:
    """The condition number of B or Q, whose eigenvalues are at least 1."""
    values = eigvalsh(matrix, check_finite=False)
    return float(values[-1] / max(values[0], 1.0))


def review(floor: float) -> None:
    """Warn of a high floor, and refuse one that leaves no digits."""
    if floor > FATAL:
        raise InputError(f"Rounding decides the answer: {_CAUSE}. {_CURE}")
    if floor > NOTABLE:
        # A power of ten, so that a solve's many points give one message between them.
        bound = 10 ** np.ceil(np.log10(floor))
        warn(f"Rounding can change the answer by up to {bound:.0e} of itself: {_CAUSE}. {_CURE}")


def cholesky(matrix: ComplexArray) -> ComplexArray:
    """The lower factor of B or Q, in its place. Only rounding can make this fail."""
    factor, failed = lapack.zpotrf(matrix, lower=True, overwrite_a=True)
    if failed:
        review(np.inf)
    return np.asarray(factor)
