"""`resonances_between`: the modes of every l between two vacuum wavelengths."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._checks import (
    POLARISATIONS,
    angular_momentum,
    one_or_more,
    polarisation,
    radial_order,
    real_number,
    warn,
)
from .._progress import progress_bar
from .._radial.medium import Medium
from .._spectrum.spectrum import COLUMN_TYPES, Gap, Spectrum, build_spectrum
from .._sphere.layers import Sphere, checked_sphere, structure_of
from .contours import above_conductors, check_size, is_thin, reaches_conductors
from .every_l import EveryL
from .highest_l import highest_l, plasmon_limits
from .regions import Band
from .search import columns_in, medium_for
from .window import doubts_about

_LEAST_Q_WITH_AN_ORDER = 1.0


def _planned(
    medium: Medium, band: Band, given: list[int] | None, orders: list[int] | None
) -> tuple[EveryL, int, tuple[Gap, ...]]:
    """One polarisation's search, its highest l, and a gap for a conductor's own modes if the band reaches them."""
    check_size(medium, band.window)
    gaps: tuple[Gap, ...] = ()
    if medium.dispersion:
        pass  # its patches see for themselves where a layer is opaque
    elif is_thin(medium, band.window):
        medium = medium.with_conductors_counted()
    elif reaches_conductors(medium, band.window):
        narrower, gap = above_conductors(medium, min(given or [1]), band.window)
        band, gaps = band._replace(qmin=narrower.qmin), (gap,)
    wanted = np.zeros(1 + (max(given) if given else highest_l(medium, band.window)), bool)
    wanted[given or slice(1, None)] = True
    return EveryL(medium, band, wanted, orders), len(wanted) - 1, gaps


def _warn_of_further_plasmons(medium: Medium, band: Band, columns: dict[str, Any], top: int) -> None:
    limits = plasmon_limits(medium, band.window)
    if len(k := np.append(limits[band.holds(limits)], columns["k"][columns["l"] == top])):
        warn(
            f"plasmons of every l crowd together near the wavelength {2 * math.pi / k[0].real:.6g}, and are listed "
            f"up to l = {top}. Give l for more"
        )


def _without_repeats(gaps: tuple[Gap, ...]) -> tuple[Gap, ...]:
    """A material's pole leaves the same box for every l, which is said once."""
    groups: dict[Any, list[Gap]] = {}
    for gap in gaps:
        groups.setdefault((gap[1:], gap.cause) if gap.cause else gap, []).append(gap)
    return tuple(
        first.because(f"{first.cause}; likewise up to l = {rest[-1].l}") if rest else first
        for first, *rest in groups.values()
    )


def resonances_between(
    sphere: Sphere,
    shortest: float,
    longest: float,
    *,
    qmin: float | None = None,
    orders: int | Iterable[int] | None = None,
    pol: str | Iterable[str] = POLARISATIONS,
    l: int | Iterable[int] | None = None,
    progress: bool | None = None,
) -> Spectrum:
    """All modes with shortest ≤ vacuum wavelength < longest and |Q| ≥ qmin, of every l, counted.

    The wavelengths are in the unit of the radii. `l` and `pol` narrow the search, and the result has both
    for each mode. `orders` keeps only the whispering-gallery modes of these radial orders, at a cost that
    follows the modes returned, and makes `qmin` optional. `settings["highest_l"]` is the last l
    searched, above which there is no mode unless a warning says so.
    `progress` shows a bar; by default only on a terminal.

    >>> from fastrse import spheres
    >>> s = resonances_between(spheres.homogeneous(2.085, radius=10), 1.54, 1.56, qmin=1e6)
    >>> s.l.tolist(), s.pol.tolist(), s.radial_order.tolist()
    ([52, 52], ['TE', 'TM'], [1, 1])
    """
    sphere = checked_sphere(sphere)
    if qmin is None and orders is None:
        raise TypeError(
            "give qmin, the least Q of interest, or orders, such as [1, 2] for the lowest radial orders"
        )
    qmin = 0.0 if qmin is None else real_number("qmin", qmin, positive=orders is None)
    orders = None if orders is None else sorted(one_or_more("orders", orders, radial_order))
    shortest, longest = (
        real_number("shortest", shortest, positive=True),
        real_number("longest", longest, positive=True),
    )
    if shortest >= longest:
        raise ValueError(f"shortest = {shortest:g} must be below longest = {longest:g}")
    pols = one_or_more("pol", pol, polarisation)
    given = None if l is None else one_or_more("l", l, angular_momentum)
    band = Band(shortest, longest, max(qmin, _LEAST_Q_WITH_AN_ORDER) if orders else qmin)

    if dispersion := structure_of(sphere).dispersion:
        dispersion.check_range(2 * math.pi / longest, 2 * math.pi / shortest)
    plans = [_planned(medium_for(sphere, each, band.window), band, given, orders) for each in pols]
    parts, gaps = [], tuple(gap for _, _, left_out in plans for gap in left_out)
    with progress_bar(progress, "l and wavelength", sum(len(search) for search, _, _ in plans)) as bar:
        for search, top, _ in plans:
            modes, missed = search.search(bar.update)
            parts.append(columns_in(search.band, search.medium, modes))
            gaps += missed
            if dispersion and not (given or orders) and search.medium.pol == "TM":
                _warn_of_further_plasmons(search.medium, band, parts[-1], top)

    gaps = _without_repeats(gaps)
    columns: dict[str, Any] = {name: np.concatenate([part[name] for part in parts]) for name in COLUMN_TYPES}
    chosen = columns["k"].real.argsort(kind="stable")
    if orders:
        chosen = chosen[np.isin(columns["radial_order"][chosen], orders)]
    columns = {name: column[chosen] for name, column in columns.items()}
    settings = {
        "solver": "resonances_between",
        "shortest": shortest,
        "longest": longest,
        "qmin": qmin,
        "pol": pols,
    }
    settings |= {
        "l": given,
        "orders": orders,
        "highest_l": None if given else max(top for _, top, _ in plans),
    }
    spectrum = build_spectrum(sphere, settings, complete=not gaps, gaps=gaps, **columns)
    for doubt in doubts_about(spectrum):
        warn(doubt)
    return spectrum
