"""What to try on a changing channel. Each cure is first tried against the attack that was found."""

import dataclasses
import math

from jamopt._api.measurements import designer_of, metrics_seed
from jamopt._base.threads import threads_for
from jamopt._problem import Problem
from jamopt._receivers.book import spare_pilots
from jamopt._simulator.measure import measure
from jamopt._simulator.rate import Rate, as_rates
from jamopt._simulator.simulation import Simulation, definite_target
from jamopt.errors import InputError, collected_warnings, warn
from jamopt.solution import Solution

_BLOCKS = 256
_NOTABLE_GAIN = 0.05  # of the SE
_MORE_SPARES = 8  # at least


def advise(problem: Problem, solution: Solution) -> None:
    """Warn where a receive window or more spare pilots would give much of the rate back."""
    scenario = problem.scenario
    if not scenario.is_changing:
        return
    if solution.timing != "aligned" and not scenario.ofdm.window and scenario.ofdm.prefix:
        windowed = scenario.replace(ofdm=dataclasses.replace(scenario.ofdm, window=1.0))
        if rate := _better_rate(dataclasses.replace(problem, scenario=windowed), solution):
            warn(
                f"The jammer's timing ({solution.timing}) costs much, as there is no receive "
                f"window. Try ofdm.window = 1, which keeps about {rate:.2g} bit/s/Hz against this "
                "attack."
            )
    if problem.receiver.spares(scenario) and scenario.spreading and not solution.pilot_choice:
        spares = spare_pilots(scenario)
        length = scenario.pilot_length + max(spares, _MORE_SPARES)
        try:
            rate = _better_rate(problem.with_pilots(length), solution)
        except InputError:  # the block has no room for them
            return
        if rate:
            warn(
                f"The channel's change fills more directions than {spares} spare pilots can show. "
                f"Try block.pilots = {length}, which keeps about {rate:.2g} bit/s/Hz against this "
                'attack, or "optimal".'
            )


def _better_rate(changed: Problem, solution: Solution) -> float | None:
    """The target's SE in a changed problem under the solution's attack, if it is clearly higher."""
    scenario, user = changed.scenario, solution.target_index
    attack = solution.user_strategies[user]._replace(target=definite_target(scenario, user))
    with collected_warnings(), threads_for(scenario.channels.covariance.shape[-1]):
        simulation = Simulation(scenario, designer_of(changed, solution))
        point = simulation.point(solution.phi, attack, [user], _BLOCKS, metrics_seed(changed))
        rates = as_rates(scenario, measure(Rate, [point]))
    gain = rates.values[user] - solution.spectral_efficiency
    error = math.hypot(rates.standard_errors[user], solution.standard_error or 0)
    is_better = gain > max(_NOTABLE_GAIN * solution.spectral_efficiency, 3 * error)
    return rates.values[user] if is_better else None
