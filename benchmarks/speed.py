"""Time jamopt beside the paper's method: python benchmarks/speed.py

Exits with 1 if two answers that should agree do not. A missed speed target is only printed.
"""

import argparse
import os
import platform
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy
from baseline import Baseline
from dragging import chromium, drag, exploring, has_browser, is_settled
from numpy.typing import ArrayLike
from selenium.webdriver.support.wait import WebDriverWait
from threadpoolctl import threadpool_limits
from timing import Work, cell_free, in_solves, in_turn, peak_memory, renewed, scene, show, solve

import jamopt
from jamopt import Scenario, ms

LINE = np.linspace(0, 1, 1001)
SIDE = np.linspace(0, 1, 101)
IRC = {"receiver.name": "mmse-irc", "block.spreading": "true", "block.pilots": 11}
NULLING = {"receiver.name": "nulling", "block.secret_pilots": "true", "block.pilots": 7}
PLAN = ["plan", "any-jammer", "--need=5", "--vary=array.antennas=16..128", "--jobs=1"]
STEADY = {"channel.rician_factor_db": 10}


def agree(name: str, theirs: ArrayLike, ours: ArrayLike, tolerance: float) -> None:
    if not np.allclose(theirs, ours, rtol=tolerance, atol=0):
        sys.exit(f"{name}: the baseline's answer differs by more than {tolerance:g}.")


def game(scenario: Scenario) -> float:
    solution = jamopt.solve_game(scenario)
    if solution.status != "optimal":
        sys.exit(f"The game is not certified: {solution}")
    return solution.sinr


def against_baseline() -> None:
    def pointwise(phi: ArrayLike, zeta: ArrayLike) -> tuple[Work, Work]:
        return (
            lambda s: np.vectorize(Baseline(s).sinr, otypes=[float])(phi, zeta),
            lambda s: ms.payoff(s, phi, zeta),
        )

    games = lambda s: Baseline(s).game(), game
    definition = lambda s: Baseline(s).definition(0.1, 0.1), pointwise(0.1, 0.1)[1]
    # The grid's φ is up to 0.005 from the saddle's, which costs the baseline's value about 1e-4.
    for name, antennas, works, rounds, tolerance, must in (
        ("Certified game", 64, games, 9, 1e-3, 50),
        ("Certified game", 256, games, 3, 1e-3, 20),
        ("1,001-point curve in phi", 64, pointwise(LINE, 0.1), 5, 1e-8, 100),
        ("1,001-point curve in zeta", 64, pointwise(0.1, LINE), 5, 1e-8, 100),
        ("101 x 101 surface", 64, pointwise(SIDE[:, None], SIDE), 3, 1e-8, 15),
        ("One point, the M^2 x M^2 solve", 32, definition, 5, 1e-8, 0),
    ):
        theirs, ours = in_turn(rounds, *((work, scene(antennas)) for work in works))
        agree(name, theirs.answer, ours.answer, tolerance)
        show(f"{name}, M = {antennas}", theirs, ours, low=must)


def against_itself() -> None:
    def product(scenario: Scenario) -> Any:
        return scenario.jammer @ scenario.users[0]

    def crowd(count: int) -> tuple[Work, Scenario]:
        return game, scene(64, {"users.count": count})

    small, large = (game, scene(64)), (game, scene(256))
    impaired = scene(64, {"users.impairment": 0.1, "jammer.impairment": 0.1})
    disc = jamopt.load("three-users", {"jammer.uncertainty.radius_m": 10})
    panel = {"array.shape": [16, 16], "channel.elevation_spread_deg": 5, "array.height_m": 25}
    building = lambda _: jamopt.load("three-users", panel), small[1]
    for name, entries, must in (
        ("Loading a 16 x 16 panel / its game", [building, (game, scene(256, panel))], 1),
        ("Within 10 m / the game, M = 64", [(lambda _: jamopt.solve(disc), small[1]), small], 500),
        ("Impaired / ideal game, M = 64", [(game, impaired), small], 4),
        ("30 / 3 users, M = 64", [crowd(30), crowd(3)], 10),
        ("Game at M = 640 / 256", [(game, scene(640)), large], (640 / 256) ** 3),
        ("Building the Scenario / game, M = 64", [(renewed, small[1]), small], np.inf),
        ("Game / one matrix product, M = 64", [small, (product, small[1])], np.inf),
        ("Game / one matrix product, M = 256", [large, (product, large[1])], np.inf),
    ):
        top, bottom = in_turn(3, *entries)
        show(name, top, bottom, high=must)


def whole_commands() -> None:
    crowd = {
        "users.count": 100,
        "users.impairment": 0.1,
        "array.antennas": 32,
        "jammer.target": "any",
    }
    in_solves("--version", ["--version"], 0.3)
    in_solves("solve three-users", solve({}), 1.67)
    in_solves("100 sites, 40 users, any", solve(cell_free(10, 10)), 5)
    in_solves("100 impaired users, any", solve(crowd), 4)
    in_solves("three-users within 10 m", solve({"jammer.uncertainty.radius_m": 10}), 6)
    in_solves("The game for mmse", solve({"receiver.name": "mmse"}), 15, rounds=3)
    anywhere = {"jammer.uncertainty.any_direction": "true", "block.pilots": "optimal"}
    in_solves("The game for mmse-irc", solve(IRC), 6, rounds=3)
    in_solves("The same from any direction, best pilots", solve(IRC | anywhere), 40, rounds=1)
    for count, must in ((10, 10), (30, 60)):
        both = {"users.count": count, "users.pilot": "optimal", "block.pilots": "optimal"}
        keys = both | {"array.antennas": 8, "jammer.target": "any"}
        in_solves(f"Length and assignment, {count} users", solve(keys), must, rounds=1)
    with tempfile.TemporaryDirectory() as folder:
        draws = ["sweep", "random-network", "--set=receiver.name=mmse-mr", "--draws=20", "--jobs=1"]
        in_solves("20 draws of mmse-mr", [*draws, f"--out={folder}/t.csv", "--overwrite"], 10, 1)


def saved_irc() -> None:
    problem = jamopt.load("three-users", IRC)
    scenario = problem.scenario
    found = jamopt.solve(problem)
    if found.standard_error > 0.03:
        sys.exit(f"The game for mmse-irc has a standard error of {found.standard_error:.3f}.")
    with tempfile.TemporaryDirectory() as folder:
        jamopt.save_receiver(problem, found, f"{folder}/irc.npz")
        receiver = jamopt.link.Receiver.load(f"{folder}/irc.npz")
    _, pilot, data, _ = jamopt.link.record(scenario, found.powers, 1000, data_samples=189)
    weights = receiver.detector.combiners(pilot).conj()
    works = lambda _: receiver.detect(pilot, data), lambda _: weights @ data
    show(
        "A saved IRC's detect / its bare product",
        *in_turn(5, *((w, scenario) for w in works)),
        high=10,
    )


def checked(side: int) -> list[str]:
    return solve(cell_free(side, side) | STEADY, "--check")


def long_commands() -> None:
    thousand = cell_free(10, 10) | STEADY | {"users.count": 1000}
    sharp = {
        "array.antennas": 48,
        "channel.rician_factor_db": "inf",
        "jammer.power_db": 35,
        "jammer.uncertainty.radius_m": 45,
    }
    in_solves("1,000 users, one target", solve(thousand | {"jammer.target": 1}), 100, rounds=1)
    in_solves("1,000 users, any", solve(thousand), 70, rounds=1)
    in_solves("--check on 1,024 sites", checked(32), 100, rounds=1)
    in_solves("A pure line of sight within 45 m", solve(sharp), 200, rounds=1, may_stop=True)
    with tempfile.TemporaryDirectory() as folder:
        in_solves("figures", ["figures", "--out", folder, "--overwrite"], rounds=1)


def long_calls() -> None:
    many, few = (scene(4, cell_free(*grid)) for grid in ((25, 10), (5, 5)))
    show("Game on 250 / 25 sites", *in_turn(3, (game, many), (game, few)), high=10)
    crowd = jamopt.load("five-users", {"users.count": 50, "jammer.target": "any"}).scenario
    show("allocate / game, 50 users", *in_turn(3, (jamopt.allocate, crowd), (game, crowd)))


def pilot_searches() -> None:
    for name, problem, settings, key, must in (
        ("The best length", "five-users", {"block.secret_pilots": True}, "block.pilots", 25),
        ("Assigning 40 users", "three-users", cell_free(10, 10), "users.pilot", 20),
    ):
        plain = jamopt.load(problem, settings).scenario
        free = jamopt.load(problem, settings | {key: "optimal"})
        search = (lambda _, free=free: jamopt.solve(free)), plain
        show(f"{name} / the game", *in_turn(3, search, (game, plain)), high=must)


def explorer() -> None:
    """A drag of five seconds in Chromium."""
    large = "array.antennas=128", "jammer.target=any", "users.impairment=0.1"
    scenes = ["three-users"], ["cell-free"], ["three-users", *(f"--set={key}" for key in large)]
    for arguments in scenes if has_browser() else ():
        with chromium() as browser, exploring(*arguments) as (_, address):
            browser.get(address)
            WebDriverWait(browser, 60).until(is_settled)
            found = drag(browser, 5)
        end, changes = found["released"], found["changes"]
        parts = "mark", "headline", "saddle", "bars"
        rates = (f"{part} {np.sum(np.less(changes[part], end)) / end:.1f}" for part in parts)
        coarse = min(time for time in changes["surface"] if time > end) - end
        fine = changes["saddle"][-1] - end
        print(f"Explorer, {' '.join(arguments)}\n  changes a second: {', '.join(rates)}")
        headline = changes["headline"][-1] - end
        print(f"  after the release: headline {headline:.2f} s, ", end="")
        print(f"first surface {coarse:.2f} s, last {fine:.2f} s", flush=True)


def sizing_a_defence(earlier: Path | None) -> None:
    """`earlier` holds another release's package, which is timed in the same run."""
    irc = IRC | {"array.antennas": 16, "users.split": 0.1, "jammer.split": "equal-power"}
    town = IRC | {"array.antennas": 16, "block.length": 168, "block.pilots": 19}
    town |= {"channel.delay_spread_ns": 300, "users.speed_kmh": 30, "ofdm.window": 0.5}
    for name, arguments, must, is_in_earlier in (
        ("plan any-jammer", PLAN, 40, True),
        ("solve any-jammer", ["solve", "any-jammer"], 8, True),
        ("solve private-5g", ["solve", "private-5g"], 15, False),
        ("IRC at 300 ns and 30 km/h", solve(town | {"jammer.power_db": 35}), 8, False),
        ("The game for nulling", solve(NULLING), 25, True),
        ("IRC with 64-QAM", solve(irc | {"users.symbols": "64qam"}), 10, True),
    ):
        rounds = 3 if must < 20 else 1
        in_solves(name, arguments, must, rounds)
        if earlier and is_in_earlier:
            in_solves(f"  the same in {earlier.name}", arguments, rounds=rounds, folder=earlier)


def live_link() -> None:
    """A carrier of 20 MHz at 30 kHz brings 110,000 blocks of private-5g a second."""
    problem, link = jamopt.load("private-5g"), jamopt.link
    receiver = link.Receiver.design(problem, 0.12, 0.12)
    blocks = link.record(problem, receiver.powers, 550, data_samples=148, symbols="16qam")
    numbers = np.arange(550)[:, None]
    air = link.spread(np.concatenate(blocks[1:3], axis=2), b"key", numbers)
    estimates = receiver.detect(*blocks[1:3])
    steps = {
        "despread": lambda _: link.despread(air, b"key", numbers),
        "detect": lambda _: receiver.detect(*blocks[1:3]),
        "llrs": lambda _: link.llrs(estimates, "16qam"),
    }
    seconds = [each.seconds for each in in_turn(5, *((step, scene(1)) for step in steps.values()))]
    for name, spent in zip([*steps, "all three"], [*seconds, sum(seconds)], strict=True):
        print(f"Blocks of private-5g a second through {name}: {550 / spent:.0f}", flush=True)


def chunked_files() -> None:
    """HDF5 with one gzip chunk for each antenna."""
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        entries = []
        for count in (500_000, 50_000):
            path = Path(folder, f"{count}.h5")
            with h5py.File(path, "w") as file:
                stored = file.create_dataset(
                    "h", (count, 64), np.complex64, chunks=(count, 1), compression="gzip"
                )
                for antenna in range(64):
                    stored[:, antenna] = rng.normal(size=(count, 2)) @ [1, 1j]
            source = {"file": str(path), "conjugate": False}
            keys = {"jammer.snapshots": source}
            entries.append((lambda _, keys=keys: jamopt.load("three-users", keys), scene(1)))
        show("Reading 500,000 / 50,000 snapshots", *in_turn(3, *entries), high=10)


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--default-threads", action="store_true", help="not one BLAS thread")
    parser.add_argument("--long", "--figures", action="store_true", help="the long commands too")
    parser.add_argument("--earlier", type=Path, help="another release's checkout, to time beside")
    options = parser.parse_args()
    warnings.simplefilter("ignore", jamopt.JamoptWarning)
    threads = None if options.default_threads else 1
    if threads:
        os.environ["OPENBLAS_NUM_THREADS"] = str(threads)  # for the processes started here
    print(f"{processor()}, {os.cpu_count()} cores, BLAS threads: {threads or 'default'}")
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}")
    within = {"array.antennas": 256, "jammer.uncertainty.radius_m": 10}
    peak_memory("the game at M = 640", solve({"array.antennas": 640}))
    peak_memory("10 m at M = 256", solve(within))
    peak_memory("the game for nulling", solve(NULLING))
    peak_memory("private-5g", ["solve", "private-5g"])
    peak_memory("a plan for any-jammer", PLAN)
    # A child's peak starts at its parent's, so these come before any large work here.
    for side in (16, 32) if options.long else ():
        peak_memory(f"--check on {side**2} sites", checked(side))
    with threadpool_limits(threads):
        print(f"\n{'Baseline / jamopt':48}{'ms':>12}{'ms':>12}{'ratio':>9}{'must':>9}")
        against_baseline()
        print("\nOther ratios")
        against_itself()
        long_calls()
        pilot_searches()
        chunked_files()
        saved_irc()
        live_link()
        explorer()
        print("\nWhole commands / one solve")
        whole_commands()
        sizing_a_defence(options.earlier)
        if options.long:
            long_commands()


if __name__ == "__main__":
    main()
