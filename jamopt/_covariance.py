"""Covariance hygiene: repair what rounding did to a matrix, and refuse anything worse."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, eigvalsh, lapack

from jamopt._limits import MAX_LEVEL
from jamopt._types import AnyArray, ComplexArray
from jamopt.errors import InputError

ROUNDING = 1e-4  # faults up to this share of the largest eigenvalue are repaired
_DUST = 4e-16  # a fault below this share of the trace is that of double precision itself


class Repaired(NamedTuple):
    """A valid covariance, the size of the repair, and its least eigenvalue if there was one."""

    matrix: ComplexArray
    change: float = 0.0
    least_eigenvalue: float = 0.0

    def effect(self, energy: float) -> float:
        """A bound on the relative change in I + e R, for any energy e up to `energy`."""
        return energy * self.change / (1 + energy * self.least_eigenvalue)


def precision(dtype: np.dtype[np.generic]) -> float:
    """The relative rounding of numbers stored as `dtype`; integers are exact."""
    return float(np.finfo(dtype.name).eps) if dtype.kind in "fc" else 0.0


def is_hermitian(matrix: AnyArray) -> bool:
    """Whether any asymmetry is within rounding."""
    matrix = matrix.astype(np.complex128)
    if not np.isfinite(matrix).all():
        return False
    largest = np.abs(eigvalsh(matrix + matrix.conj().T)).max() / 2
    return bool(np.abs(matrix - matrix.conj().T).max() <= ROUNDING * largest)


def repair(given: AnyArray, owner: str) -> Repaired:
    """The nearest Hermitian positive semidefinite matrix, if `given` is one but for rounding."""
    matrix = np.asarray(given, dtype=np.complex128)
    _check_entries(matrix, owner)
    adjoint = matrix.conj().T
    asymmetry = float(np.abs(matrix - adjoint).max())
    matrix = (matrix + adjoint) / 2
    dust = _DUST * matrix.trace().real
    # A Cholesky factor of the shifted matrix proves it semidefinite, at a twentieth of eigh's cost.
    if asymmetry <= dust and lapack.zpotrf(matrix + dust * np.eye(len(matrix)))[1] == 0:
        return Repaired(matrix)

    values, vectors = eigh(matrix, check_finite=False)
    largest = max(values[-1], -values[0])
    if asymmetry > ROUNDING * largest:
        raise InputError(
            f"The covariance of {owner} is not Hermitian: it differs from its conjugate transpose "
            f"by {asymmetry:.3g}, where its largest eigenvalue is {largest:.3g}. If these are "
            "channel vectors, give them as snapshots; otherwise check the order of the axes."
        )
    if values[0] < -ROUNDING * largest:
        raise InputError(
            f"The covariance of {owner} has the negative eigenvalue {values[0]:.3g}, where the "
            f"largest is {values[-1]:.3g}. Rounding explains at most {ROUNDING:g} of the largest. "
            "Check how it was computed, or give the channel snapshots instead."
        )
    negative = values < 0
    removed = (vectors[:, negative] * values[negative]) @ vectors[:, negative].conj().T
    change = max(asymmetry / 2, -values[0])
    return Repaired(
        matrix - (removed + removed.conj().T) / 2,
        change if change > 100 * dust else 0.0,
        max(values[0], 0.0),
    )


def _check_entries(matrix: ComplexArray, owner: str) -> None:
    sizes = np.abs(matrix)
    if sizes.max() <= MAX_LEVEL:
        return
    if np.isfinite(sizes).all():
        raise InputError(
            f"The covariance of {owner} has an entry of {sizes.max():.3g} times the noise, above "
            f"the limit of {MAX_LEVEL:g}. Check its scale and noise_db."
        )
    row, column = np.argwhere(~np.isfinite(sizes))[0] + 1
    raise InputError(
        f"The covariance of {owner} has a NaN or an infinity in row {row}, column {column}. "
        "Remove the missing values from the data that it was made from."
    )
