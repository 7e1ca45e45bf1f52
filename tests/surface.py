"""The public surface as plain data. To pin a release: python tests/surface.py > released/X.json"""

import contextlib
import dataclasses
import importlib
import inspect
import json
import tempfile

import click
from click.testing import CliRunner

from jamopt.cli import main

MODULES = ["channel", "corollaries", "link", "ms", "paper", "plot", "scenario", "solution", "study"]
MODULES += ["allocation", "problem", "recording", "responses"]
# They run in this order and in one folder, each with 4 antennas.
LINES = [
    "solve three-users --check --save ms.npz",
    "solve three-users --set jammer.count=2 --set block.pilots=optimal",
    "solve uncertain-jammer",
    "solve three-users --set receiver.name=mmse --set receiver.blocks=20",
    "evaluate three-users --receiver ms.npz",
    "compare three-users --blocks 20",
    "allocate three-users",
    "corollaries high-power-jammer",
    "sweep three-users --out sweep.csv --jobs 1",
    "map three-users --step-m 100 --out map.csv --jobs 1",
    "plan three-users --need 0.01 --vary users.power_db=0..20",
    "solve three-users --set receiver.name=mmse-irc --set block.spreading=true "
    "--set block.pilots=5 --set receiver.blocks=20 --set users.symbols=qpsk",
    "solve three-users --set users.speed_kmh=30 --set receiver.blocks=20 "
    "--set receiver.outage=0.5 --set ofdm.bandwidth_mhz=20",
    "sweep three-users --case a: --case b:users.power_db=3 --draws 2 --out cases.csv --jobs 1",
]


def parameters(function):
    """Each parameter as its name, its kind, and its default if it has one."""
    listed = inspect.signature(function).parameters.values()
    return [
        [p.name, p.kind.name, *([repr(p.default)] * (p.default is not p.empty))] for p in listed
    ]


def members(name, kind):
    if issubclass(kind, BaseException):
        yield name, [[base.__name__, "BASE"] for base in kind.__mro__]
        return
    yield name, parameters(kind)
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    ours = [base for base in kind.__mro__ if base.__module__.startswith("jamopt")]
    for member in sorted({*fields, *(name for base in ours for name in vars(base))}):
        if not member.startswith("_"):
            value = getattr(kind, member, None)
            yield (
                f"{name}.{member}",
                parameters(value) if inspect.isroutine(value) and callable(value) else [],
            )


def key_paths(value, prefix=""):
    """Every key, after those of the objects that hold it."""
    if isinstance(value, list):
        for each in value:
            yield from key_paths(each, prefix)
    elif isinstance(value, dict):
        for key, each in value.items():
            yield prefix + key
            yield from key_paths(each, f"{prefix}{key}.")


def json_keys():
    """Under each line, its keys. A line that fails has none."""
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for line in ["problems", *(f"{line} --set array.antennas=4" for line in LINES)]:
            result = CliRunner().invoke(main, f"{line} --json")
            if result.exit_code == 0:
                keys = dict.fromkeys(key_paths(json.loads(result.stdout)))
                found[f"$ jamopt {line} --json"] = list(keys)
    return found


def surface():
    found = {}
    for module in ["jamopt", *(f"jamopt.{name}" for name in MODULES)]:
        for name in importlib.import_module(module).__all__:
            value = getattr(importlib.import_module(module), name)
            if inspect.isclass(value):
                found |= members(f"{module}.{name}", value)
            else:
                found[f"{module}.{name}"] = parameters(value) if callable(value) else []
    context = click.Context(main)
    for name in main.list_commands(context):
        options = main.get_command(context, name).params
        found |= {f"jamopt {name} {flag}": [] for option in options for flag in option.opts}
    return found


if __name__ == "__main__":
    pinned = surface() | json_keys()
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in pinned.items())
    print("{\n" + ",\n".join(lines) + "\n}")
