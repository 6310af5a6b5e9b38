"""Many models in one TMB template, since compiling it costs the same for one as for a dozen.

Hold random models to the evaluator as: python -m tests.backends.tmb_templates FIRST_SEED COUNT
"""

import re
import sys
from dataclasses import replace

from tests.random_specs import random_case
from zoo.backends import TARGETS
from zoo.render.tmb import render_tmb
from zoo.render.tmb.printer import HELPERS
from zoo.studies import verify

OPENING = "template <class Type>\nType objective_function<Type>::operator()() {\n"
TEMPLATE = re.compile(rf'r"-+\(\n.*?{re.escape(OPENING)}(.*?)^}}\n\)-+"', re.S | re.M)


def sharing_a_template(specs):
    """A renderer of these models, whose template has a branch with the text of each."""
    bodies = [TEMPLATE.search(render_tmb(spec).text)[1] for spec in specs]
    branches = [f"if (branch == {n}) {{\n{body}}}\n" for n, body in enumerate(bodies)]
    parts = ["#include <TMB.hpp>", *HELPERS.values(), OPENING, "DATA_INTEGER(branch);", *branches]
    template = "\n".join([*parts, "return 0;\n}\n"])

    def render(spec):
        program = render_tmb(spec)
        branch = bodies.index(TEMPLATE.search(program.text)[1])
        text = TEMPLATE.sub(lambda _: f'r"----(\n{template})----"', program.text)
        text = text.replace('flags = "-O1"', 'flags = "-O0"')  # it is long, and is run little
        return replace(program, text=text, data={**program.data, "branch": branch})

    return render


def faults(case, render):
    """What `zoo verify` would find wrong with TMB, beside Stan."""
    tmb, stan = TARGETS["tmb"], TARGETS["stan"]
    found = {
        "tmb": tmb.evaluate(render(case.spec), case.points),
        "stan": stan.evaluate(stan.render(case.spec), case.points, stan_engine="stanli"),
    }
    own = [each for each in verify.findings(case, found) if each[0] == "tmb"]
    assert len(own) == 4
    return [each for each in own if not each[2] <= verify.TOLERANCE]


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    cases = [random_case(seed) for seed in range(first, first + count)]
    shared = sharing_a_template([case.spec for case in cases])
    wrong = {case.scenario: found for case in cases if (found := faults(case, shared))}
    print(*wrong.items(), f"{len(wrong)} of {count} models have a fault", sep="\n")
    sys.exit(len(wrong) > 0)
