"""1/ρ of a given matrix A, against the stated jammers or many others."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from jamopt import _ms
from jamopt._base import linalg
from jamopt._base.types import AnyArray, ComplexArray, RealArray
from jamopt.scenario import PILOT, Channels, Interval, Transmitters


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
        return self._terms(self.table.is_jammer.astype(int))

    def apart(self) -> RealArray | None:
        """The same with a group for each jammer."""
        return self._terms(self.table.is_jammer.cumsum())

    def _terms(self, group: AnyArray) -> RealArray | None:
        return _ms.inverse_sinr(self.table, self.user, self.A, group, self._snapshots)

    def harms(self, channels: Channels, zetas: Interval) -> tuple[RealArray, RealArray]:
        """1/ρ with each of these in the one jammer's place, at its worst ζ; and those ζ."""
        A, R = self.A, channels.covariance
        rest, scale, sides = self._parts
        table = self.table
        (jammer,) = table.is_jammer.nonzero()[0]
        e, d = table.pilot_energy(self.user)[jammer], table.data_power[jammer]
        # What it adds to B and to Q, over its levels there.
        level, P, D = e, R, R
        if share := table.converter_share:
            noise = share * table.air_power[jammer, PILOT]
            level = e + noise
            diagonals = R * np.eye(R.shape[-1])
            P, D = (e * R + noise * diagonals) / (level or 1.0), R + share * diagonals
            pilot, data, gain = (
                linalg.inner(sides[n, None], X)[0] for n, X in enumerate((P, D, R))
            )
        else:
            pilot, data, gain = linalg.inner(sides, R)
        both = e * (abs(gain) ** 2 - channels.steady_overlaps(A))
        if level * d and len(A) > 1:
            both += level * np.einsum("nlab,nlab->n", (D @ A).conj(), A @ P).real
        elif level * d:
            pairs = zip(D, P, strict=True)
            products = [np.vdot(linalg.product(X, A), linalg.product(A, Y)) for X, Y in pairs]
            both += level * np.real(products)
        pilot, data, both = scale * level * pilot.real, scale * d * data.real, scale * d * both
        zeta = np.clip(
            0.5 + (pilot - data) / np.maximum(2 * both, 1e-150 * (pilot + data) + 1e-300), *zetas
        )
        return rest + zeta * pilot + (1 - zeta) * data + zeta * (1 - zeta) * both, zeta

    @cached_property
    def _parts(self) -> tuple[float, float, ComplexArray]:
        """1/ρ with no jammer; one over the signal; Aᴴ Q A, A B Aᴴ and A."""
        table, A, terms = self.table, self.A, self.together
        if terms is None:
            return np.inf, 0.0, np.array([A, A, A])
        B, Q = _ms.Form(table, self.user).covariances(np.array([[1.0, 1], [0, 0], [1, 1]]))
        adjoint = linalg.adjoint(A)
        signal = table.signal(self.user) * abs(np.vdot(A, table.covariance[self.user])) ** 2
        sides = [
            linalg.product(linalg.product(X, S), Y)
            for X, S, Y in ((adjoint, Q, A), (A, B, adjoint))
        ]
        return terms[0, 0], 1 / signal, np.array([*sides, A])
