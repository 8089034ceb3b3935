"""`convergence`: the expansion's error against N, with the exact resonances as the answer."""

from collections.abc import Iterable
from itertools import product

import numpy as np
import xarray

from .._checks import channel_settings, channels_of, one_of, one_or_more, real_number, whole_number
from .._expansion.problem import Setup, has_static_pole
from .._expansion.static import STATIC_SETS
from .._limits import MAX_N
from .._progress import progress_bar
from .._resonances.calls import resonances
from .._solve.memory import check_memory
from .._solve.solver import check_expandable, plan_solve, relative_basis_eps
from .._spectrum.columns import with_real_parts
from .._sphere.describing import result_attributes
from .._sphere.layers import Sphere, checked_sphere
from .matching import Matcher

FORMAT, VERSION = "fastrse-convergence", 1
_POLE_FORMS: dict[str, str | None] = {"ML4": None} | {f"ML3-{name}": name for name in STATIC_SETS}
_ROUNDING_FLOOR = 1e-13  # errors below it say nothing about the order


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
        By (form, N): the `seconds` spent, with shared work divided evenly.
        By mode: `k_exact` and `family`. By (form, mode): the fitted `order`;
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
    offered = _POLE_FORMS if has_pole else {"TE": None} | _POLE_FORMS
    default = list(_POLE_FORMS) if has_pole else ["TE"]
    names = (
        default
        if forms is None
        else one_or_more("forms", forms, lambda each: one_of("forms", each, list(offered)))
    )
    statics, relative_eps = [offered[name] for name in names], relative_basis_eps(sphere, basis_eps)
    for static, channel in product(statics, channels):
        check_memory(sphere, Setup(*channel, int(sizes[-1]), static=static), False)
        plan_solve(sphere, *channel, 2)  # which refuses an l that is too high
    exact = resonances(sphere, **channel_settings(channels), kmax=kmax, kmin=kmin, qmin=qmin)

    k, seconds = np.empty((len(names), len(sizes), len(exact)), complex), np.zeros((len(names), len(sizes)))
    runs = len(names) * len(channels)
    with progress_bar(
        progress,
        "convergence",
        runs * len(sizes),
        seconds=runs * 5e-9 * (20 + len(exact) / len(channels)) * float((sizes**2.0).sum()),
        remark=f"The time grows as the square of N, which goes up to {sizes[-1]}",
    ) as bar:
        for channel in channels:
            own = (exact.l == channel[0]) & (exact.pol == channel[1])
            matcher = Matcher(exact[own], *channel, exact.settings["kmax"], basis_eps)
            matcher.from_matrices(2, statics[-1])  # so that no time below includes compiling
            for column, size in enumerate(sizes.tolist()):
                for row, (found, spent) in enumerate(matcher.eigenvalues(size, statics)):
                    k[row, column, own] = found
                    seconds[row, column] += spent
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
    settings |= {"accuracy": accuracy, "basis_eps": relative_eps * sphere.background_eps.real}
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
