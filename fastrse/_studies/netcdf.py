"""Write a dataset as NetCDF, whole or not at all."""

import io
from typing import TYPE_CHECKING, Any

import numpy as np

from .._files import PathLike, atomic_path

if TYPE_CHECKING:
    import xarray

RESUME_GROUP = "resume"


def write_netcdf(dataset: "xarray.Dataset", path: PathLike, fingerprints: np.ndarray | None = None) -> None:
    import h5netcdf

    # Short labels as characters: a million variable-length strings would take seconds.
    encoding = {
        name: {"dtype": "S1"} for name in ("family", "status") if name in dataset and dataset[name].size
    }
    # HDF5 can crash while closing a file that it failed to write, so it must not meet a full disk.
    with atomic_path(path) as temporary, open(temporary, "w+b") as file, _Forgiving(file) as forgiving:
        dataset.to_netcdf(forgiving, engine="h5netcdf", encoding=encoding)
        if fingerprints is not None and forgiving.failure is None:
            with h5netcdf.File(forgiving, "r+") as netcdf:
                group = netcdf.create_group(RESUME_GROUP)
                group.dimensions = {"sphere": len(fingerprints), "number": 2 * fingerprints.shape[1]}
                group.create_variable("fingerprint", ("sphere", "number"), data=fingerprints.view(float))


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
