"""Record, estimate the jammer, solve, and detect QPSK symbols, beside zero-forcing."""

import numpy as np

import jamopt
from jamopt import link

truth = jamopt.load("three-users").scenario
target, equal = truth.target_index, truth.equal_power_share
jammer_split = 0.1  # the station is told neither this nor the jammer's covariance

recording = link.record(truth, truth.powers(equal, jammer_split), 1000, data_samples=20, seed=1)
estimate = link.estimate_jammer(truth, equal, recording.projected[:, target], recording.data)
solution = jamopt.solve_system(estimate.scenario, estimate.zeta)
receiver = link.Receiver.design(estimate.scenario, solution.phi, solution.zeta)
print(f"Estimated jammer split {estimate.zeta:.3f}; the users answer with {solution.phi:.3f}")

powers = truth.powers(solution.phi, jammer_split)
blocks = link.record(truth, powers, 1000, data_samples=20, symbols="qpsk", seed=2)

# The paper's baseline, given the true statistics: MMSE channel estimates, then zero-forcing.
tau = truth.pilot_length
B = np.eye(truth.antennas) + tau * powers.user_pilot * truth.users
B[target] += tau * powers.jammer_pilot * truth.jammer
channels = np.einsum("kij,nkj->nik", truth.users @ np.linalg.inv(B), blocks.projected)

for name, detected in {
    "MS, estimated jammer": receiver.detect(blocks.pilot, blocks.data),
    "Zero-forcing": np.linalg.pinv(channels) @ blocks.data,
}.items():
    sent, got = blocks.symbols[:, target], detected[:, target]
    wrong = (sent.real * got.real < 0) | (sent.imag * got.imag < 0)
    print(f"{name}: the target's symbol error rate is {wrong.mean():.4f}")
