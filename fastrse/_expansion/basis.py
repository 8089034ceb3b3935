"""The resonant states of the homogeneous basis sphere."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastrse_kernels.expansion import regular_fields

from .._radial.equation import Case, RadialEquation
from .._radial.medium import Medium
from .._radial.riccati import Scaled, riccati_j
from .._radial.seeds import hankel_zeros, ray_seeds
from .._roots.cell import MARGINS, Cell
from .._roots.search import find_zeros
from .._sphere.layers import Layer, Sphere
from .._threads import in_slices


def bessel_columns(
    l: int, wavenumbers: np.ndarray, amplitudes: np.ndarray, exponents: np.ndarray, r: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """amplitude · 2**exponent · J(wavenumber · r), and the same with J′; one row a radius."""
    values, slopes = (np.empty((len(r), len(wavenumbers)), complex) for _ in range(2))
    columns = (np.array(wavenumbers, complex), np.array(amplitudes, complex), np.array(exponents, float))
    in_slices(
        lambda part: regular_fields(l, *columns, r[part], values[part], slopes[part]),
        len(r),
        len(wavenumbers) * (6e-8 + 1e-9 * l),
    )
    return values, slopes


def _radius_holding(count: int, l: int, index: float, is_tm: bool) -> float:
    """The |k| below which ray optics expects this many states."""
    order, leaky = l + 0.5, np.abs(hankel_zeros(l, is_tm))
    low, high = 0.0, math.pi * (count + l + 2) / (2 * index) + order
    for _ in range(30):
        middle = (low + high) / 2
        x = max(index * middle / order, 1.0)
        inner = 2 * order * (math.sqrt(x * x - 1) - math.acos(1 / x)) / math.pi
        low, high = (low, middle) if inner + 2 * (leaky < middle).sum() >= count else (middle, high)
    return high


def right_half(k: np.ndarray) -> np.ndarray:
    """The states with Re k ≥ 0, those within rounding of the axis being put on it."""
    k = np.where(np.abs(k.real) < 1e-9 * np.abs(k), 1j * k.imag + 0.0, k)
    return k[k.real >= 0]


def _states_below(kmax: float, l: int, eps: float, pol: str) -> np.ndarray:
    """All states with |k| < kmax and Re k ≥ 0, by increasing |k|."""
    medium = Medium(Sphere([Layer(1, eps)]), pol)
    secular = RadialEquation([Case.of(medium, kmax)], l, whole_layers=True)
    cells = [Cell.around_window(0, kmax, 0, share * secular.spacing, False) for share in MARGINS]
    found = find_zeros(secular, cells, [lambda contour: ray_seeds(contour, secular)])
    if found.gaps:
        raise ValueError(
            f"the states of a basis sphere of index {eps**0.5:.17g} could not all be found: it is too close "
            "to the background for double precision. Choose another basis_eps"
        )
    k = right_half(found.k - 1 / secular(found.k)[1])
    k = k[np.abs(k) < kmax]
    return k[np.abs(k).argsort()]


@dataclass(frozen=True, eq=False)
class Basis:
    """The lowest states with Re k ≥ 0. Each off the axis stands for a pair (k, −k*) with conjugate fields.

    The real and imaginary parts of a pair's field span the same space and make real matrices. The
    "real columns" are those parts, and the axis state's field divided by its phase.
    """

    l: int
    pol: str
    eps: float
    k: np.ndarray

    @classmethod
    def lowest(cls, l: int, pol: str, eps: float, count: int) -> "Basis":
        """`count` states, both signs of Re k counted, or one more where that would split a pair."""
        spare = 6
        while True:
            k = _states_below(_radius_holding(count + spare, l, eps**0.5, pol == "TM"), l, eps, pol)
            totals = np.cumsum(1 + (k.real > 0))
            if len(k) and totals[-1] >= count:
                return cls(l, pol, eps, k[: totals.searchsorted(count) + 1])
            spare *= 2

    @property
    def index(self) -> float:
        return math.sqrt(self.eps)

    @property
    def a(self) -> float:
        """The constant that the static pole belongs to: ε in TM, μ in TE."""
        return self.eps if self.pol == "TM" else 1.0

    @property
    def b(self) -> float:
        return self.eps / self.a

    @property
    def nbytes(self) -> int:
        return 10 * self.k.nbytes

    @cached_property
    def amplitudes(self) -> Scaled:
        """A = value · 2**exponent such that A J(nkr) is normalised; `slope` is the field at the surface.

        The closed forms of the norm are 𝓔(1)² = 1/(ε − 1) and 𝓗(1)² = ε/((ε − 1)((J′/J)² + l(l+1)/k²)).
        """
        j = riccati_j(self.l, self.index * self.k)
        if self.pol == "TE":
            value = 1 / (np.sqrt(complex(self.eps - 1)) * j.value)
        else:
            value = np.sqrt(
                self.eps / (self.eps - 1) / (j.slope**2 + self.l * (self.l + 1) * (j.value / self.k) ** 2)
            )
        return Scaled(value, value * j.value, -j.exponent)

    @cached_property
    def paired(self) -> np.ndarray:
        return self.k.real > 0

    @cached_property
    def owners(self) -> np.ndarray:
        """The state to which each real column belongs."""
        return np.repeat(np.arange(len(self.k)), 1 + self.paired)

    @cached_property
    def is_second(self) -> np.ndarray:
        """Marks each pair's second column: the imaginary part, or the mirrored state."""
        return np.append(False, self.owners[1:] == self.owners[:-1])

    @property
    def size(self) -> int:
        return len(self.owners)

    @cached_property
    def phases(self) -> np.ndarray:
        surface = self.amplitudes.slope
        return np.where(self.paired | (np.abs(surface.real) > np.abs(surface.imag)), 1, 1j)

    @cached_property
    def signature(self) -> np.ndarray:
        """σ such that Σ F_n F_nᵀ over all states is X diag(σ) Xᵀ, with X the real columns."""
        return np.where(self.paired, 2, (self.phases**2).real)[self.owners] * np.where(self.is_second, -1, 1)

    def mirrored(self, values: np.ndarray) -> np.ndarray:
        """A value for each of the `size` states, from those with Re k ≥ 0."""
        return np.where(self.is_second, values[self.owners].conj(), values[self.owners])

    @property
    def all_k(self) -> np.ndarray:
        return 1j * self.mirrored(self.k / 1j)

    def real_columns(self, r: np.ndarray, vector: bool) -> tuple[np.ndarray, ...]:
        """The scalar field; or, for `vector`, i𝓚 and i𝓝, which mirror as the scalar field does."""
        amplitudes = self.amplitudes.value / self.phases
        values, slopes = bessel_columns(self.l, self.index * self.k, amplitudes, self.amplitudes.exponent, r)
        if vector:
            slopes *= -1j * self.index / self.a
            values *= -1j * math.sqrt(self.l * (self.l + 1)) / (self.a * self.k)
            values /= r[:, None]
        columns = 2 * self.owners + self.is_second
        return tuple(
            part.view(float).take(columns, axis=1) for part in ((slopes, values) if vector else (values,))
        )

    def to_states(self, weights: np.ndarray, *, overlaps: bool = False) -> np.ndarray:
        """Rows by state from rows by real column: of a sum's weights, or of `overlaps` with some field."""
        first, second = np.flatnonzero(self.is_second) - 1, self.is_second
        phases = self.phases[self.owners, None]
        states = weights * (phases if overlaps else 1 / phases)
        real, imag = (
            (weights[first], 1j * weights[second]) if overlaps else (weights[first] / 2, weights[second] / 2j)
        )
        states[first], states[second] = real + imag, real - imag
        return states

    def to_columns(self, amplitudes: np.ndarray) -> np.ndarray:
        """The inverse of `to_states`, for a sum's weights."""
        first, second = np.flatnonzero(self.is_second) - 1, self.is_second
        weights = amplitudes * self.phases[self.owners, None]
        weights[first], weights[second] = (
            amplitudes[first] + amplitudes[second],
            1j * (amplitudes[first] - amplitudes[second]),
        )
        return weights

    @cached_property
    def _rotation(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        factors = (1j / self.k)[self.owners]
        partners = np.arange(self.size) + np.where(self.is_second, -1, self.paired[self.owners])
        return partners, factors.real.copy(), np.where(self.is_second, -factors.imag, factors.imag)

    def over_wavenumbers(self, rows: np.ndarray) -> np.ndarray:
        """i/k_n times each state's row, which in the real columns rotates each pair. It overwrites `rows`."""
        partners, own, cross = self._rotation
        result = rows[partners]
        np.multiply(result.T, cross, out=result.T)
        np.multiply(rows.T, own, out=rows.T)
        result += rows
        return result
