"""Datasets as NetCDF files, written whole or not at all, whichever engines xarray has."""

import io
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from .._files import PathLike, atomic_path

if TYPE_CHECKING:
    import xarray


def _unused(name: str, dataset: "xarray.Dataset") -> str:
    """A name of the format's own, lengthened until no parameter has it."""
    while name in dataset.variables or name in dataset.dims:
        name += "_"
    return name


def write_netcdf(dataset: "xarray.Dataset", path: PathLike, fingerprints: np.ndarray | None = None) -> None:
    import h5netcdf
    from xarray.backends import H5NetCDFStore

    dataset = dataset.drop_encoding()
    for variable in dataset.variables.values():
        if variable.dtype == object:  # an old xarray cannot tell by itself beside a new pandas
            variable.encoding = {"dtype": str}
    # Short labels as characters: a million variable-length strings would take seconds.
    for name in ("family", "status"):
        if name in dataset and dataset[name].size and dataset[name].ndim:
            dataset[name] = labels = dataset[name].astype(str)
            longest = max(int(np.char.str_len(labels.values).max()), 1)
            # xarray ends the name of this dimension with its length.
            prefix = "string"
            while f"{prefix}{longest}" in dataset.variables:
                prefix += "_"
            dataset[name].encoding = {"dtype": "S1", "char_dim_name": f"{prefix}{longest}"}
    # HDF5 can crash while closing a file that it failed to write, so it must not meet a full disk.
    with (
        atomic_path(path) as temporary,
        open(temporary, "w+b") as file,
        _Forgiving(file) as forgiving,
        h5netcdf.File(forgiving, "w", decode_vlen_strings=True) as netcdf,
    ):
        dataset.dump_to_store(H5NetCDFStore(netcdf, mode="w"))  # to_netcdf takes a file only from 2025.8 on
        if fingerprints is not None:
            group = netcdf.create_group(_unused("resume", dataset))
            group.dimensions = {"sphere": len(fingerprints), "number": 2 * fingerprints.shape[1]}
            group.create_variable("fingerprint", ("sphere", "number"), data=fingerprints.view(float))


def read_netcdf(path: PathLike) -> "xarray.Dataset":
    import xarray

    return xarray.load_dataset(os.fspath(path), engine="h5netcdf")


def read_fingerprints(path: PathLike, dataset: "xarray.Dataset") -> np.ndarray:
    import h5netcdf

    with h5netcdf.File(os.fspath(path), "r") as netcdf:
        return np.ascontiguousarray(netcdf[_unused("resume", dataset)]["fingerprint"][:]).view(complex)


class _Forgiving(io.RawIOBase):
    """A file that holds back the first write error, and raises it when the block ends."""

    def __init__(self, file: Any) -> None:
        self._file = file.raw
        self.failure: OSError | None = None
        self.seek, self.tell, self.readinto = self._file.seek, self._file.tell, self._file.readinto  # type: ignore[method-assign]

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        length = len(rest)
        try:
            while rest and self.failure is None:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            self.failure = error
        return length

    def truncate(self, size: int | None = None) -> int:
        try:
            self._file.truncate(size)
        except OSError as error:
            self.failure = self.failure or error
        return size or 0

    def __exit__(self, *exception: Any) -> None:
        if self.failure is not None:
            raise self.failure
