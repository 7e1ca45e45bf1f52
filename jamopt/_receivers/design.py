"""A design is a receiver at given powers: a function from a block's samples to symbol estimates.

A built-in one is a record of arrays, so that it can be pickled and saved. Its matrices are held in
L diagonal blocks of the size m, and its pilots are those of `book`.
"""

from collections.abc import Callable

import numpy as np

from jamopt._base.types import AnyArray, ComplexArray, RealArray

# From pilot blocks (N, M, τ) and data (N, M, L), at a noise power of 1, to estimates (N, K, L).
Design = Callable[[ComplexArray, ComplexArray], ComplexArray]


class Combiner:
    """A linear receiver, x̂ = vᴴ y with v from the pilots alone. Its rate needs no data samples."""

    def combiners(self, pilot: ComplexArray) -> ComplexArray:
        """Each user's v at any scale, (N, K, M), from pilot blocks (N, M, τ)."""
        raise NotImplementedError

    def scales(self) -> RealArray | float:
        """What turns each vᴴ y into an estimate of the symbol, (K,)."""
        return 1.0

    def __call__(self, pilot: ComplexArray, data: ComplexArray) -> ComplexArray:
        weights = np.reshape(self.scales(), (-1, 1)) * self.combiners(pilot).conj()
        return np.asarray(weights @ data)


def apply(matrices: AnyArray, vectors: AnyArray) -> ComplexArray:
    """Each user's matrix times its vectors: (K, L, m, m) and (N, K, M) give (N, K, M).

    One matrix serves any number of vectors.
    """
    blocks, size = matrices.shape[1:3]
    by_block = vectors.reshape(-1, len(matrices), blocks, size).transpose(1, 2, 0, 3)
    products = np.ascontiguousarray(by_block) @ matrices.swapaxes(2, 3)
    return np.asarray(products.transpose(2, 0, 1, 3).reshape(vectors.shape))
