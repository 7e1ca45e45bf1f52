"""Estimating the jammer's statistics from the station's own samples."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from jamopt import _ms
from jamopt._base import linalg
from jamopt._base.types import ComplexArray
from jamopt.errors import InputError, collected_warnings, warn
from jamopt.scenario import FULL_POWER, Powers, Scenario

_ENOUGH_BLOCKS = 10  # for each antenna
_CLEAR_MEAN = 16  # times the energy that chance gives a mean, which happens once in 10⁷


class Observation(NamedTuple):
    """Sample covariances of the attacked users' y_k, (n, M, M), and of y_d, (M, M)."""

    pilot: ComplexArray
    data: ComplexArray
    blocks: int
    data_samples: int


@dataclass(frozen=True, eq=False)
class JammerEstimate:
    """The jammer as the station sees it.

    Attributes:
        scenario: The given scenario with the estimated jammer: a covariance with a mean gain of 1
            per antenna, and the observed power on that scale.
        zeta: The observed pilot share.
        detected: Whether the samples hold more than chance would give without a jammer.
    """

    scenario: Scenario
    zeta: float
    detected: bool


def scatter(samples: ComplexArray) -> ComplexArray:
    """Σ y yᴴ over all samples, with the antennas on axis 1."""
    rows = np.moveaxis(samples, 1, -1).reshape(-1, samples.shape[1]).astype(np.complex128)
    return np.asarray(rows.T @ rows.conj())


def without_constants(
    seen: Observation, pilot_means: ComplexArray, data_means: ComplexArray
) -> Observation:
    """Less a radio's constant offset. The means are of the shapes (n, M) and (1, M).

    Symbols have no mean, so the data's is the radio's. One in the pilots alone may be a channel.
    """

    def constant(S: ComplexArray, mean: ComplexArray, count: int) -> ComplexArray:
        is_clear = count * np.vdot(mean, mean).real > _CLEAR_MEAN * S.trace().real
        return np.asarray(np.outer(mean, mean.conj()) * is_clear)

    in_data = constant(seen.data, data_means[0], seen.data_samples)
    in_pilots = np.array(
        [constant(*pair, seen.blocks) for pair in zip(seen.pilot, pilot_means, strict=True)]
    )
    if in_data.any():
        warn("The received samples hold a constant, as a radio's offset leaves. It was taken off.")
        return seen._replace(pilot=seen.pilot - in_pilots, data=seen.data - in_data)
    if in_pilots.any():
        warn(
            "The received pilots hold a constant, which counts as a channel that stands still. If "
            "it is a radio's offset, subtract each antenna's mean first."
        )
    return seen


def reviewed_estimate(scenario: Scenario, powers: Powers, seen: Observation) -> JammerEstimate:
    """`clip_and_pool`, with the checks and warnings that a real recording needs."""
    if scenario.target_index == "any":
        raise InputError('A recording shows one attack: name its target, not "any".')
    if not (np.isfinite(seen.pilot).all() and np.isfinite(seen.data).all()):
        raise InputError("The received samples hold a NaN or an infinity. Leave those blocks out.")
    estimate = clip_and_pool(scenario, powers, seen)
    blocks = min(seen.blocks, seen.data_samples)
    size = scenario.antennas
    if blocks < _ENOUGH_BLOCKS * size:
        warn(
            f"The jammer is estimated from only {blocks} blocks for {size} antennas, so the real "
            f"SE can be far below the prediction. Record {_ENOUGH_BLOCKS * size} blocks or more."
        )
    if not estimate.detected:
        warn(
            "The samples show no jammer above what chance gives: the estimate is sampling noise. "
            "If one is expected, check the target, noise_db and the users' powers."
        )
    # Noise alone puts a power of 1 on each antenna, whatever else is sent.
    if min(seen.pilot[0].trace().real, seen.data.trace().real) < 0.25 * size:
        warn(
            "The received samples are weaker than the noise alone. Check their scale and noise_db."
        )
    return estimate


def as_one_jammer(scenario: Scenario) -> Scenario:
    """The scenario with a place for the estimate, which is one jammer with Rayleigh fading."""
    kappa = np.unique(scenario.jammer_impairment)
    if isinstance(scenario.target_index, tuple) or len(kappa) > 1:
        raise InputError(
            "The estimation takes the jammers for one, so it does not cover several jammers with "
            "different values of jammer.target or jammer.impairment. Give them the same."
        )
    if scenario.jammer_count == 1 and scenario.jammer_line_of_sight is None:
        return scenario.replace(jammer_peak_power=None)
    with collected_warnings():
        return scenario.replace(
            jammer=scenario.channels.covariance[-1:],
            jammer_power=0.0,
            jammer_peak_power=None,
            jammer_impairment=kappa.item(),
            jammer_line_of_sight=None,
        )


def clip_and_pool(scenario: Scenario, powers: Powers, seen: Observation) -> JammerEstimate:
    """Keep each sample covariance's excess over its known part, and pool them into one R_w."""
    scenario = as_one_jammer(scenario)
    size = scenario.antennas
    tau = scenario.pilot_length
    length = scenario.block_length
    unjammed = _ms.reviewed_forms(scenario.at(powers.without_jammer()), users=scenario.attacked)
    known = [tuple(map(linalg.dense, form.covariances(FULL_POWER))) for form in unjammed]
    reach, share = _reach(scenario, scenario.attacked[0]), scenario.transmitters.converter_share
    pairs = zip(seen.pilot, known, strict=True)
    pilots = [_excess(sample, _deafened(B, sample, reach, share)) for sample, (B, _) in pairs]
    S_t = np.mean([excess for excess, _ in pilots], axis=0)
    S_d, data_peak = _excess(seen.data, _deafened(known[0][1], seen.data, 1.0, share))

    pilot_level, data_level = S_t.trace().real / size, S_d.trace().real / size
    pilot_energy = tau * pilot_level / reach
    energy = pilot_energy + (length - tau) * data_level
    found = scenario.replace(
        jammer=(S_t + S_d) / ((pilot_level + data_level) or 1.0),
        jammer_power=energy / length,
    )
    # Data samples are no more independent than their blocks, and a product of channel and symbol
    # has heavy tails: they count as a third as many Gaussian samples, with one of them large.
    blocks = min(seen.blocks, seen.data_samples)
    data_chance = max(_chance(size, blocks / 3), 1.5 + size * math.log(1000 * blocks) / blocks)
    detected = (
        max(peak for _, peak in pilots) > _chance(size, seen.blocks) or data_peak > data_chance
    )
    zeta = pilot_energy / energy if energy else scenario.equal_power_share
    return JammerEstimate(found, float(scenario.effective_zeta(zeta)), bool(detected))


def subtraction_estimators(
    scenario: Scenario, powers: Powers, pilot: ComplexArray, data: ComplexArray
) -> ComplexArray:
    """The matrices A of the paper's (13) with its estimates (17) and (18) put in.

    `pilot` has every user's sample covariance. The two differences are indefinite and not
    multiples of one matrix, so this is a linear solve by Woodbury's identity, not an optimum.
    """
    matrices = []
    Q_inverse = np.linalg.inv(data)
    for form in _ms.reviewed_forms(scenario.at(powers.without_jammer())):
        B, Q = map(linalg.dense, form.covariances(FULL_POWER))
        terms, weights = form.signed_terms()
        right = list(linalg.dense(terms))
        left = [w * R for w, R in zip(weights.at(FULL_POWER), right, strict=True)]
        if _reach(scenario, form.user) or form.table.converter_share:
            left.append(pilot[form.user] - B)
            right.append(data - Q)
            B = pilot[form.user]
        solved = Q_inverse @ np.array([right[form.own], *left]) @ np.linalg.inv(B)
        overlaps = np.tensordot(np.conj(right), solved, ([1, 2], [1, 2]))
        mix = np.linalg.solve(np.eye(len(left)) + overlaps[:, 1:], overlaps[:, 0])
        matrices.append(solved[0] - np.tensordot(mix, solved[1:], 1))
    return np.array(matrices)


def _reach(scenario: Scenario, user: int) -> float:
    """The energy that the jammer leaves on this user's pilot for each unit of its pilot power."""
    table = scenario.transmitters
    return float(table.unit_pilot_energy(user)[table.is_jammer].max())


def _deafened(
    known: ComplexArray, sample: ComplexArray, reach: float, share: float
) -> ComplexArray:
    """`known` with the converters' noise that the jammer caused, which must not count twice."""
    jamming = np.maximum((sample - known).diagonal().real, 0) / (reach + share)
    return np.asarray(known + np.diag(share * jamming))


def _excess(sample: ComplexArray, known: ComplexArray) -> tuple[ComplexArray, float]:
    """The Gaussian maximum-likelihood S ≥ 0 in known + S, and the top generalised eigenvalue."""
    values, vectors = eigh(sample, known)
    factor = known @ vectors * np.sqrt(np.maximum(values - 1, 0))
    return factor @ factor.conj().T, float(values[-1])


def _chance(size: int, samples: float) -> float:
    """A top eigenvalue that white Gaussian samples exceed less than once in a thousand times.

    It is the Marchenko-Pastur edge plus two units of the Tracy-Widom scale.
    """
    edge = math.sqrt(samples) + math.sqrt(size)
    return (edge**2 + 2 * edge * math.cbrt(1 / math.sqrt(samples) + 1 / math.sqrt(size))) / samples
