"""The radial fields of a spectrum's modes, as a result of their own."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import radii
from .._ranges import in_unit
from .._spectrum.columns import with_real_parts
from .._spectrum.extent import occupied_range
from .._spectrum.spectrum import Spectrum
from .._sphere.describing import length_attributes, result_attributes
from .._units import length_in

if TYPE_CHECKING:
    import xarray

_RADII = 401


def field_radii(spectrum: Spectrum, given: Any) -> np.ndarray:
    """Those given, with or without units; or, for None, radii across the range that the fields occupy."""
    if given is None:
        return np.linspace(*occupied_range(spectrum), _RADII) if len(spectrum) else np.empty(0)
    sphere = spectrum.sphere
    return radii(
        "r", in_unit("r", given, length_in, sphere.unit, sphere.radius) if isinstance(given, list) else given
    )


def fields_dataset(spectrum: Spectrum, given: Any) -> "xarray.Dataset":
    import xarray

    r, units = field_radii(spectrum, given), length_attributes(spectrum.sphere)
    variables: dict[str, Any] = {"wavelength": ("mode", spectrum.wavelength, units)}
    variables |= {name: ("mode", getattr(spectrum, name)) for name in ("l", "pol", "radial_order")}
    variables |= {name: (("mode", "r"), values) for name, values in spectrum.fields(r)._asdict().items()}
    attributes = result_attributes("fastrse-fields", 1, spectrum.sphere, dict(spectrum.settings))
    return with_real_parts(xarray.Dataset(variables, {"r": ("r", r, units)}, attributes))
