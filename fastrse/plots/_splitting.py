"""The TE–TM splitting along a spectrum."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import one_of
from .._spectrum.spectrum import Spectrum
from ..analysis import _splitting as measured
from ._axes import axes_or_new, show_legend, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def splitting(
    te: Spectrum, tm: Spectrum, *, ax: "Axes | None" = None, part: str = "abs", **style: Any
) -> "Axes":
    """k_TM − k_TE to the nearest TM mode, for each TE mode that is not leaky.

    `part` is "abs", on a logarithmic scale, or "real". `style`, a label for one, goes to `Axes.plot`.
    """
    absolute, shown = one_of("part", part, ("abs", "real")) == "abs", measured.splitting(te, tm)
    inner, ax = np.isin(te.family, ("WG", "FP")), axes_or_new(ax)
    values = np.abs(shown) if absolute else shown.real
    (line,) = ax.plot(te.k.real[inner], values[inner], marker="o", markersize=3, linewidth=0.8)
    line.set(**style)
    name = r"$|k_\mathrm{TM} - k_\mathrm{TE}|$" if absolute else r"Re$(k_\mathrm{TM} - k_\mathrm{TE})$"
    ax.set(xlabel=with_unit(r"Re $k_\mathrm{TE}$", te.sphere.unit, -1))
    ax.set(ylabel=with_unit(name, te.sphere.unit, -1), yscale="log" if absolute else "linear")
    show_legend(ax)
    return ax
