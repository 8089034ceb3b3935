"""Figures 3, 11 and 13: the spectra, potentials and mode spacings of graded spheres."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .. import analysis, plots, spheres
from .._checks import POLARISATIONS
from .._resonances.calls import resonances
from .._spectrum.spectrum import Spectrum
from .._sphere.layers import Sphere
from ..plots._axes import inset, legend_beside
from .cases import IM_K, RE_K, both_spectra, point_at, three_profiles, without_leaky

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def spectrum_and_well(left: "Axes", right: "Axes", te: Spectrum, tm: Spectrum, brewster: complex) -> None:
    """The k plane with the profile inset, and the fundamental modes in their potentials."""
    plots.spectrum(te, tm, ax=left, labels=POLARISATIONS)
    left.set(xlabel=RE_K, ylabel=IM_K)
    left.legend(fontsize="small", loc="upper left")
    plots.profile(te.sphere, ax=inset(left, (0.8, 0.73, 0.18, 0.24)), color="k").set_xlabel("r/R")
    for spectrum in (te, tm):
        plots.field(spectrum[spectrum.radial_order == 1], ax=right)
    right.set(xlabel="r/R", ylabel="Re VR², and the field")
    place = (brewster.real, math.log10(-brewster.imag))
    arrow = {"arrowstyle": "->", "color": "0.3", "shrinkB": 4}
    left.annotate(
        "Brewster mode", place, (15, -25), textcoords="offset points", arrowprops=arrow, size="small"
    )


def _logarithmic_tail(ax: "Axes", sphere: Sphere, power: int) -> None:
    """ε − 1 ∝ (R − r)^p reflects as 1/k^p, so Im k falls as −(p/L) ln Re k."""
    spectra = [without_leaky(each) for each in both_spectra(sphere, 20, 400)]
    for spectrum, colour in zip(spectra, ("C0", "C3"), strict=True):
        ax.plot(spectrum.k.real, spectrum.k.imag, ".", ms=1.5, color=colour)
    last, k = np.mean([each.k[-1] for each in spectra]), np.geomspace(20, 400)
    slope = power / analysis.optical_path_length(sphere)
    ax.plot(k, last.imag - slope * np.log(k / last.real), "k--", lw=0.8, label=f"−({power}/L) ln k")
    ax.legend(fontsize="x-small", loc="upper right", frameon=False, handlelength=1.5, borderpad=0)
    ax.set(xscale="log", xlabel=RE_K, ylabel=IM_K)
    ax.set_xticks([20, 100, 400], ["20", "100", "400"])
    ax.set_xticks([], minor=True)


def spectra_and_potentials(figure: "Figure") -> None:
    rows = figure.subplots(3, 2)
    for power, (case, (left, right)) in enumerate(zip(three_profiles(), rows, strict=True)):
        te, tm = both_spectra(case.sphere, 20, 60)
        spectrum_and_well(left, right, te, tm, analysis.brewster_mode(tm).k[0])
        left.set_title(f"({'ace'[power]}) {case.name}", loc="left")
        right.set_title(f"({'bdf'[power]})", loc="left")
        if power:
            _logarithmic_tail(inset(left, (0.43, 0.62, 0.28, 0.35)), case.sphere, power)
        if case.name == "linear":
            r = np.linspace(0.3, 1.25, 300)
            well = analysis.morse_fit(case.sphere, 20, "TE", te[te.radial_order == 1].k[0].real)
            right.plot(r, well.potential(r), "k:", label="Morse fit, TE")
        legend_beside(right)


def excited_states(figure: "Figure") -> None:
    tm = resonances(spheres.quadratic(), 20, "TM", 20)
    for order, ax in enumerate(figure.subplots(2, 2, sharex=True, sharey=True).flat, 1):
        mode = tm[tm.radial_order == order]
        plots.field(mode, ax=ax, rescaled=True)
        title = f"WG {order}: kR = {mode.k[0].real:.4f} − {-mode.k[0].imag:.3e} i"
        ax.set_title(title, fontsize="medium")
        ax.set(xlabel="r/R", ylabel="Re VR², and the field", ylim=(-1050, 1050))
        ax.legend(fontsize="small", loc="lower right")
        ax.label_outer()


def separations(figure: "Figure") -> None:
    axes = figure.subplot_mosaic("ab;ac", width_ratios=(3.5, 1))
    (ax, permittivity, index), r = (axes[name] for name in "abc"), np.linspace(0, 1.2, 601)
    for name, sphere, colour in three_profiles():
        te, tm = both_spectra(sphere, 80, 200)
        path = analysis.optical_path_length(sphere)
        for spectrum, look in ((te, "-"), (tm, ".")):
            modes, label = without_leaky(spectrum), f"{name}, {spectrum.pol[0]}"
            spacing = analysis.mode_spacing(modes) * path / (2 * math.pi)
            ax.plot(modes.k.real, spacing, look, color=colour, lw=1, ms=3, label=label)
        point_at(ax, analysis.brewster_mode(tm).k[0].real, f"{name}, Brewster mode", color=colour)
        permittivity.plot(r, sphere.eps(r), color=colour, lw=1)
        index.plot(r, np.sqrt(sphere.eps(r)), color=colour, lw=1)
    point_at(ax, analysis.critical_wavenumber(sphere, 80), "critical k", color="0.4", mfc="w")
    ax.axhline(1, color="0.7", lw=0.6, zorder=0, label="limit of large k")
    ax.plot([], [], ls="none", label=" ")  # so that each profile keeps a column of the legend
    ax.set(xlabel=RE_K, ylabel="Δk / (2π/L)")
    figure.legend(fontsize="small", loc="outside lower center", ncols=4)
    permittivity.set(xlabel="r/R", ylabel="ε")
    index.set(xlabel="r/R", ylabel="n")
