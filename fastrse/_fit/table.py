"""A fit as a short table for people."""

import json
import math
from typing import TYPE_CHECKING

import numpy as np

from .._checks import counted
from .._spectrum.table import aligned
from .._units import micrometres

if TYPE_CHECKING:
    import xarray

_SHOWN = 5
_LENGTHS = ("pm", "nm", "um", "mm", "m")


def handy_unit(length: float, unit: str | None) -> tuple[float, str | None]:
    """A factor, and the unit in which this length is a few units or a few hundred."""
    if not (scale := micrometres(unit)):
        return 1.0, unit
    sizes = {each: micrometres(each) or 1.0 for each in _LENGTHS}
    handy = next((each for each, size in sizes.items() if length * scale < 2500 * size), "m")
    return scale / sizes[handy], handy


def with_error(value: float, error: float) -> str:
    """To two digits of the error."""
    places = max(0, 1 - math.floor(math.log10(error))) if 0 < error < math.inf else 6
    return f"{value:.{places}f} +- {error:.{places}f}"


def in_percent(probability: float) -> str:
    if not 1e-3 <= probability <= 0.999:
        return "over 99.9%" if probability > 0.5 else "under 0.1%"
    return f"{probability:.1%}"


def _heading(name: str, unit: str | None) -> str:
    return f"{name} [{unit}]" if unit else name


def _solutions(fit: "xarray.Dataset") -> list[str]:
    names, l = fit["unknown"].values.tolist(), fit["l"].values
    labels = np.stack([fit[name].values.astype(str) for name in ("l", "pol", "radial_order")])
    headings = [_heading(name, fit[name].attrs.get("units")) for name in names]
    rows = [["#", "probability", *headings, "peaks explained", "labels unlike #0"]]
    shown = min(len(l), _SHOWN, max(int((fit["probability"] >= 1e-3).sum()), 2))
    for n in range(shown):
        values = [with_error(fit[name].values[n], fit[f"{name}_error"].values[n]) for name in names]
        changed = (labels[:, n] != labels[:, 0]).any(axis=0).sum()
        explained = f"{np.count_nonzero(l[n])} of {l.shape[1]}"
        rows.append(
            [str(n), in_percent(fit["probability"].values[n]), *values, explained, str(changed or "-")]
        )
    if len(rest := fit["probability"].values[shown:]):
        return [*aligned(rows), f"... and {len(rest)} more, which together have {in_percent(rest.sum())}"]
    return aligned(rows)


def _peaks(best: "xarray.Dataset") -> list[str]:
    unit, errors = best.attrs.get("unit"), best["uncertainty"].values
    (stretch, own), (fine, small) = (
        handy_unit(best["wavelength"].values.min(), unit),
        handy_unit(errors.max(), unit),
    )
    places, digits = (
        min(max(0, 1 - math.floor(math.log10(errors.min() * each))), 12) for each in (stretch, fine)
    )
    rows = [[_heading("wavelength", own), "l", "pol", "order", _heading("residual", small)]]
    for wavelength, *labels, residual in zip(
        *(best[name].values for name in ("wavelength", "l", "pol", "radial_order", "residual")), strict=True
    ):
        cells = (
            [*map(str, labels), f"{residual * fine:+.{digits}f}"] if labels[0] else [*"---", "unexplained"]
        )
        rows.append([f"{wavelength * stretch:.{places}f}", *cells])
    lines, settings = aligned(rows), json.loads(best.attrs["settings"])
    if settings["uncertainty_is_estimated"]:
        lines.append(
            f"The residuals show an uncertainty of {errors[0] * fine:.2g} {small or ''}".rstrip() + "."
        )
    return lines + ["The wavelengths have been converted from air to vacuum."] * settings["air"]


def _correlations(best: "xarray.Dataset") -> list[str]:
    names, values = best["unknown"].values, best["correlation"].values
    pairs = [f"{names[m]} and {names[n]} {values[m, n]:+.3f}" for n in range(len(names)) for m in range(n)]
    return [f"Correlations: {', '.join(pairs)}."] * bool(pairs)


def fit_table(fit: "xarray.Dataset") -> str:
    """Empty for a selection that lacks some of what the table shows."""
    needed = {
        "probability",
        "wavelength",
        "l",
        "pol",
        "radial_order",
        "residual",
        "uncertainty",
        "correlation",
        "complete",
    }
    if not all(fit.sizes.get(dim) for dim in ("peak", "unknown", "other")) or not fit.sizes.get(
        "solution", 1
    ):
        return ""
    needed |= {f"{name}{ending}" for name in fit["unknown"].values for ending in ("", "_error")}
    if needed - {*fit} or "settings" not in fit.attrs:
        return ""
    fit = fit.expand_dims([dim for dim in ["solution"] if dim not in fit.dims])
    orders, best = json.loads(fit.attrs["settings"])["orders"], fit.isel(solution=0)
    title = (
        f"{counted(fit.sizes['peak'], 'peak')}, radial order{'s' * (len(orders) > 1)} {', '.join(map(str, orders))}: "
        f"{counted(fit.sizes['solution'], 'assignment')}{'' if fit['complete'] else ', NOT COMPLETE'}"
    )
    closing = [
        "The probabilities assume that the model is right, and that the sphere lies within the ranges."
    ]
    closing += fit.attrs.get("sources", "").splitlines()
    return "\n".join(
        [title, *_solutions(fit), "", "Assignment #0:", *_peaks(best), *_correlations(best), *closing]
    )
