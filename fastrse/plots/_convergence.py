"""The expansion's error against the size of its basis."""

from typing import TYPE_CHECKING

import numpy as np

from ._axes import axes_or_new, legend_beside
from ._datasets import restored

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

_APART = 0.075  # inches


def convergence(ds: "xarray.Dataset", *, ax: "Axes | None" = None) -> "Axes":
    """The relative error against N from `fastrse.convergence`, with a 1/N³ guide.

    Each form's line is the median over the modes that were matched, and its bars are their range. The forms
    are drawn a little apart, because their errors often coincide.
    """
    from matplotlib.transforms import ScaledTranslation

    ds = restored(ds, "convergence()", ["relative_error"], ["form", "N", "mode"]).sortby("N")
    errors = np.ma.masked_invalid(ds["relative_error"].transpose("form", "N", "mode").values)
    sizes, ax = ds["N"].values, axes_or_new(ax)
    ax.set(xscale="log", yscale="log", xlabel="basis size N", ylabel="relative error of k")
    errors = np.ma.masked_less_equal(errors, 0)
    if not errors.count():
        ax.text(0.5, 0.5, "no error to show", transform=ax.transAxes, ha="center")
        return ax
    medians = np.ma.median(errors, axis=2)
    for row, form in enumerate(ds["form"].values):
        (line,) = ax.plot(
            sizes, medians[row].filled(np.nan), marker="osd^"[row % 4], ms=4, lw=1, label=str(form)
        )
        low, high = (each.filled(np.nan) for each in (errors[row].min(axis=1), errors[row].max(axis=1)))
        bars = ax.vlines(sizes, low, high, color=line.get_color(), lw=1)
        aside = ScaledTranslation(_APART * (row - (len(medians) - 1) / 2), 0, ax.figure.dpi_scale_trans)
        for artist in (line, bars):
            artist.set_transform(ax.transData + aside)
    last = np.flatnonzero(medians.count(axis=0))[-1]
    ax.plot(sizes, medians[:, last].min() / 2 * (sizes[last] / sizes) ** 3, "k--", lw=1, label="1/N³")
    ax.set_xticks(sizes, [str(size) for size in sizes])
    ax.set_xticks([], minor=True)
    ax.set_xmargin(0.08)
    ax.set_title("Points: the median over the modes. Bars: their range", fontsize="small")
    legend_beside(ax)
    return ax
