"""All that a model's author calls is documented, with its arguments and an example that runs."""

import doctest
import inspect
import re

import pytest

from zoo import spec
from zoo.models import production
from zoo.spec.distributions import Distribution

EXPORTED = [getattr(module, name) for module in (spec, production) for name in module.__all__]
METHODS = [each for name, each in vars(spec.Model).items() if not name.startswith("_")]
METHODS += [spec.Model.__getitem__, spec.Expr.sel, Distribution.truncated]
public = pytest.mark.parametrize(
    "thing", [*filter(callable, EXPORTED), *METHODS], ids=lambda thing: thing.__qualname__
)


@public
def test_it_has_an_example_that_runs_by_itself(thing):
    test = doctest.DocTestParser().get_doctest(thing.__doc__ or "", {}, thing.__name__, None, 0)
    report = []
    failed, attempted = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    assert attempted, "it has no example"
    assert not failed, "".join(report)


@public
def test_its_arguments_are_described_in_order(thing):
    function = vars(thing).get("__init__") if inspect.isclass(thing) else thing
    taken = inspect.signature(function).parameters if function else ()
    section = inspect.cleandoc(thing.__doc__ or "").partition("Args:\n")[2].partition("\n\n")[0]
    described = re.findall(r"^    (\w+): \S", section, re.MULTILINE)
    assert described == [name for name in taken if name != "self"]


@pytest.mark.parametrize("kind", [*filter(inspect.isclass, EXPORTED)])
def test_every_public_method_and_property_has_a_docstring(kind):
    members = {name: getattr(kind, name) for name in vars(kind) if not name.startswith("_")}
    code = {n: m for n, m in members.items() if inspect.isroutine(m) or isinstance(m, property)}
    assert [name for name, member in code.items() if not member.__doc__] == []
