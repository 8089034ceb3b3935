"""Name the peaks that a reader sees in a spectrum, by the modes or the multipoles that make them."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

_LABEL_WIDTH = 0.028  # of the axis
_FAINTEST = 0.01  # of the curve's range: the least prominence of a peak that shows
_FAINTEST_BROAD = 0.04  # the same for a shoulder, or for a hump that no listed line explains
_EXPLAINED = 0.3  # of a peak's prominence, that a line must account for to give it its name

_Label = tuple[float, str]


def _shares(ds: "xarray.Dataset") -> np.ndarray:
    return np.nan_to_num(np.abs(ds["line_share"].values)) * (
        ds["line_trusted"].values if "line_trusted" in ds else 1
    )


def _line_label(ds: "xarray.Dataset", line: Any) -> _Label:
    pol, l, order = (ds[f"line_{name}"].values[line] for name in ("pol", "l", "radial_order"))
    return ds["line_wavelength"].values[line], f"{pol} {l}" + f", {order}" * bool(order)


def _line_under(ds: "xarray.Dataset", low: float, high: float, prominence: float) -> _Label | None:
    """The listed line which adds most to a peak that has half its height at these two wavelengths."""
    centres, widths = ds["line_wavelength"].values, ds["line_width"].values
    # A Fano line's top lies off its centre, and a line much broader than the peak cannot have made it.
    is_near = (centres > low - widths / 2) & (centres < high + widths / 2) & (widths < 8 * (high - low))
    heights = np.nan_to_num(_shares(ds) * np.minimum(widths / (high - low), 1) * is_near)
    return _line_label(ds, heights.argmax()) if heights.max(initial=0) > _EXPLAINED * prominence else None


def _multipole_name(ds: "xarray.Dataset", low: float, top: float, high: float) -> str:
    """A peak that is too broad to be listed gets the name of the multipole that makes most of its rise, if one does."""
    from .._input.description import sphere_from_description
    from .._response.scattering import scattering

    if "sphere" not in ds.attrs:
        return ""
    sphere = sphere_from_description(json.loads(ds.attrs["sphere"]))
    shares = scattering(sphere, [low, top, high], multipoles=True, progress=False)["Qext_multipole"]
    rises = shares[1] - (shares[0] + shares[2]) / 2
    if not rises.max() > 0.5 * rises.clip(min=0).sum():
        return ""
    pol, l = np.unravel_index(rises.values.argmax(), rises.shape)
    return f"{shares['pol'].values[pol]} {shares['l'].values[l]}"


def _features(ds: "xarray.Dataset") -> Iterator[tuple[float, Callable[[], _Label]]]:
    """Each wavelength that stands out, and a way to its label: the peaks by prominence, then shoulders and dips."""
    from scipy.signal import find_peaks

    wavelengths, curve = ds["wavelength"].values, ds["Qext"].values
    peaks, shape = find_peaks(curve, prominence=_FAINTEST * np.ptp(curve), width=0)
    lows, highs = (
        np.interp(shape[side], np.arange(len(curve)), wavelengths) for side in ("left_ips", "right_ips")
    )

    def label(n: int, place: int) -> _Label:
        top, prominence = wavelengths[peaks[n]], shape["prominences"][n]
        if line := _line_under(ds, lows[n], highs[n], prominence):
            return line if abs(line[0] - top) < _LABEL_WIDTH * np.ptp(wavelengths) / 2 else (top, line[1])
        is_clear = prominence > _FAINTEST_BROAD * np.ptp(curve) and place * _LABEL_WIDTH < 1
        return top, _multipole_name(ds, lows[n], top, highs[n]) if is_clear else ""

    for place, n in enumerate(np.argsort(-shape["prominences"])):
        yield wavelengths[peaks[n]], partial(label, n, place)
    centres = ds["line_wavelength"].values
    left, middle, right = np.interp(centres + np.outer((-0.5, 0, 0.5), ds["line_width"]), wavelengths, curve)
    rises = np.fmin(np.abs(middle - (left + right) / 2), _shares(ds)) * np.isfinite(left)
    rises *= (centres > wavelengths[0]) & (centres < wavelengths[-1])
    for line in np.argsort(-rises)[: np.count_nonzero(rises > _FAINTEST_BROAD * np.ptp(curve))]:
        yield centres[line], partial(_line_label, ds, line)


def label_peaks(ax: "Axes", ds: "xarray.Dataset") -> None:
    """As far as there is room."""
    wavelengths, curve, taken = ds["wavelength"].values, ds["Qext"].values, dict[float, str]()
    room = _LABEL_WIDTH * np.ptp(wavelengths)
    for near, find_label in _features(ds):
        top, name = find_label() if all(abs(near - other) > room for other in taken) else (near, "")
        if name and name not in taken.values():
            taken[top] = name
            ax.annotate(
                name, (top, curve[np.abs(wavelengths - top) <= room / 2].max(initial=curve.min())), (0, 3),
                textcoords="offset points", rotation=90, ha="center", va="bottom", fontsize="x-small",
            )  # fmt: skip
    if taken:
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + 0.16 * (high - low))
        ax.set_title("Peaks are named by polarisation, l and radial order", fontsize="small")
