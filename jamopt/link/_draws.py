"""All that is random in some blocks, at unit power, so that the same draws serve every split."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from jamopt._base import checks, linalg
from jamopt._base.limits import check_memory
from jamopt._base.types import ComplexArray
from jamopt.scenario import Scenario

CHUNK = 2**17  # complex samples drawn at a time

Seed = int | np.random.SeedSequence


class Draws(NamedTuple):
    """N blocks with n transmitters, of which J are jammers, and L data samples."""

    channels: ComplexArray  # (N, n, M)
    symbols: ComplexArray  # (N, n, L), as they were meant
    pilot_distortion: ComplexArray  # (N, n, τ)
    pilot_noise: ComplexArray  # (N, M, τ)
    data_distortion: ComplexArray  # (N, n, L)
    data_noise: ComplexArray  # (N, M, L)
    jammer_pilots: ComplexArray | None  # (N, J, τ) of unit norm, under secret pilots


def draw(
    scenario: Scenario,
    blocks: int,
    data_samples: int,
    seed: Seed,
    *,
    is_qpsk: bool = False,
    snapshots: Mapping[int, ComplexArray] | None = None,
    chunk: int = CHUNK,
) -> Iterator[Draws]:
    """The draws in chunks. A row with `snapshots` (n, M) takes those, at random phases."""
    per_block = samples_per_block(scenario, data_samples)
    check_memory(16 * per_block, "One block", "Use fewer data samples")
    rng = np.random.default_rng(checks.whole("seed", seed, 0) if isinstance(seed, int) else seed)
    roots = [_square_root(S) for S in scenario.channels.scattered]
    steady = scenario.channels.steady
    users = scenario.user_count

    def normal(*shape: int) -> ComplexArray:
        parts = rng.standard_normal((*shape, 2))
        parts *= math.sqrt(0.5)
        return parts.view(np.complex128)[..., 0]

    def phases(*shape: int) -> ComplexArray:
        return np.asarray(np.exp(2j * np.pi * rng.random(shape)))

    def some(count: int) -> Draws:
        # The order of the draws is fixed for good: a seed must go on giving the same blocks.
        white = (normal(count, len(root), root.shape[1]).swapaxes(0, 1) for root in roots)
        h = np.array([z @ root.swapaxes(1, 2) for z, root in zip(white, roots, strict=True)])
        if steady.size:
            h += phases(*h.shape[:3], steady.shape[2]) @ steady
        channels = h.transpose(2, 0, 1, 3).reshape(count, len(roots), -1)
        x = normal(count, len(roots), data_samples)
        if is_qpsk:
            x[:, :users] = math.sqrt(0.5) * (np.sign(x.real) + 1j * np.sign(x.imag))[:, :users]
        pilot = [normal(count, n, scenario.pilot_length) for n in channels.shape[1:]]
        data = [normal(count, n, data_samples) for n in channels.shape[1:]]
        jammer_pilots = None
        if scenario.secret_pilots:
            jammer_pilots = normal(count, scenario.jammer_count, scenario.pilot_length)
            jammer_pilots /= np.linalg.norm(jammer_pilots, axis=2, keepdims=True)
        for row, recorded in (snapshots or {}).items():
            channels[:, row] = recorded[rng.integers(len(recorded), size=count)] * phases(count, 1)
        return Draws(channels, x, pilot[0], pilot[1], data[0], data[1], jammer_pilots)

    step = max(chunk // per_block, 1)
    return (some(min(step, blocks - start)) for start in range(0, blocks, step))


def samples_per_block(scenario: Scenario, data_samples: int) -> int:
    return scenario.antennas * (sum(scenario.counts) + scenario.pilot_length + data_samples)


def _square_root(S: ComplexArray) -> ComplexArray:
    """The Hermitian root: it is unique, so a seed gives the same channels with any LAPACK."""
    values, vectors = np.linalg.eigh(S)
    values[values < 1e-15 * values[:, -1:]] = 0
    return np.asarray((vectors * np.sqrt(values)[:, None]) @ linalg.adjoint(vectors))
