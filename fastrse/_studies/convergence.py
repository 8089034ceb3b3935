"""`convergence`: the expansion's error against N, with the exact resonances as the answer."""

import math
import time
from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
import xarray
from scipy.optimize import linear_sum_assignment

from .._checks import channel_settings, channels_of, one_of, one_or_more, real_number, whole_number
from .._expansion.problem import Setup, has_static_pole
from .._expansion.static import STATIC_SETS
from .._limits import MAX_N
from .._progress import progress_bar
from .._radial.medium import Medium
from .._resonances.calls import resonances
from .._solve.memory import check_memory
from .._solve.solver import check_expandable, plan_solve, solve
from .._spectrum.columns import with_real_parts
from .._spectrum.spectrum import Spectrum
from .._sphere.describing import result_attributes
from .._sphere.layers import Sphere, checked_sphere

FORMAT, VERSION = "fastrse-convergence", 1
_POLE_FORMS: dict[str, dict[str, Any]] = {"ML4": {}} | {
    f"ML3-{name}": {"method": "ML3", "static": name} for name in STATIC_SETS
}
_ROUNDING_FLOOR = 1e-13  # errors below it say nothing about the order


def _spectrum(medium: Medium, l: int, N: int, kmax: float, options: dict[str, Any]) -> Spectrum:
    """The expansion up to a little past kmax, from only its lowest modes where that is quicker."""
    reach = kmax + 2 * medium.spacing / medium.radius
    lowest = int(l / 2 + 1.2 * medium.optical_path * medium.radius * reach / math.pi) + 8
    while 12 * lowest < N:
        spectrum = plan_solve(medium.sphere, l, medium.pol, N, lowest=lowest, **options)[0]()
        if np.abs(spectrum.k).max() > reach:
            return spectrum
        lowest *= 2  # spurious roots took the places
    return plan_solve(medium.sphere, l, medium.pol, N, **options)[0]()


def _matched(exact: np.ndarray, spectrum: Spectrum, spacing: float) -> np.ndarray:
    """The eigenvalue that belongs to each exact mode, each used once; NaN where none is clearly its own."""
    matched = np.full(len(exact), complex(np.nan, np.nan))
    between = np.abs(exact[:, None] - exact) + np.diag(np.full(len(exact), np.inf))
    distances = np.abs(exact[:, None] - spectrum.k)
    own = distances < 0.35 * between.min(axis=1, initial=spacing)[:, None]
    own |= spectrum.trusted & (distances <= 2 * spectrum.error)  # modes closer together than the error
    modes, eigenvalues = linear_sum_assignment(np.where(own, (distances / spacing) ** 2, 1e6))
    clear = own[modes, eigenvalues]
    matched[modes[clear]] = spectrum.k[eigenvalues[clear]]
    return matched


def _fitted_order(sizes: np.ndarray, errors: np.ndarray) -> float:
    usable = errors > _ROUNDING_FLOOR
    return -np.polyfit(np.log(sizes[usable]), np.log(errors[usable]), 1)[0] if usable.sum() > 1 else np.nan


def convergence(
    sphere: Sphere,
    l: int | Iterable[int],
    pol: str | Iterable[str],
    N: Iterable[int],
    kmax: float,
    *,
    kmin: float = 0.0,
    qmin: float = 0.0,
    forms: str | Iterable[str] | None = None,
    accuracy: float = 1e-8,
    basis_eps: float | None = None,
    progress: bool | None = None,
) -> xarray.Dataset:
    """How the expansion approaches each exact mode in a window as N grows.

    Args:
        sphere: The sphere.
        l: The angular momentum, or several. Each mode then has its `l` and `pol`, and `seconds` is the sum.
        pol: "TE", "TM" or both.
        N: The basis sizes.
        kmax: With `kmin` and `qmin`, the window, as for `resonances`.
        forms: Any of "ML4", "ML3-VC", "ML3-VSC" and "ML3-MVSC"; by default all. In TE with μ = 1
            they coincide, and the one form is called "TE".
        accuracy: The relative error for which `N_needed` is estimated.
        basis_eps: As for `solve`.
        progress: Whether to show a progress bar; by default only on a terminal.

    Returns:
        By (form, N, mode): `k` and `relative_error`, NaN where no eigenvalue is clearly that mode's.
        By (form, N): `seconds`. By mode: `k_exact` and `family`. By (form, mode): the fitted `order`;
        `k_extrapolated`, by Richardson's rule in 1/N³ from the two largest N, with its true relative
        `extrapolated_error`; and `N_needed`, by the 1/N³ law from the largest N.

    >>> from fastrse import spheres
    >>> ds = convergence(spheres.homogeneous(9), l=20, pol="TE", N=[200, 400, 800], kmax=15)
    >>> round(float(ds["order"].median()))
    3
    """
    sphere, channels = checked_sphere(sphere), channels_of(l, pol)
    sizes = np.array(sorted(one_or_more("N", N, lambda each: whole_number("N", each, 2, MAX_N))))
    check_expandable(sphere)
    accuracy = real_number("accuracy", accuracy, positive=True)
    has_pole = any(has_static_pole(sphere, each) for _, each in channels)
    offered = _POLE_FORMS if has_pole else {"TE": {}} | _POLE_FORMS
    default = list(_POLE_FORMS) if has_pole else ["TE"]
    names = (
        default
        if forms is None
        else one_or_more("forms", forms, lambda each: one_of("forms", each, list(offered)))
    )
    runs = list(product(enumerate(names), channels))
    for (_, name), channel in runs:
        check_memory(sphere, Setup(*channel, int(sizes[-1]), static=offered[name].get("static")), False)
    exact = resonances(sphere, **channel_settings(channels), kmax=kmax, kmin=kmin, qmin=qmin)

    k, seconds = np.empty((len(names), len(sizes), len(exact)), complex), np.zeros((len(names), len(sizes)))
    with progress_bar(
        progress,
        "convergence",
        len(runs) * len(sizes),
        seconds=len(runs) * 2e-10 * float((sizes**3.0).sum()),
        remark=f"The time grows as the cube of N, which goes up to {sizes[-1]}",
    ) as bar:
        for (row, name), channel in runs:
            options: dict[str, Any] = offered[name] | {"basis_eps": basis_eps}
            medium, own = Medium(sphere, channel[1]), (exact.l == channel[0]) & (exact.pol == channel[1])
            solve(sphere, *channel, 2, **options)  # so that no time below includes compiling
            for column, size in enumerate(sizes.tolist()):
                start = time.perf_counter()
                spectrum = _spectrum(medium, channel[0], size, exact.settings["kmax"], options)
                seconds[row, column] += time.perf_counter() - start
                spacing = math.pi / abs(medium.index_outside) / medium.radius
                k[row, column, own] = _matched(exact.k[own], spectrum, spacing)
                bar.update()

    errors = np.abs(k - exact.k) / np.abs(exact.k)
    orders = np.array([[_fitted_order(sizes, of_mode) for of_mode in of_form.T] for of_form in errors])
    extrapolated = np.full(k[:, -1].shape, complex(np.nan, np.nan))
    if len(sizes) > 1:
        extrapolated = k[:, -1] + (k[:, -1] - k[:, -2]) / ((sizes[-1] / sizes[-2]) ** 3 - 1)
    needed = np.where(
        errors[:, -1] < min(accuracy, _ROUNDING_FLOOR),
        sizes[-1],
        np.ceil(sizes[-1] * np.cbrt(errors[:, -1] / accuracy)),
    )
    by_mode = ("form", "mode")
    settings = {name: exact.settings[name] for name in ("l", "pol", "kmin", "kmax", "qmin")}
    settings |= {"accuracy": accuracy, "basis_eps": spectrum.settings["basis_eps"]}
    dataset = xarray.Dataset(
        {
            "k": (("form", "N", "mode"), k),
            "relative_error": (("form", "N", "mode"), errors),
            "seconds": (("form", "N"), seconds),
            "k_exact": ("mode", exact.k.copy()),
            "family": ("mode", exact.family.copy()),
            "order": (by_mode, orders.reshape(extrapolated.shape)),
            "k_extrapolated": (by_mode, extrapolated),
            "extrapolated_error": (by_mode, np.abs(extrapolated - exact.k) / np.abs(exact.k)),
            "N_needed": (by_mode, needed),
            "complete": exact.complete,
        },
        {"form": names, "N": sizes},
        settings | result_attributes(FORMAT, VERSION, sphere, settings),
    )
    if len(channels) > 1:
        dataset = dataset.assign(l=("mode", exact.l.copy()), pol=("mode", exact.pol.copy()))
        del dataset.attrs["l"], dataset.attrs["pol"]
    if exact.why_empty:
        dataset.attrs["why_empty"] = exact.why_empty
    return with_real_parts(dataset)
