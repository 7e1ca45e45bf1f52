"""The public surface as plain data. To pin a release: python tests/surface.py > released/X.json"""

import dataclasses
import importlib
import inspect
import json

import click

from jamopt.cli import main

MODULES = ["channel", "corollaries", "link", "ms", "paper", "plot", "scenario", "solution", "study"]
MODULES += ["allocation", "problem", "recording", "responses"]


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
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
