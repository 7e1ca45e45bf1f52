"""The users' best φ when the payoff is the least of several users' SINRs.

Each user's worst case is concave in φ, and so is their minimum. Its peak is either the weakest
user's own optimum or a kink where two users tie.
"""

from collections.abc import Callable, Sequence
from functools import cache

from jamopt._solver.certificate import CERTIFIED, gap, tangent_peak
from jamopt._solver.conclude import weakest
from jamopt._solver.duel import Duel, Sample
from jamopt.scenario import Interval

_SETTLED = 1e-10  # tighter than the certificate needs, so that a tie is seen as one


def protect_weakest(
    duels: Sequence[Duel],
    own_optimum: Callable[[Duel], Sample],
    worst_case: Callable[[Duel, float, float], Sample],
) -> tuple[list[Sample], list[Sample]]:
    """Every duel's sample at the best common φ, and the weakest one's at each φ tried.

    `own_optimum` solves one duel alone. `worst_case` answers a φ, starting from a guess of ζ.
    """
    optimum = cache(own_optimum)
    # A user with no channel pins φ: the payoff is 0 wherever it goes.
    low, high = max(duel.phis.low for duel in duels), min(duel.phis.high for duel in duels)
    phi, last_move = Interval(low, high).clip(0.5), 2.0
    guesses = [0.5] * len(duels)
    rounds: list[list[Sample]] = []
    for _ in range(duels[0].max_iterations):
        samples = [worst_case(d, phi, guess) for d, guess in zip(duels, guesses, strict=True)]
        rounds.append(samples)
        bound = gap(duels, samples)
        # Once φ has stopped moving, only rounding keeps the gap up.
        if bound <= _SETTLED or (last_move < 1e-12 and bound <= CERTIFIED):
            break
        guesses = [sample.zeta for sample in samples]
        position = min(range(len(samples)), key=lambda n: samples[n].sinr)
        own = optimum(duels[position]).phi
        if own == phi:
            # J's answer can be very sensitive to φ; the saddle's own ζ is the certified one.
            samples[position] = optimum(duels[position])
            break
        low, high = (phi, high) if own > phi else (low, phi)

        # Head for the weakest user's own optimum, but stop where another becomes the weakest.
        tried = {samples[0].phi for samples in rounds}
        kink = tangent_peak(samples, Interval(low, high))[0]
        if abs(own - phi) <= abs(kink - phi) and own not in tried:
            phi = own
            continue
        # Tangents lead to a kink ever faster; where they do not, halve the bracket.
        goal = kink if low < kink < high and abs(kink - phi) <= last_move / 2 else (low + high) / 2
        if goal in tried:
            break
        phi, last_move = goal, abs(goal - phi) if goal == kink else 2.0
    best = min(rounds, key=lambda samples: gap(duels, samples))
    path = rounds if best is rounds[-1] else [*rounds, best]
    return best, [samples[weakest(samples)] for samples in path]
