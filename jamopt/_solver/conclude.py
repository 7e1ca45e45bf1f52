"""From a solver's last evaluations to a judged `Solution`."""

from collections.abc import Iterable, Sequence

from jamopt import _ms
from jamopt._base.progress import counted
from jamopt._solver.certificate import gap, is_certified
from jamopt._solver.payoff import Evaluation, Payoff
from jamopt.scenario import Scenario, energy_shares
from jamopt.solution import Kind, Solution, Status, Step

_TIE = 1e-9


def weakest(found: Sequence[Evaluation]) -> int:
    """The position of the least SINR; the first, if some tie to the solvers' accuracy."""
    least = min(each.sinr for each in found)
    return next(n for n, each in enumerate(found) if each.sinr <= least * (1 + _TIE))


def conclude(
    problem: Kind,
    scenario: Scenario,
    payoffs: Sequence[Payoff],
    found: Sequence[Evaluation],
    trace: Iterable[Evaluation] = (),
    status: Status | None = None,
) -> Solution:
    """The status comes from the certificate alone, unless the method claims none."""
    n = weakest(found)
    phi = found[n].phi
    zeta = found[n].zeta
    table = scenario.transmitters
    worst = dict(zip(table.attacked, found, strict=True))
    floor = max(payoff.floor(each) for payoff, each in zip(payoffs, found, strict=True))
    sinrs, shares = [], energy_shares(phi, zeta)
    for user in counted("Users", range(scenario.user_count)):
        if user in worst and (table.one_at_a_time or worst[user].zeta == zeta):
            sinrs.append(worst[user].sinr)
        else:
            form = _ms.Form(table, user, payoffs[n].form.Q)
            floor = max(floor, form.rounding_floor(shares))
            sinrs.append(_ms.evaluate(form, shares).sinr)
    _ms.review_rounding(floor)

    bound = gap([payoff.allowed for payoff in payoffs], found)
    rates = tuple(scenario.spectral_efficiency(sinrs).tolist())
    return Solution(
        problem=problem,
        # A bystander's floor says nothing of the target's accuracy.
        status=status or ("optimal" if is_certified(bound, payoffs[n], found[n]) else "inaccurate"),
        target_index=table.attacked[n],
        phi=phi,
        zeta=zeta,
        sinr=found[n].sinr,
        spectral_efficiency=rates[table.attacked[n]],
        gap=bound,
        evaluations=sum(len(payoff.evaluations) for payoff in payoffs),
        powers=scenario.powers(phi, zeta),
        user_sinrs=tuple(sinrs),
        user_spectral_efficiencies=rates,
        trace=tuple(Step(step.phi, step.zeta, step.sinr) for step in trace),
        pilot_length=scenario.pilot_length,
        pilot_indices=scenario.user_pilots,
        user_zetas=tuple(worst.get(user, found[n]).zeta for user in range(len(sinrs))),
    )
