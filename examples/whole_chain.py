"""From bits over the air to a decoder's ratios, under a jammer that sends pulses."""

import tempfile
from pathlib import Path

import numpy as np

import jamopt
from jamopt import link

BLOCKS, SYMBOLS, WIDTH = 100, 14, 12  # a block is 14 symbols of 12 subcarriers
BAND, PREFIX = 252, 18  # samples; 252 subcarriers of 30 kHz take 7.56 MHz
DELAYS = np.arange(6)  # the paths, in samples
PATH_POWERS = np.exp(-DELAYS / 0.8) / np.exp(-DELAYS / 0.8).sum()  # an rms spread of 100 ns
KEY = b"use secrets.token_bytes(32)"
rng = np.random.default_rng(0)

keys = {"array.antennas": 16, "block.length": SYMBOLS * WIDTH, "jammer.power_db": 45}
keys |= {"block.spreading": True, "block.pilots": 11, "receiver.name": "mmse-irc"}
keys |= {"channel.delay_spread_ns": 100, "ofdm.window": 1, "receiver.blocks": 300}
problem = jamopt.load("three-users", keys)
scenario = problem.scenario
with tempfile.TemporaryDirectory() as folder:
    jamopt.save_receiver(problem, jamopt.solve(problem), Path(folder, "irc.npz"))
    receiver = link.Receiver.load(Path(folder, "irc.npz"))
users, tau, powers = scenario.user_count, receiver.pilot_length, receiver.powers


def noise(*shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


# The users: bits, symbols, pilots in front, the secret turn, and their subcarriers of the band.
bits = rng.integers(2, size=(BLOCKS, users, 4 * (SYMBOLS * WIDTH - tau)))
data = np.sqrt(powers.user_data) * link.modulate(bits, "16qam")
pilots = np.tile(np.sqrt(tau * powers.user_pilot) * receiver.pilots.T, (BLOCKS, 1, 1))
numbers = np.arange(BLOCKS)[:, None]
spread = link.spread(np.concatenate([pilots, data], axis=2), KEY, numbers)
own = slice((BAND - WIDTH) // 2, (BAND + WIDTH) // 2)
grid = np.zeros((BLOCKS, users, SYMBOLS, BAND), complex)
grid[..., own] = spread.reshape(BLOCKS, users, SYMBOLS, WIDTH)
waves = link.ofdm_modulate(grid, prefix=PREFIX)

# The jammer puts all its energy just before the two edges of each useful symbol.
times = np.arange(waves.shape[2]) % (PREFIX + BAND)
is_on = ((times < PREFIX) & (times >= PREFIX - len(DELAYS))) | (
    times >= PREFIX + BAND - len(DELAYS)
)
pulses = np.sqrt(scenario.jammer_power / is_on.mean()) * is_on * noise(BLOCKS, 1, len(times))
waves = np.concatenate([waves, pulses], axis=1)

# Each path has a channel of its own.
air = noise(BLOCKS, scenario.antennas, len(times))
for delay, power in zip(DELAYS, PATH_POWERS, strict=True):
    H = link.record(scenario.replace(ofdm=None), powers, BLOCKS, seed=delay).channels
    air += np.sqrt(power) * H.swapaxes(1, 2) @ np.roll(waves, delay, axis=2)

# The station, without the window and with it.
for window in (0, 1):
    heard = link.ofdm_demodulate(air, BAND, PREFIX, window=window, delay=PATH_POWERS @ DELAYS)
    samples = link.despread(heard[..., own].reshape(BLOCKS, scenario.antennas, -1), KEY, numbers)
    ratios = link.llrs(receiver.detect(samples[..., :tau], samples[..., tau:]), "16qam")
    errors = np.mean((ratios > 0) != bits, axis=(0, 2))
    print(f"Window {window}: the users' bit error rates are", *(f"{rate:.4f}" for rate in errors))
