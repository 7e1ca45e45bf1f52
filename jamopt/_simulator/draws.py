"""All that is random in some blocks, at unit power, so that the same draws serve every attack.

A row is an antenna that sends: the rows of the table, and then the jammers' further antennas.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jamopt._base import linalg
from jamopt._base.limits import check_memory
from jamopt._base.types import AnyArray, ComplexArray, Snapshots
from jamopt._simulator.symbols import Qam
from jamopt.scenario import Scenario

# Complex samples at a time. A seed gives the same blocks only in chunks of the same size.
SMALL_CHUNK, LARGE_CHUNK = 2**17, 2**19
_COPIES = 4  # of a block's samples, while it is drawn, heard and detected

Seed = int | np.random.SeedSequence


class Draws(NamedTuple):
    """N blocks with n rows, of which J are jammers', and L data samples."""

    channels: ComplexArray  # (N, n, M)
    symbols: ComplexArray  # (N, n, L), as they were meant
    pilot_distortion: ComplexArray  # (N, n, τ)
    pilot_noise: ComplexArray  # (N, M, τ)
    data_distortion: ComplexArray  # (N, n, L)
    data_noise: ComplexArray  # (N, M, L)
    jammer_pilots: ComplexArray | None  # (N, J, τ) of unit norm, under secret pilots


def owners(scenario: Scenario) -> AnyArray:
    """Each row's transmitter in the table."""
    is_jammer = scenario.transmitters.is_jammer
    further = np.repeat(np.flatnonzero(is_jammer), np.subtract(scenario.jammer_antenna_counts, 1))
    return np.append(np.arange(len(is_jammer)), further)


class Source:
    """The draws of a scenario. A transmitter with `snapshots` takes those, at random phases."""

    def __init__(self, scenario: Scenario, snapshots: Snapshots | None = None) -> None:
        self._scenario = scenario
        self._snapshots = snapshots or {}
        self._owners = owners(scenario)
        self._roots = [_square_root(S) for S in scenario.channels.scattered]

    def block_size(self, data_samples: int) -> int:
        """The complex samples of one block, once it is sure that they fit."""
        rows, antennas = len(self._owners), self._scenario.antennas
        length = self._scenario.pilot_length + data_samples
        check_memory(
            16 * _COPIES * (antennas + rows) * length,
            f"Simulating one block of {length} samples",
            "Lower block.length or the data samples",
        )
        return antennas * (rows + length)

    def chunks(
        self,
        blocks: int,
        data_samples: int,
        seed: Seed,
        symbols: str = "gaussian",
        chunk: int = LARGE_CHUNK,
    ) -> Iterator[Draws]:
        rng = np.random.default_rng(seed)
        step = max(chunk // self.block_size(data_samples), 1)
        counts = (min(step, blocks - start) for start in range(0, blocks, step))
        return (self._some(rng, count, data_samples, symbols) for count in counts)

    def _some(self, rng: np.random.Generator, count: int, length: int, symbols: str) -> Draws:
        """The order of the draws is fixed for good: a seed must go on giving the same blocks."""
        scenario = self._scenario

        def normal(*shape: int) -> ComplexArray:
            parts = rng.standard_normal((*shape, 2))
            parts *= math.sqrt(0.5)
            return parts.view(np.complex128)[..., 0]

        def phases(*shape: int) -> ComplexArray:
            return np.asarray(np.exp(2j * np.pi * rng.random(shape)))

        roots = [self._roots[owner] for owner in self._owners]
        white = (normal(count, len(root), root.shape[1]).swapaxes(0, 1) for root in roots)
        h = np.array([z @ root.swapaxes(1, 2) for z, root in zip(white, roots, strict=True)])
        if (steady := scenario.channels.steady).size:
            h += phases(*h.shape[:3], steady.shape[2]) @ steady[self._owners]
        channels = h.transpose(2, 0, 1, 3).reshape(count, len(roots), -1)
        x = normal(count, len(roots), length)
        if symbols != "gaussian":
            x[:, : scenario.user_count] = Qam(symbols).from_gaussian(x[:, : scenario.user_count])
        pilot = [normal(count, n, scenario.pilot_length) for n in channels.shape[1:]]
        data = [normal(count, n, length) for n in channels.shape[1:]]
        jammer_pilots = None
        if scenario.hidden == "pilots":
            jammer_pilots = normal(
                count, sum(scenario.jammer_antenna_counts), scenario.pilot_length
            )
            jammer_pilots /= np.linalg.norm(jammer_pilots, axis=2, keepdims=True)
        for owner, recorded in self._snapshots.items():
            for row in np.flatnonzero(self._owners == owner):
                picked = recorded[rng.integers(len(recorded), size=count)]
                channels[:, row] = picked * phases(count, 1)
        return Draws(channels, x, pilot[0], pilot[1], data[0], data[1], jammer_pilots)


def _square_root(S: ComplexArray) -> ComplexArray:
    """The Hermitian root: it is unique, so a seed gives the same channels with any LAPACK."""
    values, vectors = np.linalg.eigh(S)
    values[values < 1e-15 * values[:, -1:]] = 0
    return np.asarray((vectors * np.sqrt(values)[:, None]) @ linalg.adjoint(vectors))
