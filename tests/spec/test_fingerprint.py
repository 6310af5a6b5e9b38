import os
import pickle
import subprocess
import sys

import numpy as np

from tests.helpers import ROOT
from tests.random_specs import Maker
from zoo import spec as z
from zoo.spec.fingerprint import digest
from zoo.transform import parameterise

USUAL = dict(
    name="walk",
    labels=[2000, 2001, 2002],
    years=[2000, 2001, 2002],
    ages=["young", "old"],
    seen=[1.0, 2.0, 3.0],
    places=[0, 2, 2],
    prior=z.lognormal(1, 0.5),
    noise=z.independent(0.1),
    function=z.exp,
    weight=0.5,
    reported="level",
    about="",
    title="The level",
    note="Mind the units.",
    block="first",
    guide=0.1,
)
CHANGED = dict(
    name="stroll",
    labels=["2000", 2001, 2002],
    years=[2000, 2001, 2002.5],
    ages=["young", "older"],
    seen=[1.0, 2.0, np.nextafter(3, 4)],
    places=[0, 1, 2],
    prior=z.lognormal(1, 0.5).truncated(upper=9),
    noise=z.ar1(0.1, 0.2),
    function=z.logistic,
    weight=np.nextafter(0.5, 1),
    reported="height",
    about="of the walk",
    title="The height",
    note="Mind the gap.",
    block="second",
    guide=0.2,
)


def walk(**changes):
    c = USUAL | changes
    m = z.Model(c["name"])
    year, age = m.axis("year", "T", c["labels"], years=c["years"]), m.axis("age", "A", c["ages"])
    point = m.axis("point", "N", range(3))
    when, y = m.lookup("when", c["places"], point, year), m.data("y", c["seen"], point)
    start = m.parameter("start", c["prior"])
    m.block(c["block"], start)
    guide = z.Guide(y, c["guide"], when)
    (x,) = m.process(year, start, lambda x: c["weight"] * x, c["noise"], guide=guide)
    m.observe(y, z.normal(x[when], 1))
    m.chart(c["title"], m.report(c["reported"], z.spread(c["function"](x), age), c["about"]))
    m.note(c["note"])
    return m.finish()


def test_any_change_to_a_model_changes_its_fingerprint():
    models = [walk(), *(walk(**{key: value}) for key, value in CHANGED.items())]
    models += [parameterise(walk(), form) for form in ("centred", "noncentred", "guided")]
    assert len({model.fingerprint() for model in models}) == len(models)


def test_the_same_model_has_the_same_fingerprint_after_use_and_after_pickling():
    model, before = walk(), walk().fingerprint()
    assert model.refs["level"].axis.labels  # which is then cached
    assert model.fingerprint() == pickle.loads(pickle.dumps(model)).fingerprint() == before


def test_another_process_with_another_hash_seed_agrees():
    marks = "[parameterise(Maker(n).finish(), 'centred').fingerprint() for n in range(6)]"
    code = "from tests.random_specs import Maker\nfrom zoo.transform import parameterise\n"
    other = subprocess.check_output(
        [sys.executable, "-c", f"{code}print(*{marks})"],
        cwd=ROOT,
        env=os.environ | {"PYTHONHASHSEED": "7"},
        text=True,
    )
    own = [parameterise(Maker(n).finish(), "centred").fingerprint() for n in range(6)]
    assert other.split() == own


def test_a_shared_part_is_hashed_once_and_as_its_copy_would_be():
    part = [1.0]
    assert digest([part, part]) == digest([[1.0], [1.0]]) != digest([[1.0, 1.0], []])
    for _ in range(100):  # 2^100 leaves, written out
        part = [part, part]
    assert digest(part) != digest(part[0])
