"""All that is random in some blocks, at unit power, so that the same draws serve every attack.

A row is an antenna that sends: the rows of the table, and then the jammers' further antennas.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jamopt._base import linalg
from jamopt._base.limits import check_memory
from jamopt._base.types import AnyArray, ComplexArray, Snapshots
from jamopt._simulator.symbols import Qam
from jamopt.scenario import Scenario

# Complex samples at a time. A seed gives the same blocks only in chunks of the same size.
SMALL_CHUNK, LARGE_CHUNK = 2**17, 2**19
_COPIES = 4  # of a block's samples, while it is drawn, heard and detected

_DATA_STREAM = 2**31  # past the number of any seed that is spawned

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

    def in_parts(self, most_blocks: int) -> Iterator["Draws"]:
        """The same blocks, so many at a time."""
        for start in range(0, len(self.channels), most_blocks):
            part = slice(start, start + most_blocks)
            arrays: list[Any] = [None if array is None else array[part] for array in self]
            yield Draws(*arrays)


def owners(scenario: Scenario) -> AnyArray:
    """Each row's transmitter in the table."""
    is_jammer = scenario.transmitters.is_jammer
    further = np.repeat(np.flatnonzero(is_jammer), np.subtract(scenario.jammer_antenna_counts, 1))
    return np.append(np.arange(len(is_jammer)), further)


class Sampler:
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
        """So many blocks, about `chunk` complex samples at a time."""
        rng = np.random.default_rng(seed)
        step = max(chunk // self.block_size(data_samples), 1)
        counts = (min(step, blocks - start) for start in range(0, blocks, step))
        return (self._some(rng, count, data_samples, symbols) for count in counts)

    def common_chunks(self, blocks: int, data_samples: int, seed: Seed) -> Iterator[Draws]:
        """Blocks whose channels and pilot samples are the same for any number of data samples."""
        chunks = self.chunks(blocks, 0, seed, chunk=SMALL_CHUNK)
        if not data_samples:
            yield from chunks
            return
        rng = _own_stream(seed, _DATA_STREAM)
        step = max(LARGE_CHUNK // self.block_size(data_samples), 1)
        for draws in chunks:
            for part in draws.in_parts(step):
                count, rows, antennas = part.channels.shape
                yield part._replace(
                    symbols=_normal(rng, count, rows, data_samples),
                    data_distortion=_normal(rng, count, rows, data_samples),
                    data_noise=_normal(rng, count, antennas, data_samples),
                )

    def _some(self, rng: np.random.Generator, count: int, length: int, symbols: str) -> Draws:
        """The order of the draws is fixed for good: a seed must go on giving the same blocks."""
        scenario = self._scenario

        normal = partial(_normal, rng)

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


def _normal(rng: np.random.Generator, *shape: int) -> ComplexArray:
    """Circular Gaussian samples of unit power."""
    parts = rng.standard_normal((*shape, 2))
    parts *= math.sqrt(0.5)
    return parts.view(np.complex128)[..., 0]


def _own_stream(seed: Seed, number: int) -> np.random.Generator:
    """Random numbers that the seed fixes, and that leave the seed's own stream as it is."""
    given = seed if isinstance(seed, np.random.SeedSequence) else np.random.SeedSequence(seed)
    key = (*given.spawn_key, number)
    return np.random.default_rng(np.random.SeedSequence(given.entropy, spawn_key=key))


def _square_root(S: ComplexArray) -> ComplexArray:
    """The Hermitian root: it is unique, so a seed gives the same channels with any LAPACK."""
    values, vectors = np.linalg.eigh(S)
    values[values < 1e-15 * values[:, -1:]] = 0
    return np.asarray((vectors * np.sqrt(values)[:, None]) @ linalg.adjoint(vectors))
