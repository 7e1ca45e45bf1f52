"""OFDM waveforms, sample by sample over a band, from no code of the simulator's."""

import numpy as np
from by_hand import Samples, dense_turns
from scenes import gaussian
from scipy.special import j0

from jamopt.scenario import PROFILES

BAND, PREFIX = 84, 6  # samples
SYMBOLS, SUBCARRIERS = 14, 12
PERIOD = BAND + PREFIX
SPACING, CARRIER = 30e3, 3.5e9
FREQUENCIES = np.fft.fftfreq(BAND, 1 / BAND)
OWN = np.arange(SUBCARRIERS) - SUBCARRIERS // 2
# The samples of the block's symbols, with one more symbol on each side.
TIMES = np.arange((SYMBOLS + 2) * PERIOD) + 0.5


class Waveforms:
    """N spread blocks of a scenario with one jammer, over TDL-C channels with Jakes's fading."""

    def __init__(self, scenario, powers, count, delay_spread, speed, window):
        self.scenario, self.count = scenario, count
        self.rng = np.random.default_rng(3)
        delays, powers_db = np.array(PROFILES["tdl-c"])
        self.delays = delays * delay_spread * SPACING * BAND  # in samples
        self.path_powers = 10 ** (powers_db / 10) / np.sum(10 ** (powers_db / 10))
        self.ramp = round(window * PREFIX)
        tau, users = scenario.pilot_length, scenario.user_count
        length = SYMBOLS * SUBCARRIERS
        self.turns = dense_turns(count, length)
        self.x = gaussian(self.rng, count, users, length - tau)
        pilots = np.exp(-2j * np.pi * np.outer(range(users), range(tau)) / tau)
        pilots = np.broadcast_to(np.sqrt(powers.user_pilot) * pilots, (count, users, tau))
        air = np.concatenate([pilots, np.sqrt(powers.user_data) * self.x], axis=2) @ self.turns
        self.unjammed = gaussian(self.rng, count, scenario.antennas, length)
        for user, R in enumerate(scenario.users):
            grid = self.band_of_symbols(scenario.power)
            grid[:, 1:-1, OWN] = air[:, user].reshape(count, SYMBOLS, SUBCARRIERS)
            self.unjammed += self.received(self.ofdm_paths(grid), R, speed)

    def band_of_symbols(self, power):
        return np.sqrt(power) * gaussian(self.rng, self.count, SYMBOLS + 2, BAND)

    def ofdm_paths(self, grid):
        """Each path's samples. A late one still carries the symbol before."""
        for delay in self.delays:
            useful = np.fft.ifft(
                grid * np.exp(-2j * np.pi * FREQUENCIES * delay / BAND), norm="ortho"
            )
            sent_symbol = np.floor((TIMES - delay) / PERIOD).astype(int)
            within = (TIMES - sent_symbol * PERIOD - PREFIX - 0.5).astype(int) % BAND
            yield useful[:, sent_symbol, within]

    def noise_paths(self, is_pulsed):
        noise = np.sqrt(self.scenario.jammer_power) * gaussian(self.rng, self.count, len(TIMES))
        if is_pulsed:
            span = self.ramp + self.delays.max() + 1
            is_on = (span > (PREFIX - TIMES) % PERIOD) | (span > -TIMES % PERIOD)
            noise *= is_on / np.sqrt(is_on.mean())
        spectrum, frequencies = np.fft.fft(noise), np.fft.fftfreq(len(TIMES))
        for delay in self.delays:
            yield np.fft.ifft(spectrum * np.exp(-2j * np.pi * frequencies * delay))

    def demodulated(self, samples):
        """The block's subcarriers (N, S, F), after the window, without the mean delay's ramp."""
        symbols = samples.reshape(self.count, -1, PERIOD)[:, 1:-1]
        useful = symbols[:, :, PREFIX:].copy()
        if self.ramp:
            rising = np.sin(np.pi / 2 * (np.arange(self.ramp) + 0.5) / self.ramp) ** 2
            useful[:, :, -self.ramp :] *= 1 - rising
            useful[:, :, -self.ramp :] += rising * symbols[:, :, PREFIX - self.ramp : PREFIX]
        mean_delay = self.path_powers @ self.delays
        ramp = np.exp(2j * np.pi * OWN * mean_delay / BAND)
        return np.fft.fft(useful, norm="ortho")[:, :, OWN] * ramp

    def received(self, paths, R, speed):
        """What the antennas hear of one transmitter: (N, M, T)."""
        heard = np.stack([self.demodulated(samples) for samples in paths], axis=2)
        lags = np.subtract.outer(range(SYMBOLS), range(SYMBOLS)) * PERIOD / BAND / SPACING
        over_time = root(j0(2 * np.pi * speed * CARRIER / 299792458 * lags))
        white = gaussian(self.rng, self.count, SYMBOLS, len(self.delays) * len(R))
        fading = (over_time @ white).reshape(self.count, SYMBOLS, -1, len(R)) @ root(R).T
        channels = (np.sqrt(self.path_powers)[:, None] * fading).swapaxes(2, 3)
        return (channels @ heard).swapaxes(1, 2).reshape(self.count, len(R), -1)

    def jammed(self, timing):
        if timing == "aligned":
            paths = self.ofdm_paths(self.band_of_symbols(self.scenario.jammer_power))
        else:
            paths = self.noise_paths(timing == "pulses")
        air = self.unjammed + self.received(paths, self.scenario.jammer, 0)
        samples = air @ self.turns.conj().swapaxes(1, 2)
        return Samples(*np.split(samples, [self.scenario.pilot_length], axis=2), self.x)


def root(covariance):
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(values.clip(0))
