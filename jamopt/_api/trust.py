"""What a solution's receiver gets when the scene is not quite as it was assumed."""

import cmath
import dataclasses
import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from jamopt._api import replay
from jamopt._api.advice import advise
from jamopt._api.measurements import handed_out, measurements, with_measurements
from jamopt._attacks.attacks import Attacks, attacks_in, independent_attacks
from jamopt._attacks.matrices import Matrices
from jamopt._attacks.splits import MOST_APART
from jamopt._base.threads import threads_for
from jamopt._problem import IRC_KEYS, Geometry, Problem
from jamopt._solver.robust.search import MAX_PROGRAMMES, robust_search
from jamopt._solver.searched.game import kept_by
from jamopt.channel import Place
from jamopt.errors import InputError, ReceiverError, collected_warnings, warn
from jamopt.scenario import RUNS, Interval, Scenario, Transmitters, owners, without_copies
from jamopt.solution import Guarantee, HeldOut, Solution

_NOTABLE_LOSS = 0.01
_FAR_BELOW, _FAR_ABOVE = 0.8, 1.25
_PLENTY = 20  # snapshots for each antenna


def add_sensitivities(problem: Problem, solution: Solution) -> Solution:
    """The solution with all that `solve` tells of it beyond the game's own rates."""
    problem = problem.with_pilots_of(solution)
    solution = with_caveats(problem, with_measurements(problem, with_held_out(problem, solution)))
    advise(problem, solution)
    scenario, geometry = problem.scenario, problem.geometry
    if not (problem.is_certified and geometry and geometry.jammer_position_m) or solution.guarantee:
        return solution
    with threads_for(scenario.channels.covariance.shape[-1]):
        matrices = Matrices.of(solution, scenario.transmitters, scenario.attacked)
        turned = _one_degree_off(problem, geometry, matrices)
    return dataclasses.replace(solution, one_degree_off=turned)


def with_caveats(problem: Problem, solution: Solution) -> Solution:
    """The solution with what its receiver keeps without the game's assumptions on the jammer.

    `solve`, sweeps and `compare --optimise` all go through this, so that none loses a caveat.
    """
    problem = problem.with_pilots_of(solution)
    scenario, receiver = problem.scenario, problem.receiver
    if receiver.entry.is_told(scenario) and not receiver.is_ms:
        with collected_warnings(), threads_for(scenario.channels.covariance.shape[-1]):
            kept = kept_by(problem, handed_out(problem, solution), solution.phi)
        # The printed attack is among those that the design meets.
        return dataclasses.replace(solution, fixed_design=min(kept, solution.spectral_efficiency))
    if solution.guarantee:
        _review_guarantee(solution, solution.guarantee)
    if not (problem.is_certified and _may_split_apart(scenario)):
        return solution
    with threads_for(scenario.channels.covariance.shape[-1]):
        matrices = Matrices.of(solution, scenario.transmitters, scenario.attacked)
        return dataclasses.replace(solution, split_apart=_split_apart(problem, solution, matrices))


def _may_split_apart(scenario: Scenario) -> bool:
    return scenario.jammer_count > 1 and not scenario.spreading


def review_separate_splits(problem: Problem) -> None:
    """Warn that jammers with separate splits defeat nulling. Only MS is judged against them."""
    scenario = problem.scenario
    is_jamming = np.broadcast_to(scenario.jammer_power, scenario.jammer_count) > 0
    if problem.receiver.name == "nulling" and _may_split_apart(scenario) and is_jamming.sum() > 1:
        warn(
            "The jammers are assumed to share one split. With separate splits, one can keep quiet "
            "in the pilots and another in the data, and nulling then loses most of this rate. "
            f"Spreading leaves them no split: {IRC_KEYS}."
        )


def _review_guarantee(solution: Solution, guarantee: Guarantee) -> None:
    known = guarantee.nominal.spectral_efficiency
    if solution.spectral_efficiency < known / 10:
        warn(
            f"The guarantee is under a tenth of the {known:.3g} bit/s/Hz that a known jammer "
            f"leaves. With so little known, try spreading and IRC instead: {IRC_KEYS}."
        )


def with_held_out(problem: Problem, solution: Solution) -> Solution:
    """The solution with its rates on snapshots that its receiver was not designed on."""
    if not problem.recordings:
        return solution
    problem = problem.with_pilots_of(solution)
    scenario = problem.scenario
    if not problem.is_certified:
        judge = partial(replay.simulated, problem, solution)
    elif solution.guarantee:
        pairings = _robust_designs(problem, solution.phi, solution.guarantee)
        judge = partial(replay.held_out, scenario, pairings)
    else:
        is_own = scenario.transmitters.one_at_a_time
        zetas = [own if is_own else solution.zeta for own in solution.user_zetas]
        pairings = replay.at_powers(scenario, [scenario.powers(solution.phi, z) for z in zetas])
        judge = partial(replay.held_out, scenario, pairings)

    def with_metrics(recordings: replay.Recordings) -> HeldOut:
        if solution.guarantee:  # its matrices have seen every run
            return judge(recordings)
        points = partial(replay.held_out_points, problem, solution, recordings)
        return dataclasses.replace(judge(recordings), measurements=measurements(problem, points))

    found = checked_held_out(problem, with_metrics, solution.spectral_efficiency)
    return dataclasses.replace(solution, is_recorded=True, held_out=found)


def _robust_designs(problem: Problem, phi: float, guarantee: Guarantee) -> replay.HeldOutDesigns:
    """A robust design on each four runs, judged under each user's worst attack."""

    def pairings(designed: Transmitters, judged: Transmitters) -> Iterator[replay.Pairing]:
        attacks = attacks_in(problem, designed)
        zetas = guarantee.nominal.user_zetas
        found = robust_search(
            attacks, Interval(phi, phi), phi, zetas, designed.attacked[0], MAX_PROGRAMMES
        )
        for user, attack in enumerate(guarantee.user_worst_cases):
            yield user, found.users[user].matrix, attacks.table_under(attack, judged, phi)

    return pairings


def checked_held_out(
    problem: Problem, judge: Callable[[replay.Recordings], HeldOut], closed_form: float
) -> HeldOut | None:
    """The held-out rates, with a warning if the model's rate is far off."""
    recordings = _distinct(problem)
    fewest = min(map(len, recordings.values()), default=0)
    if len(recordings) < len(problem.recordings) or fewest < RUNS:
        return None
    try:
        with threads_for(problem.scenario.antennas):
            found = judge(recordings)
    except ReceiverError:
        raise
    except InputError as error:
        warn(f"The held-out rate is left out. {error}")
        return None
    rate = found.spectral_efficiency
    antennas = problem.scenario.antennas
    model = "the closed form" if problem.has_closed_form else "the model"
    both = (
        f"The held-out SE is {rate:.3g} bit/s/Hz, where {model} says {closed_form:.3g}. "
        "Believe the held-out one: it is what the receiver gets on snapshots that it has not seen."
    )
    if rate < _FAR_BELOW * closed_form:
        few = f"too few snapshots ({fewest} for {antennas} antennas)"
        fading = "channels that do not fade like Rayleigh"
        likely, other = (few, fading) if fewest < _PLENTY * antennas else (fading, few)
        warn(f"{both} The likely cause is {likely}, or else {other}.")
    elif rate > _FAR_ABOVE * closed_form:
        is_fitted = all(each.is_fitted for each in recordings.values())
        cure = "" if is_fitted else ' Try line_of_sight = "fit" beside the snapshots.'
        warn(f"{both} These channels fade less than the model assumes.{cure}")
    return found


def _distinct(problem: Problem) -> replay.Recordings:
    """The recordings without copies, on which a receiver would meet what it was designed on."""
    recordings = {}
    for row, each in problem.recordings.items():
        if each is None:
            continue
        recordings[row] = once = without_copies(each)
        if once is not each:
            then = "takes each once" if len(once) >= RUNS else f"needs {RUNS}, and is left out"
            warn(
                f"The snapshots of {owners(*problem.scenario.counts)[row]} repeat one another, up "
                f"to a phase or a gain: {len(once)} of {len(each.kept)} differ. The held-out rate "
                f"{then}. Record while the scene moves."
            )
    return recordings


def _one_degree_off(problem: Problem, geometry: Geometry, matrices: Matrices) -> float:
    """The SE with each jammer turned about its nearest site, to the worse side."""
    scenario, sinrs = problem.scenario, []
    for angle in (math.radians(-1), math.radians(1)):
        places = [_turned(place, geometry, angle) for place in geometry.group("jammer")]
        scattered, steady = geometry.model.channels(places)
        table = scenario.transmitters.with_jammers(scattered, steady, scenario.sites)
        sinrs.append(matrices.least_sinr(Attacks.common(table, problem.zetas)))
    return float(scenario.spectral_efficiency(min(sinrs)))


def _turned(place: Place, geometry: Geometry, angle: float) -> Place:
    point = complex(*place.position_m)
    site = geometry.nearest_site(point)
    turned = site + (point - site) * cmath.rect(1, angle)
    return place._replace(position_m=(turned.real, turned.imag))


def _split_apart(problem: Problem, solution: Solution, matrices: Matrices) -> float:
    scenario = problem.scenario
    attacks = independent_attacks(scenario, scenario.transmitters)
    kept = float(scenario.spectral_efficiency(matrices.least_sinr(attacks)))
    if not attacks.is_proved:
        warn(
            f"With more than {MOST_APART} jammers, split_apart comes from a search and is "
            "not proved: the true worst case may be lower."
        )
    if problem.zeta is None and kept < (1 - _NOTABLE_LOSS) * solution.spectral_efficiency:
        warn(
            f"The jammers are assumed to share one split. If each picks its own, this receiver "
            f"keeps {kept:.4g} bit/s/Hz (split_apart), not {solution.spectral_efficiency:.4g}. "
            'jammer.split = "independent" designs against that.'
        )
    return kept
