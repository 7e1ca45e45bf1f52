"""The received signals of the paper's (2), (6), (28) and (32).

This module takes no formula from `ms`, so that it can check the closed forms.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jamopt._base import checks, linalg
from jamopt._base.limits import check_memory
from jamopt._base.types import AnyArray, ComplexArray, RealArray
from jamopt.errors import InputError, one_of
from jamopt.problem import on_scenario
from jamopt.scenario import Powers, Scenario

_CHUNK = 2**17  # complex samples drawn at a time

Seed = int | np.random.SeedSequence


class Blocks(NamedTuple):
    """N coherence blocks with L data samples each, at a noise power of 1."""

    channels: ComplexArray  # (N, transmitters, M): the users', the interferers', the jammers'
    pilot: ComplexArray  # (N, M, τ)
    data: ComplexArray  # (N, M, L)
    symbols: ComplexArray  # (N, K, L), what the users sent

    @property
    def projected(self) -> ComplexArray:
        """y_k, the pilot block projected on each user's pilot: (N, K, M)."""
        own = getattr(self, "_sequences", None)
        return project(
            self.pilot, pilots(self.pilot.shape[-1], self.symbols.shape[1]) if own is None else own
        )


class _SimulatedBlocks(Blocks):
    """Callers unpack `Blocks` into four, so the users' pilots cannot be a field."""

    def sent_with(self, sequences: ComplexArray) -> Blocks:
        self._sequences = sequences
        return self

    def _replace(self, /, **changes: Any) -> Any:
        return _SimulatedBlocks(*Blocks(*self)._replace(**changes)).sent_with(self._sequences)

    __replace__ = _replace


def pilots(pilot_length: int, users: int) -> ComplexArray:
    """Orthonormal pilots of constant power: the first columns of the DFT matrix.

    Args:
        pilot_length: τ, in samples.
        users: How many pilots K are wanted, up to τ.

    Returns:
        One pilot in each column, (τ, K).
    """
    length = checks.whole("pilot_length", pilot_length, 1)
    users = checks.whole("users", users, 1, length)
    check_memory(48 * length * users, f"Pilots of {length} samples", "Lower block.pilots")
    turns = np.outer(np.arange(length), np.arange(users))
    return np.asarray(np.exp(-2j * np.pi * turns / length) / math.sqrt(length))


def user_pilots(scenario: Scenario) -> ComplexArray:
    """Each user's pilot: (τ, K). Users that share one have equal columns."""
    chosen = list(scenario.user_pilots)
    return pilots(scenario.pilot_length, max(chosen) + 1)[:, chosen]


def are_alike(pilots: AnyArray, others: AnyArray) -> bool:
    """Whether two sets of pilots have one length, and are shared by the same users."""
    return pilots.shape == others.shape and np.allclose(
        linalg.adjoint(pilots) @ pilots, linalg.adjoint(others) @ others, atol=1e-5
    )


def project(block: ComplexArray, sequences: ComplexArray) -> ComplexArray:
    """The paper's (3): from (..., M, τ) to (..., K, M)."""
    return np.tensordot(block, sequences.conj(), 1).swapaxes(-1, -2)


@on_scenario
def simulate(
    scenario: Scenario,
    powers: Powers,
    blocks: int,
    *,
    data_samples: int = 1,
    symbols: str = "gaussian",
    seed: Seed = 0,
) -> Iterator[Blocks]:
    """Simulate coherence blocks, each with new channels, a pilot phase and some data.

    Each line of sight gets a new phase in each block, at each site. Under secret pilots the pilot
    samples are those that the station has turned back.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        powers: Everyone's linear powers, as `scenario.powers(phi, zeta)` gives them.
        blocks: How many coherence blocks N to draw.
        data_samples: The data samples L in each.
        symbols: What the users send, "gaussian" or "qpsk". The others send Gaussian noise.
        seed: The same seed gives the same blocks.

    Returns:
        `Blocks` in chunks of a few megabytes, at a noise power of 1.
    """
    blocks = checks.whole("blocks", blocks, 1)
    data_samples = checks.whole("data_samples", data_samples, 0)
    is_qpsk = one_of("symbols", symbols, ("gaussian", "qpsk")) == "qpsk"
    pilot_power, data_power = scenario.by_transmitter(powers).T
    sequences = _sent_sequences(scenario)
    own = user_pilots(scenario)
    users = scenario.user_count
    per_block = _samples_per_block(scenario, data_samples)
    check_memory(16 * per_block, "One block", "Use fewer data samples")
    rng = np.random.default_rng(checks.whole("seed", seed, 0) if isinstance(seed, int) else seed)

    roots = [_square_root(S) for S in scenario.channels.scattered]
    steady = scenario.channels.steady
    kappa = scenario.transmitters.impairment

    def normal(*shape: int) -> ComplexArray:
        return math.sqrt(0.5) * rng.standard_normal((*shape, 2)).view(np.complex128)[..., 0]

    def receive(channels: ComplexArray, meant: ComplexArray, power: RealArray) -> ComplexArray:
        distortion = normal(len(channels), *meant.shape[-2:])
        sent = np.sqrt(1 - kappa**2)[:, None] * meant + kappa[:, None] * distortion
        signal = channels.swapaxes(1, 2) @ (np.sqrt(power)[:, None] * sent)
        return np.asarray(signal + normal(*signal.shape))

    def chunk(count: int) -> Blocks:
        draws = (normal(count, len(root), root.shape[1]).swapaxes(0, 1) for root in roots)
        h = np.array([z @ root.swapaxes(1, 2) for z, root in zip(draws, roots, strict=True)])
        if steady.size:
            h += np.exp(2j * np.pi * rng.random((*h.shape[:3], steady.shape[2]))) @ steady
        channels = h.transpose(2, 0, 1, 3).reshape(count, len(roots), -1)
        x = normal(count, len(roots), data_samples)
        if is_qpsk:
            x[:, :users] = math.sqrt(0.5) * (np.sign(x.real) + 1j * np.sign(x.imag))[:, :users]
        pilot = receive(channels, sequences, pilot_power)
        data = receive(channels, x, data_power)
        return _SimulatedBlocks(channels, pilot, data, x[:, :users]).sent_with(own)

    step = max(_CHUNK // per_block, 1)
    return (chunk(min(step, blocks - start)) for start in range(0, blocks, step))


@on_scenario
def record(
    scenario: Scenario,
    powers: Powers,
    blocks: int,
    *,
    data_samples: int = 1,
    symbols: str = "gaussian",
    seed: Seed = 0,
) -> Blocks:
    """The blocks of `simulate`, all in one piece.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        powers: Everyone's linear powers, as `scenario.powers(phi, zeta)` gives them.
        blocks: How many coherence blocks N to draw.
        data_samples: The data samples L in each.
        symbols: What the users send, "gaussian" or "qpsk". The others send Gaussian noise.
        seed: The same seed gives the same blocks.

    Returns:
        `Blocks`, with the pilot samples (N, M, τ) and the data samples (N, M, L).

    Example:
        >>> scenario = jamopt.load("three-users").scenario
        >>> jamopt.link.record(scenario, scenario.powers(0.1, 0.1), 5, data_samples=20).data.shape
        (5, 64, 20)
    """
    chunks = simulate(
        scenario, powers, blocks, data_samples=data_samples, symbols=symbols, seed=seed
    )
    size = 32 * blocks * _samples_per_block(scenario, data_samples)
    check_memory(size, f"Recording {blocks} blocks", "Take them in chunks from simulate")
    whole = _SimulatedBlocks(*map(np.concatenate, zip(*chunks, strict=True)))
    return whole.sent_with(user_pilots(scenario))


def _samples_per_block(scenario: Scenario, data_samples: int) -> int:
    return scenario.antennas * (sum(scenario.counts) + scenario.pilot_length + data_samples)


def _sent_sequences(scenario: Scenario) -> ComplexArray:
    """Each transmitter's pilot at unit power per sample: (N, τ)."""
    if scenario.target_index == "any":
        raise InputError(
            'A simulated jammer cannot have the target "any". Name the user, as in '
            "scenario.replace(target_index=solution.target_index)."
        )
    target = scenario.target_index
    others = scenario.interferers
    sent = [*scenario.user_pilots, *(others.pilot_indices if others else ())]
    book = pilots(scenario.pilot_length, max(sent) + 1).T
    if target == "all":
        used = sorted(set(scenario.user_pilots))
        attacks = book[used].sum(axis=0) / math.sqrt(len(used))
    else:
        attacks = book[np.take(sent, target)]
    jammers = np.broadcast_to(attacks, (scenario.jammer_count, scenario.pilot_length))
    return np.asarray(math.sqrt(scenario.pilot_length) * np.vstack([book[sent], jammers]))


def _square_root(S: ComplexArray) -> ComplexArray:
    """The Hermitian root: it is unique, so a seed gives the same channels with any LAPACK."""
    values, vectors = np.linalg.eigh(S)
    values[values < 1e-15 * values[:, -1:]] = 0
    return np.asarray((vectors * np.sqrt(values)[:, None]) @ linalg.adjoint(vectors))
