"""`solve`: the paper's method."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from .._checks import channel_settings, channels_of, one_of, real_number, whole_number
from .._expansion.coefficients import Coefficients, expand
from .._expansion.problem import Problem, Setup
from .._expansion.static import STATIC_SETS
from .._limits import MAX_BASIS_CONTRAST, MAX_L_EXPANSION, MAX_N
from .._progress import announce
from .._radial.families import families
from .._radial.medium import Medium
from .._spectrum.spectrum import Spectrum, build_spectrum, joined_spectra
from .._sphere.layers import Sphere, checked_sphere, structure_of, without_dispersion
from .interrupting import interruptibly
from .memory import check_memory
from .trust import distances_to_roots

_BRIEF_N = 800  # up to here no LAPACK call lasts long enough to hold up Ctrl-C
_DIGIT = 10  # Im k gives a Q only where it is this many times the error


def relative_basis_eps(sphere: Sphere, basis_eps: Any) -> float:
    if basis_eps is None:
        return 4.0
    relative = real_number("basis_eps", basis_eps, positive=True) / sphere.background_eps.real
    if abs(relative - 1) < 1e-6:
        raise ValueError(
            f"basis_eps = {basis_eps:g} equals the background, so the basis sphere has no resonances. "
            "Leave it out, or choose a few times background_eps"
        )
    if not 1 / MAX_BASIS_CONTRAST <= relative <= MAX_BASIS_CONTRAST:
        raise ValueError(
            f"basis_eps differs from the background by a factor that is past the limit of {MAX_BASIS_CONTRAST:g}"
        )
    return relative


def check_expandable(sphere: Sphere) -> None:
    without_dispersion(sphere, "the expansion")
    if structure_of(sphere).perfect_core:
        raise ValueError(
            "the expansion needs a finite permittivity, and the core is a perfect conductor; use resonances()"
        )


def static_choice(method: Any, static: Any, static_size: Any) -> tuple[str, str | None, int | None]:
    """The three arguments that choose the static pole's form, checked."""
    if one_of("method", method, ("ML4", "ML3")) == "ML4":
        if static is not None or static_size is not None:
            raise ValueError("static and static_size belong to method='ML3'; ML4 has no static modes")
        return "ML4", None, None
    size = None if static_size is None else whole_number("static_size", static_size, 1, 4 * MAX_N)
    return "ML3", one_of("static", "VC" if static is None else static, STATIC_SETS), size


def _modes(
    sphere: Sphere, setup: Setup, lowest: int | None, with_vectors: bool
) -> tuple[np.ndarray, Coefficients | None, float]:
    """The true k with Re k ≥ 0 in order, their coefficients, and the basis's largest n|k|."""
    problem = Problem(sphere, setup)
    scaled, vectors = problem.modes(lowest and 2 * lowest + 2, with_vectors)
    k = scaled / (np.sqrt(complex(sphere.background_eps)) * sphere.radius) + 0.0  # no −0 on the axis
    (chosen,) = ((k.real >= 0) & np.isfinite(k)).nonzero()
    chosen = chosen[np.abs(k[chosen]).argsort()[:lowest]]
    chosen = chosen[np.lexsort((-k[chosen].imag, k[chosen].real))]
    coefficients = None if vectors is None else expand(problem, sphere, scaled[chosen], vectors[:, chosen])
    return k[chosen], coefficients, problem.basis.index * abs(problem.basis.k[-1])


def solve(
    sphere: Sphere,
    l: int | Iterable[int],
    pol: str | Iterable[str],
    N: int,
    *,
    method: str = "ML4",
    static: str | None = None,
    static_size: int | None = None,
    basis_eps: float | None = None,
    lowest: int | None = None,
    coefficients: bool = False,
) -> Spectrum:
    """The N-state resonant-state expansion, unrefined: every eigenvalue with Re k ≥ 0.

    The upper part of that spectrum is an artefact of truncation. `error` is each eigenvalue's measured
    distance from a true resonance, and `trusted` marks those within 1e-3 of |k|.

    Args:
        sphere: The sphere. The basis sphere has the last layer's radius.
        l: The angular momentum, from 1; or a list or range of them.
        pol: "TE", "TM", or a list of both.
        N: The number of basis states, both signs of Re k counted. One more is taken to keep a pair whole.
        method: The form of the static pole, "ML4" or "ML3". It has no effect in TE unless μ ≠ 1.
        static: ML3's set of static modes: "VC" (the default), "VSC" or "MVSC".
        static_size: The number of ML3's static modes, besides λ = 0. By default as many as basis states.
        basis_eps: The basis sphere's permittivity; by default 4 times the background's.
        lowest: Find only this many eigenvalues of smallest |k|, by Arnoldi's method.
        coefficients: Keep the expansion coefficients, which `Spectrum.fields` needs too. For one l and pol only.

    >>> from fastrse import spheres
    >>> s = solve(spheres.linear(), l=80, pol="TE", N=800)
    >>> float(s[s.family == "WG"].k[0].real.round(5))
    54.12054
    """
    sphere, channels = checked_sphere(sphere), channels_of(l, pol)
    if coefficients and len(channels) > 1:
        raise ValueError("coefficients belong to the basis of one l and polarisation: solve each by itself")
    options = (method, static, static_size, basis_eps, lowest, bool(coefficients))
    plans = [plan_solve(sphere, each, name, N, *options) for each, name in channels]
    announce(sum(seconds for _, seconds in plans), f"The time grows as the cube of N = {N}")
    parts = [run() for run, _ in plans]
    return (
        joined_spectra(parts, {**parts[0].settings, **channel_settings(channels)}) if parts[1:] else parts[0]
    )


def plan_solve(
    sphere: Sphere,
    l: int,
    pol: str,
    N: int,
    method: str = "ML4",
    static: str | None = None,
    static_size: int | None = None,
    basis_eps: float | None = None,
    lowest: int | None = None,
    coefficients: bool = False,
) -> tuple[Callable[[], Spectrum], float]:
    """The checked work for one l and polarisation, and its rough time in seconds."""
    if l > MAX_L_EXPANSION:
        raise ValueError(
            f"l = {l} is past the expansion's limit of {MAX_L_EXPANSION}; use resonances() with a window"
        )
    N = whole_number("N", N, 2, 10**15)
    method, static, static_size = static_choice(method, static, static_size)
    setup = Setup(l, pol, N, relative_basis_eps(sphere, basis_eps), static, static_size)
    lowest = None if lowest is None else whole_number("lowest", lowest, 1, (N + 1) // 2)
    check_expandable(sphere)
    medium = Medium(sphere, pol)
    check_memory(sphere, setup, coefficients)
    whole_number("N", N, 2, MAX_N)
    seconds = 1e-10 * N**3 * (0.2 if lowest else 1 + coefficients) * (1 if medium.is_lossless else 3)
    return partial(_solved, medium, setup, method, lowest, coefficients), seconds


def _solved(medium: Medium, setup: Setup, method: str, lowest: int | None, coefficients: bool) -> Spectrum:
    sphere, (l, pol, N) = medium.sphere, setup[:3]
    compute = partial(_modes, sphere, setup, lowest, coefficients)
    k, expansion, reach = interruptibly(compute) if max(N, setup.static_size or 0) > _BRIEF_N else compute()
    reach *= medium.radius / sphere.radius
    errors, trusted = distances_to_roots(medium, l, k * medium.radius, reach)
    errors /= medium.radius
    with np.errstate(divide="ignore", invalid="ignore"):
        log10_Q = np.where(
            trusted & (np.abs(k.imag) > _DIGIT * errors), np.log10(k.real / np.abs(2 * k.imag)), np.nan
        )
    settings = {"solver": "solve", "l": l, "pol": pol, "N": N, "method": method, "static": setup.static}
    settings |= {"static_size": setup.static_size, "lowest": lowest}
    settings["basis_eps"] = setup.basis_eps * sphere.background_eps.real
    family = np.where(trusted, families(k * medium.radius * medium.index_outside, l), "")
    return build_spectrum(
        sphere, settings, complete=False, coefficients=expansion,
        k=k, error=errors, log10_Q=log10_Q, l=l, pol=pol, family=family, radial_order=0, trusted=trusted,
    )  # fmt: skip
