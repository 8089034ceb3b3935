"""The homogeneous sphere's secular equation as a condition on two phases, and its limits."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import elementwise

from .._checks import angular_momentum, real_number
from .._limits import MAX_MODES
from .._radial.riccati import riccati_h, riccati_j
from .._sphere.layers import Sphere
from ._scope import Uniform, orders, uniform, wavenumbers


def _phases(ball: Uniform, l: int, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    z, order = ball.index_inside * ball.radius * k, l + 0.5
    regular = riccati_j(l, z)
    psi = np.arctan2(-regular.slope.real, regular.value.real)
    # Debye's phase is within π/2 of Ψ, so it names the sheet with no need to unwrap along k.
    outer = np.maximum(z, order)
    debye = np.sqrt(outer**2 - order**2) - order * np.arccos(order / outer) - np.pi / 4
    psi = psi + 2 * np.pi * np.round((debye - psi) / (2 * np.pi))

    outgoing = riccati_h(l, ball.index_outside * ball.radius * k)
    # On the real axis Im(H′/H) = 1/|H|², which keeps its digits however small it is.
    flux = np.exp2(-2 * (outgoing.exponent + np.log2(np.abs(outgoing.value))))
    return psi, np.arctan(-((outgoing.slope / outgoing.value).real + 1j * flux) / ball.beta)


def phase_functions(sphere: Sphere, l: int, pol: str, k: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The phases (Ψ, Φ) of a homogeneous sphere at real k. Its modes solve Ψ = Φ + nπ.

    tan Ψ = −J′(nkR)/J(nkR) and tan Φ = −H′(n_b kR)/(β H(n_b kR)), where J and H are Riccati–Bessel
    functions and, for μ = 1, β is n/n_b in TE and n_b/n in TM. Ψ is real and rises without a break from
    −π/2. Φ is complex, with 0 < Re Φ < π/2.
    """
    return _phases(uniform(sphere, pol, "the phase analysis"), angular_momentum(l), wavenumbers(k))


def _confining(sphere: Sphere, pol: str, subject: str) -> Uniform:
    ball = uniform(sphere, pol, subject)
    if ball.index_inside <= ball.index_outside:
        raise ValueError(f"{subject} needs a sphere of higher index than its background")
    return ball


def phase_modes(sphere: Sphere, l: int, pol: str, kmax: float) -> np.ndarray:
    """The complex k′ + ik″ with k′ < kmax from Ψ(k′) − nπ = Re Φ(k′) and k″ = Im Φ(k′)/(nR).

    These approximate a homogeneous sphere's whispering-gallery and Fabry–Pérot modes. The leaky modes
    and the extra TM mode at the Brewster peak are not among them.

    >>> from fastrse import spheres
    >>> phase_modes(spheres.homogeneous(4), 20, "TE", 15).real.round(4)
    array([12.334 , 14.5636])
    """
    ball, l = _confining(sphere, pol, "the phase analysis"), angular_momentum(l)
    kmax, path = real_number("kmax", kmax, positive=True), ball.index_inside * ball.radius
    if (count := kmax * path / math.pi) > MAX_MODES:
        raise ValueError(f"kmax = {kmax:g} takes in about {count:.0f} modes, past the limit of {MAX_MODES}")

    def turns(k: np.ndarray, n: ArrayLike = 0) -> np.ndarray:
        psi, phi = _phases(ball, l, k)
        return (psi - phi.real) / np.pi - n

    grid = np.linspace(0, kmax, int(16 * count) + 3)[1:]
    level = np.maximum(np.floor(turns(grid)), -1)
    (cells,) = np.diff(level).nonzero()
    if not len(cells):
        return np.empty(0, complex)
    crossed = np.maximum(level[cells], level[cells + 1])
    k = elementwise.find_root(turns, (grid[cells], grid[cells + 1]), args=(crossed,)).x
    return k + 1j * _phases(ball, l, k)[1].imag / path


def large_k_modes(sphere: Sphere, l: int, pol: str, n: ArrayLike) -> np.ndarray:
    """The limit of a homogeneous sphere's Fabry–Pérot modes of orders n = 0, 1, …, with index n_r:

        k = [(2n + l + 1)π − i ln|(β + 1)/(β − 1)|] / (2 n_r R),

    and l + 2 for l + 1 where β < 1, as in TM. Re k is too high by about l(l+1)/(2 n_r² R² k), so the
    formula tells neighbouring modes apart only once n_r kR exceeds l²/π.
    """
    ball, l = uniform(sphere, pol, "the large-k formula"), angular_momentum(l)
    if math.isclose(ball.beta, 1):
        raise ValueError("the large-k formula needs a reflecting surface, but the impedances are matched")
    loss = math.log(abs((ball.beta + 1) / (ball.beta - 1)))
    return ((2 * orders(n) + l + 1 + (ball.beta < 1)) * np.pi - 1j * loss) / (
        2 * ball.index_inside * ball.radius
    )


def high_index_modes(sphere: Sphere, l: int, pol: str, n: ArrayLike) -> np.ndarray:
    """The real k of a homogeneous sphere's whispering-gallery modes of orders n, for an index n_r ≫ n_b:

        tan(n_r kR − (l + 1)π/2) = l / (β n_b kR).

    It holds for n_b kR ≪ l ≪ n_r kR, and is too high by about l(l+1)/(2 n_r² R² k). An order past the
    critical wavenumber is refused.
    """
    ball, l = _confining(sphere, pol, "the high-index limit"), angular_momentum(l)
    start, contrast = np.pi * (orders(n) + (l + 1) / 2), ball.index_inside / ball.index_outside

    def mismatch(phase: np.ndarray, start: np.ndarray) -> np.ndarray:
        return phase - np.arctan(l * contrast / (ball.beta * (start + phase)))

    z = start + elementwise.find_root(mismatch, (0.0, np.pi / 2), args=(start,)).x
    if (z >= l * contrast).any():
        raise ValueError(
            f"the high-index limit puts order n = {np.max(n):g} past the critical wavenumber, where it "
            "does not hold: the index is too low, or the order too high"
        )
    return z / (ball.index_inside * ball.radius)
