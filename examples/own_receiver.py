"""A receiver of one's own beside MS, each against the jammer's best answer to it."""

import numpy as np

import jamopt


def least_squares(scenario, powers):
    """Fit each user's combiner to its pilot, under the covariance of the data that was heard."""
    book = jamopt.link.pilots(scenario.pilot_length, scenario.user_count)

    def detect(pilot, data):
        channels = pilot @ book.conj()
        covariance = data @ data.conj().swapaxes(1, 2)
        combiners = np.linalg.solve(covariance, channels).conj().swapaxes(1, 2)
        gains = np.einsum("nkm,nmk->nk", combiners, channels)
        return combiners @ data / gains[:, :, None]

    return detect


keys = {"array.antennas": 8, "block.pilots": 16, "block.secret_pilots": True}
problem = jamopt.load("three-users", keys | {"receiver.blocks": 400})
for receiver in ("ms", least_squares):
    print(jamopt.solve(problem, receiver=receiver).heading())
