"""Figures 1, 2, 6, 7 and 8: the homogeneous sphere and the slab, against rays and phases."""

from typing import TYPE_CHECKING

import numpy as np

from .. import analysis, plots, spheres
from .._checks import POLARISATIONS
from .._resonances.calls import resonances
from ..plots._axes import POL_COLOURS, POL_MARKERS, inset, legend_beside
from .cases import IM_K, RE_K, both_spectra, mark, without_leaky

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def spectrum_and_linewidths(figure: "Figure", index: float, l: int, kmax: float) -> None:
    sphere = spheres.homogeneous(index**2)
    spectra, k = both_spectra(sphere, l, kmax), np.linspace(0.8 * l / index, kmax, 3000)
    whole, near = figure.subplots(2, sharex=True)
    for ax, scale in ((whole, "log"), (near, "linear")):
        plots.spectrum(*spectra, ax=ax, scale=scale, labels=POLARISATIONS)
        for pol, colour in POL_COLOURS.items():
            rays = -analysis.fresnel_linewidth(sphere, l, pol, k) / 2
            phases = analysis.phase_functions(sphere, l, pol, k)[1].imag / index
            for im_k, dashes, name in ((rays, "-", "Fresnel"), (phases, "--", "phase analysis")):
                height = np.log10(-im_k) if scale == "log" else im_k
                ax.plot(k, height, dashes, color=colour, lw=0.9, label=f"{pol}, {name}", scaley=False)
        mark(ax, analysis.critical_wavenumber(sphere, l), "$k_c$ " * (ax is whole))
        mark(ax, analysis.brewster_wavenumber(sphere, l), "     $k_b$" * (ax is whole))
    whole.legend(fontsize="small")
    whole.set(xlabel="", ylabel=IM_K, title=f"n = {index:g}, l = {l}")
    whole.title.set_x(0.85)
    deepest = analysis.brewster_mode(spectra[1]).k[0].imag
    near.set(xlabel=RE_K, ylabel=IM_K, xlim=(0, kmax), ylim=(1.25 * deepest, -0.05 * deepest))
    near.legend().remove()


def _ray_sketch(ax: "Axes") -> None:
    ax.axhspan(-1, 0, color="0.88")
    ax.axvline(0, color="k", ls=":", lw=0.7)
    for start, end in (((-0.45, -0.9), (0, 0)), ((0, 0), (0.8, 0.4)), ((-0.45, -0.9), (0, -0.9))):
        ax.annotate("", end, start, arrowprops={"arrowstyle": "->", "shrinkA": 0, "shrinkB": 0})
    names = {"θ": (-0.15, -0.5), "p": (-0.25, -0.84), "$n_1k$": (-0.62, -0.45), "$n_2k$": (0.25, 0.33)}
    for name, (x, y) in (names | {"$n_1$": (0.7, -0.3), "$n_2$": (-0.9, 0.1)}).items():
        ax.text(x, y, name, fontsize="small")
    ax.set(xlim=(-1, 1), ylim=(-1, 0.6), xticks=[], yticks=[])


def brewster_against_index(figure: "Figure") -> None:
    ax, indices = figure.subplots(), np.linspace(1.2, 5, 39)
    balls = [spheres.homogeneous(index**2) for index in indices]
    for l, colour in ((20, "C0"), (80, "C3")):
        exact = [analysis.brewster_mode(resonances(ball, l, "TM", 1.7 * l)).k[0].real for ball in balls]
        rays = [analysis.brewster_wavenumber(ball, l) for ball in balls]
        ax.plot(indices, exact, "o", ms=4, mfc="none", color=colour, label=f"Brewster mode, l = {l}")
        ax.plot(indices, rays, color=colour, lw=1, label=f"ray optics, l = {l}")
    ax.set(xlabel="refractive index $n_1$", ylabel=RE_K)
    ax.legend(fontsize="small", loc="center left")
    _ray_sketch(inset(ax, (0.55, 0.2, 0.36, 0.4)))


def phases(figure: "Figure") -> None:
    ax, sphere, k = figure.subplots(), spheres.homogeneous(4), np.linspace(8, 40, 3000)
    plots.spectrum(
        *map(without_leaky, both_spectra(sphere, 20, 40)), ax=ax, scale="linear", labels=POLARISATIONS
    )
    for pol, colour in POL_COLOURS.items():
        psi, phi = analysis.phase_functions(sphere, 20, pol, k)
        ax.plot(k, phi.real, color=colour, label=f"Re Φ, {pol}")
        ax.plot(k, phi.imag / 2, "--", color=colour, lw=1, label=f"Im Φ/n, {pol}")
    for order in range(int(psi.max() / np.pi) + 2):
        ax.plot(k, psi - order * np.pi, "k:", lw=0.8, label=None if order else "Ψ − jπ,\nj = 0, 1, …")
    mark(ax, analysis.brewster_wavenumber(sphere, 20), "$k_b$", "C2")
    ax.set(xlabel=RE_K, ylabel=f"phase, and {IM_K}", xlim=(8, 40), ylim=(-1.3, 1.7))
    ax.set_title("index n = 2, l = 20", loc="right", fontsize="medium")
    legend_beside(ax)


def slab(figure: "Figure") -> None:
    ax, sphere, k = figure.subplots(), spheres.homogeneous(4), np.linspace(20, 45, 3000)
    for pol, colour in POL_COLOURS.items():
        for parity, face in (("even", colour), ("odd", "none")):
            modes = analysis.slab_modes(sphere, 20, pol, parity, 45)
            modes = modes[modes.imag < 0]
            label = f"{pol}, {parity}"
            ax.plot(modes.real, modes.imag, POL_MARKERS[pol], ms=4, color=colour, mfc=face, label=label)
        rays = -analysis.slab_linewidth(sphere, 20, pol, k) / 2
        ax.plot(k, rays, color=colour, lw=0.9, label=f"{pol}, Fresnel")
    mark(ax, analysis.brewster_wavenumber(sphere, 20), "$k_b$")
    ax.set(xlabel="Re ka", ylabel="Im ka", ylim=(-0.9, 0.02))
    ax.legend(fontsize="small", loc="lower right")
