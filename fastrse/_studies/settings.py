"""A scan's arguments as a checked job, and what can be said of that job before and after it runs."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from .._checks import angular_momenta, collected_warnings, one_of, real_number, whole_number
from .._limits import MAX_N
from .._resonances.empty import why_no_modes_in_band, why_no_modes_in_window
from .._resonances.regions import Window
from .._resonances.wavelengths import BandSearch, Choice
from .._resonances.window import checked_medium, window_seconds
from .._solve.solver import plan_solve, static_choice
from .._sphere.describing import size_in_words
from .._sphere.layers import Sphere
from .._units import has_unit, vacuum_wavelength
from .job import EVERY_L, ByWavelength, Channel, Job

_SOLVE_OPTIONS = ("N", "method", "static", "static_size", "basis_eps", "lowest")


def _solve_options(solver: Any, options: dict[str, Any], window: Window) -> dict[str, Any] | None:
    if unknown := options.keys() - set(_SOLVE_OPTIONS):
        raise TypeError(f"scan() has no argument {min(unknown)!r}")
    options = {name: value for name, value in options.items() if value is not None}
    if one_of("solver", solver, ("resonances", "solve")) == "resonances":
        if options:
            raise ValueError(
                f"{min(options)} belongs to solver='solve', and the exact search does not take it"
            )
        return None
    if "N" not in options or window.qmin:
        raise ValueError(
            "solver='solve' needs N, and takes no qmin, since an expansion cannot resolve a high Q"
        )
    checked: dict[str, Any] = {"N": whole_number("N", options["N"], 2, MAX_N)}
    checked["method"], checked["static"], checked["static_size"] = static_choice(
        options.get("method", "ML4"), options.get("static"), options.get("static_size")
    )
    if "basis_eps" in options:
        checked["basis_eps"] = real_number("basis_eps", options["basis_eps"], positive=True)
    if "lowest" in options:
        checked["lowest"] = whole_number("lowest", options["lowest"], 1, (checked["N"] + 1) // 2)
    return checked


def _by_wavelength(wavelength: Any, near: Any, choice: Choice) -> ByWavelength:
    if wavelength is not None and near is not None:
        raise ValueError("give wavelength or near, not both")
    if near is None and (
        not np.iterable(wavelength) or isinstance(wavelength, str | dict) or len(list(wavelength)) != 2
    ):
        raise TypeError(
            f"wavelength must be the two ends of a range, not {wavelength!r:.60}. For a single one, give near"
        )
    name, given = ("wavelength", wavelength) if near is None else ("near", [near])
    values = [each if has_unit(each) else vacuum_wavelength(name, each, None) for each in given]
    return ByWavelength(tuple(values if any(map(has_unit, values)) else sorted(values)), choice)


def checked_job(
    make_sphere: Callable[..., Sphere], pols: list[str], solver: Any, options: dict[str, Any], **query: Any
) -> tuple[Job, list[int]]:
    """With the l of its channels. `query` holds l, kmin, kmax, qmin, wavelength, near and orders."""
    l, kmax, orders = query["l"], query["kmax"], query["orders"]
    window = Window.checked(query["kmin"], 1e300 if kmax is None else kmax, query["qmin"])
    window = window._replace(kmax=math.inf) if kmax is None else window
    solve_options = _solve_options(solver, options, window)
    if query["wavelength"] is None and query["near"] is None:
        if orders is not None:
            raise ValueError("orders goes with wavelength or near")
        if l is None or (kmax is None and solve_options is None):
            missing = "l is needed" if l is None else "kmax is needed"
            raise ValueError(f"{missing}: give l and kmax, the upper bound of |k|; or wavelength; or near")
        return Job(make_sphere, window, solve_options), angular_momenta(l)
    if kmax is not None or window.kmin or solve_options:
        raise ValueError("a scan by wavelength takes neither kmin and kmax, nor solver='solve'")
    orders = 1 if orders is None and query["near"] is not None else orders
    choice = Choice.checked(window.qmin or None, pols, l, orders)
    return Job(make_sphere, window, None, _by_wavelength(query["wavelength"], query["near"], choice)), [
        EVERY_L
    ]


def job_settings(job: Job) -> dict[str, Any]:
    """All that decides the modes at a point, apart from the channels."""
    if job.by_wavelength:
        (first, *last), choice = job.by_wavelength
        where = {"solver": "resonances_between", "wavelength": [first, *last]}
        return (where if last else {"solver": "resonances_near", "near": first}) | choice._asdict()
    window = {name: value for name, value in job.window._asdict().items() if value < math.inf}
    return (
        {"solver": "solve", **job.solve_options} if job.solve_options else {"solver": "resonances"}
    ) | window


def forecast(job: Job, values: dict[str, Any], channels: list[Channel]) -> tuple[float, str]:
    """The rough seconds of one point, and its size in words. A point that fails here will say so in its turn."""
    with collected_warnings():
        try:
            sphere = job.sphere(values)
        except Exception:
            return 0.0, "Its first point has no sphere"
        wavelength = (
            job.by_wavelength.in_unit_of(sphere)[0] if job.by_wavelength else 2 * math.pi / job.window.kmax
        )
        seconds, remark = (
            0.0,
            size_in_words(sphere, wavelength) if wavelength else "The time grows as the cube of N",
        )
        with suppress(ValueError):
            if job.by_wavelength:
                seconds = BandSearch(
                    sphere, *job.by_wavelength.band(sphere), job.by_wavelength.choice
                ).seconds
            elif job.solve_options:
                seconds = len(channels) * plan_solve(sphere, *channels[0], **job.solve_options)[1]
            else:
                medium = checked_medium(sphere, channels[0][1], job.window)
                seconds = window_seconds(medium, [l for l, _ in channels], job.window)
    return seconds, remark


def why_no_modes(job: Job, values: dict[str, Any], channels: list[Channel]) -> str:
    with collected_warnings():
        sphere = job.sphere(values)
    if query := job.by_wavelength:
        why = why_no_modes_in_band(sphere, *query.band(sphere), query.choice, query.in_unit_of(sphere)[0])
    else:
        why = why_no_modes_in_window(sphere, channels, job.window)
    return f"No point has a mode. The first is {values}. {why}"
