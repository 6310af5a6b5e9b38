"""What an assessment sees of fleets' data: regions summed, redrawn, or taken for one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from zoo.data.fleets import Fleets
from zoo.data.stock import Array
from zoo.errors import InputError, unknown

KEYS = ("fleets", "one_region")
WHOLE_STOCK = "all"


def seen(data: Fleets, view: Mapping[str, Any]) -> Fleets:
    """`fleets` gives each new fleet its shares of the old ones, and a region of its own."""
    for key in view:
        if key not in KEYS:
            raise InputError(unknown("key", key, KEYS))
    if type(pooled := view.get("one_region", False)) is not bool:
        raise InputError("one_region: expected true or false")
    if "fleets" in view:
        data = _redrawn(data, tuple(view["fleets"]), _shares(data, view["fleets"]))
    return replace(data, regions=(WHOLE_STOCK,) * len(data.names)) if pooled else data


def _shares(data: Fleets, written: object) -> Array:
    """As (old fleet, new fleet)."""
    if not isinstance(written, dict) or not all(isinstance(v, dict) for v in written.values()):
        raise InputError("fleets: write it as { new = { old = 0.75, other = 1 } }")
    shares = np.zeros((len(data.names), len(written)))
    for place, parts in enumerate(written.values()):
        for name, share in parts.items():
            if name not in data.names:
                raise InputError(f"fleets: {unknown('fleet', name, data.names)}")
            if type(share) not in (int, float) or not 0 < share <= 1:
                raise InputError(f"fleets: a share of {name} must be above 0 and at most 1")
            shares[data.names.index(name), place] = share
    for name, whole in zip(data.names, shares.sum(axis=1), strict=True):
        if not np.isclose(whole, 1):
            raise InputError(f"fleets: the shares of {name} add up to {whole:g}, and not to 1")
    if not shares.any(axis=0).all():
        raise InputError("fleets: each new fleet needs a share of an old one")
    return shares


def _redrawn(data: Fleets, names: tuple[str, ...], shares: Array) -> Fleets:
    indexed = (shares.T * (data.index > 0).any(axis=0)).T
    # A sum that lacks one of its parts in some year is no index of that year.
    is_whole = indexed.any(axis=0) & (np.isnan(data.index) @ indexed == 0)
    index = np.where(is_whole, np.nan_to_num(data.index) @ indexed, np.nan)
    observed = _age_shares(data, shares)
    sizes = data.ages.sum(axis=-1) @ (shares > 0)
    if data.expected is not None:
        merged = (shares > 0).sum(axis=0) > 1
        sizes = np.where(
            merged, _effective_size(observed, _age_shares(data.expected, shares)), sizes
        )
    return Fleets(
        data.years,
        names,
        names,
        data.catch @ shares,
        _widened(data.catch_cv, shares),
        index,
        _widened(data.index_cv, indexed),
        observed * sizes[..., None],
    )


def _widened(cv: Array, shares: Array) -> Array:
    """The parts' mean cv, times the root of their number."""
    parts = shares > 0
    return np.asarray(np.nan_to_num(cv) @ parts / np.sqrt(np.maximum(parts.sum(axis=0), 1)))


def _age_shares(data: Fleets, shares: Array) -> Array:
    """The old fleets' shares by age, averaged with their catches as weights."""
    caught = np.einsum("tf,tfa,fg->tga", data.catch, _normalised(data.ages), shares)
    return _normalised(caught)


def _normalised(counts: Array) -> Array:
    sizes = counts.sum(axis=-1, keepdims=True)
    return np.asarray(counts / np.where(sizes > 0, sizes, 1))


def _effective_size(observed: Array, true: Array) -> Array:
    """For each fleet, McAllister and Ianelli's (1997) sample size, as its mean over the years."""
    errors = ((observed - true) ** 2).sum(axis=-1)
    usable = observed.any(axis=-1) & (errors > 0)
    sizes = (true * (1 - true)).sum(axis=-1) / np.where(usable, errors, np.inf)
    return np.asarray(sizes.sum(axis=0) / np.maximum(usable.sum(axis=0), 1))
