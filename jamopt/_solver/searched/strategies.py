"""What the jammers may do against a searched receiver: whom they aim at, how, and how loudly."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import expit, logit

from jamopt._problem import Problem
from jamopt._simulator.simulation import definite_target
from jamopt.scenario import ONE_ANTENNA, TIMINGS, Antennas, Strategy, Target

Grid = list[list[Strategy | None]]  # neighbours stand side by side; None is past the budget

STEP = 0.8  # of the grids, in the logarithm of a power; nulling's dips are about 1 wide
_FAR_STEP = 2.0
# What the whole array hears, in dB over one antenna's noise. A threshold's dip lies under 30.
_RECEIVED_DB = (*range(0, 33, 4), 38, 46, 56, 68, 82, 100, 130, 200)


class Strategies:
    """Grids over all of them, and each one's neighbours.

    Against a closed form the jammers use one antenna and their whole budget. Against a linear
    receiver more power in the data always harms, so only their pilot power is searched.
    """

    def __init__(self, problem: Problem, is_free: bool = False) -> None:
        """With `is_free` they pick their powers even if the problem fixes their split."""
        self._scenario = scenario = problem.scenario
        self._is_exact = problem.has_closed_form
        self._is_linear = problem.receiver.entry.is_linear
        self._any_direction = problem.any_direction
        self._fixed = None if is_free else problem.zeta
        if self._fixed is not None:
            scenario.zeta_interval.fixed_at("zeta", self._fixed)
        gains = scenario.channels.gains[scenario.transmitters.is_jammer]
        self._received = scenario.antennas * np.ravel(gains * scenario.jammer_power)
        if self._fixed is None and not self._received.any():
            self._fixed = scenario.equal_power_share
        if self._fixed is None and scenario.spreading and self._is_exact:
            self._fixed = scenario.equal_power_share

    @property
    def is_smooth(self) -> bool:
        """Whether every attack is white noise against a combiner, so that only its power varies."""
        return self._is_linear and self._scenario.spreading

    def described(self, strategy: Strategy) -> str | None:
        """Its antennas, direction and timing in words, if there was a choice."""
        if self._scenario.is_changing and self._received.any():
            return f"{strategy.antennas} {TIMINGS[strategy.antennas.timing]}"
        return str(strategy.antennas) if len(self._antennas(0)) > 1 else None

    def victims(self, strategy: Strategy, users: Sequence[int]) -> list[int]:
        """Those of `users` whose rates this attack may decide."""
        scenario = self._scenario
        if scenario.target_index != "any":
            return list(users)
        if strategy.antennas.direction != "stated":
            return [user for user in users if user == strategy.antennas.user]
        if not isinstance(strategy.target, int):
            return list(users)
        pilots = scenario.user_pilots
        return [user for user in users if pilots[user] == pilots[strategy.target]]

    def grids(self, users: Sequence[int]) -> Iterator[Grid]:
        """One or two for each target and each use of the antennas."""
        scenario = self._scenario
        aims: dict[tuple[Target, Antennas], None] = {}
        for user in users:
            target = scenario.target_index
            if not self._is_exact:
                # Under "any" the closed form already gives each user its own attack.
                target = definite_target(scenario, user)
            aims |= dict.fromkeys((target, antennas) for antennas in self._antennas(user))
        for target, antennas in aims:
            yield from self._power_grids(Strategy(target, 0.5, antennas=antennas))

    def neighbours(self, strategy: Strategy, step: float) -> list[Strategy]:
        """The allowed attacks whose powers differ by the factor exp(step)."""
        if self._fixed is not None:
            return []
        factors = math.exp(-step), math.exp(step)
        pilot, data = strategy.spent * strategy.zeta, strategy.spent * (1 - strategy.zeta)
        if self._is_white(strategy):
            spent = {min(float(f"{strategy.spent * f:.12g}"), 1.0) for f in factors}
            return [strategy._replace(spent=each) for each in sorted(spent - {strategy.spent})]
        if self._is_linear:
            moved = [self._loudest(strategy, float(logit(pilot)) + x) for x in (-step, step)]
        else:
            pairs = [each for f in factors for each in ((pilot * f, data), (pilot, data * f))]
            pairs += [(pilot * f, data * f) for f in factors]
            moved = [self._sending(strategy, *pair) for pair in pairs]
        return [each for each in map(_rounded, moved) if each != strategy]

    def _antennas(self, user: int) -> list[Antennas]:
        scenario = self._scenario
        most = max(scenario.jammer_antenna_counts)
        choices = [ONE_ANTENNA]
        if self._is_exact or not self._received.any():
            return choices
        if most > 1:
            choices.append(Antennas(most))
        if most > 1 and not scenario.spreading:
            choices.append(Antennas(most, take_turns=True))
        if self._any_direction:
            most = min(most, scenario.antennas)
            counts = sorted({*(2**n for n in range(most.bit_length())), most})
            choices += [Antennas(n, False, "strongest", user) for n in counts]
            choices += [Antennas(n, False, "clearest", user) for n in counts]
            choices.append(Antennas(1, False, "level", user))
        # Without a prefix a jammer has no split, so a fixed one keeps it aligned.
        if scenario.is_changing and (scenario.spreading or self._fixed is None):
            level = [each for each in choices if not each.take_turns]
            choices += [each._replace(timing=t) for t in ("noise", "pulses") for each in level]
        return choices

    def _is_white(self, strategy: Strategy) -> bool:
        """Whether the station hears this attack as noise of one power all through the block."""
        return self._scenario.spreading or strategy.antennas.timing != "aligned"

    def _power_grids(self, aim: Strategy) -> Iterator[Grid]:
        scenario = self._scenario
        share = scenario.equal_power_share
        if self._fixed is not None:
            yield [[aim._replace(zeta=self._fixed)]]
        elif self._is_white(aim):
            spent = [*self._shares_heard(1.0), 1.0]
            yield [[aim._replace(zeta=share, spent=each) for each in spent]]
        else:
            line = (_rounded(self._loudest(aim, x)) for x in self._logits())
            yield [list(dict.fromkeys(line))]
            if not self._is_linear:
                pilots, data = (
                    [0.0, *self._shares_heard(part), 1.0] for part in (share, 1 - share)
                )
                yield [[self._within(aim, p, d) for d in data[1:]] for p in pilots]

    def _shares_heard(self, phase_share: float) -> list[float]:
        """The shares of the budget with which a phase of this length is heard at the grid's levels.

        The grid is laid out for the loudest jammer, and goes on finely until the faintest is heard.
        """
        heard = self._received[self._received > 0]
        span_db = 10 * math.log10(heard.max() / heard.min())
        levels_db = {*_RECEIVED_DB, *range(0, 33 + min(round(span_db), 100), 4)}
        shares = phase_share * 10 ** (np.array(sorted(levels_db)) / 10) / heard.max()
        return list(shares[shares < math.exp(-STEP / 2)].tolist())

    def _logits(self) -> list[float]:
        """Of ζ: fine from well below 1/T up, and coarse until the jammer sinks into the noise."""
        T = self._scenario.block_length
        low = -STEP * math.ceil(math.log(20 * T) / STEP)
        fine = np.arange(low, math.log(T) + STEP, STEP)
        reach = math.log(10 * T * self._received.sum() + 1)
        below = np.arange(fine[0], -reach - _FAR_STEP, -_FAR_STEP)
        above = np.arange(fine[-1], min(reach - math.log(T), 30) + _FAR_STEP, _FAR_STEP)
        ends = logit(self._scenario.zeta_interval)
        return sorted({-math.inf, *below, *fine, *above, *ends, math.inf})

    def _loudest(self, aim: Strategy, x: float) -> Strategy:
        """With the pilot share expit(x) of the budget, and all that is allowed in the data."""
        allowed = self._scenario.zeta_interval
        pilot = min(float(expit(x)), allowed.high)
        if self._is_exact or pilot >= allowed.low:
            return aim._replace(zeta=allowed.clip(pilot), spent=1.0)
        return self._sending(aim, pilot, 1.0)

    def _sending(self, aim: Strategy, pilot: float, data: float) -> Strategy:
        """With these shares of the budget, cut down to the peak limits and to the whole."""
        allowed = self._scenario.zeta_interval
        pilot, data = min(pilot, allowed.high), min(data, 1 - allowed.low)
        return aim._replace(zeta=pilot / (pilot + data), spent=min(pilot + data, 1.0))

    def _within(self, aim: Strategy, pilot: float, data: float) -> Strategy | None:
        return _rounded(self._sending(aim, pilot, data)) if pilot + data < 1 else None


def _rounded(strategy: Strategy) -> Strategy:
    """So that a step there and back finds the same attack again."""
    zeta, spent = (float(f"{share:.14g}") for share in (strategy.zeta, strategy.spent))
    return strategy._replace(zeta=zeta, spent=spent)
