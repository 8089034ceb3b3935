"""The integrated dispersion of a comb."""

from typing import TYPE_CHECKING

import numpy as np

from ._axes import axes_or_new, show_legend
from ._datasets import restored

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes


def _prefixed(hertz: float) -> tuple[float, str]:
    power = int(np.clip(np.log10(abs(hertz) or 1) // 3, 0, 4))
    return 1e3**power, ("Hz", "kHz", "MHz", "GHz", "THz")[power]


def comb(ds: "xarray.Dataset", *, ax: "Axes | None" = None) -> "Axes":
    """The integrated dispersion from `fastrse.comb_dispersion`, with the cubic that D2 and D3 give."""
    ds, ax = restored(ds, "comb_dispersion()", ["D_int", "D1", "D2", "D3"], ["mu"]), axes_or_new(ax)
    mu, (scale, unit) = ds["mu"].values, _prefixed(float(np.abs(ds["D_int"]).max()))
    cubic = float(ds["D2"]) * mu**2 / 2 + float(ds["D3"]) * mu**3 / 6
    ax.plot(mu, ds["D_int"].values / scale, "o", ms=3, label="exact modes")
    ax.plot(mu, cubic / scale, "k", lw=0.8, label="$D_2 μ^2/2 + D_3 μ^3/6$")
    values = [(power, float(ds[f"D{power}"])) for power in (1, 2, 3)]
    ax.set_title(
        ",  ".join(
            f"$D_{n}$/2π = {value / _prefixed(value)[0]:.4g} {_prefixed(value)[1]}" for n, value in values
        ),
        fontsize="small",
    )
    ax.set(xlabel=f"mode number μ = l − {int(ds['l'][0] - mu[0])}", ylabel=rf"$D_\mathrm{{int}}$/2π ({unit})")
    show_legend(ax)
    return ax
