"""Each index's catchability and observation error."""

from zoo.models.stock_data import StockData
from zoo.spec import Expr, Model, SpecError, lognormal
from zoo.spec.model import Prior

ABOUT = {"q": "catchability", "qK": "index at B = K"}
START_IS_SEEN = "The data fix the first year's index, q B, better than q or q K."
Q_IS_LOOSE = "The data fix the product q K far better than q."


def catchability(m: Model, d: StockData, K: Expr, start: Expr | None = None) -> Expr:
    """The index at B = K, whether each index has its prior on that or on q.

    `start` is the first biomass over K, if that is estimated and the index sees it.
    """
    chosen = _catchability_priors(m, d)
    kinds, priors = zip(*chosen, strict=True)
    # q is sampled as q K, and JAGS can then take its prior only in plain numbers.
    is_one = set(kinds) == {"qK"} or all(each == chosen[0] for each in chosen)
    prior = d.by_index.as_one(kinds[0], priors) if is_one else None
    if prior is None and any(each is not None for each in priors):
        entries = [_entry(m, d, K, place, kind) for place, kind in enumerate(kinds)]
        qK = m.report("qK", d.by_index.stacked(entries), ABOUT["qK"])
    else:
        default = lognormal(d.I_mean, 2)
        qK = m.parameter(kinds[0], default, ABOUT[kinds[0]], over=d.index, prior=prior)
        if kinds[0] == "q":
            m.sample_as(qK, "log_qK", K, Q_IS_LOOSE)
        if start is not None:
            times = K * start if kinds[0] == "q" else start
            m.sample_as(qK, "log_qB", times, START_IS_SEEN, only_guided=True)
        if kinds[0] == "q":
            return m.report("qK", qK * K, ABOUT["qK"])
    m.report("q", qK / K, ABOUT["q"])
    return qK


def _catchability_priors(m: Model, d: StockData) -> list[tuple[str, Prior | None]]:
    """For each index: "q" or "qK", and its prior. An index's own overrides one for all."""

    def either(q: Prior | None, qK: Prior | None, key: str) -> tuple[str, Prior | None]:
        if q is not None and qK is not None:
            raise SpecError(
                f"prior of {key}: catchability takes its prior on q or on qK, not on both"
            )
        return ("qK", qK) if q is None else ("q", q)

    shared = either(m.accept_prior("q"), m.accept_prior("qK"), "qK")
    own = zip(
        d.by_index.names, d.by_index.own_priors("q"), d.by_index.own_priors("qK"), strict=True
    )
    return [
        shared if q is None and qK is None else either(q, qK, f"qK[{name}]") for name, q, qK in own
    ]


def _entry(m: Model, d: StockData, K: Expr, place: int, kind: str) -> Expr:
    default = lognormal(m.data(f"I_mean{place + 1}", d.index_means[place], None), 2)
    about = f"{ABOUT[kind]}, of index {place + 1}"
    key = d.by_index.key(kind, place)
    entry = m.parameter(f"{kind}_entry{place + 1}", default, about, report=False, key=key)
    if kind == "qK":
        return entry
    m.sample_as(entry, f"log_qK{place + 1}", K, Q_IS_LOOSE)
    return entry * K


def observation_variance(m: Model, d: StockData) -> Expr:
    if (added := m.option("fixed_cv", 0.0)) < 0:
        raise SpecError("fixed_cv: cannot be negative")
    fixed_cv = m.data("fixed_cv", added, None, "cv added to every point")
    sigma = _sigma(m, d)
    return m.let("obs_var", d.cv**2 + fixed_cv**2 + sigma[d.which] ** 2, "variance of log_I", "v")


def _sigma(m: Model, d: StockData) -> Expr:
    default, about = lognormal(0.1, 0.5), "extra observation error"
    own, shared = d.by_index.own_priors("sigma"), m.accept_prior("sigma")
    has_own = any(each is not None for each in own)
    by_index = m.option("sigma_by_index", has_own and d.index is not None)
    if not has_own:
        return m.scale("sigma", default, about, over=d.index if by_index else None)
    if d.index and not by_index:
        raise SpecError("sigma_by_index: cannot be false where an index has its own prior on sigma")
    others = shared if isinstance(shared, tuple) else [shared] * len(own)
    priors = [other if each is None else each for each, other in zip(own, others, strict=True)]
    priors = [default if each is None else each for each in priors]
    if (prior := d.by_index.as_one("sigma", priors)) is not None:
        return m.scale("sigma", default, about, over=d.index, prior=prior)
    entries = [
        m.scale(
            f"sigma_entry{place + 1}",
            default,
            f"{about} of index {place + 1}",
            report=False,
            key=d.by_index.key("sigma", place),
            prior=each,
        )
        for place, each in enumerate(priors)
    ]
    return m.report("sigma", d.by_index.stacked(entries), about)
