"""A solution as the tables of `jamopt solve`."""

from collections.abc import Callable
from typing import Any

import click
import numpy as np

import jamopt
from jamopt._api.measurements import METRICS
from jamopt._receivers.registry import note_on_sites
from jamopt.cli._output import decibels, measured_cell, print_table, print_text
from jamopt.jammer import Answered
from jamopt.scenario import collapsed, counted_user, targeting
from jamopt.solution import Attacked, Guarantee, PilotChoice, UserRates, shown

# Each column of rates by user, with its heading and how its values are shown.
_COLUMNS: dict[str, tuple[str, Callable[[Any], object]]] = {
    "pilot": ("Pilot", int),
    "pilot_power": ("Pilot (dB)", decibels),
    "data_power": ("Data (dB)", decibels),
    "budget_used": ("Budget used", lambda share: f"{100 * share:.3g}%"),
    "common_spectral_efficiency": ("SE before", float),
    "sinr": ("SINR", float),
    "spectral_efficiency": ("SE (bit/s/Hz)", float),
    "standard_error": ("Standard error", "{:#.2g}".format),
    "throughput_mbps": ("Mbit/s", "{:#.4g}".format),
    **{each.metric.name: (each.metric.heading, str) for each in METRICS},
    "held_out_spectral_efficiency": ("Held-out SE", float),
}
_TITLES = {
    "game": "the game",
    "system": "the users' problem (L), their best split",
    "jammer": "the jammer's problem (J), its best split",
    "fixed": "both splits fixed",
}


def print_solution(problem: jamopt.Problem, solution: jamopt.Solution) -> None:
    scenario = problem.scenario
    title = f"{problem.name}: {_TITLES[solution.problem]}"
    click.echo(f"{title}, with {problem.uncertain_key}" if solution.guarantee else title)
    click.echo(solution.effort)
    _print_powers(scenario, solution)
    print_attack(solution)
    shows_pilots = bool(solution.pilot_choice)
    print_users(solution, scenario.targeting, solution.target, shows_pilots)
    if solution.pilot_choice:
        _print_choice(problem, solution, solution.pilot_choice)
    if not problem.is_certified:
        _print_limits(problem, solution)
    who = "the jammers stand" if scenario.jammer_count > 1 else "the jammer stands"
    further = {
        "if each jammer picks its own split": solution.split_apart,
        f"if {who} 1° aside": solution.one_degree_off,
        "if the jammer then picks other powers": solution.fixed_design,
    }
    for case, rate in further.items():
        if rate is not None:
            click.echo(f"\nThis receiver keeps {rate:.5g} bit/s/Hz {case}.")
    if solution.fixed_design is not None and solution.fixed_design < solution.spectral_efficiency:
        click.echo("The table's rate needs a new design for each attack, from the jammer's powers.")
    turned = solution.one_degree_off
    if (
        turned is not None
        and turned < 0.9 * solution.spectral_efficiency
        and scenario.jammer_count == 1
    ):
        click.echo("To design against that, set jammer.uncertainty.radius_m.")


def _print_powers(scenario: jamopt.Scenario, solution: jamopt.Solution) -> None:
    """Each group's share and powers. Spreading puts one power on the air all through a block."""
    powers = solution.powers
    fixed = scenario.interferers.share if scenario.interferers else None
    jammers = "Jammers (zeta)" if scenario.jammer_count > 1 else "Jammer (zeta)"
    groups = (
        ("Users (phi)", solution.phi, powers[:2]),
        ("Interferers", solution.phi if fixed is None else fixed, powers.interferers),
        (jammers, solution.zeta, powers[2:]),
    )
    rows = []
    for name, share, levels in groups:
        if levels and scenario.spreading:
            weight = scenario.equal_power_share
            mean = weight * np.asarray(levels[0]) + (1 - weight) * np.asarray(levels[1])
            split = "no effect" if name == jammers else shown(share, "#.5g")
            rows.append([name, split, decibels(collapsed(mean))])
        elif levels:
            rows.append([name, shown(share, "#.5g"), *map(decibels, levels)])
    phases = ["Pilot power (dB)", "Data power (dB)"]
    print_table(
        ["", "Pilot share", *(["Power on the air (dB)"] if scenario.spreading else phases)], rows
    )


def print_attack(result: Attacked) -> None:
    sentences = [result.attack] if result.attack else []
    if result.backoff_db:
        who = "It" if result.attack else "The worst jammer"
        sentences.append(f"{who} stays {result.backoff_db:.1f} dB under its budget.")
    if sentences:
        click.echo()
        print_text(" ".join(sentences))


def _print_choice(problem: jamopt.Problem, solution: jamopt.Solution, choice: PilotChoice) -> None:
    plain = choice.plain_spectral_efficiency
    if (choice.plain_length, plain) == (solution.pilot_length, solution.spectral_efficiency):
        click.echo(f"\nThe search found no better pilots than the plain {choice.plain_length}.")
        return
    print_table(
        ["Pilots", "Length", rate_heading(problem.scenario)],
        [
            ["Chosen", solution.pilot_length, solution.spectral_efficiency],
            ["Plain", choice.plain_length, "not possible" if plain is None else plain],
        ],
    )


def _print_limits(problem: jamopt.Problem, solution: jamopt.Solution) -> None:
    text = "The splits come from a search, which proves nothing: a worse attack may exist."
    if solution.standard_error is not None:
        text += f" The rates are from {solution.blocks} blocks that it did not see."
    click.echo()
    print_text(f"{text} {note_on_sites(problem.scenario, [solution.receiver])}".strip())


def print_rules(scenario: jamopt.Scenario, rules: dict[str, Answered | None]) -> None:
    rows = [
        [name.replace("-", " ").capitalize(), *(found or (None, None, "past the peak limit"))]
        for name, found in rules.items()
    ]
    print_table(["Against the best jammer", "phi", "zeta", rate_heading(scenario)], rows)


def rate_heading(scenario: jamopt.Scenario) -> str:
    return f"{counted_user(targeting(scenario.target_index)).capitalize()}'s SE"


def print_guarantee(
    scenario: jamopt.Scenario, solution: jamopt.Solution, guarantee: Guarantee
) -> None:
    nominal = guarantee.nominal
    print_table(
        [rate_heading(scenario), "phi", "Stated jammer", "Worst case"],
        [
            ["Robust receiver", solution.phi, guarantee.stated, solution.spectral_efficiency],
            [
                "Ordinary receiver",
                nominal.phi,
                nominal.spectral_efficiency,
                guarantee.nominal_worst,
            ],
        ],
    )
    rows = [[str(attack), f"{probability:.3g}"] for probability, attack in guarantee.mixture]
    print_table(["The jammer's mixed strategy", "Probability"], rows)
    proof = (
        "Both bounds are proofs."
        if guarantee.is_proved
        else ("The upper bound is a proof; the lower one rests on a search of the region.")
    )
    click.echo()
    print_text(
        f"Each user's row is its own worst case. The target's: {guarantee.worst_case}. {proof}"
    )


def print_check(check: jamopt.Check) -> None:
    found = (
        ""
        if check.sinr is None
        else f", SINR {check.sinr:.8g}, off by {check.relative_difference:.1e}"
    )
    click.echo(f"\n{check.heading()}: {check.solver}, {check.status}{found}")


def print_users(
    result: UserRates, how: str, target: int | None = None, shows_pilots: bool = False
) -> None:
    """A result's rows, with the user whose rate counts marked, and the SEs' sums.

    `how` is the scenario's `targeting`.
    """
    rows = result.to_rows()
    for measurement in result.measurements if isinstance(result, Attacked) else ():
        for index, row in enumerate(rows):
            row[measurement.name] = measured_cell(measurement, index)
    names = [name for name in _COLUMNS if name in rows[0] and (shows_pilots or name != "pilot")]
    mark = f" ({counted_user(how).removesuffix(' user')})"
    lines = []
    for row in rows:
        user = f"{row['user']}{mark if row['user'] == target else ''}"
        lines.append([user, *(_COLUMNS[name][1](row[name]) for name in names)])
    is_rate = [
        name.endswith("spectral_efficiency") and _COLUMNS[name][1] is float for name in names
    ]
    sums = [sum(r[n] for r in rows) if rate else "" for n, rate in zip(names, is_rate, strict=True)]
    first, last = "User", "Sum"
    if how == "any":
        first = "User, when attacked"
        last = "Sum, over separate attacks"
    print_table([first, *(_COLUMNS[name][0] for name in names)], [*lines, [last, *sums]])
    if isinstance(result, Attacked) and result.promise:
        click.echo(f"\nThe {counted_user(how)} keeps {result.promise}.")
