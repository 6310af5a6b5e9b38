"""A fit's draws as a netCDF file that ArviZ opens."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from zoo.analysis.variables import Variable, Variables
from zoo.spec.expr import Axis

WITHOUT_DRAWS = ("observed_data", "constant_data")


def save(path: Path, groups: Mapping[str, Variables]) -> None:
    tree = {
        name: _dataset(variables, name not in WITHOUT_DRAWS)
        for name, variables in groups.items()
        if variables
    }
    # Built in memory, because HDF5 can crash on a full disk where Python reports it.
    # Copied, because a view of it that a traceback holds can crash Python 3.12's collector.
    path.write_bytes(bytes(xr.DataTree.from_dict(tree).to_netcdf(engine="h5netcdf")))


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
        if axis:
            dims.append(axis.name)
            coordinates[axis.name] = list(axis.labels)
            if axis.years and axis.years != axis.labels:
                coordinates[f"{axis.name}_year"] = (axis.name, list(axis.years))
            if axis.series:
                coordinates[f"{axis.name}_series"] = (axis.name, list(axis.series))
        arrays[name] = (dims, values if axis else values[..., 0], {"description": variable.about})
    return xr.Dataset(arrays, coordinates, {"variables": ",".join(variables)})


def load(path: Path) -> dict[str, dict[str, Variable]]:
    with xr.open_datatree(path, engine="h5netcdf", decode_timedelta=False) as tree:
        return {
            name: variables_of(node.to_dataset().load()) for name, node in tree.children.items()
        }


def variables_of(dataset: xr.Dataset) -> dict[str, Variable]:
    """Any dataset of draws. Further dimensions are flattened into one, labelled as in x[1,a]."""
    variables = {}
    for name, array in dataset.data_vars.items():
        if array.dtype.kind not in "biuf":
            continue
        full = array.expand_dims([dim for dim in ("chain", "draw") if dim not in array.dims])
        full = full.transpose("chain", "draw", ...)
        values = full.to_numpy().reshape(*full.shape[:2], -1)
        variables[str(name)] = Variable(
            values, _axis(full), str(array.attrs.get("description", ""))
        )
    return variables


def _axis(array: xr.DataArray) -> Axis | None:
    dims = [str(dim) for dim in array.dims[2:]]
    if not dims:
        return None
    ticks = [array[dim].to_numpy().tolist() for dim in dims]
    if len(dims) > 1:
        places = np.ndindex(*array.shape[2:])
        labels = tuple(
            ",".join(str(t[n]) for t, n in zip(ticks, place, strict=True)) for place in places
        )
        return Axis("_".join(dims), "", labels)

    def coordinate(suffix: str) -> Any:
        name = f"{dims[0]}_{suffix}"
        return tuple(array[name].to_numpy().tolist()) if name in array.coords else None

    numbered = all(isinstance(tick, int) for tick in ticks[0])
    are_years = numbered and (dims[0] in ("year", "point") or min(ticks[0], default=0) > 1000)
    years = coordinate("year") or (tuple(map(float, ticks[0])) if are_years else None)
    return Axis(
        dims[0],
        "",
        tuple(ticks[0] if numbered else map(str, ticks[0])),
        "i",
        years,
        coordinate("series"),
    )
