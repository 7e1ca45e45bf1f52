"""The received signals of the paper's (2), (6), (28) and (32).

This module takes no formula from `ms`, so that it can check the closed forms.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jamopt._base import checks, linalg
from jamopt._base.limits import check_memory
from jamopt._base.types import AnyArray, ComplexArray, RealArray
from jamopt._problem import on_signals
from jamopt.errors import InputError, one_of
from jamopt.link._draws import Draws, Seed, draw, samples_per_block
from jamopt.scenario import Powers, Scenario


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


@on_signals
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
    heard = heard_at(scenario, powers)
    return (heard(each) for each in draw(scenario, blocks, data_samples, seed, is_qpsk=is_qpsk))


@on_signals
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
    size = 32 * blocks * samples_per_block(scenario, data_samples)
    check_memory(size, f"Recording {blocks} blocks", "Take them in chunks from simulate")
    whole = _SimulatedBlocks(*map(np.concatenate, zip(*chunks, strict=True)))
    return whole.sent_with(user_pilots(scenario))


def heard_at(scenario: Scenario, powers: Powers) -> Callable[[Draws], Blocks]:
    """What turns draws into the blocks that the station receives at these powers."""
    pilot_power, data_power = scenario.by_transmitter(powers).T[:, :, None]
    kappa = scenario.transmitters.impairment[:, None]
    sequences = _sent_sequences(scenario)
    own = user_pilots(scenario)

    def received(
        draws: Draws, meant: ComplexArray, distortion: ComplexArray, power: RealArray
    ) -> ComplexArray:
        sent = np.sqrt(1 - kappa**2) * meant + kappa * distortion
        return np.asarray(draws.channels.swapaxes(1, 2) @ (np.sqrt(power) * sent))

    def blocks(draws: Draws) -> Blocks:
        meant = sequences
        if draws.jammer_pilots is not None:
            meant = np.tile(sequences, (len(draws.channels), 1, 1))
            meant[:, -scenario.jammer_count :] = draws.jammer_pilots
        meant = math.sqrt(scenario.pilot_length) * meant
        pilot = received(draws, meant, draws.pilot_distortion, pilot_power)
        pilot += draws.pilot_noise
        data = received(draws, draws.symbols, draws.data_distortion, data_power)
        data += draws.data_noise
        symbols = draws.symbols[:, : scenario.user_count]
        return _SimulatedBlocks(draws.channels, pilot, data, symbols).sent_with(own)

    return blocks


def _sent_sequences(scenario: Scenario) -> ComplexArray:
    """Each transmitter's pilot at unit norm, (n, τ). A jammer that cannot aim has none."""
    target = scenario.target_index
    sent = list(scenario.sent_pilots)
    book = pilots(scenario.pilot_length, max(sent) + 1).T
    attacks = np.zeros((scenario.jammer_count, scenario.pilot_length), np.complex128)
    if scenario.secret_pilots:
        return np.vstack([book[sent], attacks])
    if target == "any":
        raise InputError(
            'A simulated jammer cannot have the target "any". Name the user, as in '
            "scenario.replace(target_index=solution.target_index)."
        )
    if target == "all":
        used = sorted(set(scenario.user_pilots))
        attacks[:] = book[used].sum(axis=0) / math.sqrt(len(used))
    else:
        attacks[:] = book[np.take(sent, target)]
    return np.vstack([book[sent], attacks])


def checked_samples(
    pilot: ArrayLike, data: ArrayLike, antennas: int, pilot_length: int
) -> tuple[ComplexArray, ComplexArray]:
    Y_t, Y_d = checks.numeric("pilot", pilot), checks.numeric("data", data)
    if Y_t.shape[-2:] != (antennas, pilot_length) or Y_d.shape[:-1] != Y_t.shape[:-1]:
        raise InputError(
            f"pilot must have the shape (..., {antennas}, {pilot_length}) and data (..., "
            f"{antennas}, L), with the same blocks in front, not {Y_t.shape} and {Y_d.shape}."
        )
    return np.asarray(Y_t, np.complex128), np.asarray(Y_d, np.complex128)
