"""The pilots, and simulated blocks for a caller's own detector."""

from collections.abc import Iterator

import numpy as np

from jamopt._base import checks
from jamopt._base.limits import check_memory
from jamopt._base.types import ComplexArray
from jamopt._problem import on_signals
from jamopt._receivers import book
from jamopt._simulator.draws import SMALL_CHUNK, Sampler, Seed, owners
from jamopt._simulator.symbols import symbols_named
from jamopt._simulator.uplink import Heard, Uplink, all_antennas
from jamopt.link._blocks import Blocks, blocks_of
from jamopt.scenario import Powers, Scenario

_NUMPY_SEEDS = np.random.SeedSequence | np.random.Generator | np.random.BitGenerator | None


def pilots(pilot_length: int, users: int) -> ComplexArray:
    """Orthonormal pilots of constant power: the first columns of the DFT matrix.

    Args:
        pilot_length: τ, in samples.
        users: How many pilots K are wanted, up to τ.

    Returns:
        One pilot in each column, (τ, K).
    """
    length = checks.whole("pilot_length", pilot_length, 1)
    return book.sequences(length, range(checks.whole("users", users, 1, length)))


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

    Each line of sight gets a new phase in each block, at each site. Under secret pilots and
    spreading the samples are those that the station has turned back. A jammer's antennas all send,
    with independent waveforms and equal shares. On a changing channel the jammers are aligned.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        powers: Everyone's linear powers, as `scenario.powers(phi, zeta)` gives them.
        blocks: How many coherence blocks N to draw.
        data_samples: The data samples L in each.
        symbols: What the users send: "gaussian", or Gray-coded "qpsk", "16qam", "64qam" or "256qam"
            of unit power. The others send Gaussian noise.
        seed: The same seed gives the same blocks.

    Returns:
        `Blocks` in chunks of a few megabytes, at a noise power of 1.
    """
    chunks = _heard(scenario, powers, blocks, data_samples, symbols, seed)
    return (blocks_of(each, scenario.user_pilots) for each in chunks)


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
        symbols: What the users send: "gaussian", or Gray-coded "qpsk", "16qam", "64qam" or "256qam"
            of unit power. The others send Gaussian noise.
        seed: The same seed gives the same blocks.

    Returns:
        `Blocks`, with the pilot samples (N, M, τ) and the data samples (N, M, L).

    Example:
        >>> scenario = jamopt.load("three-users").scenario
        >>> jamopt.link.record(scenario, scenario.powers(0.1, 0.1), 5, data_samples=20).data.shape
        (5, 64, 20)
    """
    chunks = _heard(scenario, powers, blocks, data_samples, symbols, seed)
    samples = scenario.antennas * (len(owners(scenario)) + scenario.pilot_length + data_samples)
    check_memory(32 * blocks * samples, f"Recording {blocks} blocks", "Take them from simulate")
    arrays = zip(*(heard[:4] for heard in chunks), strict=True)
    return blocks_of(Heard(*map(np.concatenate, arrays)), scenario.user_pilots)


def _heard(
    scenario: Scenario, powers: Powers, blocks: int, data_samples: int, symbols: str, seed: Seed
) -> Iterator[Heard]:
    blocks = checks.whole("blocks", blocks, 1)
    data_samples = checks.whole("data_samples", data_samples, 0)
    symbols = symbols_named(symbols)
    if not isinstance(seed, _NUMPY_SEEDS) and np.ndim(seed) == 0:
        seed = checks.whole("seed", seed, 0)
    uplink = Uplink(scenario, powers, all_antennas(scenario))
    return map(
        uplink.heard,
        Sampler(scenario, powers=powers).chunks(blocks, data_samples, seed, symbols, SMALL_CHUNK),
    )
