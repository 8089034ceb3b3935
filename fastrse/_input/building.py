"""From columns of numbers to a Sphere."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from .._checks import option
from .._limits import MAX_MATERIAL, MAX_PIECES, MAX_RADIUS, MIN_RADIUS
from .._sphere.layers import Layer, Sphere
from .._sphere.piecewise import Piecewise
from .halves import folded_profile, warn_if_unsigned_scan
from .options import Options
from .radial import Profile, Rows, radial_profile
from .shells import shell_layers

_SAME_RADIUS = 1e-13  # of the outer radius: 0.3 and 0.1 + 0.2 are one radius


def _material_rows(rows: Rows, options: Options) -> Rows:
    if (options.quantity == "dn") != (options.base_index is not None):
        raise ValueError(
            f"the table holds Δn, which needs a base index, as in {option('base_index', 1.444)}"
            if options.quantity == "dn"
            else f"base_index (--base-index) is only for a table of Δn, but this one holds {options.quantity}"
        )
    rows = rows._replace(values=rows.values + (options.base_index or 0))
    if rows.is_index and (negative := rows.values.real < 0).any():
        raise ValueError(
            f"{rows.place(negative.argmax())} has a negative refractive index. If the column holds something "
            f"else, give {option('quantity', 'eps')}, or 'dn'"
        )
    if (large := abs(rows.values) > MAX_MATERIAL ** (0.5 if rows.is_index else 1)).any():
        raise ValueError(f"{rows.place(large.argmax())}: |ε| is past the limit of {MAX_MATERIAL:g}")
    return rows


def _rising(rows: Rows) -> Rows:
    outer = abs(rows.r).max()
    if not MIN_RADIUS <= outer <= MAX_RADIUS:
        raise ValueError(
            f"the largest radius, {outer:g}, is outside the limits, {MIN_RADIUS:g} to {MAX_RADIUS:g}"
        )
    r = np.where(abs(rows.r) <= _SAME_RADIUS * outer, 0.0, rows.r)
    is_new = np.append(True, abs(np.diff(r)) > _SAME_RADIUS * outer)
    r = r[is_new][is_new.cumsum() - 1]
    steps = np.sign(np.diff(r))
    direction = -1 if steps.sum() < 0 else 1
    if (wrong := steps == -direction).any():
        row = wrong.argmax() + 1
        raise ValueError(
            f"{rows.place(row)} is out of order: radius {r[row]:g} follows {r[row - 1]:g}. The radii must "
            "only rise or only fall; sort the rows, or split the file if it holds several profiles"
        )
    return rows._replace(r=r).select(slice(None, None, direction))


def _layers(profile: Profile) -> list[Layer]:
    eps, layers = profile.eps, []
    for start, stop in pairwise([0, *eps.edges.searchsorted(profile.layer_radii)]):
        series, radius = eps.series[start:stop], float(eps.edges[stop])
        if series[:, 1:].any() or (series[:, 0] != series[0, 0]).any():
            layers.append(
                Layer(radius, Piecewise(eps.edges[start : stop + 1], series, eps.errors[start:stop]))
            )
        else:
            layers.append(Layer(radius, series[0, 0]))
    return layers


def sphere_from_arrays(
    r: np.ndarray,
    values: np.ndarray,
    options: Options,
    *,
    lines: Sequence[int] | None = None,
    may_span_diameter: bool = False,
    inner_radii: np.ndarray | None = None,
) -> Sphere:
    """The sphere through finite `values` of `options.quantity` at radii `r`; a repeated radius is a jump.

    `options` have been checked. Messages name a row by its entry in `lines`, or else by its count.
    """
    has_shells = options.shells not in (None, "no")
    if len(r) < 2 - has_shells:
        raise ValueError("a profile needs at least two rows; for a uniform sphere, give radius 0 as well")
    if len(r) > MAX_PIECES:
        raise ValueError(f"the table is past the limit of {MAX_PIECES} rows")
    numbers, noun = (np.arange(1, len(r) + 1), "row") if lines is None else (np.array(lines), "line")
    rows = Rows(r, values.astype(complex), numbers, noun, options.quantity != "eps")
    rows, sphere = _material_rows(rows, options), partial(Sphere, unit=options.unit, gain=options.gain)
    if has_shells:
        return sphere(shell_layers(rows, options, inner_radii), options.background_eps)
    rows = _rising(rows)
    if may_span_diameter:
        warn_if_unsigned_scan(rows)
    is_signed = rows.r[0] < 0 or options.half == "negative"
    profile = folded_profile(rows, options) if is_signed else radial_profile(rows, options)
    return sphere(_layers(profile), options.background_eps)
