"""Units of length, and of the quantities by which a colour is given."""

import math
from typing import Any

import numpy as np

from ._tables.names import length_unit

SPEED_OF_LIGHT = 299.792458  # µm THz
EV_MICROMETRES = 1.2398419843320026  # a photon's energy times its wavelength
_MICROMETRES = {
    "m": 1e6,
    "cm": 1e4,
    "mm": 1e3,
    "um": 1.0,
    "µm": 1.0,
    "nm": 1e-3,
    "pm": 1e-6,
    "Å": 1e-4,
    "in": 25_400.0,
}
# Each of these times the wavelength in µm. Letter case does not matter, so there is no meV beside MeV, nor mHz.
_RECIPROCALS = {
    **{
        f"{prefix}hz": SPEED_OF_LIGHT * 10.0**power
        for prefix, power in (("p", -3), ("t", 0), ("g", 3), ("m", 6), ("k", 9), ("", 12))
    },
    **{"ev": EV_MICROMETRES, "mev": 1e3 * EV_MICROMETRES, "kev": 1e-3 * EV_MICROMETRES},
    **dict.fromkeys(("1/cm", "/cm", "cm-1", "cm^-1", "cm⁻¹", "cm−1"), 1e4),
    "rad/s": 2 * math.pi * SPEED_OF_LIGHT * 1e12,
}
SPECTRAL_UNITS = "a length such as nm or um, or THz, GHz, eV or 1/cm"


def micrometres(unit: str | None) -> float | None:
    """How many µm the unit is, or None if it is no length."""
    return _MICROMETRES.get(length_unit(unit) or "") if unit else None


def is_spectral_unit(unit: str) -> bool:
    return bool(micrometres(unit)) or unit.strip("()[] ").lower() in _RECIPROCALS


def to_wavelength(values: Any, unit: Any) -> Any:
    """Vacuum wavelengths in µm, from wavelengths, frequencies, photon energies or wavenumbers."""
    if not isinstance(unit, str) or not is_spectral_unit(unit):
        raise ValueError(f"unit must be {SPECTRAL_UNITS}, not {unit!r:.40}")
    if scale := micrometres(unit):
        return values * scale if scale >= 1 else values / round(1 / scale)
    with np.errstate(divide="ignore"):
        return _RECIPROCALS[unit.strip("()[] ").lower()] / np.asarray(values)
