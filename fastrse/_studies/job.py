"""What a scan computes at a point, and the runs of points that a worker takes at a time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._checks import collected_warnings
from .._ranges import wavelength_range
from .._resonances.regions import Window
from .._resonances.wavelengths import BandSearch, Choice, search_near, widening_bands
from .._resonances.window import checked_medium, doubts_about, search_window
from .._solve.solver import plan_solve
from .._spectrum.spectrum import Spectrum, asked_in
from .._sphere.layers import Sphere, structure_of
from .._sphere.piecewise import SAMPLE_X
from .._units import vacuum_wavelength

# What is kept of each mode, and the value that pads a point with fewer modes.
PADDING = {
    "k": complex(np.nan, np.nan),
    "Q": np.nan,
    "log10_Q": np.nan,
    "error": np.nan,
    "family": np.array("", "U7"),
    "radial_order": np.int32(0),
    "trusted": False,
    "material_error": np.nan,
    "l": np.int32(0),  # which only a scan by wavelength keeps
}
OF_MATERIALS = "material_error"  # which only a scan with materials keeps
OK, INCOMPLETE, FAILED = "ok", "incomplete", "failed"
FINGERPRINT_SIZE = 4

_INTEGRALS = chebyshev.chebval(1, chebyshev.chebint(np.eye(len(SAMPLE_X)), lbnd=-1))
_SAMPLE_WEIGHTS = np.linalg.solve(chebyshev.chebvander(SAMPLE_X, len(SAMPLE_X) - 1).T, _INTEGRALS) / 2

Channel = tuple[int, str]  # l and polarisation
EVERY_L = 0  # the l of a channel in a scan by wavelength


def fingerprint(sphere: Sphere) -> np.ndarray:
    """A few numbers that tell spheres apart, and that differ only by rounding from machine to machine."""
    structure = structure_of(sphere)
    if dispersion := structure.dispersion:
        values = np.array(
            [model.fingerprint * (1 + 1j * dispersion.micrometres) for model in dispersion.models]
        )[:, None]
        structure = structure.frozen(values, values[:, 0])
    x = structure.eps.sample_radii / sphere.radius
    weights = (x[:, -1:] - x[:, :1]) * _SAMPLE_WEIGHTS * np.exp((0.7 + 5.3j) * x)
    moments = [np.vdot(weights, profile.samples) for profile in (structure.eps, structure.mu)]
    return np.array(
        [complex(sphere.radius, structure.perfect_core), structure.background_eps, *moments], complex
    )


def same_sphere(first: np.ndarray, second: np.ndarray) -> bool:
    return bool((np.abs(first - second) <= 1e-13 * np.abs(first) + [0, 0, 1e-13, 1e-13]).all())


class Task(NamedTuple):
    """Consecutive points, for consecutive channels."""

    first_point: int
    first_channel: int
    points: list[dict[str, Any]]
    channels: list[Channel]


# A task's results as plain arrays: "start" (first point and channel), "unit", "sources",
# "fingerprints" (points, 4),
# "count", "status" and "message" (points, channels), and the PADDING columns with all modes end to end.
Batch = dict[str, np.ndarray]


class ByWavelength(NamedTuple):
    """The ends of a band, or the one wavelength to be near. Text with a unit is converted for each sphere."""

    wavelengths: tuple[Any, ...]
    choice: Choice

    def in_unit_of(self, sphere: Sphere) -> tuple[float, ...]:
        if len(self.wavelengths) == 1:
            return (vacuum_wavelength("near", self.wavelengths[0], sphere.unit),)
        return wavelength_range(self.wavelengths[0], self.wavelengths[1], sphere.unit)

    def spectrum(self, sphere: Sphere, pol: str) -> Spectrum:
        (first, *last), choice = self.in_unit_of(sphere), self.choice._replace(pol=[pol])
        found = (
            BandSearch(sphere, first, last[0], choice).run() if last else search_near(sphere, first, choice)
        )
        return asked_in(found, *self.wavelengths)

    def band(self, sphere: Sphere) -> tuple[float, float]:
        """The first that is searched."""
        first, *last = self.in_unit_of(sphere)
        return (first, last[0]) if last else next(widening_bands(sphere, first))


@dataclass(frozen=True)
class Job:
    make_sphere: Callable[..., Sphere]
    window: Window
    solve_options: dict[str, Any] | None  # None for `resonances`
    by_wavelength: ByWavelength | None = None  # in place of the window

    def sphere(self, values: dict[str, Any]) -> Sphere:
        sphere = self.make_sphere(**values)
        if not isinstance(sphere, Sphere):
            raise TypeError(f"make_sphere must return a Sphere, not {sphere!r:.60}")
        return sphere

    def fingerprint_at(self, values: dict[str, Any]) -> np.ndarray:
        """NaN if there is no sphere there."""
        try:
            with collected_warnings():
                return fingerprint(self.sphere(values))
        except Exception:
            return np.full(FINGERPRINT_SIZE, np.nan, complex)

    def spectrum(self, sphere: Sphere, channel: Channel, seeds: dict[Channel, np.ndarray]) -> Spectrum:
        """`seeds` holds each channel's last roots, and gets the new ones."""
        l, pol = channel
        if self.by_wavelength:
            return self.by_wavelength.spectrum(sphere, pol)
        if self.solve_options is None:
            spectrum, seeds[channel] = search_window(
                checked_medium(sphere, pol, self.window), l, self.window, seeds.get(channel)
            )
            return spectrum
        spectrum = plan_solve(sphere, l, pol, **self.solve_options)[0]()
        return spectrum[self.window.holds(spectrum.k)]


def _reason(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


def _as_batch(
    task: Task,
    fingerprints: np.ndarray,
    outcomes: list[tuple[dict[str, np.ndarray], str, str]],
    unit: str = "",
    sources: Iterable[str] = (),
) -> Batch:
    shape = (len(task.points), len(task.channels))
    modes, statuses, messages = zip(*outcomes, strict=True)
    batch = {
        name: np.concatenate(
            [np.full(0, padding), *(each[name] for each in modes if each)], dtype=np.asarray(padding).dtype
        )
        for name, padding in PADDING.items()
    }
    return batch | {
        "start": np.array(task[:2]),
        "unit": np.array(unit),
        "sources": np.array("\n".join(sources)),
        "fingerprints": fingerprints,
        "count": np.reshape([len(each.get("k", ())) for each in modes], shape),
        "status": np.reshape(statuses, shape),
        # A file cannot hold NUL or a lone surrogate, which a message from anywhere might.
        "message": np.reshape(
            [text[:2000].replace("\0", " ").encode(errors="replace").decode() for text in messages], shape
        ),
    }


def run_task(job: Job, task: Task) -> Batch:
    """Seeds pass from point to point within a task only, so no digit depends on who ran what, or when."""
    fingerprints = np.full((len(task.points), FINGERPRINT_SIZE), np.nan, complex)
    outcomes: list[tuple[dict[str, np.ndarray], str, str]] = []
    seeds: dict[Channel, np.ndarray] = {}
    unit, sources = "", dict[str, None]()
    for number, values in enumerate(task.points):
        try:
            with collected_warnings() as remarks:
                sphere = job.sphere(values)
        except Exception as error:
            outcomes += [({}, FAILED, _reason(error))] * len(task.channels)
            continue
        fingerprints[number], unit = fingerprint(sphere), sphere.unit or ""
        if dispersion := structure_of(sphere).dispersion:
            sources |= dict.fromkeys(dispersion.sources)
        for channel in task.channels:
            try:
                spectrum = job.spectrum(sphere, channel, seeds)
            except Exception as error:
                outcomes.append(({}, FAILED, _reason(error)))
                continue
            doubts = doubts_about(spectrum) if job.solve_options is None else []
            modes = {name: getattr(spectrum, name) for name in PADDING}
            outcomes.append((modes, INCOMPLETE if spectrum.gaps else OK, "; ".join(remarks + doubts)))
    return _as_batch(task, fingerprints, outcomes, unit, sources)


def failed_task(task: Task, error: Exception) -> Batch:
    """For a task that took its worker down with it."""
    fingerprints = np.full((len(task.points), FINGERPRINT_SIZE), np.nan, complex)
    return _as_batch(
        task, fingerprints, [({}, FAILED, _reason(error))] * (len(task.points) * len(task.channels))
    )
