"""The search by wavelength: the modes of every l in a band, or those nearest to one wavelength."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._checks import angular_momenta, one_or_more, polarisation, radial_order, real_number, warn
from .._progress import progress_bar
from .._radial.medium import Medium
from .._spectrum.spectrum import (
    COLUMN_TYPES,
    Gap,
    Spectrum,
    asked_in,
    build_spectrum,
    joined_spectra,
    with_cause,
)
from .._spectrum.words import place
from .._sphere.describing import size_in_words
from .._sphere.layers import Sphere, structure_of
from .._threads import thread_count
from .contours import above_conductors, check_size, is_thin, reaches_conductors
from .every_l import EveryL
from .highest_l import highest_l, plasmon_limits
from .regions import Band
from .search import columns_in, medium_for

_LEAST_Q_WITH_AN_ORDER = 1.0
_MOST_BANDS = 4  # a family that is not within their 48 free spectral ranges does not belong to the wavelength


def _planned(
    medium: Medium, band: Band, given: list[int] | None, orders: list[int] | None
) -> tuple[EveryL, int, tuple[Gap, ...]]:
    """One polarisation's search, its highest l, and a gap for a conductor's own modes if the band reaches them."""
    check_size(medium, band)
    gaps: tuple[Gap, ...] = ()
    if medium.dispersion:
        pass  # its patches see for themselves where a layer is opaque
    elif is_thin(medium, band.window):
        medium = medium.with_conductors_counted()
    elif reaches_conductors(medium, band.window):
        narrower, gap = above_conductors(medium, min(given or [1]), band.window)
        band, gaps = band._replace(qmin=narrower.qmin), (gap,)
    wanted = np.zeros(
        1 + (max(given) if given else highest_l(medium, band.window, in_wells=bool(orders))), bool
    )
    wanted[given or slice(1, None)] = True
    return EveryL(medium, band, wanted, orders), len(wanted) - 1, gaps


def _crowd_of_plasmons(medium: Medium, band: Band, columns: dict[str, Any], top: int) -> np.ndarray:
    """The k toward which they go on past the highest l."""
    assert medium.dispersion is not None
    limits = plasmon_limits(medium, band.window)
    limits = limits[band.holds(limits) & ~medium.dispersion.is_past_the_data(limits)]
    return np.append(limits, columns["k"][(columns["l"] == top) & columns["trusted"]])


def _without_repeats(gaps: tuple[Gap, ...]) -> tuple[Gap, ...]:
    """A material's pole leaves the same box for every l, which is said once."""
    groups: dict[Any, list[Gap]] = {}
    for gap in gaps:
        groups.setdefault((gap[1:], gap.cause) if gap.cause else gap, []).append(gap)
    return tuple(
        with_cause(first, f"{first.cause}; likewise up to l = {rest[-1].l}") if rest else first
        for first, *rest in groups.values()
    )


class Choice(NamedTuple):
    """Which of the modes at some wavelengths are wanted."""

    qmin: float
    pol: list[str]
    l: list[int] | None
    orders: list[int] | None

    @classmethod
    def checked(cls, qmin: Any, pol: Any, l: Any, orders: Any) -> "Choice":
        if qmin is None and orders is None:
            raise TypeError(
                "give qmin, the least Q of interest, or orders, such as [1, 2] for the lowest radial orders"
            )
        return cls(
            0.0 if qmin is None else real_number("qmin", qmin, positive=orders is None),
            one_or_more("pol", pol, polarisation),
            None if l is None else angular_momenta(l),
            None if orders is None else sorted(one_or_more("orders", orders, radial_order)),
        )


class BandSearch:
    """Planned when it is made, so that its limits and its cost are known before it runs."""

    def __init__(self, sphere: Sphere, shortest: float, longest: float, choice: Choice) -> None:
        self.sphere, self.choice = sphere, choice
        qmin = max(choice.qmin, _LEAST_Q_WITH_AN_ORDER) if choice.orders else choice.qmin
        self.band = band = Band(shortest, longest, qmin)
        if dispersion := structure_of(sphere).dispersion:
            dispersion.check_range(2 * math.pi / longest, 2 * math.pi / shortest)
        self._plans = [
            _planned(medium_for(sphere, pol, band.window), band, choice.l, choice.orders)
            for pol in choice.pol
        ]
        self.seconds = sum(search.seconds for search, _, _ in self._plans)

    def run(self, progress: bool | None = False, *asked: Any, minds_plasmons: bool = True) -> Spectrum:
        """`asked` are the wavelengths as they were given. `minds_plasmons` warns where those of every l crowd."""
        sphere, band, choice = self.sphere, self.band, self.choice
        minds_plasmons &= not (choice.l or choice.orders)
        parts, gaps = [], tuple(gap for _, _, left_out in self._plans for gap in left_out)
        total, remark = sum(len(search) for search, _, _ in self._plans), size_in_words(sphere, band.shortest)
        seconds, crowd = self.seconds / thread_count(), (np.empty(0), 0)
        with progress_bar(progress, "l and wavelength", total, seconds=seconds, remark=remark) as bar:
            for search, top, _ in self._plans:
                modes, missed = search.search(bar.update)
                parts.append(columns_in(search.band, search.medium, modes))
                gaps += missed
                if minds_plasmons and search.medium.dispersion and search.medium.pol == "TM":
                    crowd = _crowd_of_plasmons(search.medium, band, parts[-1], top), top

        gaps = _without_repeats(gaps)
        columns: dict[str, Any] = {
            name: np.concatenate([part[name] for part in parts]) for name in COLUMN_TYPES
        }
        chosen = columns["k"].real.argsort(kind="stable")
        if choice.orders:
            chosen = chosen[np.isin(columns["radial_order"][chosen], choice.orders)]
        settings = {"solver": "resonances_between", "shortest": band.shortest, "longest": band.longest}
        settings |= choice._asdict() | {
            "highest_l": None if choice.l else max(top for _, top, _ in self._plans)
        }
        columns = {name: column[chosen] for name, column in columns.items()}
        spectrum = asked_in(build_spectrum(sphere, settings, complete=not gaps, gaps=gaps, **columns), *asked)
        if len(crowd[0]):
            warn(
                f"plasmons of every l crowd together near {place(spectrum, crowd[0][0])}"
                f", and are listed up to l = {crowd[1]}. To list more of them, name the l that you want"
            )
        return spectrum


def widening_bands(sphere: Sphere, wavelength: float) -> Iterator[tuple[float, float]]:
    """Around a wavelength, from 3/4 of a free spectral range either way to a factor of two, where ε is known."""
    k, lowest, highest = 2 * math.pi / wavelength, wavelength / 2, 2 * wavelength
    if dispersion := structure_of(sphere).dispersion:
        dispersion.check_range(k, k)
        lowest, highest = max(lowest, dispersion.range[0]), min(highest, dispersion.range[1])
    medium = medium_for(sphere, "TE", Band(wavelength, wavelength, math.inf).window)
    reach = 0.75 * wavelength * medium.spacing / (2 * k * medium.radius)
    while wavelength - reach > lowest or wavelength + reach < highest:
        yield max(wavelength - reach, lowest), min(wavelength + reach, highest)
        reach *= 4
    yield lowest, highest


def search_near(sphere: Sphere, wavelength: float, choice: Choice, progress: bool | None = False) -> Spectrum:
    """The band widens until it holds a mode of each polarisation and order."""
    missing = {(pol, order) for pol in choice.pol for order in choice.orders or ()}
    parts: list[Spectrum] = []
    for shortest, longest in islice(widening_bands(sphere, wavelength), None if choice.l else _MOST_BANDS):
        pols, orders = (sorted(set(each)) for each in zip(*missing, strict=True))
        try:
            search = BandSearch(sphere, shortest, longest, choice._replace(pol=pols, orders=orders))
        except ValueError:
            if parts:  # a wider band is past a limit
                break
            raise
        found, nearest = search.run(progress), {}
        for mode in np.argsort(-np.abs(found.wavelength - wavelength)).tolist():
            nearest[str(found.pol[mode]), int(found.radial_order[mode])] = mode
        parts.append(found[np.array([nearest[family] for family in missing & nearest.keys()], int)])
        if not (missing := missing - nearest.keys()):
            break
    settings = {"solver": "resonances_near", "wavelength": wavelength}
    settings |= {name: parts[-1].settings[name] for name in ("shortest", "longest")} | choice._asdict()
    return joined_spectra(parts, settings)
