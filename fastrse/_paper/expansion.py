"""Figures 9 and 10: the convergence of the expansion for each form of the static pole."""

from typing import TYPE_CHECKING

import numpy as np

from .. import plots, spheres
from .._resonances.calls import resonances
from .._sphere.layers import Layer, Sphere
from .._studies.convergence import convergence
from .._threads import one_core
from ..plots._axes import inset
from .cases import IM_K, RE_K

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KMAX = 50


def _perturbation(figure: "Figure", target: Sphere) -> None:
    basis, rows = spheres.homogeneous(4), figure.subfigures(3, squeeze=False, height_ratios=(3, 4.4, 3))[:, 0]
    top, middle, bottom = (
        rows[0].subplots(),
        rows[1].subplots(2, 2, sharex=True, sharey=True),
        rows[2].subplots(),
    )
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
    for form, ax in zip(ds["form"].values, middle.flat, strict=True):
        for number, N in enumerate(ds["N"].values):
            errors = ds["relative_error"].sel(form=form, N=N).values
            ax.semilogy(
                ds["k_exact"].values.real, errors, ".", ms=4, color=f"C{number + 4}", label=f"N = {N}"
            )
        ax.set_title(form, fontsize="medium")
        ax.set(xlabel=RE_K, ylabel="relative error of k")
        ax.label_outer()
    rows[1].legend(*ax.get_legend_handles_labels(), fontsize="small", loc="outside upper center", ncols=4)
    plots.convergence(ds.isel(mode=np.flatnonzero(ds["family"] != "leaky")), ax=bottom)
    bottom.set_ylabel("relative error of k,\nleaky modes left out")


def size_perturbation(figure: "Figure") -> None:
    _perturbation(figure, Sphere([Layer(0.8, eps=4), Layer(1.0, eps=1)]))


def strength_perturbation(figure: "Figure") -> None:
    _perturbation(figure, spheres.homogeneous(9))
