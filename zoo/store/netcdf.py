"""A fit's draws as a netCDF file that ArviZ opens."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from zoo.analysis.variables import Variable, Variables
from zoo.spec.axes import Axis, as_one
from zoo.spec.operations import shaped

WITHOUT_DRAWS = ("observed_data", "constant_data")


def save(path: Path, groups: Mapping[str, Variables]) -> None:
    """Write groups of variables, such as `posterior`, to one file."""
    # Built in memory, because HDF5 can crash on a full disk where Python reports it.
    # Copied, because a view of it that a traceback holds can crash Python 3.12's collector.
    path.write_bytes(bytes(as_tree(groups).to_netcdf(engine="h5netcdf")))


def as_tree(groups: Mapping[str, Variables]) -> xr.DataTree:
    """Groups of variables, laid out as ArviZ expects."""
    return xr.DataTree.from_dict(
        {name: _dataset(each, name not in WITHOUT_DRAWS) for name, each in groups.items() if each}
    )


def _dataset(variables: Variables, with_draws: bool) -> xr.Dataset:
    arrays: dict[str, Any] = {}
    coordinates: dict[str, Any] = {}
    for name, variable in variables.items():
        values, dims, axis = variable.values, ["chain", "draw"], variable.axis
        if with_draws:
            coordinates |= {
                dim: np.arange(size) for dim, size in zip(dims, values.shape, strict=False)
            }
        else:
            values, dims = values[0, 0], []
        factors = axis.factors if axis else ()
        for each in factors:
            dims.append(each.name)
            coordinates[each.name] = list(each.labels)
            if each.years and each.years != each.labels:
                coordinates[f"{each.name}_year"] = (each.name, list(each.years))
            if each.series:
                coordinates[f"{each.name}_series"] = (each.name, list(each.series))
        arrays[name] = (dims, shaped(values, factors), {"description": variable.about})
    return xr.Dataset(arrays, coordinates, {"variables": ",".join(variables)})


def load(path: Path) -> dict[str, dict[str, Variable]]:
    """The groups of variables in a file that `save` wrote."""
    check_root(path)
    with xr.open_datatree(path, engine="h5netcdf", decode_timedelta=False) as tree:
        return {
            name: variables_of(node.to_dataset().load()) for name, node in tree.children.items()
        }


def check_root(path: Path) -> None:
    """Raise HDF5's error if a file's root group is damaged.

    h5netcdf would raise it too, but leave a half-made object that prints a traceback when freed.
    """
    if h5py.is_hdf5(path):
        with h5py.File(path) as file:
            file.attrs.get("_nc3_strict")  # the first thing that h5netcdf reads


def variables_of(dataset: xr.Dataset) -> dict[str, Variable]:
    """The variables of any dataset of draws. Further dimensions become one, labelled as x[1,a]."""
    variables = {}
    for name, array in dataset.data_vars.items():
        if array.dtype.kind not in "biuf":
            continue
        full = array.expand_dims([dim for dim in ("chain", "draw") if dim not in array.dims])
        full = full.transpose("chain", "draw", ...)
        values = full.to_numpy().reshape(*full.shape[:2], -1)
        axis = as_one(tuple(_axis(full, str(dim)) for dim in full.dims[2:]))
        variables[str(name)] = Variable(values, axis, str(array.attrs.get("description", "")))
    return variables


def _axis(array: xr.DataArray, dim: str) -> Axis:
    ticks = array[dim].to_numpy().tolist()

    def coordinate(suffix: str) -> Any:
        name = f"{dim}_{suffix}"
        return tuple(array[name].to_numpy().tolist()) if name in array.coords else None

    numbered = all(isinstance(tick, int) for tick in ticks)
    are_years = numbered and (dim in ("year", "point") or min(ticks, default=0) > 1000)
    years = coordinate("year") or (tuple(map(float, ticks)) if are_years else None)
    labels = tuple(ticks if numbered else map(str, ticks))
    return Axis(dim, "", labels, "i", years, coordinate("series"))
