"""The table of all who transmit. `Scenario` builds it, and every formula reads it."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jamopt._base import linalg
from jamopt._base.types import AnyArray, ComplexArray, RealArray

USERS, JAMMERS, FIXED = 0, 1, 2  # the sides: whose share a transmitter follows
PILOT, DATA = 0, 1  # the phases
FULL_POWER = np.ones((3, 2))  # the energy shares of a table whose powers are all fixed


def energy_shares(phi: float, zeta: float) -> RealArray:
    """The share of its full power that each side sends in each phase: [side, phase]."""
    return np.array([[phi, 1 - phi], [zeta, 1 - zeta], [1.0, 1.0]])


class Channels(NamedTuple):
    """h_i = g_i + Σ exp(jθ_il) m_il for each transmitter, in L diagonal blocks.

    Attributes:
        scattered: The covariance S_i of g_i, (N, L, m, m).
        steady: The m_il, V in each block, (N, L, V, m). Without line of sight V is 0.
        covariance: R_i = S_i + Σ m_il m_ilᴴ.
    """

    scattered: ComplexArray
    steady: ComplexArray
    covariance: ComplexArray

    @classmethod
    def of(cls, scattered: ComplexArray, steady: ComplexArray) -> "Channels":
        whole = scattered + steady.swapaxes(2, 3) @ steady.conj() if steady.size else scattered
        channels = cls(scattered, steady, whole)
        for array in channels:
            array.flags.writeable = False
        return channels

    @classmethod
    def at_sites(cls, scattered: ComplexArray, vectors: AnyArray, sites: int) -> "Channels":
        """With each line of sight (N, M) cut into one vector for each site."""
        size = scattered.shape[-1]
        site = vectors.shape[1] // sites
        parts = np.eye(size // site).repeat(site, axis=1) if vectors.any() else np.zeros((0, size))
        steady = vectors.reshape(len(vectors), -1, 1, size) * parts
        return cls.of(scattered, steady.astype(np.complex128))

    @property
    def gains(self) -> RealArray:
        """The mean gain per antenna of each."""
        return np.asarray(linalg.diagonal(self.covariance).real.mean(axis=(1, 2)))

    def steady_overlaps(self, A: ComplexArray) -> RealArray:
        """Σ_l |m_ilᴴ A m_il|² of each: what its E |hᴴ A h|² lacks of Rayleigh fading's."""
        each = ((self.steady.conj() @ A) * self.steady).sum(axis=3)
        return np.asarray((abs(each) ** 2).sum(axis=(1, 2)))

    def recut(self, size: int) -> "Channels":
        """The same in blocks that each join some of these."""
        count, blocks, vectors, old = self.steady.shape
        if size == old:
            return self
        joined = size // old
        parts = self.steady.reshape(count, blocks // joined, joined, vectors, 1, old)
        steady = parts * np.eye(joined)[:, None, :, None]
        shape = count, blocks // joined, joined * vectors, size
        return self.of(linalg.recut(self.scattered, size).copy(), steady.reshape(shape))


@dataclass(frozen=True, eq=False)
class Transmitters:
    """One row for each transmitter. The K users come first, then interferers, then jammers.

    Attributes:
        side: Whose share it follows, (N,).
        full_power: Its power in a phase that gets all of its energy, (N, 2).
        impairment: κ_i, (N,).
        aim: α_ik, the part of its pilot energy that lies on user k's pilot, (N, K).
        pilot_length: τ.
        attacked: The users whose least SINR is the payoff.
        one_at_a_time: Whether each column of `aim` is an attack of its own.
    """

    channels: Channels
    side: NDArray[np.int_]
    full_power: RealArray
    impairment: RealArray
    aim: RealArray
    pilot_length: int
    attacked: tuple[int, ...]
    one_at_a_time: bool

    @property
    def covariance(self) -> ComplexArray:
        return self.channels.covariance

    @property
    def user_count(self) -> int:
        return int(self.aim.shape[1])

    @cached_property
    def largest_traces(self) -> RealArray:
        """The largest trace among each covariance's blocks, which bounds its eigenvalues."""
        return np.asarray(linalg.diagonal(self.covariance).real.sum(axis=-1).max(axis=-1))

    @cached_property
    def has_steady(self) -> NDArray[np.bool_]:
        """Whether each has a line of sight, (N,)."""
        return np.asarray(self.channels.steady.any(axis=(1, 2, 3)))

    def powers(self, phi: float, zeta: float | RealArray) -> RealArray:
        """p_i and d_i, the paper's (20) and (21): (N, 2). Each jammer may have a ζ of its own."""
        shares = energy_shares(phi, 0)[self.side]
        shares[self.side == JAMMERS] = np.array([zeta, 1 - zeta]).T
        return np.asarray(self.full_power * shares)

    def fixed_at(self, powers: RealArray) -> "Transmitters":
        """The same, but the first rows send these powers whatever the shares are."""
        side, full_power = self.side.copy(), self.full_power.copy()
        side[: len(powers)] = FIXED
        full_power[: len(powers)] = powers
        return dataclasses.replace(self, side=side, full_power=full_power)

    def fixed_users(self, phi: float) -> "Transmitters":
        """The same, with all but the jammers fixed at their powers under φ."""
        return self.fixed_at(self.unjammed_powers(phi))

    def unjammed_powers(self, phi: float) -> RealArray:
        """The rows of `powers` of all but the jammers."""
        return np.asarray(self.powers(phi, 0)[self.side != JAMMERS])

    def holding(self, blocks: AnyArray) -> tuple["Transmitters", ComplexArray]:
        """The table and other matrices (n, L, m, m), in blocks that are large enough for both."""
        size = math.lcm(self.covariance.shape[-1], linalg.block_size(blocks))
        table = dataclasses.replace(self, channels=self.channels.recut(size))
        return table, np.ascontiguousarray(linalg.recut(blocks, size), np.complex128)

    def aimed_energy(self, user: int) -> RealArray:
        """What each sends as this user's pilot sequence, at full power: τ p_i (1 - κ_i²) α_ik."""
        sequence = self.pilot_length * (1 - self.impairment**2) * self.aim[:, user]
        return np.asarray(self.full_power[:, PILOT] * sequence)

    def pilot_energy(self, user: int) -> RealArray:
        """e_ik at full power: the aimed energy, and the distortion that lands on every pilot."""
        return np.asarray(self.aimed_energy(user) + self.full_power[:, PILOT] * self.impairment**2)

    def unit_pilot_energy(self, user: int) -> RealArray:
        """e_ik for each unit of pilot power."""
        return self.fixed_at(np.ones_like(self.full_power)).pilot_energy(user)

    def weights(self, user: int) -> tuple[float, RealArray]:
        """s_k and the w_ik, at full power."""
        aimed = self.aimed_energy(user)[user]
        data = self.full_power[:, DATA]
        distortion = self.impairment[user] ** 2
        weights = self.pilot_energy(user) * data
        # This is e_kk d_k - s_k, written without the subtraction.
        weights[user] = distortion * (self.full_power[user, PILOT] + aimed) * data[user]
        return float(aimed * data[user] * (1 - distortion)), weights

    def with_jammers(
        self, scattered: ComplexArray, vectors: ComplexArray, sites: int
    ) -> "Transmitters":
        """The same with other channels for the jammers, as `ChannelModel.channels` gives them."""
        table, scattered = self.holding(scattered)
        kept = table.side != JAMMERS
        lines_of_sight = table.channels.steady[kept].sum(axis=2).reshape(kept.sum(), -1)
        channels = Channels.at_sites(
            np.concatenate([table.channels.scattered[kept], scattered]),
            np.concatenate([lines_of_sight, vectors]),
            sites,
        )
        return dataclasses.replace(table, channels=channels)
