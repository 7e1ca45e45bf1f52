"""1/ρ of a given matrix A, against the stated jammers or many others."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from jamopt import _ms
from jamopt._base import linalg
from jamopt._base.types import AnyArray, ComplexArray, RealArray
from jamopt.scenario import DATA, JAMMERS, Channels, Interval, Transmitters


class Judge:
    """One user's matrix A, in a table in which only the jammers move."""

    def __init__(
        self,
        table: Transmitters,
        user: int,
        A: ComplexArray,
        snapshots: Mapping[int, ComplexArray] | None = None,
    ) -> None:
        self.table = table
        self.user = user
        self.A = A / (abs(A).max() or 1.0)
        self._snapshots = snapshots

    @cached_property
    def together(self) -> RealArray | None:
        """The terms of 1/ρ against the stated jammers, as one group. None if ρ is 0."""
        return self._terms((self.table.side == JAMMERS).astype(int))

    def apart(self) -> RealArray | None:
        """The same with a group for each jammer."""
        return self._terms((self.table.side == JAMMERS).cumsum())

    def _terms(self, group: AnyArray) -> RealArray | None:
        return _ms.inverse_sinr(self.table, self.user, self.A, group, self._snapshots)

    def harms(self, channels: Channels, zetas: Interval) -> tuple[RealArray, RealArray]:
        """1/ρ with each of these in the one jammer's place, at its worst ζ; and those ζ."""
        A, R = self.A, channels.covariance
        rest, weights, sides = self._parts
        pilot, data, gain = linalg.inner(sides, R)
        both = abs(gain) ** 2 - channels.steady_overlaps(A)
        if weights[2] and len(A) > 1:
            both += np.einsum("nlab,nlab->n", (R @ A).conj(), A @ R).real
        elif weights[2]:
            both += [np.vdot(linalg.product(own, A), linalg.product(A, own)).real for own in R]
        pilot, data, both = weights[:, None] * [pilot.real, data.real, both]
        zeta = np.clip(
            0.5 + (pilot - data) / np.maximum(2 * both, 1e-150 * (pilot + data) + 1e-300), *zetas
        )
        return rest + zeta * pilot + (1 - zeta) * data + zeta * (1 - zeta) * both, zeta

    @cached_property
    def _parts(self) -> tuple[float, RealArray, ComplexArray]:
        """1/ρ with no jammer; the jammer's e, d and e d over the signal; Aᴴ Q A, A B Aᴴ and A."""
        table, A, terms = self.table, self.A, self.together
        if terms is None:
            return np.inf, np.zeros(3), np.array([A, A, A])
        B, Q = _ms.Form(table, self.user).covariances(np.array([[1.0, 1], [0, 0], [1, 1]]))
        adjoint = linalg.adjoint(A)
        e = table.pilot_energy(self.user)[-1]
        d = table.full_power[-1, DATA]
        signal = table.weights(self.user)[0] * abs(np.vdot(A, table.covariance[self.user])) ** 2
        sides = [
            linalg.product(linalg.product(X, S), Y)
            for X, S, Y in ((adjoint, Q, A), (A, B, adjoint))
        ]
        return terms[0, 0], np.array([e, d, e * d]) / signal, np.array([*sides, A])
