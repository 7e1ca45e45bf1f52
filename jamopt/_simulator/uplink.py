"""The received signals of the paper's (2), (6), (28) and (32), once they are turned back."""

import math
from typing import NamedTuple

import numpy as np

from jamopt._base.types import AnyArray, ComplexArray, RealArray
from jamopt._receivers import book
from jamopt._simulator.directions import steady_channels
from jamopt._simulator.draws import Draws, owners
from jamopt.errors import InputError
from jamopt.scenario import DATA, ONE_ANTENNA, PILOT, Antennas, Powers, Scenario


class Heard(NamedTuple):
    """N blocks with L data samples each."""

    channels: ComplexArray  # (N, rows, M)
    pilot: ComplexArray  # (N, M, τ)
    data: ComplexArray  # (N, M, L)
    symbols: ComplexArray  # (N, K, L), what the users meant


class Uplink:
    """What each row of the draws sends, and the noise that the station adds.

    Attributes:
        signal, distortion: Each row's power in each phase, (rows, 2).
        noise: Each antenna's power in each phase, (2, M).
    """

    def __init__(
        self, scenario: Scenario, powers: Powers, antennas: Antennas = ONE_ANTENNA
    ) -> None:
        self.scenario = scenario
        table = scenario.at(powers)
        rows = owners(scenario)
        shares = _antenna_shares(rows, antennas)
        kappa = table.impairment[rows, None]
        on_air = shares * table.air_power[rows]
        self.signal = shares * table.full_power[rows] * (1 - kappa**2)
        self.distortion = on_air * kappa**2
        self._jammer_rows = np.flatnonzero(table.is_jammer[rows])
        self._sequences = _sent_sequences(scenario)[rows]

        gains = table.antenna_gains.reshape(len(table.side), -1)[rows]
        self._steady = None
        if antennas.direction != "stated":
            self._steady = steady_channels(scenario, antennas)
            gains[self._jammer_rows[: len(self._steady)]] = abs(self._steady) ** 2
        self.noise = 1 + table.converter_share * (1 + on_air.T @ gains)

    def heard(self, draws: Draws) -> Heard:
        channels = draws.channels
        if self._steady is not None:
            rows = self._jammer_rows[: len(self._steady)]
            channels = channels.copy()
            # A drawn channel's phase is uniform, so it serves as the steady one's.
            channels[:, rows] = np.exp(1j * np.angle(channels[:, rows, :1])) * self._steady
        sequences = self._sequences
        if draws.jammer_pilots is not None:
            sequences = np.tile(sequences, (len(channels), 1, 1))
            sequences[:, self._jammer_rows] = draws.jammer_pilots

        def received(
            phase: int, meant: ComplexArray, distortion: ComplexArray, noise: ComplexArray
        ) -> ComplexArray:
            sent = np.sqrt(self.signal[:, phase, None]) * meant
            if self.distortion.any():
                sent = sent + np.sqrt(self.distortion[:, phase, None]) * distortion
            samples = channels.swapaxes(1, 2) @ sent
            is_plain = self.scenario.dynamic_range == math.inf
            samples += noise if is_plain else np.sqrt(self.noise[phase, :, None]) * noise
            return np.asarray(samples)

        meant = math.sqrt(self.scenario.pilot_length) * sequences
        pilot = received(PILOT, meant, draws.pilot_distortion, draws.pilot_noise)
        data = received(DATA, draws.symbols, draws.data_distortion, draws.data_noise)
        return Heard(channels, pilot, data, draws.symbols[:, : self.scenario.user_count])


def all_antennas(scenario: Scenario) -> Antennas:
    return Antennas(max(scenario.jammer_antenna_counts))


def _antenna_shares(rows: AnyArray, antennas: Antennas) -> RealArray:
    """The share of its transmitter's power that each row sends in each phase: (rows, 2)."""
    shares = np.ones((len(rows), 2))
    for owner in np.unique(rows[rows.max() + 1 :]):
        own = np.flatnonzero(rows == owner)
        used = own[: antennas.most]
        shares[own] = 0
        if antennas.take_turns:
            shares[used[0], PILOT] = 1
            shares[used[1:], DATA] = 1 / (len(used) - 1)
        else:
            shares[used] = 1 / len(used)
    return shares


def _sent_sequences(scenario: Scenario) -> ComplexArray:
    """Each transmitter's pilot at unit norm, (n, τ). A jammer that cannot aim has none."""
    target = scenario.target_index
    sent = book.sequences(scenario.pilot_length, scenario.sent_pilots).T
    attacks = np.zeros((scenario.jammer_count, scenario.pilot_length), np.complex128)
    if scenario.hidden != "nothing":
        return np.vstack([sent, attacks])
    if target == "any":
        raise InputError(
            'A simulated jammer cannot have the target "any". Name the user, as in '
            "scenario.replace(target_index=solution.target_index)."
        )
    if target == "all":
        firsts = np.unique(scenario.user_pilots, return_index=True)[1]
        attacks[:] = sent[firsts].sum(axis=0) / math.sqrt(len(firsts))
    else:
        attacks[:] = sent[np.ravel(target)]
    return np.vstack([sent, attacks])
