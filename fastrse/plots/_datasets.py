"""A study's dataset, after any selection, back in the shape that a plot needs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray


def restored(ds: Any, maker: str, variables: Sequence[str], dims: Sequence[str]) -> "xarray.Dataset":
    """With those of `dims` that a selection dropped put back, at length one."""
    import xarray

    if not isinstance(ds, xarray.Dataset) or any(name not in ds for name in variables):
        raise TypeError(f"ds must be the Dataset that {maker} returns, with {' and '.join(variables)}")
    return ds.expand_dims([dim for dim in dims if dim not in ds.dims])
