"""Whispering-gallery modes as the levels of a Morse potential that is fitted to the effective one."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from .._checks import angular_momentum, radii, real_number, whole_number
from .._limits import MAX_MODES
from .._sphere.layers import Sphere
from ._potentials import PotentialParts
from ._scope import SAME, orders, require_nonmagnetic, transparent, true_edges

_SUBJECT = "the Morse approximation"
_SAMPLES = 4096
_WORST_FIT = 1 / 3  # of the well's depth, between the turning points
_LARGEST_EXPONENT = 300.0


@dataclass(frozen=True)
class MorseWell:
    """V_M(r) = V_e + D_e (1 − exp(−a (r − r_e)))², which matches V to third order at its minimum.

    Attributes:
        k: The real wavenumber at which the effective potential V was taken.
        r_e: The radius of the minimum.
        a: The inverse width, −V‴/(3V″). It is negative if the outer wall is the steeper.
        D_e: The dissociation energy, V″/(2a²).
        V_e: The potential at the minimum.
    """

    k: float
    r_e: float
    a: float
    D_e: float
    V_e: float

    @property
    def _lambda(self) -> float:
        return math.sqrt(self.D_e) / abs(self.a)

    def _exponent(self, r: ArrayLike) -> np.ndarray:
        return np.minimum(-self.a * (radii("r", r) - self.r_e), _LARGEST_EXPONENT)

    def _bound(self, n: ArrayLike) -> np.ndarray:
        if ((values := orders(n)) >= self._lambda - 0.5).any():
            raise ValueError(f"the Morse well binds only levels n < {self._lambda - 0.5:.4g}")
        return values

    def potential(self, r: ArrayLike) -> np.ndarray:
        """V_M at radii r."""
        return self.V_e + self.D_e * np.expm1(self._exponent(r)) ** 2

    def levels(self, n: ArrayLike) -> np.ndarray:
        """E_n = V_e + D_e − a² (λ − n − ½)², with λ = √D_e/|a|. Only a level at zero energy is a mode."""
        half = self._bound(n) + 0.5
        return self.V_e + self.a**2 * half * (2 * self._lambda - half)

    def wave_function(self, n: int, r: ArrayLike) -> np.ndarray:
        """ψ_n ∝ z^(s/2) exp(−z/2) L_n^(s)(z), with z = 2λ exp(−a (r − r_e)), s = 2λ − 2n − 1 and ∫ψ² dr = 1.

        It stands for the wave function of `effective_potential`: 𝓔 in TE and 𝓗/√ε in TM.
        """
        n = int(self._bound(whole_number("n", n, 0, MAX_MODES)))
        s, log_z = 2 * (self._lambda - n) - 1, math.log(2 * self._lambda) + self._exponent(r)
        z = np.exp(log_z)
        # Laguerre's recurrence, normalised and with its scale kept apart, since s can be thousands.
        log_scale = (s * log_z - z - math.lgamma(s + 1)) / 2
        before, current = np.zeros_like(z), np.ones_like(z)
        for j in range(n):
            following = (2 * j + 1 + s - z) * current - math.sqrt(j * (j + s)) * before
            following /= math.sqrt((j + 1) * (j + 1 + s))
            size = np.hypot(current, following)
            before, current, log_scale = current / size, following / size, log_scale + np.log(size)
        return math.sqrt(abs(self.a) * s) * current * np.exp(log_scale)


class _Landscape:
    """A sphere's effective potential for every k, and radii that resolve it."""

    def __init__(self, sphere: Sphere, l: int, pol: str) -> None:
        medium = transparent(sphere, pol, _SUBJECT)
        self.parts, edges = PotentialParts(medium, angular_momentum(l), 4), true_edges(medium)
        shares = np.linspace(1e-9, 1 - 1e-9, max(3, _SAMPLES // (len(edges) - 1)))
        self.r = (edges[:-1, None] + np.diff(edges)[:, None] * shares).ravel()
        self.outside = medium.radius * (1 + 1e-9)

    def derivatives(self, k: float, r: ArrayLike) -> np.ndarray:
        fixed, index_squared = self.parts(r)
        return fixed - k**2 * index_squared

    def stationary(self, r: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The k² at which V′(r) = 0, and V's derivatives there. NaN unless that is a minimum at a real k."""
        fixed, index_squared = self.parts(r)
        with np.errstate(all="ignore"):
            k_squared = fixed[1] / index_squared[1]
            V = fixed - k_squared * index_squared
        return k_squared, np.where(np.isfinite(k_squared) & (k_squared > 0) & (V[2] > 0), V, np.nan)

    def zeros(self, function: Callable[[ArrayLike], np.ndarray]) -> list[float]:
        """The radii at which a function passes through zero, as opposed to jumping across it."""
        values, found = function(self.r), []
        for cell in np.flatnonzero(np.sign(values[:-1]) * np.sign(values[1:]) <= 0):
            low, high = self.r[cell : cell + 2]
            root = brentq(lambda r: np.nan_to_num(function(r), nan=np.inf), low, high, xtol=1e-15 * high)
            if abs(function(root)) <= 1e-4 * np.abs(values[cell : cell + 2]).max():
                found.append(root)
        return found

    def well(self, k: float, r_e: float) -> MorseWell:
        value, _, second, third = map(float, self.derivatives(k, r_e))
        a = -third / (3 * second)
        return MorseWell(k, r_e, a, second / (2 * a**2), value)


def morse_fit(sphere: Sphere, l: int, pol: str, k: float) -> MorseWell:
    """The Morse potential with V″ = 2a²D_e and V‴ = −6a³D_e at the deepest smooth minimum of V.

    V is `effective_potential` at the real wavenumber k.
    """
    landscape, k = _Landscape(sphere, l, pol), real_number("k", k, positive=True)
    level = landscape.zeros(lambda r: landscape.derivatives(k, r)[1])
    wells = [landscape.well(k, r) for r in level if landscape.derivatives(k, r)[2] > 0]
    if not wells:
        raise ValueError(f"the effective potential has no well at k = {k:g}: it has no smooth minimum")
    return min(wells, key=lambda well: well.V_e)


def _check_holds(landscape: _Landscape, well: MorseWell, n: int) -> None:
    """Refuse a level that the true potential does not confine, or whose well has another shape."""
    beyond = np.append(landscape.r[landscape.r > well.r_e], landscape.outside)
    if landscape.derivatives(well.k, beyond)[0].max() <= 0:
        raise ValueError(f"level n = {n} lies above the barrier: the well holds no such mode")
    share = math.sqrt(-well.V_e / well.D_e)
    one_turn, other_turn = np.maximum(well.r_e - np.log1p([share, -share]) / well.a, landscape.r[0])
    r = np.linspace(one_turn, other_turn, 201)
    misfit = np.abs(landscape.derivatives(well.k, r)[0] - well.potential(r)).max() / -well.V_e
    if misfit > _WORST_FIT:
        raise ValueError(
            f"the well is not Morse-shaped at level n = {n}: the fit at r = {well.r_e:.4g} is off by "
            f"{misfit:.2g} of its depth between the turning points. Use resonances()"
        )


def morse_mode(sphere: Sphere, l: int, pol: str, n: int = 0) -> MorseWell:
    """The Morse well whose level n has zero energy. Its `k` approximates the mode with n nodes.

    It solves V′ = 0 and [V‴ (n + ½)/(3V″)]² = V + √(2V″) (n + ½) for k and r_e; of several wells, it takes
    the one of lowest k. A level is refused if it lies above the true barrier, or if the fit is off by a
    third of the well's depth between its turning points.

    >>> from fastrse import spheres
    >>> round(morse_mode(spheres.linear(), l=80, pol="TE").k, 5)
    54.11858
    """
    landscape, n = _Landscape(sphere, l, pol), whole_number("n", n, 0, MAX_MODES)

    # V′ = 0 gives k² outright for each r_e, which leaves one equation in r_e.
    def energy(r: ArrayLike) -> np.ndarray:
        value, _, second, third = landscape.stationary(r)[1]
        return value + np.sqrt(2 * second) * (n + 0.5) - (third * (n + 0.5) / (3 * second)) ** 2

    if np.isnan(energy(landscape.r)).all():
        raise ValueError("the effective potential has no well: it has no smooth minimum at any k")
    wells = [landscape.well(math.sqrt(landscape.stationary(r)[0]), r) for r in landscape.zeros(energy)]
    wells = [well for well in wells if n + 0.5 < well._lambda]
    if not wells:
        raise ValueError(f"the effective potential has no well that binds a level n = {n} at zero energy")
    well = min(wells, key=lambda well: well.k)
    _check_holds(landscape, well, n)
    return well


def morse_linear_modes(sphere: Sphere, l: int, n: ArrayLike) -> np.ndarray:
    """The real k of the TE modes with n nodes, in closed form, for a profile ε = ε₀ − B r/R:

        k = α B / (2 R ε₀^(3/2)) · [3 + √3 (2n + 1)/α − 4 ((2n + 1)/(3α))²]^(3/2).

    The paper's profile has ε₀ = 1 + B. A level that does not fit inside the sphere is refused.

    >>> from fastrse import spheres
    >>> morse_linear_modes(spheres.linear(), l=80, n=[0, 1]).round(5)
    array([54.11858, 55.26402])
    """
    medium, l = transparent(sphere, "TE", _SUBJECT), angular_momentum(l)
    require_nonmagnetic(sphere, "the explicit Morse formula")
    centre, surface = sphere.eps([0, medium.radius])
    pieces, fall = len(medium.edges) - 1, (centre - surface) / medium.radius
    line = centre - fall * medium.b.sample_radii[:pieces]
    if np.abs(medium.b.samples[:pieces] - line).max() > SAME * centre:
        raise ValueError("the explicit Morse formula needs eps to be linear in r: use morse_mode()")
    alpha = math.sqrt(l * (l + 1))
    x = (2 * orders(n) + 1) / alpha
    if (x >= 9 * math.sqrt(3) / 8).any():  # n + ½ < λ
        raise ValueError(f"the Morse well binds only levels n < {9 * math.sqrt(3) * alpha / 16 - 0.5:.4g}")
    k = alpha * fall / 2 * ((3 + math.sqrt(3) * x - 4 * (x / 3) ** 2) / centre) ** 1.5
    if fall <= 0 or (k**2 * fall * medium.radius**3 <= 2 * alpha**2).any():
        raise ValueError("the effective potential has no well: eps falls too slowly for a minimum inside")
    if (k * medium.radius * math.sqrt(surface) >= alpha).any():
        raise ValueError(f"level n = {np.max(n):g} reaches the surface, where the linear profile ends")
    return k
