"""The table of all who transmit. `Scenario` builds it, and every formula reads it."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jamopt._base import linalg
from jamopt._base.types import AnyArray, ComplexArray, RealArray

USERS, JAMMERS, FIXED = 0, 1, 2  # the sides: whose share a transmitter follows
PILOT, DATA = 0, 1  # the phases
SIGNAL, DISTORTION = 0, 1  # the parts of what is heard of a transmitter
SIDES = np.arange(3)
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

    A row is heard as two parts: its signal, and its distortion, which is white. The distortion and
    the converters' noise follow its power on the air, which spreading levels over the block.

    Attributes:
        side: Whose share it follows, (N,).
        is_jammer: Whether a jammer owns it, (N,). Fixing its powers changes only its side.
        full_power: Its power in a phase that gets all of its energy, (N, 2).
        impairment: κ_i, (N,). Under spreading a jammer is all white, so its κ is 1.
        aim: α_ik, the part of its pilot energy that lies on user k's pilot, (N, K).
        pilot_length, block_length: τ and T.
        attacked: The users whose least SINR is the payoff.
        one_at_a_time: Whether each column of `aim` is an attack of its own.
        is_spread: Whether the block is spread.
        converter_share: ε, the converters' noise over the mean power at an antenna.
    """

    channels: Channels
    side: NDArray[np.int_]
    is_jammer: NDArray[np.bool_]
    full_power: RealArray
    impairment: RealArray
    aim: RealArray
    pilot_length: int
    block_length: int
    attacked: tuple[int, ...]
    one_at_a_time: bool
    is_spread: bool
    converter_share: float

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
        return np.asarray(self.powers(phi, 0)[~self.is_jammer])

    def holding(self, blocks: AnyArray) -> tuple["Transmitters", ComplexArray]:
        """The table and other matrices (n, L, m, m), in blocks that are large enough for both."""
        size = math.lcm(self.covariance.shape[-1], linalg.block_size(blocks))
        table = dataclasses.replace(self, channels=self.channels.recut(size))
        return table, np.ascontiguousarray(linalg.recut(blocks, size), np.complex128)

    @cached_property
    def part_sides(self) -> NDArray[np.int_]:
        """Whose share each part follows: [part, row].

        No share of the users moves a mean power. The jammers' share is held at equal power.
        """
        is_levelled = self.is_spread & (self.side == USERS)
        return np.array([self.side, np.where(is_levelled, FIXED, self.side)])

    @cached_property
    def air_power(self) -> RealArray:
        """Its full power on the air, in each phase: (N, 2)."""
        if not self.is_spread:
            return self.full_power
        return np.where(self.side[:, None] == JAMMERS, self.full_power, self.mean_power[:, None])

    @property
    def mean_power(self) -> RealArray:
        """Each one's over a block, which no share changes."""
        share = self.pilot_length / self.block_length
        return np.asarray(self.powers(share, share) @ [share, 1 - share])

    def pilot_parts(self, users: int | Sequence[int]) -> RealArray:
        """The energy of each part on a user's pilot, at full power: [..., part, row]."""
        distortion = self.impairment**2
        sequence = self.pilot_length * (1 - distortion) * self.aim[:, users].T
        parts = np.empty((*sequence.shape[:-1], 2, len(distortion)))
        parts[..., SIGNAL, :] = self.full_power[:, PILOT] * sequence
        parts[..., DISTORTION, :] = self.air_power[:, PILOT] * distortion
        return parts

    @cached_property
    def data_parts(self) -> RealArray:
        """The power of each part in the data, at full power: [part, row]."""
        distortion = self.impairment**2
        signal = self.full_power[:, DATA] * (1 - distortion)
        return np.array([signal, self.air_power[:, DATA] * distortion])

    @cached_property
    def data_power(self) -> RealArray:
        """d_i at full power, as the station hears it."""
        return np.asarray(self.data_parts.sum(axis=0))

    def pilot_energy(self, users: int | Sequence[int]) -> RealArray:
        """e_ik at full power: the aimed energy, and the distortion that lands on every pilot."""
        return np.asarray(self.pilot_parts(users).sum(axis=-2))

    def unit_pilot_energy(self, user: int) -> RealArray:
        """e_ik for each unit of pilot power."""
        return self.fixed_at(np.ones_like(self.full_power)).pilot_energy(user)

    def signal(self, user: int) -> float:
        """s_k, at full power."""
        return float(self.pilot_parts(user)[SIGNAL, user] * self.data_parts[SIGNAL, user])

    def converter_noise(self, phase: int, groups: AnyArray) -> RealArray:
        """What each group of rows (..., N) adds to the noise at full power: (..., L, m)."""
        powers = self.converter_share * self.air_power[:, phase] * groups
        return np.tensordot(powers, self.antenna_gains, 1)

    @cached_property
    def antenna_gains(self) -> RealArray:
        """The diagonal of each covariance: (N, L, m)."""
        return linalg.diagonal(self.covariance).real.copy()

    @cached_property
    def noise_by_side(self) -> RealArray:
        """The diagonal of N_pilot and N_data, as each side's part: [phase, side, L, m]."""
        noise = np.zeros((2, len(SIDES), *self.covariance.shape[1:3]))
        noise[:, FIXED] = 1 + self.converter_share
        if self.converter_share:
            groups = self.part_sides[DISTORTION] == SIDES[:, None]
            noise += [self.converter_noise(phase, groups) for phase in (PILOT, DATA)]
        return noise

    def noise(self, phase: int) -> RealArray:
        """The noise power at each antenna, at full power: (L, m)."""
        return np.asarray(self.noise_by_side[phase].sum(axis=0))

    def received(self, phase: int, levels: RealArray) -> ComplexArray:
        """The noise plus Σ levels[..., i] R_i over the first rows: (..., L, m, m)."""
        total = linalg.combination(levels, self.covariance[: levels.shape[-1]])
        linalg.diagonal(total)[...] += self.noise(phase)
        return total

    def with_jammers(
        self, scattered: ComplexArray, vectors: ComplexArray, sites: int
    ) -> "Transmitters":
        """The same with other channels for the jammers, as `ChannelModel.channels` gives them."""
        table, scattered = self.holding(scattered)
        kept = ~table.is_jammer
        lines_of_sight = table.channels.steady[kept].sum(axis=2).reshape(kept.sum(), -1)
        channels = Channels.at_sites(
            np.concatenate([table.channels.scattered[kept], scattered]),
            np.concatenate([lines_of_sight, vectors]),
            sites,
        )
        return dataclasses.replace(table, channels=channels)
