"""A scan across the whole diameter, folded about position zero."""

import numpy as np

from .._checks import option, warn
from .._sphere.piecewise import Piecewise
from .options import Options
from .radial import Profile, Rows, radial_profile

_AGREEMENT = 1e-3  # of the profile's range
_WHICH_HALF = f"give {option('half', 'mean')}, or 'positive', or 'negative'"


def _snapped(radii: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Radii that differ from a target only by rounding become that target, which avoids slivers."""
    nearest = targets[((targets[:-1] + targets[1:]) / 2).searchsorted(radii)]
    return np.where(abs(nearest - radii) <= 1e-12 * targets[-1], nearest, radii)


def _series_on(eps: Piecewise, edges: np.ndarray) -> np.ndarray:
    series = eps.on_edges(edges[edges <= eps.edges[-1]]).series
    return np.pad(series, ((0, 0), (0, 4 - series.shape[1])))


def _check_agreement(edges: np.ndarray, short: np.ndarray, long: np.ndarray) -> None:
    if len(long) - len(short) > 1 or edges[len(short)] < 0.98 * edges[-1]:
        raise ValueError(
            f"the halves of the diameter disagree: one reaches {edges[len(short)]:g} from position 0 and the "
            f"other {edges[-1]:g}. Shift the positions if the centre is not at 0, or {_WHICH_HALF}"
        )
    # Each part on its own scale, since a weak loss sets a Q however small it is.
    for label, part in (("Re ε", np.real), ("Im ε", np.imag)):
        gaps = abs(part(short - long[: len(short)])).sum(axis=1)
        means = part(long[:, 0])
        extent = np.ptp(means) + 2 * abs(part(long[:, 1])).max()
        if gaps.max() > _AGREEMENT * extent + 1e-9 * abs(means).max():
            raise ValueError(
                f"the halves of the diameter disagree: {label} differs by {gaps.max():.2g} near radius "
                f"{edges[gaps.argmax() + 1]:g}. To choose, {_WHICH_HALF}"
            )


def folded_profile(rows: Rows, options: Options) -> Profile:
    """The profile through rows whose signed positions never fall."""
    positive = rows.select(rows.r >= 0)
    negative = rows.select(np.flatnonzero(rows.r <= 0)[::-1])
    mirrored = abs(negative.r)
    negative = negative._replace(r=_snapped(mirrored, positive.r) if rows.r[-1] > 0 else mirrored)
    sides = {"positive": positive, "negative": negative}
    halves = [half for side, half in sides.items() if options.half in (None, "mean", side) and half.r.any()]
    if not halves or min(len(half.r) for half in halves) < 2:
        raise ValueError(
            "a half of the diameter that is to be read has fewer than two rows; choose the other, as in "
            + option("half", max(sides, key=lambda side: len(sides[side].r)))
        )
    profiles = sorted((radial_profile(half, options) for half in halves), key=lambda p: p.layer_radii[-1])
    if len(profiles) == 1:
        return profiles[0]
    edges = np.union1d(*(profile.eps.edges for profile in profiles))
    short, series = (_series_on(profile.eps, edges) for profile in profiles)
    if options.half is None:
        _check_agreement(edges, short, series)
    series[: len(short)] = (short + series[: len(short)]) / 2
    errors = np.full(len(series), max(profile.eps.errors.max() for profile in profiles))
    return Profile(Piecewise(edges, series, errors), np.union1d(*(p.layer_radii for p in profiles)))


def warn_if_unsigned_scan(rows: Rows) -> None:
    """A scan from edge to edge, counted from the first edge, would pass as a sphere of twice the size."""
    if len(rows.r) < 9 or rows.r.min() < 0:
        return
    eps = rows.values.real
    mirrored = np.interp(rows.r[0] + rows.r[-1] - rows.r, rows.r, eps)
    if abs(mirrored - eps).mean() < 0.05 * abs(eps - eps.mean()).mean() and np.ptp(eps) > 0:
        warn(
            "the table is symmetric about its middle, as a scan across the diameter is, but is read as "
            "radii. If it is a scan, shift its positions to put the centre at 0; if not, confirm the "
            f"columns, as in {option('columns', [1, 2, 3] if rows.values.imag.any() else [1, 2])}"
        )
