"""The SINR by its definition, with M² × M² matrices. It reads only a scenario's arguments."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import minimize_scalar


class Sender(NamedTuple):
    scattered: np.ndarray
    steady: list
    kappa: float
    pilot: int | None  # None for a jammer

    @property
    def covariance(self):
        return self.scattered + sum(np.outer(m, m.conj()) for m in self.steady)


def senders(scenario):
    s, others, size = scenario, scenario.interferers, scenario.users.shape[-1]
    groups = [(s.users, s.line_of_sight, s.user_impairment, s.pilot_indices or range(len(s.users)))]
    if others:
        whole = [R if R.ndim == 2 else block_diag(*R) for R in others.covariances]
        groups += [(whole, others.line_of_sight, others.impairment, others.pilot_indices)]
    jammers = s.jammer.reshape(-1, size, size)
    groups += [(jammers, s.jammer_line_of_sight, s.jammer_impairment, [None] * len(jammers))]
    site = np.arange(size) // (size // s.sites)
    for matrices, vectors, kappa, pilots in groups:
        for n, S in enumerate(matrices):
            m = np.zeros(size) if vectors is None else np.atleast_2d(vectors)[n]
            steady = [m * (site == place) for place in range(s.sites)]
            yield Sender(S, steady, np.broadcast_to(kappa, len(matrices))[n], pilots[n])


def powers(scenario, phi, zeta):
    """The users', the jammers' and any interferers' pilot and data powers."""
    T, tau, others = scenario.block_length, scenario.pilot_length, scenario.interferers
    groups = [(scenario.power, phi), (scenario.jammer_power, np.asarray(zeta))]
    groups += [(others.power, phi if others.share is None else others.share)] if others else []
    return tuple(x for P, s in groups for x in (s * P * T / tau, (1 - s) * P * T / (T - tau)))


def covariances(scenario, k, *levels):
    return quadratic_form(scenario, k, *levels, parts=True)


def quadratic_form(scenario, k, pt, pd, qt, qd, it=0, id_=0, parts=False):
    """s, r and C: ρ(a) = s |aᴴ r|² / aᴴ C a. In one cell these are the paper's (35) and (36)."""
    everyone, tau, target = list(senders(scenario)), scenario.pilot_length, scenario.target_index
    K, J = len(scenario.users), sum(one.pilot is None for one in everyone)
    counts = K, len(everyone) - K - J, J
    p, d = (
        np.concatenate([np.broadcast_to(x, n) for x, n in zip(row, counts, strict=True)])
        for row in ((pt, it, qt), (pd, id_, qd))
    )
    pilots = [one.pilot for one in everyone[:-J]]
    aim = [pilot == pilots[k] for pilot in pilots]
    if scenario.secret_pilots or scenario.spreading:
        aim += [1 / tau] * J
    elif isinstance(target, str):
        aim += [1 if target == "any" else 1 / len(set(pilots[:K]))] * J
    else:
        aim += [pilots[t] == pilots[k] for t in np.broadcast_to(target, J)]
    kappa = np.array([x.kappa for x in everyone], float)
    R = np.array([x.covariance for x in everyone])
    on_air = p, d
    if scenario.spreading:
        kappa[-J:] = 1
        on_air = [(tau * p + (scenario.block_length - tau) * d) / scenario.block_length] * 2
    s = tau * p[k] * d[k] * (1 - kappa[k] ** 2) ** 2
    e = p * tau * (1 - kappa**2) * aim + kappa**2 * on_air[0]
    d = d * (1 - kappa**2) + kappa**2 * on_air[1]
    heard = (1 + np.tensordot(power, R, 1).diagonal().real for power in on_air)
    noises = (np.diag(1 + power / scenario.dynamic_range) for power in heard)
    B, Q = (N + np.tensordot(weights, R, 1) for N, weights in zip(noises, (e, d), strict=True))
    if parts:
        return B, Q

    def outer(matrix):
        return np.outer(matrix.ravel("F"), matrix.ravel("F").conj())

    C = np.kron(B.T, Q) - s * outer(R[k])
    for i, one in enumerate(everyone):
        C = C + e[i] * d[i] * (outer(R[i]) - sum(outer(np.outer(m, m.conj())) for m in one.steady))
    return s, R[k].ravel("F"), C


def best_sinr(scenario, k, *levels):
    s, r, C = quadratic_form(scenario, k, *levels)
    return s * np.vdot(r, np.linalg.solve(C, r)).real


def sinr_of(scenario, k, A, *levels):
    s, r, C = quadratic_form(scenario, k, *levels)
    a = A.ravel("F")
    return s * abs(np.vdot(a, r)) ** 2 / np.vdot(a, C @ a).real


def sinr(scenario, phi, zeta):
    levels = powers(scenario, phi, zeta)
    return np.array([best_sinr(scenario, k, *levels) for k in range(len(scenario.users))])


def pooled(h):
    """(1/N) Σ h hᴴ, from (transmitter, antenna, snapshot)."""
    return np.einsum("kin,kjn->kij", h, h.conj()) / h.shape[2]


def worst_cases(scenario, pilot, data):
    """Each user's least SINR over the jammer's splits, from the definition."""
    worst = []
    for k in range(scenario.user_count):

        def value(zeta, k=k):
            return best_sinr(scenario, k, pilot, data, *scenario.powers(0, zeta)[2:])

        inside = minimize_scalar(value, bounds=scenario.zeta_interval, options={"xatol": 1e-9}).fun
        worst.append(min(inside, *map(value, scenario.zeta_interval)))
    return np.array(worst)
