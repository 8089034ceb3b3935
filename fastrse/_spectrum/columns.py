"""A spectrum's values by name, as every export has them."""

from typing import TYPE_CHECKING

import numpy as np

from .._units import micrometres

if TYPE_CHECKING:
    import xarray

    from .spectrum import Spectrum

MODE_KEYS = (
    "l", "pol", "k_re", "k_im", "error", "wavelength", "Q", "log10_Q", "linewidth", "family", "radial_order", "trusted",
)  # fmt: skip


def requested_columns(spectrum: "Spectrum") -> dict[str, np.ndarray]:
    """Those that `showing` named, which take some work."""
    columns = {}
    for name in spectrum._shown:
        values = getattr(spectrum, name)
        columns[name] = values() if callable(values) else values
        if name == "free_spectral_range" and micrometres(spectrum.sphere.unit):
            columns["free_spectral_range_Hz"] = spectrum.free_spectral_range("Hz")
    return columns


def all_columns(spectrum: "Spectrum") -> dict[str, np.ndarray]:
    """k and the mode volume are complex."""
    names = ["l", "pol", "k", *MODE_KEYS[4:]]
    names += ["material_error"] * bool(spectrum.sources)
    names += ["frequency", "photon_energy"] * bool(micrometres(spectrum.sphere.unit))
    return {name: getattr(spectrum, name) for name in names} | requested_columns(spectrum)


def in_real_parts(columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A complex x becomes x_re and x_im."""
    parts: dict[str, np.ndarray] = {}
    for name, values in columns.items():
        parts |= (
            {f"{name}_re": values.real, f"{name}_im": values.imag}
            if values.dtype.kind == "c"
            else {name: values}
        )
    return parts


def with_real_parts(dataset: "xarray.Dataset") -> "xarray.Dataset":
    """With x_re and x_im beside each complex x, for the readers that know no complex numbers."""
    parts = {
        f"{name}_{suffix}": part
        for name, array in dataset.variables.items()
        if array.dtype.kind == "c" and name in dataset.data_vars
        for suffix, part in (("re", array.real), ("im", array.imag))
    }
    parts = {name: part for name, part in parts.items() if name not in dataset.variables}
    return dataset.assign(parts) if parts else dataset
