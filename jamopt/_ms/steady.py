"""The negative terms of a line of sight, taken into the whitening.

Whitened like the W_i, a steady term is u vᴴ with u = L_Q⁻¹ m and v = L_B⁻¹ m. With those as the
columns of N, each times √(e_i d_i), the Kronecker product less the steady terms is I - N Nᴴ. That
is positive definite, and with K Kᴴ = I - Nᴴ N its inverse is I + (K⁻¹ Nᴴ)ᴴ (K⁻¹ Nᴴ). So each
whitened X gains the entries K⁻¹ Nᴴ X, and the regression keeps its form. No two blocks meet in K.

Where a block has more columns than its m² entries, it is cheaper to factor I - N Nᴴ itself.
"""

import numpy as np

from jamopt._base.linalg import Cholesky, adjoint, outer_columns, outer_combination, outer_overlaps
from jamopt._base.types import ComplexArray, RealArray
from jamopt._ms.rounding import refuse_rounding


class Steady:
    """The steady vectors (L, n, m) with their weights (n,), whitened."""

    def __init__(
        self, vectors: ComplexArray, weights: RealArray, L_Q: Cholesky, L_B: Cholesky
    ) -> None:
        self._u, self._v = (L.left(vectors.swapaxes(1, 2).copy()) for L in (L_Q, L_B))
        self._lift = self._lifting(np.sqrt(weights))

    def overlaps(self, X: ComplexArray) -> ComplexArray:
        """uᴴ X v for each vector: (..., L, n)."""
        return outer_overlaps(self._u, self._v, X)

    def combination(self, weights: ComplexArray) -> ComplexArray:
        """Σ weights u vᴴ, from (..., L, n)."""
        return outer_combination(self._u, self._v, weights)

    def entries(self, X: ComplexArray) -> ComplexArray:
        """A row for each of the matrices X, whose plain products are those under (I - N Nᴴ)⁻¹."""
        return np.hstack([X.reshape(len(X), -1), self._lifted(self.overlaps(X))])

    def matrix(self, entries: ComplexArray) -> ComplexArray:
        """(I - N Nᴴ)⁻¹ X, from the row of X."""
        blocks, size, _ = self._u.shape
        own, gained = np.split(entries, [blocks * size**2])
        return own.reshape(blocks, size, size) + self.combination(self._lowered(gained))

    def _lifting(self, root: RealArray) -> ComplexArray:
        gram = (adjoint(self._u) @ self._u) * (adjoint(self._v) @ self._v).conj()
        return np.asarray(_inverse_factor(root[:, None] * gram * root) * root)

    def _lifted(self, parts: ComplexArray) -> ComplexArray:
        by_block = parts.swapaxes(0, 1) @ self._lift.swapaxes(1, 2)
        return np.asarray(by_block.swapaxes(0, 1).reshape(len(parts), -1))

    def _lowered(self, row: ComplexArray) -> ComplexArray:
        return np.asarray(adjoint(self._lift) @ row.reshape(len(self._lift), -1, 1))[..., 0]


class _Crowded(Steady):
    """With K Kᴴ = I - N Nᴴ, the row of X is K⁻¹ X."""

    def entries(self, X: ComplexArray) -> ComplexArray:
        return self._lifted(X.reshape(*X.shape[:2], -1))

    def matrix(self, entries: ComplexArray) -> ComplexArray:
        blocks, size, _ = self._u.shape
        return self._lowered(entries).reshape(blocks, size, size)

    def _lifting(self, root: RealArray) -> ComplexArray:
        N = outer_columns(root * self._u, self._v)
        return _inverse_factor(N @ adjoint(N))


def whitened(vectors: ComplexArray, weights: RealArray, L_Q: Cholesky, L_B: Cholesky) -> Steady:
    _, count, size = vectors.shape
    kind = _Crowded if count > size**2 else Steady
    return kind(vectors, weights, L_Q, L_B)


def _inverse_factor(gram: ComplexArray) -> ComplexArray:
    """K⁻¹, for K Kᴴ = I - gram."""
    try:
        K = np.linalg.cholesky(np.eye(gram.shape[-1]) - gram)
    except np.linalg.LinAlgError:
        refuse_rounding()
    return np.asarray(np.linalg.inv(K))
