"""The negative terms of a line of sight, taken into the whitening.

Whitened like the W_i, a steady term is u vᴴ with u = L_Q⁻¹ m and v = L_B⁻¹ m. With those as the
columns of N, each times √(e_i d_i), the Kronecker product less the steady terms is I - N Nᴴ. That
is positive definite, and with K Kᴴ = I - Nᴴ N its inverse is I + (K⁻¹ Nᴴ)ᴴ (K⁻¹ Nᴴ). So each
whitened X gains the entries K⁻¹ Nᴴ X, and the regression keeps its form. No two blocks meet in K.
"""

import numpy as np

from jamopt._base.linalg import Cholesky, adjoint
from jamopt._base.types import ComplexArray, RealArray
from jamopt._ms.rounding import refuse


class Steady:
    """The steady vectors (L, n, m) with their weights (n,), whitened."""

    def __init__(
        self, vectors: ComplexArray, weights: RealArray, L_Q: Cholesky, L_B: Cholesky
    ) -> None:
        self._u, self._v = (L.left(vectors.swapaxes(1, 2).copy()) for L in (L_Q, L_B))
        root = np.sqrt(weights)
        gram = (adjoint(self._u) @ self._u) * (adjoint(self._v) @ self._v).conj()
        try:
            K = np.linalg.cholesky(np.eye(len(root)) - root[:, None] * gram * root)
        except np.linalg.LinAlgError:
            refuse()
        self._lift = np.linalg.inv(K) * root

    def overlaps(self, X: ComplexArray) -> ComplexArray:
        """uᴴ X v for each vector: (..., L, n)."""
        return np.asarray((self._u.conj() * (X @ self._v)).sum(axis=-2))

    def combination(self, weights: ComplexArray) -> ComplexArray:
        """Σ weights u vᴴ, from (..., L, n)."""
        return np.asarray((self._u * weights[..., None, :]) @ adjoint(self._v))

    def entries(self, X: ComplexArray) -> ComplexArray:
        """K⁻¹ Nᴴ X for a stack of matrices, one row for each."""
        return np.asarray(self._lift @ self.overlaps(X)[..., None]).reshape(len(X), -1)

    def matrix(self, entries: ComplexArray) -> ComplexArray:
        """N K⁻ᴴ times one such row: what (I - N Nᴴ)⁻¹ adds to its matrix."""
        weights = adjoint(self._lift) @ entries.reshape(len(self._lift), -1, 1)
        return self.combination(weights[..., 0])
