"""Every user's SE under several receivers, all on the same simulated blocks."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from jamopt import _ms
from jamopt._base import checks
from jamopt._base.limits import check_memory
from jamopt._base.measurements import mean_of_trials
from jamopt._base.types import Progress, RealArray
from jamopt._receivers import book
from jamopt._receivers.design import Design
from jamopt._receivers.linear import bilinear, matrices_of
from jamopt._receivers.registry import Entry
from jamopt._simulator.draws import SMALL_CHUNK, Sampler
from jamopt._simulator.measure import samples_for_rate
from jamopt._simulator.rate import Rate, as_rates
from jamopt._simulator.uplink import Uplink
from jamopt.errors import InputError, warn
from jamopt.estimation import Observation, as_one_jammer, scatter
from jamopt.scenario import Antennas, Powers, Scenario

ESTIMATION_BLOCKS = 1000
TRIALS = 12


class Rates(NamedTuple):
    """One receiver's SE by user, in bit/s/Hz. What does not exist or was not computed is None."""

    closed_form: RealArray | None = None
    simulated: RealArray | None = None
    standard_error: RealArray | None = None

    @property
    def best_known(self) -> RealArray | None:
        """The closed form where there is one, and else the simulated value."""
        return self.simulated if self.closed_form is None else self.closed_form

    @property
    def sum_spectral_efficiency(self) -> float | None:
        return None if self.best_known is None else float(self.best_known.sum())


@dataclass(frozen=True)
class Effort:
    """How much is simulated. The fields are the arguments of `link.compare`."""

    blocks: int
    estimation_blocks: int | None = None
    data_samples: int = 1
    trials: int = TRIALS
    seed: int = 0
    simulate_all: bool = True
    progress: Progress | None = None

    def __post_init__(self) -> None:
        least = {"blocks": 2, "estimation_blocks": 1, "data_samples": 1, "trials": 2, "seed": 0}
        if self.estimation_blocks is None:
            del least["estimation_blocks"]  # `compare` has its default
        for name, low in least.items():
            vars(self)[name] = checks.whole(name, getattr(self, name), low)


def compare(
    scenario: Scenario,
    powers: Powers,
    antennas: Antennas,
    entries: Mapping[str, Entry],
    effort: Effort,
    may_leave_out: bool = False,
) -> tuple[dict[str, Rates], dict[str, list[Design]]]:
    """Each receiver's rates, and its designs: one, or one for each recording that it learns from.

    A closed form is that of the stated jammer with one antenna, on a constant channel.
    """
    recorded, trials = effort.estimation_blocks or ESTIMATION_BLOCKS, effort.trials
    judging, *recordings = np.random.SeedSequence(effort.seed).spawn(trials + 1)
    learners = sum(entry.learn is not None for entry in entries.values())
    size = scenario.channels.covariance.nbytes * (len(entries) + (6 if "mmse" in entries else 0))
    done = 0
    total = effort.blocks
    if learners:
        size += 16 * scenario.user_count * scenario.antennas**2 * (learners + 1) * trials
        total += trials * recorded
    check_memory(size, "The receivers", "Choose fewer receivers")
    # Closed forms alone need no simulator, and not even a definite target.
    simulator = cache(lambda: (Uplink(scenario, powers, antennas), Sampler(scenario, None, powers)))

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if effort.progress:
            effort.progress(done, total)

    @cache
    def observe(trial: int) -> Observation:
        uplink, sampler = simulator()
        pilot, data = np.zeros_like(scenario.users), np.zeros_like(scenario.users[0])
        draws = sampler.chunks(recorded, effort.data_samples, recordings[trial], chunk=SMALL_CHUNK)
        for heard in map(uplink.heard, draws):
            projected = book.project(heard.pilot, book.user_pilots(scenario))
            pilot += [scatter(y) for y in projected.swapaxes(0, 1)]
            data += scatter(heard.data)
            advance(len(heard.data))
        samples = recorded * effort.data_samples
        return Observation(pilot / recorded, data / samples, recorded, samples)

    def designed(entry: Entry) -> list[Design]:
        try:
            if entry.learn is None:
                return [entry.designed(scenario, powers)]
            as_one_jammer(scenario)  # refused before any recording
            learnt = (entry.learn(scenario, powers, observe(trial)) for trial in range(trials))
            return [bilinear(scenario, matrices) for matrices in learnt]
        except InputError as error:
            if not may_leave_out or entry.name == "ms":
                raise
            warn(f"{entry.name} is left out. {error}")
            return []

    designs = {name: designed(entry) for name, entry in entries.items()}
    is_stated = antennas.direction == "stated" and not scenario.is_changing
    simulated = {
        name: [
            (design, Rate(simulator()[0]))
            for design in group
            if effort.simulate_all or not is_stated or matrices_of(design) is None
        ]
        for name, group in designs.items()
    }
    if pairs := [pair for group in simulated.values() for pair in group]:
        uplink, sampler = simulator()
        length = max(samples_for_rate(scenario, design) for design, _ in pairs)
        for heard in map(uplink.heard, sampler.common_chunks(effort.blocks, length, judging)):
            for design, rate in pairs:
                rate.add(design, heard)
            advance(len(heard.pilot))
    rates = {
        name: _rates(
            scenario, powers, designs[name] if is_stated else [], [rate for _, rate in pairs]
        )
        for name, pairs in simulated.items()
    }
    return rates, designs


def _rates(scenario: Scenario, powers: Powers, designs: list[Design], rates: list[Rate]) -> Rates:
    """The means over a receiver's trials."""
    each = (matrices_of(design) for design in designs)
    exact = [_ms.sinr_of_blocks(scenario, powers, A) for A in each if A is not None]
    closed_form = scenario.spectral_efficiency(exact).mean(axis=0) if exact else None
    if not rates:
        return Rates(closed_form)
    mean = mean_of_trials([as_rates(scenario, rate.measured()) for rate in rates])
    return Rates(closed_form, np.array(mean.values), np.array(mean.standard_errors))
