"""The paper's method in plain NumPy, for ideal hardware and one target."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar

from jamopt import Scenario

GRID = np.arange(1, 100) / 100


class Baseline:
    """One scenario's target, with the sum of the users' covariances formed once."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.R = np.ascontiguousarray(scenario.users[scenario.attacked[0]])
        self.R_w = np.ascontiguousarray(scenario.jammer)
        self.R_sum = np.ascontiguousarray(scenario.users.sum(axis=0))
        self.identity = np.eye(scenario.antennas)

    def parts(
        self, phi: float, zeta: float
    ) -> tuple[NDArray[np.complex128], NDArray[np.complex128], float, float]:
        """B, Q, and the weights of the signal and of the jammer's coherent term."""
        T, tau = self.scenario.block_length, self.scenario.pilot_length
        energy, jammer_energy = T * self.scenario.power, T * self.scenario.jammer_power
        p_d, q_d = (1 - phi) * energy / (T - tau), (1 - zeta) * jammer_energy / (T - tau)
        B = self.identity + phi * energy * self.R + zeta * jammer_energy * self.R_w
        Q = self.identity + p_d * self.R_sum + q_d * self.R_w
        return B, Q, phi * energy * p_d, zeta * jammer_energy * q_d

    def sinr(self, phi: float, zeta: float) -> float:
        """Formula (27): two inverses, four products, and traces taken entry by entry."""
        B, Q, s, w = self.parts(phi, zeta)
        B_inverse, Q_inverse = np.linalg.inv(B), np.linalg.inv(Q)
        own, jammer = (Q_inverse @ R @ B_inverse for R in (self.R, self.R_w))
        shared = abs(np.vdot(self.R_w, own)) ** 2
        loss = w * shared / (1 + w * np.vdot(self.R_w, jammer).real)
        return float(s * (np.vdot(self.R, own).real - loss))

    def definition(self, phi: float, zeta: float) -> float:
        """Formula (14) as it stands: one solve of size M² × M²."""
        B, Q, s, w = self.parts(phi, zeta)
        r, r_w = self.R.ravel("F"), self.R_w.ravel("F")
        C = np.kron(B.T, Q) + w * np.outer(r_w, r_w.conj())
        return float(s * np.vdot(r, np.linalg.solve(C, r)).real)

    def game(self) -> float:
        """L on the grid and J by bounded search, from (½, ½) until the grid point repeats."""
        phi, zeta = 0.5, 0.5
        values: dict[float, float] = {}
        while (phi := max(GRID, key=lambda share: self.sinr(share, zeta))) not in values:
            found = minimize_scalar(lambda z, p=phi: self.sinr(p, z), bounds=(0, 1))
            zeta, values[phi] = found.x, found.fun
        return values[phi]
