"""All that is random in some blocks, at unit power, so that the same draws serve every attack.

The antennas that send are the table's transmitters, and then the jammers' further antennas.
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
from jamopt._simulator.variation import Variation
from jamopt.scenario import Powers, Scenario

# Complex samples at a time. A seed gives the same blocks only in chunks of the same size.
SMALL_CHUNK, LARGE_CHUNK = 2**17, 2**19
_COPIES = 4  # of a block's samples, while it is drawn, heard and detected

_DATA_STREAM, _ROWS_STREAM = 2**31, 2**31 + 1  # past the number of any seed that is spawned

Seed = int | np.random.SeedSequence


class Draws(NamedTuple):
    """N blocks from n antennas, of which J are jammers', with L data samples.

    On a changing channel the last four hold each antenna's rows in turn, r in all. A first row's
    scattered part is that of `channels`, and the others are independent.
    """

    channels: ComplexArray  # (N, n, M)
    symbols: ComplexArray  # (N, n, L), as they were meant
    pilot_distortion: ComplexArray  # (N, n, τ)
    pilot_noise: ComplexArray  # (N, M, τ)
    data_distortion: ComplexArray  # (N, n, L)
    data_noise: ComplexArray  # (N, M, L)
    jammer_pilots: ComplexArray | None  # (N, J, τ) of unit norm, under secret pilots
    scattered: Any = None  # (N, r, M)
    white_pilot: Any = None  # (N, r, τ)
    white_data: Any = None  # (N, r, L)
    variation: Variation | None = None

    def some(self, blocks: slice) -> "Draws":
        fields: list[Any] = [x[blocks] if isinstance(x, np.ndarray) else x for x in self]
        return Draws(*fields)

    def in_parts(self, most_blocks: int) -> Iterator["Draws"]:
        """The same blocks, so many at a time."""
        starts = range(0, len(self.channels), most_blocks)
        return (self.some(slice(start, start + most_blocks)) for start in starts)


def owners(scenario: Scenario) -> AnyArray:
    """Each sending antenna's transmitter in the table."""
    is_jammer = scenario.transmitters.is_jammer
    further = np.repeat(np.flatnonzero(is_jammer), np.subtract(scenario.jammer_antenna_counts, 1))
    return np.append(np.arange(len(is_jammer)), further)


class Sampler:
    """The draws of a scenario. A transmitter with `snapshots` takes those, at random phases."""

    def __init__(
        self, scenario: Scenario, snapshots: Snapshots | None = None, powers: Powers | None = None
    ) -> None:
        """`powers` is for a caller whose transmitters may send more than their budgets."""
        self._scenario = scenario
        self._snapshots = snapshots or {}
        self._owners = owners(scenario)
        self._roots = [_square_root(S) for S in scenario.channels.scattered]
        self._variation = None
        if scenario.is_changing:
            self._variation = Variation(scenario, self._owners, powers)

    def block_size(self, data_samples: int) -> int:
        """The complex samples of one block with all its rows, once it is sure that they fit."""
        antennas = self._scenario.antennas
        length = self._scenario.pilot_length + data_samples
        further = int(self._variation.counts.sum()) if self._variation else 0
        rows_size = further * (antennas + length)
        check_memory(
            16 * _COPIES * ((antennas + len(self._owners)) * length + rows_size),
            f"Simulating one block of {length} samples",
            "Lower block.length or the data samples",
        )
        return self._constant_size(data_samples) + rows_size

    def chunks(
        self,
        blocks: int,
        data_samples: int,
        seed: Seed,
        symbols: str = "gaussian",
        chunk: int = LARGE_CHUNK,
    ) -> Iterator[Draws]:
        """So many blocks, about `chunk` complex samples at a time."""
        most = max(chunk // self.block_size(data_samples), 1)
        step = max(chunk // self._constant_size(data_samples), 1)
        rng = np.random.default_rng(seed)
        counts = (min(step, blocks - start) for start in range(0, blocks, step))
        chunks = (self._some(rng, count, data_samples, symbols) for count in counts)
        if (variation := self._variation) is None:
            return chunks
        own = _own_stream(seed, _ROWS_STREAM)
        parts = (part for draws in chunks for part in draws.in_parts(most))
        return (self._with_further_rows(part, variation, own) for part in parts)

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
                data = {
                    name: _normal(rng, *empty.shape[:2], data_samples)
                    for name in ("symbols", "data_distortion", "data_noise", "white_data")
                    if (empty := getattr(part, name)) is not None
                }
                yield part._replace(**data)  # type: ignore[arg-type]

    def _constant_size(self, data_samples: int) -> int:
        """The complex samples of one block on a constant channel, which decide the chunks."""
        length = self._scenario.pilot_length + data_samples
        return self._scenario.antennas * (len(self._owners) + length)

    def _with_further_rows(
        self, draws: Draws, variation: Variation, rng: np.random.Generator
    ) -> Draws:
        count, _, antennas = draws.channels.shape
        rows = []
        for row, owner in enumerate(self._owners):
            root = self._roots[owner]
            further = variation.counts[row] - 1
            white = _normal(rng, len(root), count * further, root.shape[1])
            by_site = (white @ root.swapaxes(1, 2)).swapaxes(0, 1)
            rows += [draws.scattered[:, row, None], by_site.reshape(count, further, antennas)]
        total = variation.counts.sum()
        return draws._replace(
            scattered=np.ascontiguousarray(np.concatenate(rows, axis=1)),
            white_pilot=_normal(rng, count, total, draws.pilot_noise.shape[2]),
            white_data=_normal(rng, count, total, draws.data_noise.shape[2]),
            variation=variation,
        )

    def _some(self, rng: np.random.Generator, count: int, length: int, symbols: str) -> Draws:
        """The order of the draws stays, so a seed keeps its blocks while NumPy keeps its stream."""
        scenario = self._scenario

        normal = partial(_normal, rng)

        def phases(*shape: int) -> ComplexArray:
            return np.asarray(np.exp(2j * np.pi * rng.random(shape)))

        roots = [self._roots[owner] for owner in self._owners]
        white = (normal(count, len(root), root.shape[1]).swapaxes(0, 1) for root in roots)
        h = np.array([z @ root.swapaxes(1, 2) for z, root in zip(white, roots, strict=True)])
        scattered = channels = h.transpose(2, 0, 1, 3).reshape(count, len(roots), -1)
        if (steady := scenario.channels.steady).size:
            h = h + phases(*h.shape[:3], steady.shape[2]) @ steady[self._owners]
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
                channels[:, row] = scattered[:, row] = picked * phases(count, 1)
        draws = Draws(channels, x, pilot[0], pilot[1], data[0], data[1], jammer_pilots)
        return draws._replace(scattered=scattered) if self._variation else draws


def _normal(rng: np.random.Generator, *shape: int) -> ComplexArray:
    """Circular Gaussian samples of unit power."""
    parts = rng.standard_normal((*shape, 2))
    parts *= math.sqrt(0.5)
    return parts.view(np.complex128)[..., 0]


def _own_stream(seed: Seed, number: int) -> np.random.Generator:
    """Random numbers that the seed fixes, and that leave the seed's own stream as it is."""
    if isinstance(seed, np.random.Generator):  # a caller's own, which goes on from call to call
        return seed.spawn(1)[0]
    given: Any = np.random.default_rng(seed).bit_generator.seed_seq
    key = (*given.spawn_key, number)
    return np.random.default_rng(np.random.SeedSequence(given.entropy, spawn_key=key))


def _square_root(S: ComplexArray) -> ComplexArray:
    """The Hermitian root: it is unique, so a seed gives the same channels with any LAPACK."""
    values, vectors = np.linalg.eigh(S)
    values[values < 1e-15 * values[:, -1:]] = 0
    return np.asarray((vectors * np.sqrt(values)[:, None]) @ linalg.adjoint(vectors))
