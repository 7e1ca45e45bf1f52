"""Timing pieces of work in turn, and the scenes that they run on."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import jamopt
from jamopt import Scenario

Work = Callable[[Scenario], Any]


class Timing(NamedTuple):
    seconds: float
    answer: Any


def scene(antennas: int = 64, overrides: dict[str, Any] | None = None) -> Scenario:
    return jamopt.load("three-users", {"array.antennas": antennas, **(overrides or {})}).scenario


def cell_free(columns: int, rows: int) -> dict[str, Any]:
    """Sites of 4 antennas, 50 m apart and 10 m up, with 40 users on 10 pilots."""
    sites = 50 * (
        np.indices((columns, rows)).reshape(2, -1).T - [(columns - 1) / 2, (rows - 1) / 2]
    )
    return {
        "array.antennas": 4,
        "array.height_m": 10,
        "array.sites_m": sites.tolist(),
        "users.count": 40,
        "users.pilot": "in-turn",
        "block.pilots": 10,
        "jammer.target": "any",
    }


def renewed(scenario: Scenario) -> Scenario:
    return scenario.replace(users=scenario.users)


def in_turn(rounds: int, *entries: tuple[Work, Scenario]) -> list[Timing]:
    """The median time of each piece of work. Every call gets a `Scenario` of its own."""
    times: list[list[float]] = [[] for _ in entries]
    answers = [None] * len(entries)
    for _ in range(rounds):
        for n, (work, scenario) in enumerate(entries):
            spent = 0.0
            while spent < 0.1:
                fresh, start = renewed(scenario), time.perf_counter()
                answers[n] = work(fresh)
                times[n].append(time.perf_counter() - start)
                spent += times[n][-1]
    return list(map(Timing, map(statistics.median, times), answers))


def show(name: str, top: Timing, bottom: Timing, low: float = 0, high: float = np.inf) -> None:
    ratio = top.seconds / bottom.seconds
    must = f">= {low:g}" if low else f"<= {high:.4g}" if high < np.inf else ""
    verdict = "" if low <= ratio <= high else "  MISSED"
    times = "".join(f"{1e3 * timing.seconds:12.3f}" for timing in (top, bottom))
    print(f"{name:48}{times}{ratio:9.2f}{must:>9}{verdict}", flush=True)


def command(
    *arguments: str, may_stop: bool = False, folder: Path | None = None
) -> tuple[Work, Scenario]:
    """A failure ends the benchmark, but with `may_stop` an `inaccurate` result does not.

    Python takes jamopt from the `folder` that it runs in.
    """
    line = [sys.executable, *arguments]

    def run(_: Scenario) -> None:
        ended = subprocess.run(line, check=False, capture_output=True, text=True, cwd=folder)
        if ended.returncode and not (may_stop and "inaccurate" in ended.stdout):
            sys.exit(ended.stdout + ended.stderr)

    return run, scene(1)


def solve(settings: dict[str, Any], *options: str) -> list[str]:
    """The arguments that solve three-users with these keys."""
    keys = (f"--set={key}={value}" for key, value in settings.items())
    return ["solve", "three-users", *keys, *options]


def in_solves(
    name: str,
    arguments: list[str],
    must: float = np.inf,
    rounds: int = 5,
    may_stop: bool = False,
    folder: Path | None = None,
) -> None:
    """A solve is 1.2 times SciPy's import, which is what `solve three-users` of 0.1.0 took."""
    unit = command("-c", "import scipy.optimize")
    timed = command("-m", "jamopt", *arguments, may_stop=may_stop, folder=folder)
    ours, *units = in_turn(rounds, timed, unit, unit, unit)
    seconds = statistics.median(each.seconds for each in units)
    show(name, ours, Timing(1.2 * seconds, None), high=must)


def peak_memory(name: str, arguments: list[str]) -> None:
    """In a process of its own, so that nothing else counts."""
    line = [sys.executable, "-m", "jamopt", *arguments]
    child = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{name} failed.")
    mebibytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"Peak memory of {name}: {mebibytes:.0f} MiB, of at most 1024", flush=True)
