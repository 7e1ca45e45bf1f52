"""What a receiver gets on recorded channels: the same bound, with means over the snapshots."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np

from jamopt import _ms
from jamopt._api.measurements import attacks_of, designer_of, operating_points
from jamopt._base import linalg
from jamopt._base.progress import counted
from jamopt._base.types import ComplexArray, RealArray
from jamopt._problem import Problem
from jamopt._simulator.measure import OperatingPoint, measure
from jamopt._simulator.rate import Rate
from jamopt._simulator.simulation import Simulation
from jamopt.errors import collected_warnings
from jamopt.scenario import (
    EVERY_RUN,
    FULL_POWER,
    RUNS,
    Channels,
    Powers,
    Recording,
    Scenario,
    Transmitters,
)
from jamopt.solution import HeldOut, Solution

Recordings = Mapping[int, Recording]  # by their row in the table
Models = Mapping[int, tuple[ComplexArray, ComplexArray]]  # a scattered part and a line of sight
Pairing = tuple[int, ComplexArray, Transmitters]  # a user, its A, and the table that judges it
# From the table that a design may see, and the table of the run that is held out.
HeldOutDesigns = Callable[[Transmitters, Transmitters], Iterable[Pairing]]


def at_powers(scenario: Scenario, powers: Sequence[Powers]) -> HeldOutDesigns:
    """The MS receiver's designs, with each user at powers of its own."""
    groups: dict[bytes, list[int]] = {}
    for user, levels in enumerate(map(scenario.by_transmitter, powers)):
        groups.setdefault(levels.tobytes(), []).append(user)

    def pairings(designed: Transmitters, judged: Transmitters) -> Iterator[Pairing]:
        for users in groups.values():
            levels = scenario.by_transmitter(powers[users[0]])
            for form in _ms.forms(designed.fixed_at(levels), users):
                yield form.user, _ms.estimator(form, FULL_POWER), judged.fixed_at(levels)

    return pairings


def held_out(scenario: Scenario, pairings: HeldOutDesigns, recordings: Recordings) -> HeldOut:
    """Each user's rate on every run, with an A that is designed on the other four."""
    gains = np.zeros((RUNS, scenario.user_count), np.complex128)
    unwanted = np.zeros(gains.shape)
    together = np.zeros(sum(scenario.counts), int)
    for run in counted("Held-out runs", EVERY_RUN):
        models = _models_without(run, scenario, recordings)
        judged, snapshots = replayed(scenario, recordings, [run])
        for user, A, table in pairings(_with_channels(scenario, models), judged):
            # An attack may have put another channel in a recorded jammer's place.
            seen = {
                n: h
                for n, h in snapshots.items()
                if np.array_equal(table.covariance[n], judged.covariance[n])
            }
            signal, gain, terms = _ms.moments(table, user, A, together, seen)
            gains[run, user] = np.sqrt(signal) * gain
            unwanted[run, user] = terms.sum()
    # The gain's swing between the runs is noise too.
    noise = unwanted.mean(axis=0) + gains.var(axis=0)
    return _rates(scenario, abs(gains.mean(axis=0)) ** 2 / np.where(noise > 0, noise, np.inf))


def held_out_points(
    problem: Problem, solution: Solution, recordings: Recordings
) -> Iterator[OperatingPoint]:
    """A solution's operating points on each run's snapshots, with designs from the other four."""
    scenario, choice = problem.scenario, problem.receiver
    seeds = np.random.SeedSequence([choice.seed, 1]).spawn(RUNS)
    blocks = math.ceil(choice.blocks / RUNS)
    attacks = attacks_of(problem, solution)
    for run in counted("Held-out runs", EVERY_RUN):
        believed = _scenario_from_models(scenario, _models_without(run, scenario, recordings))
        snapshots = {row: each.snapshots([run]) for row, each in recordings.items()}
        simulation = Simulation(scenario, designer_of(problem, solution, believed), snapshots)
        yield from operating_points(problem, simulation, solution.phi, attacks, blocks, seeds[run])


def simulated(problem: Problem, solution: Solution, recordings: Recordings) -> HeldOut:
    """The held-out rates of any receiver, simulated on each run's channels at random phases."""
    sinrs = measure(Rate, held_out_points(problem, solution, recordings))
    return _rates(problem.scenario, np.array(sinrs.values))


def _rates(scenario: Scenario, sinrs: RealArray) -> HeldOut:
    rates = scenario.spectral_efficiency(sinrs).tolist()
    weakest = min(scenario.attacked, key=sinrs.item)
    return HeldOut(sinrs.item(weakest), rates[weakest], tuple(sinrs.tolist()), tuple(rates))


def _models_without(run: int, scenario: Scenario, recordings: Recordings) -> Models:
    others = [other for other in EVERY_RUN if other != run]
    return {row: each.model(others, scenario.sites) for row, each in recordings.items()}


def replayed(
    scenario: Scenario, recordings: Recordings, runs: Sequence[int] = EVERY_RUN
) -> tuple[Transmitters, dict[int, ComplexArray]]:
    """The table with these runs' sample covariances, and their snapshots for `ms.moments`."""
    if not recordings:
        return scenario.transmitters, {}
    none = np.zeros(scenario.antennas, np.complex128)
    seen = {row: (each.covariance(runs), none) for row, each in recordings.items()}
    snapshots = {row: each.snapshots(runs) for row, each in recordings.items()}
    return _with_channels(scenario, seen), snapshots


def _with_channels(scenario: Scenario, changes: Models) -> Transmitters:
    """The table in one block, with other scattered parts and lines of sight in some rows."""
    scattered = linalg.dense(scenario.channels.scattered).copy()
    vectors = scenario.channels.steady.sum(axis=2).reshape(len(scattered), -1)
    for row, (S, m) in changes.items():
        scattered[row], vectors[row] = S, m
    channels = Channels.at_sites(scattered[:, None], vectors, scenario.sites)
    return dataclasses.replace(scenario.transmitters, channels=channels)


def _scenario_from_models(scenario: Scenario, models: Models) -> Scenario:
    """The scenario with these channels, for a receiver's design."""
    channels = _with_channels(scenario, models).channels
    edges = np.cumsum(scenario.counts[:2])
    S = np.split(channels.scattered[:, 0], edges)
    m = [
        each if each.any() else None for each in np.split(channels.steady.sum(axis=2)[:, 0], edges)
    ]
    others = scenario.interferers and dataclasses.replace(
        scenario.interferers, covariances=S[1], line_of_sight=m[1]
    )
    with collected_warnings():  # loading has given them
        return scenario.replace(
            users=S[0],
            line_of_sight=m[0],
            interferers=others,
            jammer=S[2],
            jammer_line_of_sight=m[2],
        )
