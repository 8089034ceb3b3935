"""The type of a fit's result."""

from typing import Any

import xarray

from .table import fit_table

FORMAT, VERSION = "fastrse-fit", 1


class Fit(xarray.Dataset):
    """A Dataset that prints as a short table. Its `repr` lists the variables as usual."""

    __slots__ = ()

    def __str__(self) -> str:
        return fit_table(self) or repr(self)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        from .. import _pickles

        return _pickles.fit_version_1, (xarray.Dataset(self.data_vars, self.coords, self.attrs),)


def in_its_type(dataset: xarray.Dataset) -> xarray.Dataset:
    return (
        Fit(dataset.data_vars, dataset.coords, dataset.attrs)
        if dataset.attrs.get("format") == FORMAT
        else dataset
    )
