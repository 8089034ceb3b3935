"""The commands `scattering` and `emission`."""

from argparse import Namespace
from typing import Any

import numpy as np

import fastrse

from .._checks import whole_number
from .._limits import MAX_VALUES
from .._units import length_in, split_quantity, vacuum_wavelength
from .destination import Destination
from .inputs import given, sphere_from_flags

_EVEN_STEPS = 201


def _degrees(flag: str, text: str, _: Any) -> float:
    number, unit = split_quantity(flag, text.removesuffix("deg"))
    if unit:
        raise ValueError(f"{flag} takes plain numbers, in degrees, not {text!r:.40}")
    return number


def _values(flag: str, words: list[str], read: Any, unit: str | None) -> np.ndarray:
    """Words that are separated by commas too. FROM:TO:COUNT is even in the unit that both its ends have."""
    values: list[float] = []
    for word in filter(None, map(str.strip, ",".join(words).split(","))):
        if len(parts := word.split(":")) == 1:
            values.append(read(flag, word, unit))
            continue
        if len(parts) != 3 or not parts[2].isdecimal():
            raise ValueError(f"{flag} takes a range as FROM:TO:COUNT, as in 0:180:181, not {word!r:.40}")
        count = whole_number(f"the count of {flag}", int(parts[2]), 2, MAX_VALUES // 10)
        (first, own), (last, other) = (split_quantity(flag, end.removesuffix("deg")) for end in parts[:2])
        ends = np.array([read(flag, end, unit) for end in parts[:2]])
        # A wavelength is the inverse of a frequency or an energy.
        power = -1 if own and own == other and (first - last) * (ends[0] - ends[1]) < 0 else 1
        values += (np.linspace(ends[0] ** power, ends[1] ** power, count) ** power).tolist()
    return np.array(values)


def _is_range(words: list[str]) -> bool:
    return len(words) == 2 and not any(mark in word for word in words for mark in ",:")


def scattering(options: Namespace) -> bool:
    destination, is_range = Destination(options), _is_range(options.wavelength)
    if is_range and given(options, "multipoles", "angles", "points"):
        raise ValueError(
            "--multipoles, --angles and --point need wavelengths of your own choice: give --wavelength one value, a "
            "list with commas, or FROM:TO:COUNT"
        )
    if not is_range and (stray := given(options, "resolution", "qmin")):
        raise ValueError(f"--{min(stray)} goes with a range: --wavelength SHORTEST LONGEST")
    if options.draw and options.plot is None:
        raise ValueError("--draw goes with --plot FILE")
    if options.draw == "pattern" and not options.angles:
        raise ValueError("--draw pattern needs --angles, such as --angles 0:180:361")
    sphere = sphere_from_flags(options)
    wavelengths = _values("--wavelength", options.wavelength, vacuum_wavelength, sphere.unit)
    if options.draw == "field" and len(wavelengths) != 1:
        raise ValueError("--draw field needs a single wavelength")
    if is_range:
        dataset = fastrse.scattering_between(
            sphere, *options.wavelength, **given(options, "resolution", "qmin")
        )
    else:
        angles = _values("--angles", options.angles, _degrees, None) if options.angles else None
        dataset = fastrse.scattering(
            sphere, wavelengths, angles=angles, **given(options, "multipoles", "points")
        )
    destination.write(dataset)
    if options.draw == "field":
        destination.draw("near_field", sphere, wavelength=wavelengths[0])
    else:
        destination.draw(
            "angular_pattern" if options.angles and options.draw != "spectrum" else "scattering", dataset
        )
    return bool(dataset.get("complete", True))


def emission(options: Namespace) -> bool:
    destination, sphere = Destination(options), sphere_from_flags(options)
    wavelengths = _values("--wavelength", options.wavelength, vacuum_wavelength, sphere.unit)
    if _is_range(options.wavelength):
        wavelengths = np.linspace(wavelengths.min(), wavelengths.max(), _EVEN_STEPS)
    dataset = fastrse.emission(sphere, wavelengths, _values("--radii", options.radii, length_in, sphere.unit))
    destination.write(dataset)
    destination.draw("emission", dataset)
    return True
