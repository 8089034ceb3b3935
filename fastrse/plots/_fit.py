"""A fit: the peaks against the modes, the residuals, and the rival spheres."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._fit.table import handy_unit, in_percent, with_error
from ._axes import POL_COLOURS, POL_MARKERS, axes_or_new, with_unit
from ._datasets import restored

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

_MOST_LABELS = 14  # values of l in one row


def _draw_modes(ax: "Axes", best: "xarray.Dataset", stretch: float) -> None:
    peaks, is_false = best["wavelength"].values * stretch, best["l"].values == 0
    places, l, pols, orders = (
        best[f"mode_{name}"].values for name in ("wavelength", "l", "pol", "radial_order")
    )
    families = sorted(set(zip(orders.tolist(), pols.tolist(), strict=True)), reverse=True)
    seen = set(zip(*(best[name].values.tolist() for name in ("l", "pol", "radial_order")), strict=True))
    across: dict[str, Any] = {"ymin": 0, "ymax": 1, "transform": ax.get_xaxis_transform(), "lw": 0.8}
    ax.vlines(peaks[~is_false], color="0.55", label="peak", **across)
    if is_false.any():
        ax.vlines(peaks[is_false], color="C1", linestyle="--", label="unexplained peak", **across)
    for row, (order, pol) in enumerate(families):
        (own,) = ((orders == order) & (pols == pol)).nonzero()
        faces = [POL_COLOURS[pol] if (each, pol, order) in seen else "white" for each in l[own].tolist()]
        ax.scatter(
            places[own] * stretch,
            [row] * len(own),
            22,
            faces,
            marker=POL_MARKERS[pol],
            edgecolors=POL_COLOURS[pol],
            zorder=3,
        )
        for mode in own[:: 1 + (len(own) - 1) // _MOST_LABELS]:
            where = places[mode] * stretch, row
            ax.annotate(str(l[mode]), where, (3, 2), textcoords="offset points", fontsize="x-small")
    ax.scatter([], [], 22, "white", edgecolors="k", label="mode without a peak")
    ax.set_yticks(range(len(families)), [f"{pol}, order {order}" for order, pol in families])
    ax.set_ylim(-0.5, len(families) - 0.3)
    ax.legend(
        fontsize="x-small", ncols=3, loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0
    )


def _draw_residuals(ax: "Axes", best: "xarray.Dataset", stretch: float) -> None:
    fine, small = handy_unit(float(best["uncertainty"].max()), best.attrs.get("unit"))
    ax.axhline(0, color="0.55", lw=0.8)
    for pol, colour in POL_COLOURS.items():
        own = best.isel(peak=best["pol"].values == pol)
        residuals, errors = own["residual"].values * fine, own["uncertainty"].values * fine
        ax.errorbar(
            own["wavelength"].values * stretch,
            residuals,
            errors,
            fmt=POL_MARKERS[pol],
            color=colour,
            ms=4,
            lw=0.8,
        )
    ax.set_ylabel(with_unit("residual", small))


def _draw_rivals(ax: "Axes", ds: "xarray.Dataset") -> None:
    name, probabilities = str(ds["unknown"].values[0]), ds["probability"].values.clip(1e-6)
    values = ds[name].values
    ax.errorbar(values, probabilities, xerr=ds[f"{name}_error"].values, fmt="o", color="0.4", ms=3, lw=0.8)
    ax.plot(values[0], probabilities[0], "*", color="C2", ms=11, zorder=3)
    ax.set(yscale="log", ylim=(3e-7, 5), yticks=[1e-6, 1e-4, 1e-2, 1], ylabel="probability")
    ax.set_xlabel(with_unit(f"{name} of each assignment", ds[name].attrs.get("units")))
    low, high = ds["range_from"].values[0], ds["range_to"].values[0]
    ax.set_xlim(low - (high - low) / 50, high + (high - low) / 50)
    ax.ticklabel_format(axis="x", useOffset=False)


def fit(ds: "xarray.Dataset", *, ax: "Axes | None" = None) -> "Axes":
    """A result of `fastrse.fit` in three panels: the peaks against the likeliest sphere's modes, which are labelled
    with their l; the residuals; and the probability of each assignment, against the first unknown.

    The panels are the `child_axes` of the Axes that is returned.
    """
    ds = restored(ds, "fit()", ["probability", "residual", "mode_wavelength"], ["solution"])
    ax, best = axes_or_new(ax), ds.isel(solution=0)
    ax.set_axis_off()
    stretch, unit = handy_unit(float(best["wavelength"].min()), ds.attrs.get("unit"))
    modes: Any = ax.inset_axes((0, 0.6, 1, 0.34))
    residuals = ax.inset_axes((0, 0.38, 1, 0.2), sharex=modes)
    _draw_modes(modes, best, stretch)
    _draw_residuals(residuals, best, stretch)
    _draw_rivals(ax.inset_axes((0, 0, 1, 0.21)), ds)
    modes.tick_params(labelbottom=False)
    residuals.ticklabel_format(axis="x", useOffset=False)
    residuals.set_xlabel(with_unit("vacuum wavelength", unit))
    values = []
    for name in np.atleast_1d(ds["unknown"].values).tolist():
        number = with_error(float(best[name]), float(best[f"{name}_error"]))
        values.append(f"{name} = {number} {best[name].attrs.get('units', '')}".strip())
    values.append(f"probability {in_percent(float(best['probability']))}")
    lines = [",  ".join(values[first : first + 3]) for first in range(0, len(values), 3)]
    ax.set_title("\n".join(lines).replace("+-", "±"), fontsize="small")
    return ax
