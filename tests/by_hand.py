"""Samples as they are on the air, and their rate, from no code of the simulator's."""

from typing import NamedTuple

import numpy as np
from scenes import gaussian


class Samples(NamedTuple):
    pilot: np.ndarray
    data: np.ndarray
    symbols: np.ndarray


class Air:
    """N blocks of a scenario with one Rayleigh jammer, in which each user has its own pilot.

    `turns` are the unitary matrices (N, T, T) that the users multiply their blocks by.
    """

    def __init__(self, scenario, count, seed=1, antennas=1, turns=None):
        self.scenario, self.turns = scenario, turns
        self.rng = rng = np.random.default_rng(seed)
        users, size, length = scenario.user_count, scenario.antennas, scenario.block_length
        values, vectors = np.linalg.eigh([*scenario.users, *[scenario.jammer] * antennas])
        roots = vectors * np.sqrt(values.clip(0))[:, None]
        self.H = np.einsum("iab,nib->nai", roots, gaussian(rng, count, users + antennas, size))
        self.x = gaussian(rng, count, users, length - scenario.pilot_length)
        self.distortion = gaussian(rng, count, users, length)
        self.noise = gaussian(rng, count, size, length)
        self.jamming = gaussian(rng, count, antennas, length)

    def sent(self, powers, book=None):
        """The users' samples on the air: (N, K, T)."""
        scenario = self.scenario
        tau, users = scenario.pilot_length, scenario.user_count
        ours = np.exp(-2j * np.pi * np.outer(range(users), range(tau)) / tau)
        pilots = ours if book is None else np.sqrt(tau) * book.T
        pilots = np.broadcast_to(np.sqrt(powers.user_pilot) * pilots, (len(self.x), users, tau))
        meant = np.concatenate([pilots, np.sqrt(powers.user_data) * self.x], axis=2)
        if self.turns is None:
            return meant
        kappa = scenario.user_impairment
        distortion = kappa * np.sqrt(scenario.power) * self.distortion
        return np.sqrt(1 - kappa**2) * meant @ self.turns + distortion

    def split(self, pilot_power, data_power):
        """A jammer under secret pilots: a random unit vector in the pilots, and noise as data."""
        pilot, data = np.split(self.jamming, [self.scenario.pilot_length], axis=2)
        pilot = pilot / np.sqrt(np.mean(abs(pilot) ** 2, axis=2, keepdims=True))
        return np.concatenate([np.sqrt(pilot_power) * pilot, np.sqrt(data_power) * data], axis=2)

    def heard(self, powers, jamming, book=None, converter=lambda samples: samples):
        everyone = np.concatenate([self.sent(powers, book), jamming], axis=1)
        samples = converter(self.H @ everyone + self.noise)
        if self.turns is not None:
            samples = samples @ self.turns.conj().swapaxes(1, 2)
        return Samples(*np.split(samples, [self.scenario.pilot_length], axis=2), self.x)


def dense_turns(count, length, seed=2):
    """Uniformly distributed unitary matrices."""
    Q, R = np.linalg.qr(gaussian(np.random.default_rng(seed), count, length, length))
    diagonal = np.einsum("nii->ni", R)
    return Q * (diagonal / abs(diagonal))[:, None]


def rate_of(scenario, detect, samples, user=2):
    """One user's SE by its definition, and a standard error from the spread over blocks."""
    estimates, x = detect(samples.pilot, samples.data)[:, user], samples.symbols[:, user]
    gain = np.vdot(x, estimates) / np.vdot(x, x)
    errors = (abs(estimates - gain * x) ** 2).mean(axis=1)
    gains = ((estimates - gain * x) * x.conj()).mean(axis=1) / gain
    sinr = abs(gain) ** 2 / errors.mean()
    spread = np.std(2 * gains.real - errors / errors.mean()) / np.sqrt(len(errors))
    share = x.shape[1] / scenario.block_length
    return share * np.log2(1 + sinr), share * spread * sinr / (1 + sinr) / np.log(2)
