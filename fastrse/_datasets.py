"""Build a dataset without the checks of xarray's constructor, which take longer than a small spectrum."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import xarray

Variables = Mapping[str, tuple[Any, ...]]  # the dimensions, an array, and perhaps attributes


def _directly(variables: Variables, coordinates: Variables, attributes: dict[str, Any]) -> xarray.Dataset:
    from xarray.indexes import PandasIndex

    made: dict[Any, Any] = {}
    indexes: dict[Any, Any] = {}
    for name, (dims, values, *described) in (*variables.items(), *coordinates.items()):
        dims = (dims,) if isinstance(dims, str) else dims
        made[name] = xarray.Variable(
            dims, np.asarray(values), described[0] if described else None, None, True
        )
        if dims == (name,):
            indexes[name] = PandasIndex(made[name].data, name, made[name].dtype)
            made |= indexes[name].create_variables({name: made[name]})
    return xarray.Dataset._construct_direct(made, set(coordinates), attrs=attributes, indexes=indexes)


@cache
def _has_shortcut() -> bool:
    """Whether this xarray still makes the same by its private route."""
    variables = {"a": (("x", "pol"), np.ones((1, 1)), {"units": "m"}), "b": ((), True)}
    coordinates = {"x": ("x", [0.5], {"units": "m"}), "pol": ("pol", ["TE"]), "y": ("x", [2])}
    try:
        quick, usual = (make(variables, coordinates, {"c": 1}) for make in (_directly, xarray.Dataset))
        return bool(quick.sel(x=0.5).identical(usual.sel(x=0.5)))
    except Exception:
        return False


def dataset_of(variables: Variables, coordinates: Variables, attributes: dict[str, Any]) -> xarray.Dataset:
    return (_directly if _has_shortcut() else xarray.Dataset)(variables, coordinates, attributes)
