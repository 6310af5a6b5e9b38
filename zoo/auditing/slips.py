"""Known slips. Each is made in zoo's own model, and named only if that removes the difference."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
from scipy.optimize import least_squares

from zoo.auditing.reference import Points, Reference, Term, title_of
from zoo.report.wording import number
from zoo.spec.distributions import Distribution
from zoo.spec.evaluate import arguments, define, evaluate, log_terms, value_of
from zoo.spec.expr import Expr, names_in
from zoo.spec.statements import Array, Data, Observation, Parameter, Positions, Spec

NOISE = 1e-5  # in the log density: what finite differences and the solver may leave
ROUNDING = 5e-3  # an sd of the difference that moves no mean by more than this many sds
MOST_SINGLED_OUT = 300  # entries of a statement, each of which may be the one at fault
MOST_GROUPS = 20
POWERS = {
    2: "a variance for an sd",
    -2: "a precision for an sd",
    -1: "the root of a precision for an sd",
    0.5: "an sd for a variance",
}
MISSING, TWICE = "missing", "counted twice"
Change = Callable[[Points], Array]


@dataclass(frozen=True)
class Slip:
    """A fault in words, what it adds to the log density by term, and the statement it is in."""

    words: str
    terms: Change
    statement: str = ""

    def change(self, points: Points) -> Array:
        return np.asarray(self.terms(points).sum(axis=1))


def explain(reference: Reference, points: Points, difference: Array) -> list[Slip]:
    """One slip or two that leave only a constant of the difference at these points, or none."""
    known = [(slip, _centred(slip.change(points))) for slip in _slips(reference)]
    known = [(slip, each) for slip, each in known if NOISE < each.std() < np.inf]
    if not known:
        return []
    changes, gap = np.array([each for _, each in known]), _centred(difference)
    exact = NOISE + 1e-7 * gap.std()

    def named(place: int) -> Slip:
        """With any others that have the same effect, since nothing here tells them apart."""
        twins = np.flatnonzero((changes - changes[place]).std(axis=1) < NOISE)
        kinds: dict[str, Slip] = {}
        for slip, _ in (known[each] for each in twins):
            kinds.setdefault(slip.words.partition(":")[0], slip)
        first, *others = kinds.values()
        return replace(first, words=", or ".join(each.words for each in (first, *others)))

    left = (gap - changes).std(axis=1)
    if left.min() < exact:
        return [named(int(left.argmin()))]
    for first, change in enumerate(changes):
        if (rest := (gap - change - changes).std(axis=1)).min() < exact:
            return [named(first), named(int(rest.argmin()))]
    if left.min() < min(ROUNDING, gap.std() / 50):  # the program has rounded a constant as well
        return [named(int(left.argmin()))]
    parameters = reference.space.spec.of(Parameter)
    for statement in parameters:
        if found := _other_prior(statement, points, exact, gap[None]):
            return [found[1]]
    if gap.std() < ROUNDING:  # a slip and a prior that undoes it would explain any rounded number
        return []
    for statement in parameters:
        if found := _other_prior(statement, points, exact, gap - changes):
            return [named(found[0]), found[1]]
    return []


def _centred(values: Array) -> Array:
    return np.asarray(values - values.mean())


def _slips(reference: Reference) -> Iterator[Slip]:
    yield from _jacobians(reference)
    for statement in reference.statements:
        yield from (slips := list(_in_statement(reference, statement)))
        for label, is_in in _groups(reference, statement):
            for slip in slips:
                words = f"{slip.words}, for {label} alone"
                yield replace(slip, words=words, terms=partial(_only, is_in, slip.terms))
        yield from _miscounted(reference, statement, singly=True)


def _in_statement(reference: Reference, statement: Term) -> Iterator[Slip]:
    yield from _miscounted(reference, statement, singly=False)
    yield from _wrong_arguments(reference, statement)
    yield from _shifted(reference, statement)


def _size(reference: Reference, statement: Term) -> int:
    return int(reference.at(reference.draws.free[:1]).terms(statement).shape[1])


def _groups(reference: Reference, statement: Term) -> Iterator[tuple[str, Array]]:
    """The sets of its terms that a program may state apart, as it does those of each index."""
    spec, size = reference.space.spec, _size(reference, statement)
    inputs = _inputs(spec, *statement.exprs)
    for each in spec.of(Positions):
        into = each.lookup.into
        is_read = each.lookup.name in inputs and len(each.values) == size
        if is_read and into and not into.whole.years and 1 < into.size <= MOST_GROUPS:
            for place, label in enumerate(into.labels[-into.size :]):
                yield str(label), each.values == place


def _only(is_in: Array, terms: Change, points: Points) -> Array:
    return np.where(is_in, terms(points), 0)


def _parts(statement: Term) -> tuple[Expr, Distribution | None]:
    """What a statement gives a density to, and by which law."""
    if isinstance(statement, Parameter):
        return statement.ref, statement.prior
    return statement.value, statement.law


def _log_of(name: str, places: slice, times: float, points: Points) -> Array:
    return np.asarray(times * np.log(points[name][:, places]))


def _jacobians(reference: Reference) -> Iterator[Slip]:
    states = {each.place.stop - each.place.start for each in reference.space.slots if each.latent}
    for name in (each for each in reference.names if (reference.draws[each] > 0).all()):
        labels, parts = reference.labels(name), {name: slice(None)}
        if reference.is_series(name):  # whose first value may be no state
            parts[f"{name} after {labels[0]}"] = slice(1, None)
        elif 1 < len(labels) <= MOST_GROUPS:
            parts |= {f"{name}[{each}]": slice(at, at + 1) for at, each in enumerate(labels)}
        for part, places in parts.items():
            # Lacking the Jacobian of a log is having that of an exp twice, so both are named.
            for sign, one, other in ((-1, MISSING, TWICE), (1, TWICE, MISSING)):
                words = f"a Jacobian is {one}: that of log {part}, or it is {other}"
                words += " where a density is put on that log"
                yield Slip(words, partial(_log_of, name, places, sign))
        if reference.is_series(name):
            continue
        # From variances and precisions, and from states that are scaled by an sd.
        for times in (sign * each for each in (0.5, 2, 3, 4, *states) for sign in (-1, 1)):
            words = f"a Jacobian is {MISSING} or {TWICE}: {times:g} times log {name}"
            yield Slip(words, partial(_log_of, name, slice(None), times))


def _miscounted(reference: Reference, statement: Term, singly: bool) -> Iterator[Slip]:
    """A statement, or each one of its terms, left out or stated twice, on any likely scale."""
    title, (subject, law) = title_of(statement), _parts(statement)

    def plain(points: Points) -> Array:
        return points.terms(statement)

    def rescaled(power: float, points: Points) -> Array:
        return np.asarray(plain(points) + power * np.log(value_of(subject, points.values)))

    def unlogged(points: Points) -> Array:
        return np.asarray(plain(points) - value_of(subject, points.values))

    def standardised(points: Points) -> Array:
        assert law
        terms = rescaled(1, points) if law.family == "lognormal" else plain(points)
        return np.asarray(terms + np.log(arguments(law, subject.axes, points.values)[1]))

    def signed(scale: Change, places: slice, sign: int, points: Points) -> Array:
        return np.asarray(sign * scale(points)[:, places])

    scales: list[Change] = [plain]
    if isinstance(statement, Parameter):  # on its log, square, precision, inverse or root
        scales += [partial(rescaled, power) for power in (1, -1, 3, 2, 0.5)]
    if law and law.family in ("normal", "lognormal") and not isinstance(statement, Observation):
        scales += [standardised, *[unlogged] * (law.family == "normal")]
    parts, size = {} if singly else {title: slice(None)}, _size(reference, statement)
    if singly and subject.axis and subject.axis.size == size and 1 < size <= MOST_SINGLED_OUT:
        labels = enumerate(subject.axis.labels[-size:])
        parts |= {f"{title} at {label}": slice(place, place + 1) for place, label in labels}
    for (words, places), scale in product(parts.items(), scales):
        yield Slip(f"a term is left out: {words}", partial(signed, scale, places, -1), title)
        yield Slip(f"a term is stated twice: {words}", partial(signed, scale, places, 1), title)


def _with_arguments(statement: Term, alter: Callable[..., list[Array]], points: Points) -> Array:
    subject, law = _parts(statement)
    assert law
    args = alter(*arguments(law, subject.axes, points.values))
    terms = law.log_density(value_of(subject, points.values), args)
    return np.asarray(terms - points.terms(statement))


def _wrong_arguments(reference: Reference, statement: Term) -> Iterator[Slip]:
    title, (subject, law) = title_of(statement), _parts(statement)
    if law is None:
        return

    def altered(words: str, alter: Callable[..., list[Array]]) -> Slip:
        return Slip(f"{words}: in {title}", partial(_with_arguments, statement, alter), title)

    def misread(name: str, power: float, points: Points) -> Array:
        given = points.space.constrain(points.free)
        values = evaluate(points.space.spec, given | {name: given[name] ** power})
        return np.asarray(log_terms(statement, values) - points.terms(statement))

    def on_power(power: float, points: Points) -> Array:
        value = value_of(subject, points.values)
        terms = law.log_density(value**power, arguments(law, subject.axes, points.values))
        return np.asarray(terms + (power - 1) * np.log(value) - points.terms(statement))

    def log_sd(points: Points) -> Array:
        sd = arguments(law, subject.axes, points.values)[-1]
        return np.broadcast_to(np.log(sd), points.terms(statement).shape)

    if law.family in ("normal", "lognormal", "half_normal"):
        yield Slip(f"a term is left out: the log of the sd in {title}", log_sd, title)
        for power, words in POWERS.items():
            yield altered(words, lambda *args, power=power: [*args[:-1], args[-1] ** power])
            for slot in reference.space.slots:  # the sd may be only a part of the whole
                if slot.name in _inputs(reference.space.spec, law.args[-1]):
                    yield Slip(f"{words}: in {title}", partial(misread, slot.name, power), title)
    if law.family == "normal" and not isinstance(statement, Parameter):
        words = "a bias correction of half the variance"
        yield altered(words, lambda mean, sd: [mean - sd**2 / 2, sd])
        yield altered(f"{words}, added", lambda mean, sd: [mean + sd**2 / 2, sd])
    if law.family in ("gamma", "inv_gamma"):
        yield altered("a rate and a scale are confused", lambda shape, rate: [shape, 1 / rate])
    if isinstance(statement, Parameter) and law.bounds[0] >= 0:
        for power in (2, -2, -1, 0.5, -0.5):
            words = f"a variance, a precision and an sd are confused: {title} is put on its"
            yield Slip(f"{words} power {power:g}", partial(on_power, power), title)


def _inputs(spec: Spec, *exprs: Expr) -> set[str]:
    """Every name that these expressions rest on, short of what the parameters' priors do."""
    names = names_in(*exprs)
    for statement in reversed(spec.statements):
        if names.intersection(statement.defines) and not isinstance(statement, Parameter):
            names |= names_in(*statement.exprs)
    return names


def _shifted(reference: Reference, statement: Term) -> Iterator[Slip]:
    """Data a year out: each series alone, all together, or the years at which they are read."""
    spec, title = reference.space.spec, title_of(statement)
    inputs = _inputs(spec, *statement.exprs)
    series = [
        each
        for each in spec.of(Data)
        if each.ref.name in inputs and len(each.ref.axes) == 1 and each.ref.axes[0].whole.years
    ]

    def change(data: dict[str, Array], kept: Array | bool, points: Points) -> Array:
        values = points.values | data
        for each in spec.statements:
            if not isinstance(each, Data | Positions) and inputs.intersection(each.defines):
                define(each, values)
        terms = np.where(kept, log_terms(statement, values), 0)
        return np.asarray(terms - points.terms(statement))

    size = _size(reference, statement)
    for by, way in ((1, "later"), (-1, "earlier")):
        for group in [[each] for each in series] + [series] * (len(series) > 1):
            what = group[0].about or group[0].ref.name if len(group) == 1 else "data"
            words = f"data are a year out: {title} takes the {what} of a year {way}"
            places = {each.ref.name: np.arange(len(each.values)) + by for each in group}
            # The program may fill the gap at the end in any of these ways, or drop that term.
            ends = [
                {name: np.take(spec.data[name], at, mode=mode) for name, at in places.items()}
                for mode in ("clip", "wrap")
            ]
            within = {name: (at >= 0) & (at < len(at)) for name, at in places.items()}
            ends.append({name: ends[0][name] * is_within for name, is_within in within.items()})
            yield from (Slip(words, partial(change, data, True), title) for data in ends)
            if len(has_data := within[group[0].ref.name]) == size:
                yield Slip(words, partial(change, ends[0], has_data), title)
        for each in spec.of(Positions):
            name, into = each.lookup.name, each.lookup.into
            if name in inputs and into and into.years and len(each.values) == size:
                moved = each.values + by
                words = f"data are a year out: {title} is held against the state of a year {way}"
                inside = np.clip(moved, 0, into.size - 1)
                for at, kept in (
                    (inside, True),
                    (inside, inside == moved),
                    (moved % into.size, True),
                ):
                    yield Slip(words, partial(change, {name: at}, kept), title)


def _other_prior(
    statement: Parameter, points: Points, exact: float, gaps: Array
) -> tuple[int, Slip] | None:
    """Which of these differences is that of a prior with other numbers, which are fitted to it."""
    law = statement.prior
    if not law or law.args_are_bounds or any(each.unknown for each in law.args):
        return None
    args = arguments(law, statement.ref.axes, points.values)
    if any(np.ptp(each) for each in args):  # its entries have priors of their own
        return None
    ours, title = np.array([np.ravel(each)[0] for each in args]), title_of(statement)

    def terms(moves: Array, at: Points) -> Array:
        return _with_arguments(statement, lambda *_: list(_moved(law, ours, moves)), at)

    def change(moves: Array) -> Array:
        return np.nan_to_num(_centred(terms(moves, points).sum(axis=1)), nan=1e6)

    # In an exponential family, any other numbers give a mix of these few changes.
    basis = np.array([change(moves) for moves in np.eye(len(ours)) / 10]).T
    place = int((gaps.T - basis @ np.linalg.pinv(basis) @ gaps.T).std(axis=0).argmin())
    gap = gaps[place]
    fit = least_squares(lambda x: change(x) - gap, np.zeros(len(ours)), gtol=1e-14, max_nfev=60)
    if not (fit.fun.std() < min(exact, gap.std() / 1000) and np.abs(fit.x).max() > 0.01):
        return None
    theirs, own = (", ".join(map(number, each)) for each in (_moved(law, ours, fit.x), ours))
    words = f"another prior: {title} is {law.family}({theirs}), where zoo's has ({own})"
    return place, Slip(words, partial(terms, fit.x), title)


def _moved(law: Distribution, numbers: Array, moves: Array) -> Array:
    """A law's numbers, moved by shares of themselves or, for a normal's mean, of its sd."""
    moved = numbers * np.exp(moves)
    if law.family == "normal":
        moved[0] = numbers[0] + moves[0] * numbers[1]
    return np.asarray(moved)
