"""Covariance hygiene: repair what rounding did to a matrix, and refuse anything worse."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvalsh

from jamopt._base import linalg
from jamopt._base.limits import MAX_LEVEL
from jamopt._base.types import AnyArray, ComplexArray
from jamopt.errors import InputError

ROUNDING = 1e-4  # faults up to this share of the largest eigenvalue are repaired
_DUST = 4e-16  # a fault below this share of the trace is that of double precision itself


class Repaired(NamedTuple):
    """The size of a repair, and the covariance's least eigenvalue if there was one."""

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


def repair(given: AnyArray, owner: str) -> tuple[ComplexArray, Repaired]:
    """The nearest Hermitian semidefinite blocks (L, m, m), if `given` is that but for rounding."""
    matrix = np.asarray(given, dtype=np.complex128)
    _check_entries(matrix, owner)
    adjoint = linalg.adjoint(matrix)
    asymmetry = float(np.abs(matrix - adjoint).max())
    matrix = (matrix + adjoint) / 2
    dusts = _DUST * linalg.diagonal(matrix).real.sum(axis=1)[:, None, None]
    dust = dusts.max()
    # A Cholesky factor of the shifted matrix proves it semidefinite, at a twentieth of eigh's cost.
    with suppress(np.linalg.LinAlgError):
        if asymmetry <= dust:
            linalg.Cholesky(np.ascontiguousarray(matrix + dusts * np.eye(matrix.shape[-1])))
            return matrix, Repaired()

    values, vectors = linalg.eigh(matrix)
    least, most = float(values.min()), float(values.max())
    largest = max(most, -least)
    if asymmetry > ROUNDING * largest:
        raise InputError(
            f"The covariance of {owner} is not Hermitian: it differs from its conjugate transpose "
            f"by {asymmetry:.3g}, where its largest eigenvalue is {largest:.3g}. If these are "
            "channel vectors, give them as snapshots; otherwise check the order of the axes."
        )
    if least < -ROUNDING * largest:
        raise InputError(
            f"The covariance of {owner} has the negative eigenvalue {least:.3g}, where the "
            f"largest is {most:.3g}. Rounding explains at most {ROUNDING:g} of the largest. "
            "Check how it was computed, or give the channel snapshots instead."
        )
    removed = linalg.product(vectors * np.minimum(values, 0)[:, None], linalg.adjoint(vectors))
    change = max(asymmetry / 2, -least)
    repaired = Repaired(change if change > 100 * dust else 0.0, max(least, 0.0))
    return matrix - (removed + linalg.adjoint(removed)) / 2, repaired


def _check_entries(matrix: ComplexArray, owner: str) -> None:
    sizes = np.abs(matrix)
    if sizes.max() <= MAX_LEVEL:
        return
    if np.isfinite(sizes).all():
        raise InputError(
            f"The covariance of {owner} has an entry of {sizes.max():.3g} times the noise, above "
            f"the limit of {MAX_LEVEL:g}. Check its scale and noise_db."
        )
    block, *place = np.argwhere(~np.isfinite(sizes))[0]
    row, column = (block * sizes.shape[-1] + index + 1 for index in place)
    raise InputError(
        f"The covariance of {owner} has a NaN or an infinity in row {row}, column {column}. "
        "Remove the missing values from the data that it was made from."
    )
