"""A first comparison file for some data: short, commented, with its default priors spelt out."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from zoo.backends import DEFAULT_BACKENDS
from zoo.config.comparison import Comparison
from zoo.config.writing import toml_key, toml_value
from zoo.errors import printable
from zoo.spec.distributions import FAMILIES, Bounded, Distribution
from zoo.spec.evaluate import Values, evaluate, value_of
from zoo.spec.expr import names_in
from zoo.spec.roles import has_status
from zoo.spec.statements import Data, Parameter, Spec

COMMENT_COLUMN, DIGITS = 32, 6
PROJECTION = """
# For a table of catch options, take the # from the lines that you want.
# [projection]
# years = 10
# catch_fractions = [0.8, 1.0, 1.2]   # of the last catch
# f_fractions = [0.8, 1.0]            # of Fmsy
# interim = {last}{pad}# catches that are already decided
# rules = [{{ name = "sloped", target = 0.9, trigger = 1.0, limit = 0.4, max_change = 0.2 }}]
"""


def starter(comparison: Comparison, data_keys: Mapping[str, object], model: str) -> str:
    """The text of a comparison file that names its data by `data_keys`, and this `model`."""
    (recipe,), kind = comparison.recipes, comparison.recipes[0].model.kind
    series = recipe.select(comparison.data.series)
    spec = recipe.build(series)
    stocks = kind.stocks(series)
    parts = {} if stocks else kind.selection(series)  # which would have to follow `stocks`
    lines = [
        "# Edit this file, see what its priors imply with `zoo compare FILE --prior-only`,",
        "# and fit it with `zoo compare FILE`. As it stands, it gives what the defaults give.",
        *(_line(key, value) for key, value in data_keys.items()),
        *([_line("stocks", list(stocks))] if stocks else []),
        _line("backends", list(DEFAULT_BACKENDS), "one is enough for a first look"),
        "",
        "[priors]",
        "# A plain number fixes a parameter. A lognormal also takes median and cv, or",
        '# its 95% range, as in { dist = "lognormal", range = [0.2, 0.8] }.',
        *_default_priors(spec),
        "",
        "[[scenarios]]",
        _line("model", model, "`zoo list` names the others"),
        *(_line(key, value) for key, value in parts.items()),
        *(
            _line(key, value, about, "# ")
            for key, (value, about) in kind.suggestions(series).items()
            if key in spec.settings
        ),
    ]
    text = "\n".join(lines) + "\n"
    if has_status(spec.reported):
        by_stock = {name: [float(s.known_catch[-1])] for name, s in stocks.items()}
        last = toml_value(by_stock or [kind.last_catch(series)], DIGITS)
        text += PROJECTION.format(last=last, pad=" " * max(26 - len(last), 1))
    return text


def _default_priors(spec: Spec) -> Iterator[str]:
    """A line for each prior that numbers can state. One that rests on an unknown has none."""
    constants, random = evaluate(spec.constants(), {}), spec.random
    for each in spec.statements:
        if not isinstance(each, Data | Parameter) or each.ref.name not in spec.parameter_names:
            continue
        name, axis = each.ref.name, each.ref.axis
        if isinstance(each, Data):
            entries: list[object] = each.values.ravel().tolist()
        elif isinstance(each.prior, Bounded):
            continue
        elif each.prior and name in spec.reported and not names_in(*each.exprs) & random:
            entries = _tables(each.prior, constants)
        else:
            continue
        keys = [f"{name}[{label}]" for label in axis.labels] if axis else []
        if all(entry == entries[0] for entry in entries):
            yield _line(name, entries[0], each.about)
        elif set(keys) <= set(spec.parameter_names):
            yield from (_line(*pair, each.about) for pair in zip(keys, entries, strict=True))


def _tables(law: Distribution, constants: Values) -> list[object]:
    """A distribution as TOML tables: one for each entry of the parameter, or one for all."""
    args = np.broadcast_arrays(*(value_of(arg, constants) for arg in law.args))
    ends = {"lower": law.lower, "upper": law.upper} if law.is_truncated else {}
    return [
        {"dist": law.family, **dict(zip(FAMILIES[law.family].keys, numbers, strict=True))}
        | {key: end for key, end in ends.items() if math.isfinite(end)}
        for numbers in zip(*(arg.ravel().tolist() for arg in args), strict=True)
    ]


def _line(key: str, value: object, about: str = "", prefix: str = "") -> str:
    setting = f"{prefix}{toml_key(key)} = {toml_value(value, DIGITS)}"
    comment = " ".join(printable(about).split())
    return f"{setting.ljust(COMMENT_COLUMN)}  # {comment}" if comment else setting
