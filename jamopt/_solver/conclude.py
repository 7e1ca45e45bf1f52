"""From a solver's last samples to a judged `Solution`."""

from collections.abc import Iterable, Sequence

from jamopt._solver.certificate import CERTIFIED, gap
from jamopt._solver.duel import Duel, Sample
from jamopt.ms._form import Form
from jamopt.ms._point import Point
from jamopt.ms._rounding import review
from jamopt.solution import Kind, Solution, Status, Step

_TIE = 1e-9


def weakest(samples: Sequence[Sample]) -> int:
    """The position of the least SINR; the first, if some tie to the solvers' accuracy."""
    least = min(sample.sinr for sample in samples)
    return next(n for n, sample in enumerate(samples) if sample.sinr <= least * (1 + _TIE))


def conclude(
    problem: Kind,
    duels: Sequence[Duel],
    samples: Sequence[Sample],
    trace: Iterable[Sample] = (),
    status: Status | None = None,
) -> Solution:
    """The status comes from the certificate alone, unless the method claims none."""
    scenario, position = duels[0].scenario, weakest(samples)
    found = samples[position]
    floor = max(duel.floor(sample) for duel, sample in zip(duels, samples, strict=True))
    sinrs = {
        duel.user: sample.sinr
        for duel, sample in zip(duels, samples, strict=True)
        if sample.zeta == found.zeta or scenario.target_index == "any"
    }
    levels = duels[0].levels(found.phi, found.zeta)
    for user in range(scenario.user_count):
        if user not in sinrs:
            form = Form(scenario, user)
            floor = max(floor, form.rounding_floor(levels))
            sinrs[user] = Point(form, levels).sinr
    review(floor)

    bound = gap(duels, samples)
    # A bystander's floor says nothing of the target's accuracy.
    certified = bound <= CERTIFIED or bound <= duels[position].floor(found)
    user_sinrs = tuple(sinrs[user] for user in range(scenario.user_count))
    rates = tuple(scenario.spectral_efficiency(user_sinrs).tolist())
    return Solution(
        problem=problem,
        status=status or ("optimal" if certified else "inaccurate"),
        target_index=duels[position].user,
        phi=found.phi,
        zeta=found.zeta,
        sinr=found.sinr,
        spectral_efficiency=rates[duels[position].user],
        gap=bound,
        evaluations=sum(len(duel.samples) for duel in duels),
        powers=scenario.powers(found.phi, found.zeta),
        user_sinrs=user_sinrs,
        user_spectral_efficiencies=rates,
        trace=tuple(Step(sample.phi, sample.zeta, sample.sinr) for sample in trace),
    )
