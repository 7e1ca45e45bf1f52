"""ρ*, its derivatives and the best matrix A at one point, in O(M³).

With Cholesky factors of Q and B, let W_i = L_Q⁻¹ R_i L_B⁻ᴴ. Then ρ* = s f, where

    f = min over z of ‖W_0 - Σ z_i W_i‖² + Σ |z_i|² / w_i

and the residual E of that ridge regression is L_Qᴴ A L_B.

Every large product goes through SciPy's BLAS: NumPy has a thread pool of its own, and the two
pools stall each other when calls alternate.
"""

import math
from functools import cached_property

import numpy as np
from scipy.linalg.blas import zdotc, zgemm, zgemv, zherk, ztrsm
from scipy.linalg.lapack import zgesv

from jamopt._types import ComplexArray, RealArray
from jamopt.ms._form import Form
from jamopt.ms._rounding import cholesky

_ADJOINT = 2  # BLAS's code for the conjugate transpose
_PARTNER = [1, 0, 3, 2]  # the same player's level in the other phase


class Point:
    """A `Form` solved at the levels (p_t, p_d, q_t, q_d). Derivatives are computed on demand."""

    def __init__(self, form: Form, levels: RealArray) -> None:
        self.form, self.levels = form, levels
        self._L_B, self._L_Q = map(cholesky, form.covariances(levels))
        size = len(self._L_B)
        self._W, matrices = _columns(size, len(form.terms))
        for W, R in zip(matrices, form.terms, strict=True):
            W[:] = R
            self._solve_B(self._solve_Q(W), _ADJOINT)
        gram = zgemm(1.0, self._W, self._W, trans_a=_ADJOINT)

        # Scaled by √w, no column has a norm above √M, so the normal equations are well conditioned.
        root = np.sqrt(form.term_weights(levels))
        identity = np.eye(len(root))
        inverse = zgesv(identity + root[:, None] * gram * root, identity)[2]
        scaled = inverse @ (root * gram[:, 0])
        mix = -root * scaled
        mix[0] += 1
        residual = zgemv(1.0, self._W, mix)

        self._gram, self._ridge = gram, root[:, None] * inverse * root
        self._E: ComplexArray = residual.reshape((size, size), order="F")
        self._overlaps = gram @ mix  # tr(R_i A)
        self._f = float(zdotc(residual, residual).real + np.vdot(scaled, scaled).real)
        self._s = float(form.signal_weight(levels))
        self.sinr = self._s * self._f

    @cached_property
    def estimator(self) -> ComplexArray:
        """The MS matrix A, scaled so that E[x̂ | x] = x; zero if no signal gets through."""
        if self.sinr == 0:
            return np.zeros_like(self._E)
        return self._solve_B(self._U.copy("F")) / (math.sqrt(self._s) * self._f)

    @cached_property
    def gradient(self) -> RealArray:
        """The derivatives of ρ* in the four levels."""
        return self._s_gradient * self._f + self._s * self._f_gradient

    @cached_property
    def hessian(self) -> RealArray:
        """Its second derivatives, from f_xy = 2 Re (C_x a)ᴴ C⁻¹ (C_y a) - aᴴ C_xy a."""
        X = self._X
        along = (self._w_gradient * self._overlaps).T
        XX = zgemm(1.0, X, X, trans_a=_ADJOINT)
        WX = zgemm(1.0, self._W, X, trans_a=_ADJOINT)
        WZ = WX + self._gram @ along
        ZZ = XX + WX.conj().T @ along + along.conj().T @ WZ
        f_hessian = 2 * (ZZ - WZ.conj().T @ self._ridge @ WZ).real

        # C is linear in each level, so C_xy needs one pilot level and one data level.
        mixed = XX.real[0::2, 1::2] + np.diag(self.form.coherent @ abs(self._overlaps) ** 2)
        f_hessian[0::2, 1::2] -= mixed
        f_hessian[1::2, 0::2] -= mixed.T

        cross = np.outer(self._s_gradient, self._f_gradient)
        cross[0, 1] += self.form.gain * self._f
        return np.asarray(self._s * f_hessian + cross + cross.T)

    @cached_property
    def _f_gradient(self) -> RealArray:
        """f_x = -aᴴ C_x a."""
        coherent = self._w_gradient @ abs(self._overlaps) ** 2
        if "_X" in vars(self):  # the Hessian has paid for the products
            return np.asarray(
                -coherent - zgemv(1.0, self._X, self._E.ravel("F"), trans=_ADJOINT).real
            )
        AQA, ABA = zherk(1.0, self._V, trans=_ADJOINT), zherk(1.0, self._U)
        for triangle in (AQA, ABA):
            # herk fills one triangle; with half of the diagonal it gives half of each trace.
            np.einsum("ii->i", triangle)[:] /= 2
        traces = [
            2 * zdotc(triangle.ravel("F"), slope.ravel("F")).real
            for triangle, slope in zip((AQA, ABA) * 2, self.form.slopes, strict=True)
        ]
        return np.asarray(-coherent - traces)

    @property
    def _s_gradient(self) -> RealArray:
        return np.array([*(self.form.gain * self.levels[1::-1]), 0, 0])

    @property
    def _w_gradient(self) -> RealArray:
        return np.asarray(self.levels[_PARTNER, None] * self.form.coherent.repeat(2, axis=0))

    @cached_property
    def _X(self) -> ComplexArray:
        """The Kronecker part of each C_x a, whitened like W; the coherent part is a mix of W."""
        X, matrices = _columns(len(self._E), 4)
        for pilot, slope in zip(matrices[0::2], self.form.slopes[0::2], strict=True):
            self._solve_B(zgemm(1.0, self._V, slope, c=pilot, overwrite_c=True), _ADJOINT)
        for data, slope in zip(matrices[1::2], self.form.slopes[1::2], strict=True):
            self._solve_Q(zgemm(1.0, slope, self._U, c=data, overwrite_c=True))
        return X

    @cached_property
    def _U(self) -> ComplexArray:
        """A L_B."""
        return self._solve_Q(self._E.copy("F"), _ADJOINT)

    @cached_property
    def _V(self) -> ComplexArray:
        """L_Qᴴ A."""
        return self._solve_B(self._E.copy("F"))

    def _solve_Q(self, X: ComplexArray, trans: int = 0) -> ComplexArray:
        """L_Q⁻¹ X, or L_Q⁻ᴴ X, in the place of X."""
        return np.asarray(ztrsm(1.0, self._L_Q, X, lower=True, trans_a=trans, overwrite_b=True))

    def _solve_B(self, X: ComplexArray, trans: int = 0) -> ComplexArray:
        """X L_B⁻¹, or X L_B⁻ᴴ, in the place of X."""
        return np.asarray(
            ztrsm(1.0, self._L_B, X, side=1, lower=True, trans_a=trans, overwrite_b=True)
        )


def _columns(size: int, count: int) -> tuple[ComplexArray, ComplexArray]:
    """Room for matrices that BLAS can overwrite: their vecs side by side, and a view of each."""
    columns = np.empty((size * size, count), np.complex128, order="F")
    return columns, columns.T.reshape(count, size, size).transpose(0, 2, 1)
