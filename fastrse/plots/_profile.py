"""The material against radius."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._sphere.layers import Sphere, without_dispersion
from ._axes import axes_or_new, show_legend, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def profile(sphere: Sphere, *, ax: "Axes | None" = None, label: str | None = None, **style: Any) -> "Axes":
    """Re ε against radius, and Im ε, Re μ and Im μ where they matter. `style` goes to `Axes.plot`."""
    edges, ax = without_dispersion(sphere, "a plot of the profile").edges, axes_or_new(ax)
    # Both sides of each edge, so that a jump is upright.
    r = np.union1d(np.linspace(0, 1.2 * sphere.radius, 601), np.append(edges, np.nextafter(edges, np.inf)))
    eps, mu = sphere.eps(r), sphere.mu(r)
    optional = [("Im ε", eps.imag, 0, "--"), ("Re μ", mu.real, 1, "-."), ("Im μ", mu.imag, 0, ":")]
    others = [(name, values, dashes) for name, values, usual, dashes in optional if (values != usual).any()]
    prefix = f"{label}: " if label else ""
    (line,) = ax.plot(r, eps.real, label=f"{prefix}Re ε" if others else label, **style)
    for name, values, dashes in others:
        ax.plot(r, values, dashes, color=line.get_color(), label=prefix + name)
    ax.set(xlabel=with_unit("r", sphere.unit), ylabel="ε and μ" if (mu != 1).any() else "ε")
    show_legend(ax)
    return ax
