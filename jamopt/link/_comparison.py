"""Every user's SE under several receivers, all on the same simulated blocks."""

from functools import cache
from typing import NamedTuple

import numpy as np

from jamopt import _ms
from jamopt._base import checks
from jamopt._base.limits import check_memory
from jamopt._base.types import Progress, RealArray
from jamopt._problem import on_signals
from jamopt._receivers.linear import Combiner, bilinear
from jamopt._receivers.registry import (
    DEFAULT_RECEIVERS,
    RECEIVERS,
    Design,
    Receivers,
    by_name,
    entry_for,
    matrices_of,
)
from jamopt.errors import InputError, warn
from jamopt.estimation import (
    Observation,
    as_one_jammer,
    scatter,
)
from jamopt.link._bound import Tally
from jamopt.link._signals import simulate
from jamopt.link._simulation import Simulation
from jamopt.scenario import Powers, Scenario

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


@on_signals
def compare(
    scenario: Scenario,
    powers: Powers,
    receivers: Receivers | None = None,
    *,
    blocks: int = 10_000,
    estimation_blocks: int | None = None,
    data_samples: int = 1,
    trials: int = TRIALS,
    seed: int = 0,
    simulate_all: bool = True,
    progress: Progress | None = None,
    nulls: int | None = None,
) -> dict[str, Rates]:
    """Each receiver's closed-form and simulated SE, by the bound of the paper's (39).

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        powers: Everyone's linear powers, as `scenario.powers(phi, zeta)` gives them.
        receivers: Names from `RECEIVERS`, "nulling", or functions of one's own. The default is
            `DEFAULT_RECEIVERS`, or all of `RECEIVERS` if `estimation_blocks` is given. One of those
            that cannot work here is left empty, with a warning, whereas one that was asked for is
            an error.
        blocks: The blocks on which the receivers are judged.
        estimation_blocks: The blocks from which "ms-subtract" and "ms-estimated" learn the jammer;
            1000 by default. They are judged on the true statistics.
        data_samples: The data samples that they see in each of those blocks.
        trials: How many recordings they are averaged over. Their standard error includes the spread
            between these.
        seed: The same seed gives the same blocks.
        simulate_all: Whether to simulate the receivers that have a closed form, too.
        progress: Called with how many are done, and of how many.
        nulls: As in `detector`.

    Returns:
        Each receiver's `Rates` by its name, in bit/s/Hz and of the shape (K,).
    """
    defaults = DEFAULT_RECEIVERS if estimation_blocks is None else RECEIVERS
    chosen = by_name(defaults if receivers is None else receivers)
    names = {name: entry_for(receiver) for name, receiver in chosen.items()}
    nulls = None if nulls is None else checks.whole("nulls", nulls, 1)
    blocks, trials = checks.whole("blocks", blocks, 2), checks.whole("trials", trials, 2)
    recorded = checks.whole(
        "estimation_blocks",
        ESTIMATION_BLOCKS if estimation_blocks is None else estimation_blocks,
        1,
    )
    data_samples = checks.whole("data_samples", data_samples, 1)
    judging, *recordings = np.random.SeedSequence(checks.whole("seed", seed, 0)).spawn(trials + 1)
    learners = sum(entry.learn is not None for entry in names.values())
    size = scenario.channels.covariance.nbytes * (len(names) + (6 if "mmse" in names else 0))
    done = 0
    total = blocks
    if learners:
        size += 16 * scenario.user_count * scenario.antennas**2 * (learners + 1) * trials
        total += trials * recorded
    check_memory(size, "The receivers", "Choose fewer receivers")

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if progress:
            progress(done, total)

    @cache
    def observe(trial: int) -> Observation:
        pilot, data = np.zeros_like(scenario.users), np.zeros_like(scenario.users[0])
        for chunk in simulate(
            scenario, powers, recorded, data_samples=data_samples, seed=recordings[trial]
        ):
            pilot += [scatter(y) for y in chunk.projected.swapaxes(0, 1)]
            data += scatter(chunk.data)
            advance(len(chunk.data))
        samples = recorded * data_samples
        return Observation(pilot / recorded, data / samples, recorded, samples)

    def design(name: str) -> list[Design]:
        try:
            if (learn := names[name].learn) is None:
                return [names[name].designed(scenario, powers, nulls)]
            as_one_jammer(scenario)  # refused before any recording
            return [bilinear(learn(scenario, powers, observe(trial))) for trial in range(trials)]
        except InputError as error:
            if receivers is not None or name == "ms":
                raise
            warn(f"{name} is left out. {error}")
            return []

    designs = {name: design(name) for name in names}
    tallies = {
        name: [
            (d, Tally(scenario, powers)) for d in group if simulate_all or matrices_of(d) is None
        ]
        for name, group in designs.items()
    }
    running = [pair for pairs in tallies.values() for pair in pairs]
    if linear := [(d, tally) for d, tally in running if isinstance(d, Combiner)]:
        for chunk in simulate(scenario, powers, blocks, data_samples=0, seed=judging):
            projected = chunk.projected
            for combiner, tally in linear:
                tally.add_combiners(combiner.combine(projected), chunk.channels)
            advance(len(projected))
    for detect, tally in running:
        if not isinstance(detect, Combiner):
            Simulation(scenario, blocks, judging).into(tally, detect, scenario, powers)
    return {
        name: _rates(scenario, powers, designs[name], [tally for _, tally in tallies[name]])
        for name in names
    }


def _rates(
    scenario: Scenario, powers: Powers, designs: list[Design], tallies: list[Tally]
) -> Rates:
    """The means over a receiver's trials."""
    each = (matrices_of(design) for design in designs)
    exact = [_ms.sinr_of_blocks(scenario, powers, A) for A in each if A is not None]
    closed_form = scenario.spectral_efficiency(exact).mean(axis=0) if exact else None
    if not tallies:
        return Rates(closed_form)
    sinrs, errors = np.array([tally.measured() for tally in tallies]).swapaxes(0, 1)
    simulated = scenario.spectral_efficiency(sinrs)
    # The trials share their blocks, so the blocks' error does not average out between them.
    variance = (errors**2).mean(axis=0)
    if len(tallies) > 1:
        variance += simulated.var(axis=0, ddof=1) / len(tallies)
    return Rates(closed_form, simulated.mean(axis=0), np.sqrt(variance))
