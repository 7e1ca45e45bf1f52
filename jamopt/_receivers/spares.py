"""What nulling and IRC share: MMSE detection, with jamming along directions U found in each block.

Both know the statistics of the n users and interferers, and none of the jammers'. Without jammers,
pilot c has the covariance B_c, and the data has Z apart from the estimated channels. Then

    ĥ_i = √a_i R_i (B_c + U Uᴴ)⁻¹ y_c        V = (Z + U Uᴴ + Ĥ P Ĥᴴ)⁻¹ Ĥ √P

U has few columns, so Woodbury's identity leaves no M × M solve in a block.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from jamopt._base import linalg
from jamopt._base.linalg import adjoint
from jamopt._base.types import AnyArray, ComplexArray, RealArray
from jamopt._receivers.design import apply, stored
from jamopt.scenario import DATA, DISTORTION, PILOT, Powers, Scenario


@dataclass(frozen=True, eq=False)
class OnSparePilots:
    """Directions are rows, (N, r, M). A `prior` (N, r, r) of I is U Uᴴ, and one of 0 a null."""

    pilot_indices: AnyArray = stored("K", int, below="T")
    used_pilots: AnyArray = stored("C", int, below="T")
    own_pilots: AnyArray = stored("n", int, below="C")
    pilot_inverses: ComplexArray = stored("CLmm")
    channel_estimators: ComplexArray = stored("nLmm")
    data_inverse: ComplexArray = stored("Lmm")
    pilot_noise: RealArray = stored("M", float)

    def projections(self, pilot: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """Those on the pilots in use, (N, C, M), and on the spare ones."""
        projected = np.fft.ifft(pilot, norm="ortho").swapaxes(1, 2)  # the pilots are the DFT's
        return projected[:, self.used_pilots], np.delete(projected, self.used_pilots, axis=1)

    def whitened_pilots(self, y: ComplexArray, U: ComplexArray, prior: RealArray) -> ComplexArray:
        """(B_c + U Uᴴ)⁻¹ y_c: (N, C, M)."""
        whitened = apply(self.pilot_inverses, y)
        for c, inverse in enumerate(self.pilot_inverses):
            V = apply(inverse[None], U)
            gram = U.conj() @ V.swapaxes(1, 2) + prior
            along = np.linalg.solve(gram, V.conj() @ y[:, c, :, None])
            whitened[:, c] -= (along.swapaxes(1, 2) @ V)[:, 0]
        return whitened

    def channels(self, y: ComplexArray, U: ComplexArray, prior: RealArray) -> ComplexArray:
        """Each √d_i ĥ_i: (N, n, M)."""
        return apply(self.channel_estimators, self.whitened_pilots(y, U, prior)[:, self.own_pilots])

    def joint(
        self, H: ComplexArray, U: ComplexArray, prior: RealArray
    ) -> tuple[ComplexArray, ComplexArray]:
        """The MMSE combiners of H's and U's symbols, and Z⁻¹ times those channels."""
        G = np.concatenate([H, U], axis=1)
        X = apply(self.data_inverse[None], G)
        gram = G @ adjoint(X)
        count = H.shape[1]
        gram[:, :count, :count] += np.eye(count)
        gram[:, count:, count:] += prior
        return np.linalg.inv(gram) @ X, X


class Statistics:
    """The users' and the interferers', at given powers.

    Attributes:
        is_on: Whether each sends each pilot in use, (C, n).
        aimed, distortion: The a_i, and the energy that each leaves on every pilot.
        B: Each B_c.
        fields: Those of `OnSparePilots`.
    """

    def __init__(self, scenario: Scenario, powers: Powers) -> None:
        table = scenario.at(powers)
        others = ~table.is_jammer
        R, d = table.covariance[others], table.data_power[others]
        used, own = np.unique(scenario.sent_pilots, return_inverse=True)
        self.is_on = own == np.arange(len(used))[:, None]
        sequence = scenario.pilot_length * (1 - table.impairment**2)
        self.aimed = a = (sequence * table.full_power[:, PILOT])[others]
        self.distortion = table.pilot_parts(0)[DISTORTION, others]
        self.B = table.received(PILOT, self.is_on * a + self.distortion)
        inverses = np.linalg.inv(self.B)
        Z = linalg.combination(d, R - a[:, None, None, None] * R @ inverses[own] @ R)
        linalg.diagonal(Z)[...] += table.noise(DATA)
        self.fields: dict[str, Any] = {
            "pilot_indices": np.array(scenario.user_pilots),
            "used_pilots": used,
            "own_pilots": own,
            "pilot_inverses": inverses,
            "channel_estimators": np.sqrt(a * d)[:, None, None, None] * R,
            "data_inverse": np.linalg.inv(Z),
            "pilot_noise": table.noise(PILOT).ravel(),
        }


def edge(rows: int, columns: int) -> float:
    """Marchenko and Pastur's: the largest eigenvalue of the sample covariance of noise alone."""
    return (1 + math.sqrt(rows / columns)) ** 2
