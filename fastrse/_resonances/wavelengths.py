"""`resonances_between`: the modes of every l between two vacuum wavelengths."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._checks import POLARISATIONS, angular_momentum, one_or_more, polarisation, real_number, warn
from .._limits import MAX_L
from .._progress import progress_bar
from .._radial.medium import Medium
from .._spectrum.spectrum import COLUMN_TYPES, Gap, Spectrum, build_spectrum
from .._sphere.layers import Sphere, checked_sphere
from .._threads import threaded_map
from .regions import Band, Window
from .contours import check_size
from .search import columns_in, modes_around
from .window import doubts_about


def _highest_l(medium: Medium, window: Window) -> int:
    """An l above which the window is empty.

    A trapped mode needs n|k|r > l somewhere. A leaky one lies near the arc of Hankel zeros, which comes
    within 0.66 l of the origin at Q = 0 and leaves |z| = l at 60° to the real axis.
    """
    if not medium.is_dielectric:
        raise ValueError(
            "a sphere with a negative eps or mu can hold plasmons of any l: give the values of l"
        )
    optical_radius = max(1.01 * medium.largest_optical_radius, abs(medium.index_outside))
    loss_angle = np.abs(np.angle(np.append(medium.a.samples, medium.a_outside))).max()
    loss_angle += np.abs(np.angle(np.append(medium.b.samples, medium.b_outside))).max()
    allowance = min(0.6, 0.5 / window.qmin) + (loss_angle if medium.has_gain else 0)
    highest = int(window.kmax * medium.radius * optical_radius * (1 + allowance)) + 3
    if highest > MAX_L:
        raise ValueError(
            f"these wavelengths need l up to {highest}, past the limit of {MAX_L}. Check that they are in the "
            "same unit as the radii"
        )
    return highest


def resonances_between(
    sphere: Sphere,
    shortest: float,
    longest: float,
    *,
    qmin: float,
    pol: str | Iterable[str] = POLARISATIONS,
    l: int | Iterable[int] | None = None,
    progress: bool | None = None,
) -> Spectrum:
    """All modes with shortest ≤ vacuum wavelength < longest and |Q| ≥ qmin, of every l, counted.

    The wavelengths are in the unit of the radii. `l` and `pol` narrow the search, and the result has both
    for each mode. Each l is searched in full, so the time grows as the square of the sphere's size.
    `progress` shows a bar; by default only on a terminal.

    >>> from fastrse import spheres
    >>> s = resonances_between(spheres.homogeneous(2.085, radius=10), 1.54, 1.56, qmin=1e6)
    >>> s.l.tolist(), s.pol.tolist(), s.radial_order.tolist()
    ([52, 52], ['TE', 'TM'], [1, 1])
    """
    sphere, qmin = checked_sphere(sphere), real_number("qmin", qmin, positive=True)
    shortest, longest = (
        real_number("shortest", shortest, positive=True),
        real_number("longest", longest, positive=True),
    )
    if shortest >= longest:
        raise ValueError(f"shortest = {shortest:g} must be below longest = {longest:g}")
    pols = one_or_more("pol", pol, polarisation)
    given = None if l is None else one_or_more("l", l, angular_momentum)
    band = Band(shortest, longest, qmin)
    window = band.window

    searches = []
    for medium in (Medium(sphere, each) for each in pols):
        check_size(medium, window)
        searches += [(medium, each) for each in given or range(1, _highest_l(medium, window) + 1)]
    with progress_bar(progress, "l and polarisation", len(searches)) as bar:

        def search(channel: tuple[Medium, int]) -> tuple[dict[str, Any], tuple[Gap, ...]]:
            modes, gaps = modes_around(*channel, window)
            columns = columns_in(band, channel[0], modes)
            bar.update()
            return columns, gaps

        parts = threaded_map(search, searches)

    gaps = tuple(gap for _, of_part in parts for gap in of_part)
    settings = {"solver": "resonances_between", **band._asdict(), "pol": pols, "l": given}
    columns: dict[str, Any] = {
        name: np.concatenate([part[name] for part, _ in parts]) for name in COLUMN_TYPES
    }
    order = columns["k"].real.argsort(kind="stable")
    columns = {name: each[order] for name, each in columns.items()}
    spectrum = build_spectrum(
        sphere,
        settings,
        complete=not gaps,
        gaps=gaps,
        **columns,
    )
    for doubt in doubts_about(spectrum):
        warn(doubt)
    return spectrum
