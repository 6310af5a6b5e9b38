"""A netCDF file in ArviZ's layout."""

from pathlib import Path

import numpy as np
import xarray as xr

from zoo.draws.naming import canonical
from zoo.draws.source import STATISTICS, Source
from zoo.errors import InputError
from zoo.store.netcdf import variables_of

SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
DEPTH_HIT = "reached_max_treedepth"
NUTPIE_STATISTICS = {"logp": "lp", "depth": "tree_depth", "maxdepth_reached": DEPTH_HIT}
GROUPS = ("posterior", "sample_stats", "log_likelihood")
MOST_VALUES = 200_000_000


def read(path: Path) -> Source:
    datasets = _datasets(path)
    shape = (datasets["posterior"].sizes["chain"], datasets["posterior"].sizes["draw"])
    posterior, stats, terms = (
        {name: each for name, each in variables_of(group).items() if each.values.shape[:2] == shape}
        for group in (datasets.get(name, xr.Dataset()) for name in GROUPS)
    )
    columns = {
        canonical(entry): each.values[..., place].astype(float)
        for name, each in posterior.items()
        for place, entry in enumerate(each.entry_names(name))
    }
    known = NUTPIE_STATISTICS | {name: name for name in (*STATISTICS, DEPTH_HIT)}
    return Source(
        "netCDF",
        columns,
        {known[name]: each.values[..., 0] for name, each in stats.items() if name in known},
        np.concatenate([each.values for each in terms.values()], axis=-1) if terms else None,
    )


def _datasets(path: Path) -> dict[str, xr.Dataset]:
    try:
        with xr.open_datatree(path, decode_times=False, decode_timedelta=False) as tree:
            nodes = {"posterior": tree, **tree.children}
            groups = {name: nodes[name].to_dataset() for name in GROUPS if name in nodes}
            if not all(groups["posterior"].sizes.get(dim) for dim in ("chain", "draw")):
                raise InputError(
                    f"{path}: has no posterior group with the dimensions chain and draw"
                )
            if sum(a.size for group in groups.values() for a in group.values()) > MOST_VALUES:
                raise InputError(f"{path}: holds more than the limit of {MOST_VALUES:,} numbers")
            return {name: group.load() for name, group in groups.items()}
    except InputError:
        raise
    except Exception as error:  # HDF5 and its wrappers raise nearly every kind for a damaged file
        raise InputError(f"{path}: is not a readable netCDF file ({error})") from None
