"""`help()` is the reference, so it names every argument, and its examples run."""

import doctest
import inspect
import re

import pytest

import jamopt

EXPORTED = [getattr(jamopt, name) for name in jamopt.__all__]
MODULES = [jamopt, *filter(inspect.ismodule, EXPORTED)]
FUNCTIONS = {
    value: f"{module.__name__}.{name}"
    for module in reversed(MODULES)
    for name in module.__all__
    if inspect.isfunction(value := getattr(module, name))
}
NAMED = FUNCTIONS | {kind: kind.__name__ for kind in filter(inspect.isclass, EXPORTED)}
WITH_EXAMPLES = {name: each.__doc__ for each, name in NAMED.items() if ">>>" in each.__doc__}


@pytest.mark.parametrize("function", FUNCTIONS, ids=FUNCTIONS.get)
def test_a_function_gives_its_arguments_and_its_result(function):
    text = inspect.getdoc(function)
    described = re.findall(r"^    (\w+): ", text.partition("\nReturns:")[0], flags=re.M)
    assert described == list(inspect.signature(function).parameters)
    assert "\nReturns:\n" in text


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_an_example_runs(name, here):
    example = doctest.DocTestParser().get_doctest(
        WITH_EXAMPLES[name], {"jamopt": jamopt}, "", None, 0
    )
    assert not doctest.DocTestRunner().run(example).failed
