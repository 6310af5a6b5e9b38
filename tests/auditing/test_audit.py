"""Sound programs written by hand, and faults planted in their text."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.helpers import build, stock
from zoo.auditing import run
from zoo.auditing.audit import ANOTHER, SAME, UNMATCHED, audit_program
from zoo.auditing.programs import load_program
from zoo.auditing.reference import fit_reference
from zoo.auditing.renames import parse_renames
from zoo.cli import main

STOCK = stock(1989, 2000)
SEEN = STOCK.dropna(subset="cpue")
DATA = {"Y": len(STOCK), "M": len(SEEN), "landings": STOCK["catch"].tolist()}
DATA |= {
    "seen": [row + 1 for row in SEEN.index],
    "cpue": list(SEEN["cpue"]),
    "cv": list(SEEN["cv"]),
}
CENTRED, NONCENTRED = "centred.stan", "noncentred.stan"
RENAMES = {
    CENTRED: ["P=depletion", "sigma=sqrt(sigma2)", "tau=1/sqrt(itau2)"],
    NONCENTRED: [],
    "in_pymc.py:centred": ["depletion=P"],
    "in_pymc.py:innovations": [],
    "in_pymc.py:outside_jax": ["depletion=P"],
    "in_numpyro.py:centred": [],
    "in_numpyro.py:standardised": ["qK=exp(log_qK)"],
}
R_PRIOR = "r ~ lognormal(log(0.25), 0.5);"
PROCESS, INDEX = "r K tau depletion", "K q sigma depletion"
# The program, its text before and after, the variables, and what must be said.
FAULTS = [
    (NONCENTRED, "target += log_K;", "", "K", "Jacobian is missing: that of log K"),
    (NONCENTRED, "target += log_K;", "target += 2 * log_K;", "K", "Jacobian is counted twice"),
    (NONCENTRED, "z ~ std_normal();", "z ~ normal(0, tau);", "r K tau B", "variance for an sd"),
    (NONCENTRED, "(cpue)), 2);", "(cpue)), 2.5);", "qK", r"prior of qK is lognormal\(1.75, 2.5"),
    (CENTRED, R_PRIOR, R_PRIOR * 2, "r", "stated twice: the prior of r"),
    (CENTRED, "itau2 ~ lognormal(-2 * log(0.07), 0.8);", "", "tau", "left out: the prior of tau"),
    (CENTRED, "landings[t-1]", "landings[t]", PROCESS, "process takes the catch of a year later"),
    (CENTRED, "P[seen[i]]", "P[max(seen[i] - 1, 1)]", INDEX, "year out: the index"),
    (CENTRED, "sqrt(sigma2 + cv[i]^2)", "sigma2 + cv[i]^2", INDEX, "variance for .* the index"),
    (CENTRED, "inv_sqrt(itau2)", "itau2", PROCESS, "precision for an sd: in the process"),
    (CENTRED, "log(0.25), 0.5", "log(0.25), 4", "r", "precision for an sd: in the prior of r"),
    (CENTRED, "i in 1:M", "i in 1:(M - 1)", INDEX, "confined to 2000.*left out: the index at"),
    # The first step is from K, where there is no growth, so r has no part in it.
    (CENTRED, "t in 2:Y", "t in 3:Y", "K tau depletion", "to 1990.*left out: the process at 1990"),
    (CENTRED, "<lower=0> r;", "<lower=0, upper=0.35> r;", "r", "bounds: .* r below 0.35"),
    (CENTRED, "<lower=0> sigma2;", "<lower=0.0025> sigma2;", "sigma", "sigma above 0.05"),
    (CENTRED, "gs[t-1]", "gs[t-1] * (t == 6 ? 5 : 1)", PROCESS, "1993 and 1994.*no cause"),
    (CENTRED, R_PRIOR, "r ~ gamma(4, 14);", "r", "just those: the prior of r.*no cause.*It moves"),
    (CENTRED, "K ~ lognormal(", "log(K) ~ normal(", "K", "missing where a density is put on that"),
    (CENTRED, "0.25), 0.5);", "0.4), 0.5); target += log(K);", "r K", "Jacobian.*another prior"),
    (CENTRED, "t-1] / K),", "t-1] / K) - 0.5 / itau2,", PROCESS, "bias correction.*in the process"),
    (CENTRED, R_PRIOR, "target += log(K);", "r K", "counted twice.*; and a term is left out"),
    ("in_pymc.py:centred", "sigma=sd,", "tau=sd**-4,", "qK sigma depletion", "variance for an sd"),
    ("in_pymc.py:innovations", "landings[:-1]", "landings[1:]", "K tau MSY B", "a year out"),
    ("in_numpyro.py:centred", "catch), tau)", "catch), tau**2)", "r K tau B", "variance for an sd"),
    ("in_numpyro.py:standardised", "-0.5 *", "-1.0 *", "qK sigma depletion", "twice: the index"),
]  # fmt: skip


QUICK = {"", "landings[t-1]", "sqrt(sigma2 + cv[i]^2)", "r ~ lognormal"}


def case(program, *rest):
    is_quick = program.endswith(".stan") and (rest[0] if rest else "") in QUICK
    return pytest.param(program, *rest, marks=[] if is_quick else [pytest.mark.slow])


@pytest.fixture(scope="module")
def reference():
    return fit_reference("schaefer", build(data=STOCK), "auto", {"stan_engine": "stanli"})


@pytest.fixture
def written(tmp_path):
    def write(program, *edits):
        file = program.partition(":")[0]
        text = (Path(__file__).parent / "programs" / file).read_text()
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / file).write_text(text)
        return str(tmp_path / program)

    return write


@pytest.fixture
def audited(reference, written):
    def audit(program, *edits, rename=None, against=reference):
        loaded, data = load_program(written(program, *edits), DATA, against.space.spec)
        renames = parse_renames(RENAMES[program] if rename is None else rename)
        return audit_program(against, loaded, data, renames, program)

    return audit


@pytest.mark.parametrize("program", [case(each) for each in RENAMES])
def test_a_sound_program_is_not_accused(audited, program):
    found = audited(program)
    assert (found.verdict, found.differing) == (SAME, set()), found.lines
    assert float(re.search(r"sd of (\S+)\.$", found.lines[0])[1]) < 1e-5
    assert "no density" not in " ".join(found.notes)


@pytest.mark.parametrize(("program", "old", "new", "variables", "said"), [case(*f) for f in FAULTS])
def test_a_planted_fault_is_found(audited, program, old, new, variables, said):
    found = audited(program, (old, new))
    assert (found.verdict, found.differing) == (ANOTHER, set(variables.split())), found.lines
    assert re.search(said, " ".join(found.lines)), found.lines


@pytest.mark.slow
def test_rounded_numbers_and_a_bound_that_holds_nothing_back_are_no_fault(audited):
    rounded, bounded = ("log(0.25)", "-1.386"), ("<lower=0> K", "<lower=10, upper=1e8> K")
    found = audited(CENTRED, rounded, bounded)
    assert found.verdict == SAME and "rounded" in found.lines[0]
    found = audited(NONCENTRED, rounded, ("target += log_K;", ""))
    assert found.differing == {"K"} and "Jacobian is missing" in found.details["K"]


@pytest.mark.slow
def test_a_derived_quantity_that_is_wrong_is_named_though_the_posterior_is_the_same(audited):
    found = audited(NONCENTRED, ("r * K / 4", "r * K / 2"))
    assert (found.verdict, found.differing) == (SAME, {"MSY"})


@pytest.mark.slow
def test_a_bound_that_the_program_lacks_is_found(audited):
    priors = {"r": {"dist": "lognormal", "median": 0.25, "sigma": 0.5, "upper": 0.35}}
    bounded = fit_reference("s", build(data=STOCK, priors=priors), "auto", {"draws": 300})
    found = audited(CENTRED, against=bounded)
    assert found.differing == {"r"} and "past zoo's 0.35" in found.details["r"]
    assert audited(CENTRED, ("0> r;", "0, upper=0.35> r;"), against=bounded).verdict == SAME


@pytest.mark.slow
def test_the_move_in_msy_is_that_of_a_fit_with_the_fault(audited):
    found = audited(CENTRED, ("log(0.25)", "log(0.35)"))
    moved = re.search(r"MSY from ([\d,]+) to ([\d,]+)", " ".join(found.lines))
    before, after = (float(each.replace(",", "")) for each in moved.groups())
    priors = {"r": {"dist": "lognormal", "median": 0.35, "sigma": 0.5}}
    refitted = fit_reference("s", build(data=STOCK, priors=priors), "auto", {})
    assert abs(after - np.median(refitted.draws["MSY"])) < abs(after - before) / 3


@pytest.mark.slow
def test_a_gross_fault_moves_the_status_too_far_to_tell(audited):
    assert "too far to tell" in audited(CENTRED, ("inv_sqrt(itau2)", "1 / itau2")).lines[-1]


def test_a_series_that_is_a_year_short_may_lack_either_end(audited):
    shown = "vector[Y] P = append_row(1, later);"
    short = f"{shown} vector[Y - 1] B = K * later; vector[Y - 1] B_Bmsy = 2 * P[:(Y - 1)];"
    found = audited(CENTRED, (shown, short), rename=RENAMES[CENTRED][1:])
    assert (found.verdict, found.differing) == (SAME, set()), found.lines
    assert found.notes == ["B has 11 entries, which are taken as B from 1990 to 2000."]


def test_a_name_from_inside_zoo_s_model_is_not_matched_by_chance(audited):
    shown = "vector[Y] P = append_row(1, later);"
    found = audited(CENTRED, (shown, f"{shown} vector[Y] x = K * P;"), rename=RENAMES[CENTRED][1:])
    assert found.verdict == UNMATCHED and "Missing: the states" in found.lines[0]


def test_generated_quantities_that_fail_at_some_draws_are_no_bound(audited):
    more = "generated quantities { real<upper=0.3> growth = r; }"
    found = audited(CENTRED, ("cv[i]^2));\n}", f"cv[i]^2));\n}} {more}"))
    assert found.verdict == SAME and not found.notes, found.lines


@pytest.fixture(scope="module")
def two_indices():
    data = STOCK[["year", "catch"]].assign(cpue_a=STOCK["cpue"], cpue_b=40 * STOCK["cpue"] ** 0.8)
    priors = {
        "r": {"dist": "gamma", "shape": 4, "rate": 20},
        "q": {"dist": "lognormal", "median": 1e-4, "sigma": 3},
    }
    model = build("fox", data=data, priors=priors)
    return fit_reference("fox", model, "auto", {"stan_engine": "stanli", "draws": 300})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "variables", "said"),
    [
        ("", "", "", "differ by a constant"),
        ("gamma(4, 20)", "gamma(4, 0.05)", "r", "a rate and a scale are confused"),
        ("log(other) ~", "//", "K q sigma B", "left out: the index, for b alone"),
        ("sigma);\n}", "sigma^2);\n}", "K q sigma B", "variance for an sd.*b alone"),
        ("tau ~", "target += sum(later); tau ~", "B", "Jacobian .* log B after 1989"),
        ("tau ~", "target += -log(q1); tau ~", "q", r"Jacobian is missing: that of log q\[a\]"),
    ],
)  # fmt: skip
def test_a_fox_model_of_two_indices(audited, two_indices, old, new, variables, said):
    renames = ["q=[q1,q2]", "B=exp(log_B)"]
    found = audited("two_indices.stan", (old, new), rename=renames, against=two_indices)
    assert found.differing == set(variables.split()), found.lines
    assert re.search(said, " ".join(found.lines)), found.lines


def test_what_cannot_be_matched_is_named(audited):
    found = audited(CENTRED, rename=["sigma=sqrt(sigma2)"])
    assert found.verdict == UNMATCHED
    assert "Missing: tau and the states (depletion)" in found.lines[0]
    found = audited(NONCENTRED, ("B[1] = K;", "B[1] = K * exp(tau * z[Y]);"))
    assert found.verdict == UNMATCHED and "17 unknowns in the program, and on 16" in found.lines[0]


@pytest.mark.parametrize(
    "text", ["K", "K=", "K=open('x')", "K=k.real", "K=k[0]", "K='k'", "K=(lambda: 1)()", "K=a=b"]
)
def test_a_rename_is_only_arithmetic(text):
    with pytest.raises(zoo.InputError, match="--rename"):
        parse_renames([text])


def test_a_rename_names_a_quantity_of_each_side(audited):
    for text, side in (("P=depleton", "zoo's model"), ("tau=1/sqrt(itau)", "the program")):
        with pytest.raises(zoo.InputError, match=f"in {side}"):
            audited(CENTRED, rename=[text])


@pytest.fixture
def command(reference, written, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(run, "fit_reference", lambda *_: reference)
    monkeypatch.chdir(tmp_path)
    STOCK.to_csv("stock.csv", index=False)
    Path("data.json").write_text(json.dumps(DATA))

    def audit(program, *edits):
        flags = ["--data", "stock.csv", "--program-data", "data.json", "--out", "out"]
        status = main(["audit", written(program, *edits), *flags])
        return status, "".join(capsys.readouterr())

    return audit


def test_the_command_opens_with_its_answer_and_writes_its_table(command):
    status, said = command(NONCENTRED, ("target += log_K;", ""))
    assert status == 1 and said.startswith("Another posterior.")
    table = pd.read_csv("out/audit.csv")
    assert list(table.columns) == ["variable", "differs", "detail"]
    assert list(table.query("differs")["variable"]) == ["K"] and len(table) == 7
    assert "Jacobian is missing" in Path("out/report.html").read_text()
    status, said = command(NONCENTRED)
    assert status == 0 and said.startswith("The same posterior.")
    status, said = command(CENTRED)
    assert status == 2 and said.startswith("Cannot be matched.")


@pytest.mark.parametrize(
    ("program", "old", "new", "said"),
    [
        case(CENTRED, "r ~ lognormal", "r ~ log_normal", "line 18.*log_normal"),
        case(CENTRED, "landings[t-1]", "landings[t+1]", "out of bounds.*line 24"),
        case(CENTRED, "inv_sqrt(itau2)", "-itau2", "Scale parameter.*line 24"),
        case(CENTRED, "^2));\n}", "^2));\n} generated quantities { real b = P[99]; }", "line 27"),
        case("in_pymc.py:centred", 'data["cv"]', 'data["se"]', "line 21: KeyError"),
        case("in_numpyro.py:centred", "sigma**2", "sigm**2", "line 21: NameError"),
    ],
)
def test_a_broken_program_gets_its_library_s_message_and_line(command, program, old, new, said):
    status, printed = command(program, (old, new))
    assert status == 2 and re.search(said, printed, re.S), printed
