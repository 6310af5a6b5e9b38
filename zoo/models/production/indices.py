"""Each index's catchability and observation error."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zoo.data.stock import Stock
from zoo.models.production.data import StockData
from zoo.models.production.groups import Groups, read_groups
from zoo.spec import Expr, Model, SpecError, lognormal
from zoo.spec.distributions import FAMILIES, Distribution
from zoo.spec.expr import Const
from zoo.spec.model import Prior

ABOUT = {"q": "catchability", "qK": "index at B = K"}
START_IS_SEEN = "The data fix the first year's index, q B, better than q or q K."
Q_IS_LOOSE = "The data fix the product q K far better than q."


class IndexParameters:
    """Declares q and sigma, with an entry for each index or for each group of them."""

    def __init__(self, m: Model, d: StockData, stock: Stock) -> None:
        self._m, self._d = m, d
        places = np.arange(len(d.index_names))
        self._each = Groups("index", d.index_names, d.index, d.index_means, places)
        self._groups = {p: read_groups(m, d, stock, p) or self._each for p in ("q", "sigma")}
        self._groups["qK"] = self._groups["q"]
        self.q_groups = self._groups["q"].places

    def catchability(self, K: Expr, start: Expr | None = None) -> Expr:
        """The index at B = K, whether each index has its prior on that or on q.

        `start` is the first biomass over K, if that is estimated and the index sees it.
        """
        return self._groups["q"].by_index(self._catchability(K, start))

    def _catchability(self, K: Expr, start: Expr | None) -> Expr:
        m, groups = self._m, self._groups["q"]
        chosen = self._catchability_priors()
        kinds, priors = zip(*chosen, strict=True)
        # q is sampled as q K, and JAGS can then take its prior only in plain numbers.
        is_one = set(kinds) == {"qK"} or all(each == chosen[0] for each in chosen)
        prior = self._vector_prior(kinds[0], priors) if is_one else None
        if prior is None and any(each is not None for each in priors):
            entries = [self._entry(K, place, kind) for place, kind in enumerate(kinds)]
            qK = m.report("qK", self._stacked(groups, entries), ABOUT["qK"])
        else:
            centre = self._d.I_mean
            if groups is not self._each:
                centre = m.data("I_group", groups.means, groups.axis, "geometric mean of the group")
            default = lognormal(centre, 2)
            qK = m.parameter(kinds[0], default, ABOUT[kinds[0]], over=groups.axis, prior=prior)
            if kinds[0] == "q":
                m.sample_as(qK, "log_qK", K, Q_IS_LOOSE)
            if start is not None:
                times = K * start if kinds[0] == "q" else start
                m.sample_as(qK, "log_qB", times, START_IS_SEEN, only_guided=True)
            if kinds[0] == "q":
                return m.report("qK", qK * K, ABOUT["qK"])
        m.report("q", qK / K, ABOUT["q"])
        return qK

    def _catchability_priors(self) -> list[tuple[str, Prior | None]]:
        """For each index: "q" or "qK", and its prior. An index's own overrides one for all."""

        def either(q: Prior | None, qK: Prior | None, key: str) -> tuple[str, Prior | None]:
            if q is not None and qK is not None:
                raise SpecError(
                    f"prior of {key}: catchability takes its prior on q or on qK, not on both"
                )
            return ("qK", qK) if q is None else ("q", q)

        shared = either(self._m.accept_prior("q"), self._m.accept_prior("qK"), "qK")
        names = self._groups["q"].names
        own = zip(names, self._own_priors("q"), self._own_priors("qK"), strict=True)
        return [
            shared if q is None and qK is None else either(q, qK, f"qK[{name}]")
            for name, q, qK in own
        ]

    def _entry(self, K: Expr, place: int, kind: str) -> Expr:
        m, groups = self._m, self._groups[kind]
        default = lognormal(m.data(f"I_mean{place + 1}", groups.means[place], None), 2)
        about = f"{ABOUT[kind]}, of {groups.word} {place + 1}"
        key = self._key(kind, place)
        entry = m.parameter(f"{kind}_entry{place + 1}", default, about, report=False, key=key)
        if kind == "qK":
            return entry
        m.sample_as(entry, f"log_qK{place + 1}", K, Q_IS_LOOSE)
        return entry * K

    def observation_variance(self) -> Expr:
        m, d = self._m, self._d
        if (added := m.option("fixed_cv", 0.0)) < 0:
            raise SpecError("fixed_cv: cannot be negative")
        fixed_cv = m.data("fixed_cv", added, None, "cv added to every point")
        sigma = self._groups["sigma"].by_index(self._sigma())
        return m.let(
            "obs_var", d.cv**2 + fixed_cv**2 + sigma[d.which] ** 2, "variance of log_I", "v"
        )

    def degrees_of_freedom(self) -> Expr | None:
        """Those of the index errors, or None if they are normal."""
        if self._m.option("index_errors", "normal", "student_t") == "normal":
            return None
        return self._m.parameter("df", 4.0, "degrees of freedom of the index errors")

    def _sigma(self) -> Expr:
        m, groups = self._m, self._groups["sigma"]
        default, about = lognormal(0.1, 0.5), "extra observation error"
        own, shared = self._own_priors("sigma"), m.accept_prior("sigma")
        has_own = any(each is not None for each in own)
        is_grouped = groups is not self._each
        by_index = m.option("sigma_by_index", (has_own or is_grouped) and groups.axis is not None)
        if is_grouped and groups.axis and not by_index:
            raise SpecError("sigma_by_index: cannot be false where sigma_groups parts the indices")
        if is_grouped and isinstance(shared, tuple) and len(shared) != len(groups.names):
            raise SpecError("sigma_groups: sigma is fixed for each index, so none can share it")
        if not has_own:
            return m.scale("sigma", default, about, over=groups.axis if by_index else None)
        if groups.axis and not by_index:
            raise SpecError(
                "sigma_by_index: cannot be false where an index has its own prior on sigma"
            )
        others = shared if isinstance(shared, tuple) else [shared] * len(own)
        priors = [other if each is None else each for each, other in zip(own, others, strict=True)]
        priors = [default if each is None else each for each in priors]
        if (prior := self._vector_prior("sigma", priors)) is not None:
            return m.scale("sigma", default, about, over=groups.axis, prior=prior)
        entries = [
            m.scale(
                f"sigma_entry{place + 1}",
                default,
                f"{about} of {groups.word} {place + 1}",
                report=False,
                key=self._key("sigma", place),
                prior=each,
            )
            for place, each in enumerate(priors)
        ]
        return m.report("sigma", self._stacked(groups, entries), about)

    def _own_priors(self, name: str) -> list[Prior | None]:
        """What the user has set for each entry alone."""
        return [self._m.accept_prior(f"{name}[{index}]") for index in self._groups[name].names]

    def _vector_prior(self, name: str, priors: Sequence[Prior | None]) -> Prior | None:
        """One prior for the vector that says the same as these, if there is one."""
        if all(each == priors[0] for each in priors):
            return priors[0]
        laws = [each for each in priors if isinstance(each, Distribution)]
        shapes = {(law.family, law.lower, law.upper) for law in laws}
        if len(laws) < len(priors) or len(shapes) > 1:
            return None
        family = FAMILIES[laws[0].family]
        table = np.array(
            [[arg.value for arg in law.args if isinstance(arg, Const)] for law in laws]
        )
        if laws[0].is_truncated or not family.support or family.support[0] < 0:
            return None
        args = [
            self._m.data(
                f"{name}_{key}", column, self._groups[name].axis, f"of the prior on {name}"
            )
            for key, column in zip(family.keys, table.T, strict=True)
        ]
        return replace(laws[0], args=tuple(args))

    def _key(self, name: str, place: int) -> str:
        """The key under which this entry's prior was written."""
        own = f"{name}[{self._groups[name].names[place]}]"
        return name if self._m.given_prior(own) is None else own

    def _stacked(self, groups: Groups, entries: Sequence[Expr]) -> Expr:
        if groups.axis is None:
            return entries[0]
        groups.marks = groups.marks or [
            self._m.data(f"is_{groups.stem}{n}", row, groups.axis, f"1 for {groups.word} {n}")
            for n, row in enumerate(np.eye(len(entries)), 1)
        ]
        first, *rest = (mark * entry for mark, entry in zip(groups.marks, entries, strict=True))
        return sum(rest, first)
