"""A netCDF file in ArviZ's layout."""

from pathlib import Path

import numpy as np
import xarray as xr

from zoo.draws import log_likelihood, statistics
from zoo.draws.naming import canonical_name
from zoo.draws.source import Source, listed
from zoo.errors import InputError
from zoo.spec.statements import Array
from zoo.store.netcdf import check_root, variables_of

SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
GROUPS = {"posterior": "", "sample_stats": statistics.GROUP, "log_likelihood": log_likelihood.GROUP}
MOST_VALUES = 200_000_000


def read(path: Path) -> Source:
    """The posterior, sampler statistics and pointwise log-likelihood of a netCDF file."""
    datasets = _datasets(path)
    shape = (datasets["posterior"].sizes["chain"], datasets["posterior"].sizes["draw"])
    source, misshapen = Source("netCDF", {}), []
    for group, dataset in datasets.items():
        for name, each in variables_of(dataset).items():
            own, values = GROUPS[group], each.values.astype(float)
            if own and name in log_likelihood.NAMES:  # older ArviZ kept it among the statistics
                own = log_likelihood.GROUP
            if values.shape[:2] != shape:
                if not (own == statistics.GROUP and statistics.tells_of_divergence(name)):
                    misshapen.append(name)
                    continue
                values = _on_first_draw(values, shape)
            for place, entry in enumerate(each.entry_names(name)):
                if (column := own + canonical_name(entry)) in source.columns:
                    raise InputError(f"{path}: two variables are both {column}")
                source.columns[column] = values[..., place]
    if misshapen:
        source.notes.append(f"left out, as not given for each draw: {listed(misshapen)}")
    return source


def _on_first_draw(flags: Array, shape: tuple[int, int]) -> Array:
    """Flags that were not thinned with the draws, or are totals, as a count at the first draw."""
    counts = np.zeros((*shape, flags.shape[-1]))
    counts[0, 0] = np.nansum(flags, axis=(0, 1))
    return counts


def _datasets(path: Path) -> dict[str, xr.Dataset]:
    try:
        check_root(path)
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
