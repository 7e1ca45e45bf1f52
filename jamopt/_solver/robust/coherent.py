"""The coherent part of C: Σ w r rᴴ over whole matrices, less Σ e d n nᴴ over steady terms.

A steady term n = vec(u vᴴ) lies in one block. It is held as its two vectors, so that memory and
time grow only linearly with the sites.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from jamopt._base.linalg import (
    adjoint,
    combination,
    inner,
    outer_columns,
    outer_combination,
    outer_overlaps,
    turned,
)
from jamopt._base.types import ComplexArray, RealArray

Solve = Callable[[ComplexArray], ComplexArray]


class Coherent(NamedTuple):
    """The terms (n, L, m, m), and u and v as columns (L, m, n'). No weight is negative."""

    terms: ComplexArray
    weights: RealArray
    u: ComplexArray
    v: ComplexArray
    steady_weights: RealArray

    @classmethod
    def of(
        cls, R: ComplexArray, weights: RealArray, steady: ComplexArray, steady_weights: RealArray
    ) -> "Coherent":
        """From covariances, and steady vectors by block: (L, n', m)."""
        columns = steady.swapaxes(1, 2)
        return cls(R, weights, columns, columns, steady_weights)

    @classmethod
    def sum_of(cls, parts: Sequence[tuple[float, "Coherent"]]) -> "Coherent":
        """Of each part times its factor."""
        return cls(
            np.concatenate([part.terms for _, part in parts]),
            np.concatenate([factor * part.weights for factor, part in parts]),
            np.concatenate([part.u for _, part in parts], axis=2),
            np.concatenate([part.v for _, part in parts], axis=2),
            np.concatenate([factor * part.steady_weights for factor, part in parts]),
        )

    def turned(self, T_Q: ComplexArray, T_B: ComplexArray) -> "Coherent":
        """The same in other bases."""
        terms = np.array([turned(T_Q, R, T_B) for R in self.terms]).reshape(self.terms.shape)
        return self._replace(terms=terms, u=adjoint(T_Q) @ self.u, v=adjoint(T_B) @ self.v)

    def apply(self, A: ComplexArray) -> ComplexArray:
        total = 0 * A
        if len(self.terms):
            total = combination(self.weights * inner(self.terms, A[None])[:, 0], self.terms)
        if self.u.size:
            overlaps = outer_overlaps(self.u, self.v, A)
            total -= outer_combination(self.u, self.v, self.steady_weights * overlaps)
        return total

    def solver(self, entries: RealArray) -> Solve:
        """The inverse of this plus a diagonal, (L, m, m), by Woodbury's identity."""
        rest = self._steady_solver(entries)
        if not len(self.terms):
            return rest
        terms = self.terms * np.sqrt(self.weights)[:, None, None, None]
        scaled = np.array([rest(R) for R in terms])
        factors = lu_factor(np.eye(len(terms)) + inner(terms, scaled))

        def solve(X: ComplexArray) -> ComplexArray:
            mix = lu_solve(factors, inner(scaled, X[None])[:, 0], check_finite=False)
            return rest(X) - combination(mix, scaled)

        return solve

    def _steady_solver(self, entries: RealArray) -> Solve:
        """The same for the steady terms alone, in each block by itself."""
        if not self.u.size:
            return lambda X: X / entries
        blocks, _, count = self.u.shape
        N = outer_columns(np.sqrt(self.steady_weights) * self.u, self.v)
        scaled = N / entries.reshape(blocks, -1, 1)
        rows = np.linalg.solve(np.eye(count) - adjoint(N) @ scaled, adjoint(scaled))

        def solve(X: ComplexArray) -> ComplexArray:
            gained = scaled @ (rows @ X.reshape(blocks, -1, 1))
            return np.asarray(X / entries + gained.reshape(X.shape))

        return solve
