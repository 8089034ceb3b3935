"""The peaks of a fit, from whatever holds them, as vacuum wavelengths in the sphere's unit."""

import os
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .. import materials
from .._checks import (
    POLARISATIONS,
    counted,
    one_or_more,
    polarisation,
    radial_order,
    real_number,
    unmasked,
    warn,
)
from .._limits import MAX_FIT_ORDERS, MAX_PEAKS
from .._ranges import in_unit
from .._tables.sources import is_file
from .._units import from_wavelength, has_unit, needed_scale, split_quantity, to_wavelength, vacuum_wavelength
from .problem import Problem, Unknowns
from .reading import Table, read_peaks


def _flat(name: str, values: Any) -> list[Any]:
    if not np.iterable(values) or isinstance(values, Mapping):
        raise TypeError(f"{name} must be a list, not {values!r:.60}")
    items = np.asarray(values).tolist() if hasattr(values, "dims") else list(unmasked(name, values))
    if any(np.iterable(each) and not isinstance(each, str) for each in items):
        raise TypeError(f"{name} must be a flat list, with one value for each peak")
    return items


def peak_table(peaks: Any, unit: str | None, peak_unit: str | None, decimal: str | None, sheet: Any) -> Table:
    """`unit` is the sphere's."""
    if peak_unit is not None:
        to_wavelength(1.0, peak_unit)
    if isinstance(peaks, str) and not os.path.exists(peaks):
        words = re.split(r"[\s,;]+(?=[\d.])", peaks.strip())
        peaks = words if all(map(has_unit, words)) else peaks
    if is_file(peaks) or isinstance(peaks, Mapping) or hasattr(peaks, "columns"):
        return read_peaks(peaks, peak_unit, decimal, sheet)
    items, own = _flat("peaks", peaks), peak_unit or getattr(peaks, "attrs", {}).get("units")
    if own:
        items = [
            each if has_unit(each) else f"{vacuum_wavelength('a peak', each, None)!r} {own}" for each in items
        ]
    return Table(np.array(in_unit("the peaks", items, vacuum_wavelength, unit), float), None)


def _for_each_peak(name: str, values: Any, count: int) -> list[Any]:
    if isinstance(values, str) or not np.iterable(values):
        return [values] * count
    if len(items := _flat(name, values)) != count:
        raise ValueError(
            f"{name} has {counted(len(items), 'value')}, but there are {counted(count, 'peak')}: give one value, "
            "or one for each peak"
        )
    return items


def _width(value: Any, own: str | None, wavelength: float, unit: str | None) -> float:
    """A width in frequency or energy becomes one in wavelength."""
    if isinstance(value, str):
        value, own = split_quantity("uncertainty", value)
    value = real_number("uncertainty", value, positive=True)
    if own is None:
        return value
    scale = needed_scale(f"uncertainty is in {own}, and so", unit)
    return wavelength * value / float(from_wavelength(wavelength * scale, own))


def _known(name: str, values: Any, count: int, check: Callable[[Any], Any]) -> list[Any]:
    return [
        None if each is None or each != each or each in ("", "?", 0) else check(each)
        for each in _for_each_peak(name, values, count)
    ]


def _check_count(wavelengths: np.ndarray, unknowns: int, has_errors: bool) -> None:
    if len(wavelengths) > MAX_PEAKS:
        raise ValueError(
            f"{len(wavelengths)} peaks are past the limit of {MAX_PEAKS}. A fit takes the places of the peaks, and "
            "not the whole spectrum"
        )
    if (count := len(set(wavelengths.tolist()))) < (needed := unknowns + 2 - has_errors):
        raise ValueError(
            f"{counted(count, 'distinct peak')} cannot settle {counted(unknowns, 'unknown')}"
            f"{'' if has_errors else ' and the uncertainty'}: that takes at least {needed}, and more to be sure of l"
        )


def posed(
    unknowns: Unknowns,
    table: Table,
    unit: str | None,
    uncertainty: Any,
    orders: Any,
    pol: Any,
    known: Any,
    air: Any,
) -> Problem:
    """What the caller gives overrides the table's own columns."""
    wavelengths, count = table.places, len(table.places)
    if table.unit:
        scale = needed_scale(f"the peaks are in {table.unit}, and so the fit", unit)
        wavelengths = to_wavelength(wavelengths, table.unit) / scale
    given, own = (table.errors, table.error_unit) if uncertainty is None else (uncertainty, None)
    _check_count(wavelengths, len(unknowns.names), given is not None)
    if not isinstance(air, bool | np.bool_):
        raise TypeError(f"air must be true or false, not {air!r:.60}")
    if air:
        lengths, index = wavelengths * needed_scale("air=True (--air)", unit), materials.get("air").n
        wavelengths = wavelengths * index(lengths * index(lengths).real).real
    elif table.speaks_of_air:
        warn(
            "the header speaks of air, but the peaks are taken to be in vacuum. To convert them, give air=True (--air)"
        )
    errors = None
    if given is not None:
        pairs = zip(_for_each_peak("uncertainty", given, count), wavelengths.tolist(), strict=True)
        errors = np.array([_width(each, own, wavelength, unit) for each, wavelength in pairs])

    pols = _known("pol", table.pol if pol is None else pol, count, polarisation)
    known = _known("radial_order", table.orders if known is None else known, count, radial_order)
    possible = one_or_more("orders", 1 if orders is None else orders, radial_order)
    every = sorted({*filter(None, known), *(possible if None in known else ())})
    if len(every) > MAX_FIT_ORDERS:
        raise ValueError(f"{len(every)} radial orders are past the limit of {MAX_FIT_ORDERS} in one fit")
    families = [(name, order) for name in POLARISATIONS if {name, None} & {*pols} for order in every]
    allowed = [
        [
            name == (own_pol or name) and order in ([own_order] if own_order else possible)
            for name, order in families
        ]
        for own_pol, own_order in zip(pols, known, strict=True)
    ]
    return Problem(unknowns, wavelengths, errors, families, np.array(allowed))
