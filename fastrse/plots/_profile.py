"""The material against radius."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._sphere.layers import Sphere, without_dispersion
from ._axes import axes_or_new, inset, make_room_above, show_legend, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_THIN = 0.02  # of the radius
_WIDEST_ZOOM = 0.1
_FAINT = 0.05  # of the height of Re ε
_ZOOM = "fastrse-thin-layers"


def _thin_layers(sphere: Sphere) -> tuple[float, float] | None:
    """Where the outermost run of layers that are too thin to see begins and ends, unless it is wide itself."""
    edges = sphere.edges[sphere.edges > 0]
    inside, outside = sphere.eps(edges), sphere.eps(np.nextafter(edges, np.inf))
    jumps = edges[~np.isclose(inside, outside, rtol=1e-9, atol=0)]
    faces = np.union1d(jumps, [0, *(layer.radius for layer in sphere.layers)])
    is_thin = np.diff(faces) < _THIN * sphere.radius
    if not is_thin.any():
        return None
    last = np.flatnonzero(is_thin)[-1]
    low, high = faces[np.flatnonzero(~is_thin[:last]).max(initial=-1) + 1], faces[last + 1]
    return (low, high) if high - low < _WIDEST_ZOOM * sphere.radius else None


def _magnified(name: str, values: np.ndarray, height: float) -> tuple[str, np.ndarray]:
    if (peak := np.abs(values).max()) >= _FAINT * height:
        return name, values
    power = math.floor(math.log10(height) - math.log10(peak))
    return f"{name} × $10^{{{power}}}$", values * 10.0 ** (power // 2) * 10.0 ** (power - power // 2)


def profile(sphere: Sphere, *, ax: "Axes | None" = None, label: str | None = None, **style: Any) -> "Axes":
    """Re ε against radius, and Im ε, Re μ and Im μ where they matter. `style` goes to `Axes.plot`.

    A small imaginary part is magnified by the power of ten in the legend, and thin layers get an inset.
    """
    edges, ax = without_dispersion(sphere, "a plot of the profile").edges, axes_or_new(ax)
    # Both sides of each edge, so that a jump is upright.
    r = np.union1d(np.linspace(0, 1.2 * sphere.radius, 601), np.append(edges, np.nextafter(edges, np.inf)))
    if thin := _thin_layers(sphere):
        zoomed = np.linspace(max(2 * thin[0] - thin[1], 0), 2 * thin[1] - thin[0], 301)
        r = np.union1d(r, zoomed)
    eps, mu = sphere.eps(r), sphere.mu(r)
    height, others = np.abs(eps.real[np.isfinite(eps)]).max(), []
    if eps.imag.any():
        others.append((*_magnified("Im ε", eps.imag, height), "--"))
    if (mu.real != 1).any():
        others.append(("Re μ", mu.real, "-."))
    if mu.imag.any():
        others.append((*_magnified("Im μ", mu.imag, height), ":"))
    prefix = f"{label}: " if label else ""
    lines = ax.plot(r, eps.real, label=f"{prefix}Re ε" if others else label, **style)
    for name, values, dashes in others:
        lines += ax.plot(r, values, dashes, color=lines[0].get_color(), label=prefix + name)
    ax.set(xlabel=with_unit("r", sphere.unit), ylabel="ε and μ" if (mu != 1).any() else "ε")
    show_legend(ax)
    zoom: Any = next((child for child in ax.child_axes if child.get_gid() == _ZOOM), None)
    if thin:
        zoom, near = zoom or inset(ax, (0.12, 0.62, 0.42, 0.3)), (r >= zoomed[0]) & (r <= zoomed[-1])
        zoom.set_gid(_ZOOM)
        zoom.set_title("thin layers, enlarged", fontsize="x-small", pad=2)
        zoom.ticklabel_format(axis="x", useOffset=False)
        zoom.locator_params(axis="x", nbins=3)
        for line in lines:
            zoom.plot(
                r[near], np.asarray(line.get_ydata())[near], ls=line.get_linestyle(), color=line.get_color()
            )
    if zoom:
        make_room_above(ax, 0.45)
        show_legend(ax, loc="upper right")
    return ax
