"""A scan's modes, followed along a parameter."""

from typing import TYPE_CHECKING

import numpy as np

from ._axes import POL_MARKERS, axes_or_new, with_unit
from ._datasets import restored

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

_CROWD = 2000  # modes, above which the markers shrink


def _direction(ds: "xarray.Dataset") -> str:
    """The tracked dimension; without one, the first parameter that has several values."""
    if (track := ds.attrs.get("track")) in ds["k"].dims:
        return str(track)
    others = [str(dim) for dim in ds["k"].dims if dim not in ("pol", "mode")]
    return next((dim for dim in others if ds.sizes[dim] > 1), others[0])


def _abscissa(ds: "xarray.Dataset", along: str, ax: "Axes") -> np.ndarray:
    """The parameter's values; for a list of points, those of the only parameter that varies, if any."""
    varying = [
        name for name, each in ds.coords.items() if each.dims == (along,) and len(set(each.values)) > 1
    ]
    parameters = [name for name in varying if name != "point"]
    name = parameters[0] if along == "point" and len(parameters) == 1 else along
    values = ds[name].values
    ax.set_xlabel(str(name))
    if values.dtype.kind in "iuf":
        return values
    ax.set_xticks(range(len(values)), [str(value) for value in values])
    return np.arange(len(values))


def _joins(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Flat positions in (slices, steps, modes) of the modes that share a label at successive steps."""
    slices, steps, _ = np.indices(labels.shape)
    (present,) = (labels.ravel() >= 0).nonzero()
    keys = np.array([each.ravel()[present] for each in (steps, labels, slices)])
    order = np.lexsort(keys)
    joined = (np.diff(keys[:, order], axis=1) == [[1], [0], [0]]).all(axis=0)
    return present[order[:-1][joined]], present[order[1:][joined]]


def branches(ds: "xarray.Dataset", *, ax: "Axes | None" = None) -> "Axes":
    """Re k against the tracked parameter of a `fastrse.scan`, coloured by Q and joined by branch.

    Every l, polarisation and value of the other parameters is drawn; narrow them with `ds.sel`. TE is
    dots and solid lines, TM squares and dashes, and grey is an unknown Q. A join that the scan marked
    as ambiguous is dotted. A scan without `track` is drawn against its first parameter, unjoined.
    """
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable
    from matplotlib.collections import LineCollection
    from matplotlib.colors import Normalize
    from matplotlib.lines import Line2D

    ds = restored(ds, "scan()", ["k", "log10_Q"], ["l", "pol", "mode"])
    along, ax = _direction(ds), axes_or_new(ax)
    x, tracked = _abscissa(ds, along, ax), "branch" in ds and ds.attrs.get("track") == along
    if "trusted" in ds:
        ds = ds.assign(k=ds["k"].where(ds["trusted"]))
    known = ds["log10_Q"].values[np.isfinite(ds["log10_Q"].values)]
    colours = colormaps["viridis"].with_extremes(bad="0.6")
    # Below a Q of 1 the logarithm runs to −∞, which would use up the colours.
    low, high = (max(known.min(), 0), known.max()) if len(known) else (0, 1)
    scale = ScalarMappable(Normalize(low, max(high, low + 0.1)), colours)

    handles = []
    for pol in ds["pol"].values:
        part = ds.sel(pol=pol).transpose(..., along, "mode")
        re_k, log10_Q = part["k"].values.real, np.maximum(part["log10_Q"].values.ravel(), low)
        points = np.stack((np.broadcast_to(x[:, None], re_k.shape).ravel(), re_k.ravel()), axis=1)
        shown, dashes = np.isfinite(points[:, 1]), "-" if pol == "TE" else "--"
        rgba = scale.to_rgba(np.ma.masked_invalid(np.minimum(log10_Q, high)))
        if tracked and shown.any():
            labels = np.where(np.isfinite(re_k), part["branch"].values, -1).reshape(-1, *re_k.shape[-2:])
            first, second = _joins(labels)
            doubtful = part["ambiguous"].values.ravel()[second] if "ambiguous" in part else first < 0
            for chosen, style in ((~doubtful, dashes), (doubtful, ":")):
                segments = np.stack((points[first[chosen]], points[second[chosen]]), axis=1)
                shades = (rgba[first[chosen]] + rgba[second[chosen]]) / 2
                ax.add_collection(LineCollection(list(segments), colors=shades, linestyles=style, lw=1))
        size = 9 if shown.sum() < _CROWD else 2
        across, up = points[shown].T
        ax.scatter(across, up, s=size, c=rgba[shown], marker=POL_MARKERS[pol], linewidths=0, zorder=3)
        handles.append(Line2D([], [], color="0.3", ls=dashes, marker=POL_MARKERS[pol], ms=3, label=str(pol)))
    ax.figure.colorbar(scale, ax=ax, label="log₁₀ Q")
    ax.legend(handles=handles, fontsize="small", loc="upper right")
    ax.set_ylabel(with_unit("Re k", ds.attrs.get("unit"), -1))
    return ax
