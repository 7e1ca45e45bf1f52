"""From bits to bit errors with a saved IRC receiver, under a jammer that sends bursts."""

import tempfile
from pathlib import Path

import numpy as np

import jamopt
from jamopt import link

problem = jamopt.load("any-jammer", {"array.antennas": 16, "receiver.blocks": 500})
with tempfile.TemporaryDirectory() as folder:
    jamopt.save_receiver(problem, jamopt.solve(problem), Path(folder, "irc.npz"))
    receiver = link.Receiver.load(Path(folder, "irc.npz"))

scenario, powers = problem.scenario, receiver.powers
users, length, tau = scenario.user_count, scenario.block_length, receiver.pilot_length
key = b"use secrets.token_bytes(32)"
rng = np.random.default_rng(0)


def noise(*shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def modulated(bits):
    """Gray-coded 16-QAM: on each axis one bit is the sign, and the other the size."""
    return ((1 - 2 * bits[..., 0]) * (1 + 2 * bits[..., 1])) @ [1, 1j] / np.sqrt(10)


def sliced(estimates):
    axes = np.sqrt(10) * np.stack([estimates.real, estimates.imag], axis=-1)
    return np.stack([axes < 0, abs(axes) > 2], axis=-1)


errors = []
for block, H in enumerate(link.record(scenario, powers, 500, data_samples=0).channels):
    bits = rng.integers(2, size=(users, length - tau, 2, 2))
    pilots = np.sqrt(tau * powers.user_pilot) * receiver.pilots.T
    sent = link.spread(np.hstack([pilots, np.sqrt(powers.user_data) * modulated(bits)]), key, block)

    # The jammer's two antennas put a whole block's energy into ten samples.
    burst = np.zeros((2, length), complex)
    burst[:, 50:60] = np.sqrt(scenario.jammer_power * length / 20) * noise(2, 10)
    air = H.T @ np.vstack([sent, burst]) + noise(scenario.antennas, length)

    pilot, data = np.split(link.despread(air, key, block), [tau], axis=1)
    errors.append(np.mean(sliced(receiver.detect(pilot, data)) != bits, axis=(1, 2, 3)))

for user, rate in enumerate(np.mean(errors, axis=0), 1):
    print(f"User {user}: the bit error rate is {rate:.4f}")
