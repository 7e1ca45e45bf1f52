"""The received signals of the paper's (2), (6), (28) and (32), once they are turned back."""

import math
from typing import NamedTuple

import numpy as np

from jamopt._base.types import AnyArray, ComplexArray, RealArray
from jamopt._receivers import book
from jamopt._simulator.directions import steady_channels
from jamopt._simulator.draws import Draws, owners
from jamopt._simulator.variation import Variation
from jamopt.errors import InputError
from jamopt.scenario import DATA, ONE_ANTENNA, PILOT, Antennas, Powers, Scenario


class Heard(NamedTuple):
    """N blocks with L data samples each.

    On a changing channel, `channels` has each antenna's first row. `further` has all other rows,
    times the amplitude of the white noise that they carry in the data.
    """

    channels: ComplexArray  # (N, rows, M)
    pilot: ComplexArray  # (N, M, τ)
    data: ComplexArray  # (N, M, L)
    symbols: ComplexArray  # (N, K, L), what the users meant
    further: ComplexArray | None = None  # (N, rows, M)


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
        has_no_aim = table.is_jammer & (antennas.timing != "aligned")
        kappa = np.where(has_no_aim, 1.0, table.impairment)[rows, None]
        self._timing = antennas.timing
        self._on_air = on_air = shares * table.air_power[rows]
        self.signal = shares * table.full_power[rows] * (1 - kappa**2)
        self.distortion = on_air * kappa**2
        self._jammer_rows = np.flatnonzero(table.is_jammer[rows])
        self._sequences = _sent_sequences(scenario)[rows]

        gains = table.antenna_gains.reshape(len(table.side), -1)[rows]
        self._steady = None
        if antennas.direction != "stated":
            self._directions = steady_channels(scenario, antennas)
            self._steady = self._directions[: antennas.most]
            gains[self._jammer_rows[: len(self._steady)]] = abs(self._steady) ** 2
        self.noise = 1 + table.converter_share * (1 + on_air.T @ gains)

    def heard(self, draws: Draws) -> Heard:
        channels = draws.channels
        if self._steady is not None:
            rows = self._jammer_rows[: len(self._steady)]
            channels = channels.copy()
            channels[:, rows] = _with_phase_of(channels[:, rows], self._steady)
        if draws.variation:
            channels, further, places, senders = self._changed(channels, draws, draws.variation)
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
        symbols = draws.symbols[:, : self.scenario.user_count]
        if not draws.variation:
            return Heard(channels, pilot, data, symbols)
        amplitudes = np.sqrt(self._on_air[senders])
        pilot += further.swapaxes(1, 2) @ (
            amplitudes[:, PILOT, None] * draws.white_pilot[:, places]
        )
        further *= amplitudes[:, DATA, None]
        data += further.swapaxes(1, 2) @ draws.white_data[:, places]
        return Heard(channels, pilot, data, symbols, further)

    def _changed(
        self, channels: ComplexArray, draws: Draws, variation: Variation
    ) -> tuple[ComplexArray, ComplexArray, list[int], list[int]]:
        """The first rows, the further rows, and for each of those its place and its antenna."""
        firsts = channels.copy()
        further = [channels[:, :0]]
        places: list[int] = []
        senders: list[int] = []
        is_steady = np.zeros(channels.shape[1], bool)
        if self._steady is not None:
            is_steady[self._jammer_rows[: len(self._steady)]] = True
        for row, root in enumerate(variation.roots[self._timing]):
            start = variation.starts[row]
            scattered = draws.scattered[:, start : start + len(root)]
            fading = channels[:, row] if is_steady[row] else scattered[:, 0]
            firsts[:, row] += (root[0, 0] - 1) * fading
            if self._on_air[row].any():
                mixed = (root[1:] @ scattered.view(float)).view(np.complex128)
                if is_steady[row]:
                    self._make_steady(mixed, root, is_steady[:row].sum(), is_steady.sum())
                further.append(mixed)
                places += range(start + 1, start + len(root))
                senders += [row] * (len(root) - 1)
        return firsts, np.concatenate(further, axis=1), places, senders

    def _make_steady(self, rows: ComplexArray, root: RealArray, antenna: int, used: int) -> None:
        """Lay the further rows of one of the `used` antennas along the next free directions."""
        directions = self._directions[used + antenna :: used][: rows.shape[1]]
        count = len(directions)
        amplitudes = np.linalg.norm(root[1 : count + 1], axis=1, keepdims=True)
        rows[:, :count] = _with_phase_of(rows[:, :count], amplitudes * directions)


def _with_phase_of(drawn: ComplexArray, steady: ComplexArray) -> ComplexArray:
    """Steady channels (n, M) in N blocks. A drawn channel's phase is uniform, so it serves."""
    return np.asarray(np.exp(1j * np.angle(drawn[:, :, :1])) * steady)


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
