"""Block-diagonal matrices, held as their L blocks: (..., L, m, m). A dense one is one block.

One block goes through SciPy's BLAS, and so does every long sum: NumPy has a thread pool of its
own, and the two stall each other when calls alternate. BLAS sees each array as its transpose.
"""

import math
from typing import Any

import numpy as np
import scipy.linalg
from scipy.linalg.blas import dgemm, dgemv, zgemm, zgemv, zherk, ztrmm, ztrsm
from scipy.linalg.lapack import zheevd, zhegst, zpotrf, ztrtri

from jamopt._base.limits import check_memory
from jamopt._base.types import AnyArray, ComplexArray, RealArray

_MANY = 8
_ADJOINT = 2  # BLAS's code for the conjugate transpose

# glibc hands freed memory back to the system until it has seen a larger piece freed, and the page
# faults then cost a third of a solve. This piece is never touched, so it takes no memory.
np.empty(30 * 2**20, np.uint8)


def block_size(stack: AnyArray) -> int:
    """The least size of equal diagonal blocks that hold every entry of (n, L, m, m)."""
    size = int(stack.shape[-1])
    if stack[..., 0, -1].any():
        return size
    rows, columns = np.nonzero(stack.any(axis=(0, 1)))
    divisors = (m for m in range(1, size + 1) if size % m == 0)
    return next(m for m in divisors if np.array_equal(rows // m, columns // m))


def recut(blocks: AnyArray, size: int) -> AnyArray:
    """The same matrices in blocks of another size, which must hold all their entries."""
    if blocks.shape[-1] % size:
        blocks = dense(blocks)[..., None, :, :]
    return cut(blocks, size).reshape(*blocks.shape[:-3], -1, size, size)


def cut(matrices: AnyArray, size: int) -> AnyArray:
    """The diagonal blocks of (..., M, M), as a view."""
    count = matrices.shape[-1] // size
    tiles = matrices.reshape(*matrices.shape[:-2], count, size, count, size)
    return np.asarray(np.einsum("...iaib->...iab", tiles))


def dense(blocks: ComplexArray) -> ComplexArray:
    """The whole matrices: (..., M, M)."""
    *front, count, size, _ = blocks.shape
    if count == 1:
        return blocks[..., 0, :, :]
    check_memory(16 * count * blocks.size, "The whole matrices", "Use fewer users or sites")
    matrices = np.zeros((*front, count * size, count * size), np.complex128)
    cut(matrices, size)[...] = blocks
    return matrices


def diagonal(blocks: ComplexArray) -> ComplexArray:
    """A view that can be written to."""
    return np.asarray(np.einsum("...ii->...i", blocks))


def adjoint(blocks: AnyArray) -> ComplexArray:
    return blocks.conj().swapaxes(-1, -2)


def product(X: ComplexArray, Y: ComplexArray, out: ComplexArray | None = None) -> ComplexArray:
    """X Y for two matrices of the shape (L, m, m)."""
    if len(X) > 1:
        return np.asarray(np.matmul(X, Y, out=out))
    room = None if out is None else out[0].T
    return np.asarray(zgemm(1.0, Y[0].T, X[0].T, c=room, overwrite_c=True).T[None])


def turned(left: ComplexArray, X: ComplexArray, right: ComplexArray) -> ComplexArray:
    """leftᴴ X right, all of the shape (L, m, m)."""
    return product(product(adjoint(left), X), right)


def eigh(blocks: ComplexArray) -> tuple[RealArray, ComplexArray]:
    """The rising eigenvalues (L, m) and the eigenvectors of a Hermitian matrix."""
    if len(blocks) > 1:
        return np.linalg.eigh(blocks)
    values, vectors = scipy.linalg.eigh(blocks[0], check_finite=False)
    return values[None], vectors[None]


def combination(weights: AnyArray, stack: ComplexArray) -> ComplexArray:
    """Σ weights[..., n] stack[n]."""
    shape = weights.shape[:-1] + stack.shape[1:]
    if not weights.size:
        return np.zeros(shape, np.complex128)
    multiply = zgemv if weights.ndim == 1 else zgemm
    entries = _columns(stack)
    if weights.dtype.kind == "f":
        multiply = dgemv if weights.ndim == 1 else dgemm
        entries = entries.T.view(float).T
    return np.asarray(multiply(1.0, entries, weights.T).T.view(np.complex128).reshape(shape))


def inner(X: ComplexArray, Y: ComplexArray) -> ComplexArray:
    """tr(X[i]ᴴ Y[j]) for two stacks."""
    if X is not Y or len(X) < _MANY:
        return np.asarray(zgemm(1.0, _columns(X), _columns(Y), trans_a=_ADJOINT))
    gram: ComplexArray = zherk(1.0, _columns(X), trans=_ADJOINT)
    gram += gram.conj().T
    gram.flat[:: len(X) + 1] /= 2
    return gram


def outer_overlaps(u: ComplexArray, v: ComplexArray, X: ComplexArray) -> ComplexArray:
    """uᴴ X v for each pair of the columns (L, m, n), in each block: (..., L, n)."""
    return np.asarray((u.conj() * (X @ v)).sum(axis=-2))


def outer_combination(u: ComplexArray, v: ComplexArray, weights: AnyArray) -> ComplexArray:
    """Σ weights u vᴴ over those pairs, from (..., L, n)."""
    return np.asarray((u * weights[..., None, :]) @ adjoint(v))


def outer_columns(u: ComplexArray, v: ComplexArray) -> ComplexArray:
    """The entries of each u vᴴ as a column: (L, m², n)."""
    blocks, size, count = u.shape
    return np.asarray(u[:, :, None] * v.conj()[:, None]).reshape(blocks, size**2, count)


class Cholesky:
    """The factor L of S = L Lᴴ, made in the place of S. Each solve overwrites its argument."""

    def __init__(self, S: ComplexArray) -> None:
        self._inverses = np.linalg.inv(np.linalg.cholesky(S)) if len(S) > 1 else None
        if self._inverses is None:
            self._transpose, failed = zpotrf(S[0].T, overwrite_a=True, clean=False)
            if failed:
                raise np.linalg.LinAlgError("The matrix is not positive definite.")

    def left(self, X: ComplexArray, *, adjoint: bool = False) -> ComplexArray:
        """L⁻¹ X, or L⁻ᴴ X."""
        if self._inverses is not None:
            # One long product for each block is several times as fast as many tiny ones.
            columns = _blocks_first(X).swapaxes(2, 3)
            _times(columns, self._inverse(adjoint).swapaxes(1, 2))
            return X
        apply, triangle = self._for(X)
        for matrix in X.reshape(-1, *X.shape[-2:]):
            apply(1.0, triangle, matrix.T, side=1, trans_a=2 * adjoint, overwrite_b=True)
        return X

    def right(self, X: ComplexArray, *, adjoint: bool = False) -> ComplexArray:
        """X L⁻¹, or X L⁻ᴴ."""
        if self._inverses is not None:
            _times(_blocks_first(X), self._inverse(adjoint))
            return X
        apply, triangle = self._for(X)
        rows = X.reshape(-1, X.shape[-1])
        apply(1.0, triangle, rows.T, trans_a=2 * adjoint, overwrite_b=True)
        return X

    def diagonalise(self, X: ComplexArray) -> tuple[RealArray, ComplexArray]:
        """Rising values e ≥ 0 and a basis T with Tᴴ S T = I and Tᴴ X T = diag(e)."""
        if self._inverses is not None:
            values, vectors = np.linalg.eigh(self.right(self.left(X.copy()), adjoint=True))
        else:
            size = X.shape[-1]
            whitened = zhegst(X[0].T, self._transpose)[0]
            # With the default workspace LAPACK cannot work in blocks, and takes twice as long.
            values, vectors, failed = zheevd(
                whitened.T, lower=True, lwork=size * (size + 66) + 4160
            )
            if failed:
                raise np.linalg.LinAlgError("The eigenvalues did not converge.")
            values = values[None]
            vectors = np.ascontiguousarray(vectors[None])
        return np.maximum(values, 0), self.left(vectors, adjoint=True)

    def _for(self, X: ComplexArray) -> tuple[Any, ComplexArray]:
        """A product with the inverse takes half a solve's time, which pays for many matrices."""
        if X.size < _MANY * self._transpose.size:
            return ztrsm, self._transpose
        return ztrmm, ztrtri(self._transpose)[0]

    def _inverse(self, conjugated: bool) -> ComplexArray:
        assert self._inverses is not None
        return np.asarray(adjoint(self._inverses) if conjugated else self._inverses)


def _columns(stack: ComplexArray) -> ComplexArray:
    return stack.reshape(len(stack), math.prod(stack.shape[1:])).T


def _blocks_first(X: ComplexArray) -> ComplexArray:
    """One matrix or a stack of them as the view (L, n, rows, columns)."""
    return X[:, None] if X.ndim == 3 else X.swapaxes(0, 1)


def _times(X: ComplexArray, Y: ComplexArray) -> None:
    """Multiply (L, n, rows, m) by (L, m, m), in place."""
    X[...] = (X.reshape(len(X), -1, X.shape[-1]) @ Y).reshape(X.shape)
