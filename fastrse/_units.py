"""Units of length, and of the quantities by which a colour is given."""

import math
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from ._checks import real_number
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
NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_QUANTITY = re.compile(rf"([+-]?(?>{NUMBER}))\s*(.*)")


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


def from_wavelength(wavelengths: Any, unit: str) -> Any:
    """The inverse of `to_wavelength`."""
    return wavelengths / scale if (scale := micrometres(unit)) else to_wavelength(wavelengths, unit)


def needed_scale(subject: str, unit: str | None) -> float:
    """How many µm the sphere's unit is, for something that cannot do without it."""
    if (scale := micrometres(unit)) is None:
        raise ValueError(
            f"{subject} needs the unit of the sphere's radii: give unit='um' (--unit um), or nm, mm or m"
            + (f", not {unit!r:.40}" if unit else "")
        )
    return scale


def has_unit(value: Any) -> bool:
    """Whether it is text with a number and then a unit."""
    match = isinstance(value, str) and _QUANTITY.fullmatch(value.strip()[:100])
    return bool(match and match[2] and is_spectral_unit(match[2]))


def split_quantity(name: str, text: str) -> tuple[float, str | None]:
    """The number and the unit in text such as "1550nm", "193.4 THz" or "1.55"."""
    match = _QUANTITY.fullmatch(text.strip()[:100])
    if match is None or not (match[2] == "" or is_spectral_unit(match[2])):
        raise ValueError(f"{name} must be a number, perhaps with a unit ({SPECTRAL_UNITS}), not {text!r:.60}")
    if re.fullmatch(r"\d*1/cm", text.strip()):
        raise ValueError(
            f"in {text!r:.60} the 1 may belong to the number or to the unit: write cm-1 for the unit"
        )
    return real_number(name, float(match[1]), signed=True), match[2] or None


def first_unit(values: Iterable[Any]) -> str | None:
    return next((split_quantity("a value", each)[1] for each in values if has_unit(each)), None)


def converted(name: str, number: float, own: str | None, unit: str | None) -> float:
    """A length in its `own` unit, or the wavelength that a frequency or an energy stands for, in the sphere's unit."""
    if own is None:
        return number
    target = needed_scale(f"{name} is in {own}, and so", unit)
    if scale := micrometres(own):  # in decimals, so that 1550 nm is the very number 1.55 µm
        length = Fraction(repr(float(number))) * Fraction(repr(scale)) / Fraction(repr(target))
        return real_number(name, length, signed=True)
    return float(to_wavelength(real_number(name, number, positive=True), own)) / target


def length_in(name: str, value: Any, unit: str | None) -> Any:
    """A length in the sphere's unit, from a number or from text with a unit of its own."""
    if not isinstance(value, str):
        return value
    number, own = split_quantity(name, value)
    if own and not micrometres(own):
        raise ValueError(f"{name} is a length, and cannot be in {own}")
    return converted(name, number, own, unit)


def vacuum_wavelength(name: str, value: Any, unit: str | None) -> float:
    """The same for a wavelength, which may also be given as a frequency, an energy or a wavenumber."""
    if isinstance(value, str):
        value = converted(name, *split_quantity(name, value), unit)
    return real_number(name, value, positive=True)
