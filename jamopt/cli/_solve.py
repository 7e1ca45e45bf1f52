"""`jamopt problems`, `jamopt solve` and `jamopt explore`."""

import click

import jamopt
from jamopt.cli import _options as options
from jamopt.cli._output import Command, print_json
from jamopt.cli._progress import progress


@click.command(cls=Command)
@click.argument("name", required=False)
@options.as_json
def problems(name: str | None, as_json: bool) -> None:
    """List the bundled problems, or print one to start from."""
    if name and as_json:
        print_json({"name": name, "text": jamopt.problem_text(name)})
    elif name:
        click.echo(jamopt.problem_text(name), nl=False)
    elif as_json:
        print_json({"problems": jamopt.bundled_problems()})
    else:
        for known, summary in jamopt.bundled_problems().items():
            click.echo(f"{known:20}{summary}")


@click.command(cls=Command)
@options.problem
@click.option(
    "--method",
    metavar="M",
    help="grid for the users' problem, or alternate for the game.  "
    "[default: the fastest certified one]",
)
@click.option(
    "--check", is_flag=True, help="Solve the jammer's problem through cvxpy too, and compare."
)
@click.option(
    "--solver",
    type=click.Choice(["clarabel", "scs"], case_sensitive=False),
    help="The solver for --check, which it turns on.  [default: clarabel]",
)
@options.plot
@options.save
@options.as_json
def solve(
    source: str,
    overrides: options.Overrides,
    method: str | None,
    check: bool,
    solver: str | None,
    picture: options.Picture | None,
    save: str | None,
    as_json: bool,
) -> bool:
    """Find the best splits, and the rate that the jammer leaves.

    A SPLIT is optimal, equal-power, equal-energy or a number from 0 to 1. With both optimal
    it solves the game. With only one, it solves the users' problem or the jammer's problem.
    """
    from jamopt._api.save import receiver_path
    from jamopt._problem import check_features
    from jamopt.cli import _tables as tables
    from jamopt.epigraph import check_cone_count
    from jamopt.jammer import against_the_best_jammer

    problem = options.load(source, overrides)
    if save:
        receiver_path(problem, save)
    if check or solver:
        check_features(problem, "solve --check")
        check_cone_count(problem.scenario)
    with progress():
        solution = jamopt.solve(problem, method)
        checked = None
        problem = problem.with_pilots_of(solution)
        scenario = problem.scenario
        if check or solver:
            checked = jamopt.check_jammer(scenario, solution.phi, solver or "clarabel")
        if save:
            jamopt.save_receiver(problem, solution, save)
        if picture:
            with picture.axes() as (ax,):
                jamopt.plot.solution(problem, solution, ax)
        has_rules = problem.is_certified and not (as_json or solution.guarantee)
        rules = against_the_best_jammer(scenario, solution) if has_rules else {}
    if as_json:
        print_json(solution.to_dict() | ({"check": checked.to_dict()} if checked else {}))
    else:
        tables.print_solution(problem, solution)
        if solution.guarantee:
            tables.print_guarantee(scenario, solution, solution.guarantee)
        if rules:
            tables.print_rules(scenario, rules)
        if checked:
            tables.print_check(checked)
    return solution.status != "inaccurate" and (checked is None or checked.agrees)


@click.command(cls=Command)
@options.problem
@click.option("--receiver", required=True, metavar="FILE", help="What --save wrote.")
@options.as_json
def evaluate(source: str, overrides: options.Overrides, receiver: str, as_json: bool) -> None:
    """Judge a saved receiver in this problem.

    It keeps its own phi, or the powers of allocate. The jammer takes its worst powers unless its
    split is fixed, and snapshots are replayed.
    """
    from jamopt.cli import _tables as tables
    from jamopt.solution import shown

    problem = options.load(source, overrides)
    with progress():
        found = jamopt.evaluate(problem, receiver)
    if as_json:
        print_json(found.to_dict())
        return
    how = ", by replay" if problem.recordings else ""
    users = "its own powers" if found.has_own_powers else f"phi = {found.phi:.5g}"
    click.echo(f"{problem.name}: {receiver} at {users} and zeta = {shown(found.zeta)}{how}")
    tables.print_attack(found)
    tables.print_users(found, problem.scenario.targeting, found.target)
    if found.worst_case:
        click.echo(f"\nEach row is that user's worst case. The target's: {found.worst_case}")


@click.command(cls=Command)
@options.problem
def explore(source: str, overrides: options.Overrides) -> None:
    """Drag the jammer and move sliders, and watch the game follow.

    The problem's fixed splits are not used. Without a window system it serves a page on
    127.0.0.1 instead.
    """
    jamopt.plot.explore(options.load(source, overrides))
