"""Figures 4, 5 and 12: the TE–TM splitting."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .. import analysis, plots, spheres
from .._spectrum.spectrum import Spectrum
from ..plots._axes import legend_beside
from .cases import Case, both_spectra, point_at, three_profiles, without_leaky
from .graded import spectrum_and_well

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _panels(
    axes: Sequence["Axes"],
    cases: list[Case],
    l: int,
    kmax: float,
    estimate: Callable[[Spectrum], np.ndarray],
    estimate_name: str,
) -> None:
    """The modulus and the real part, with an estimate for each sphere whose ε is continuous."""
    for name, sphere, colour in cases:
        te, tm = both_spectra(sphere, l, kmax + 2)
        brewster, te = analysis.brewster_mode(tm, te).k[0].real, without_leaky(te[te.k.real < kmax])
        estimated = estimate(te) if np.isclose(sphere.eps(1.0), 1) else None
        for ax, part in zip(axes, ("abs", "real"), strict=True):
            plots.splitting(te, tm, ax=ax, part=part, color=colour, label=name)
            if estimated is not None:
                values = np.abs(estimated) if part == "abs" else estimated.real
                ax.plot(te.k.real, values, "x", ms=4, color=colour, label=f"{name}, {estimate_name}")
            point_at(ax, brewster, f"{name}, Brewster mode", color=colour)
    axes[0].legend().remove()
    legend_beside(axes[1])
    axes[1].axhline(0, color="0.7", lw=0.6, zorder=0)
    for ax in axes:
        ax.set(xlabel=f"{ax.get_xlabel()}R", ylabel=f"{ax.get_ylabel()} R")


def three_splittings(figure: "Figure", l: int, kmax: float) -> None:
    axes = figure.subplots(2, sharex=True)
    _panels(axes, three_profiles(), l, kmax, analysis.diagonal_splitting, "single mode")
    axes[0].set_xlabel("")
    axes[0].set_title(f"(a) l = {l}", loc="left")
    axes[1].set_title("(b)", loc="left")


def wide_well(figure: "Figure") -> None:
    axes = figure.subplots(2, 2).ravel()
    te, tm = both_spectra(spheres.wide_well(), 20, 50)
    spectrum_and_well(axes[0], axes[1], te, tm, analysis.brewster_mode(tm, te).k[0])
    cases = [
        Case("$r_0$ = 0.1 R", te.sphere, "k"),
        Case("$r_0$ = 0.2 R", spheres.wide_well(cutoff=0.2), "C3"),
        Case("$r_0$ = 0.1 R, sharp edge", spheres.wide_well(smooth_edge=False), "C0"),
    ]
    _panels(axes[2:], cases, 20, 36, analysis.reexpanded_splitting, "re-expansion")
    for letter, ax in zip("abcd", axes, strict=True):
        ax.set_title(f"({letter})", loc="left")
