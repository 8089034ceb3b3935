"""Figures 9 and 10: the convergence of the expansion for each form of the static pole."""

from typing import TYPE_CHECKING

import numpy as np

from .. import plots, spheres
from .._resonances.calls import resonances
from .._sphere.layers import Layer, Sphere
from .._studies.convergence import convergence
from .._threads import one_core
from .cases import IM_K, RE_K, inset

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KMAX = 50


def _perturbation(figure: "Figure", target: Sphere) -> None:
    from matplotlib.lines import Line2D

    basis, (top, middle, bottom) = spheres.homogeneous(4), figure.subplots(3)
    spectra = [resonances(sphere, 20, "TM", _KMAX) for sphere in (basis, target)]
    plots.spectrum(*spectra, ax=top, scale="linear", labels=["basis", "target"])
    top.set(xlabel=RE_K, ylabel=IM_K, title="TM, l = 20")
    top.legend(fontsize="small", loc="center left")
    profiles = inset(top, (0.62, 0.17, 0.33, 0.5))
    for sphere in (basis, target):
        plots.profile(sphere, ax=profiles).set_xlabel("r/R")

    # At these sizes more threads gain little, and on a busy machine they cost a factor of ten.
    with one_core():
        ds = convergence(target, 20, "TM", [100, 200, 400, 800], _KMAX, progress=False)
    re_k, handles = ds["k_exact"].values.real, []
    for row, (form, marker) in enumerate(zip(ds["form"].values, "o+x.", strict=True)):
        handles.append(Line2D([], [], color="k", ls="none", marker=marker, mfc="none", label=form))
        for column, errors in enumerate(ds["relative_error"].values[row]):
            middle.plot(re_k, errors, marker, ms=4, mfc="none", mew=0.7, color=f"C{column + 4}")
    handles += [Line2D([], [], color=f"C{n + 4}", label=f"N = {N}") for n, N in enumerate(ds["N"].values)]
    middle.set(xlabel=RE_K, ylabel="relative error of k", yscale="log", xlim=top.get_xlim())
    middle.legend(handles=handles, fontsize="small", loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
    plots.convergence(ds.isel(mode=np.flatnonzero(ds["family"] != "leaky")), ax=bottom)
    bottom.set_title("whispering-gallery and Fabry–Pérot modes: median and range", fontsize="medium")


def size_perturbation(figure: "Figure") -> None:
    _perturbation(figure, Sphere([Layer(0.8, eps=4), Layer(1.0, eps=1)]))


def strength_perturbation(figure: "Figure") -> None:
    _perturbation(figure, spheres.homogeneous(9))
