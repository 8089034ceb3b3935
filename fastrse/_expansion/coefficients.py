"""The expansion coefficients of the modes, and the fields that they sum to."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from .._radial.medium import Medium
from .._radial.profiles import Interior
from .._radial.riccati import Scaled, unscaled
from .._sphere.layers import Sphere
from .basis import Basis, right_half
from .problem import Problem
from .products import times
from .static import StaticSet


@dataclass(frozen=True, eq=False)
class Coefficients:
    """The expansion of each mode in the states of the basis sphere, all in true units.

    Attributes:
        basis_k: The N basis wavenumbers, by increasing |k|, each followed by its mirror −k*.
        basis_norms: A_n, such that the normalised scalar field of state n is A_n J(n k_n r).
        a: The coefficients of the basis states, one column a mode.
        b: Those of the extra functions: groups I and II (N rows each), then III and IV. No rows
            where there is no static pole, as in TE with μ = 1.
        static_k: The eigenvalues λ of the static modes, with 0 first if the set has it. ML4 has only that one.
        static_norms: A_λ, such that ψ = A_λ j_l(λ r), or A_λ (r/R)^l for λ = 0.
    """

    basis_k: np.ndarray
    basis_norms: np.ndarray
    a: np.ndarray
    b: np.ndarray
    static_k: np.ndarray
    static_norms: np.ndarray

    def __post_init__(self) -> None:
        for array in vars(self).values():
            array.flags.writeable = False

    def __reduce__(self) -> tuple[type, tuple[np.ndarray, ...]]:
        return Coefficients, tuple(vars(self).values())


def _units(sphere: Sphere, pol: str) -> tuple[complex, complex, complex]:
    """What takes the scaled problem's k, scalar fields and vector fields to true ones."""
    index, root_radius = cmath.sqrt(sphere.background_eps), math.sqrt(sphere.radius)
    electric, magnetic = 1 / (index * root_radius), 1 / root_radius
    scalar, vector = (electric, magnetic) if pol == "TE" else (magnetic, electric)
    return 1 / (index * sphere.radius), scalar, vector


def basis_states(basis: Basis, sphere: Sphere) -> tuple[np.ndarray, np.ndarray]:
    """k_n and A_n of all states, in true units."""
    k_unit, scalar_unit, _ = _units(sphere, basis.pol)
    # J(−z*) = (−1)^(l+1) J(z)*, and the mirrored state's field is the conjugate.
    norms = basis.mirrored(unscaled(basis.amplitudes.value, basis.amplitudes.exponent))
    norms[basis.is_second] *= (-1) ** (basis.l + 1)
    return basis.all_k * k_unit, norms * scalar_unit


def expand(problem: Problem, sphere: Sphere, k: np.ndarray, vectors: np.ndarray) -> Coefficients:
    """From eigenvectors in the real columns. The norm aᵀ(1 + Ṽ)a = 1 is Σ k_n a_n² = k."""
    basis, vectors = problem.basis, vectors.astype(complex)
    a = basis.to_states(vectors)
    norms = np.sqrt(basis.all_k @ a**2 / k)
    a /= norms
    b, static_k, static_norms = np.empty((0, len(k)), complex), np.empty(0), np.empty(0, complex)
    if problem.screened and problem.static:
        static_k, static_norms = problem.static.eigenvalues, problem.static.norms
        induced = problem.screened.induced(vectors / norms)
        # b_j = −F_jᵀ · polarisation. Both factors here are i times the true ones, which takes the sign.
        group_two = basis.to_states(induced.tangential, overlaps=True)
        groups = [1j * (group_two + basis.to_states(induced.radial, overlaps=True)), group_two]
        of_states, of_static = np.split(induced.extra, [len(induced.extra) - len(static_k)])
        if len(of_states):
            groups.append(
                basis.to_states(times(problem.screened.tables.combinations, of_states), overlaps=True)
            )
        b = np.concatenate([*groups, 1j * problem.static.phases[:, None] * of_static])
    static_norms = static_norms * _units(sphere, basis.pol)[2]
    return Coefficients(*basis_states(basis, sphere), a, b, static_k / sphere.radius, static_norms)


def series_interior(
    coefficients: Coefficients, sphere: Sphere, medium: Medium, l: int, basis_eps: float, k: np.ndarray
) -> Interior:
    """The summed fields of the modes at true wavenumbers k. `basis_eps` is relative to the background."""
    k_unit, scalar_unit, vector_unit = _units(sphere, medium.pol)
    basis = Basis(l, medium.pol, basis_eps, right_half(coefficients.basis_k / k_unit))
    static = StaticSet(l, coefficients.static_k * sphere.radius, coefficients.static_norms / vector_unit)
    size = basis.size
    shrink = medium.radius / sphere.radius
    to_u = scalar_unit * math.sqrt(medium.radius)
    to_v = -vector_unit * medium.radius**1.5 * k[:, None]

    def on_states(columns: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return weights.T @ basis.to_states(columns.T, overlaps=True)

    def interior(x: np.ndarray) -> Scaled:
        r, b = x * shrink, coefficients.b
        u = on_states(basis.real_columns(r, vector=False)[0], coefficients.a)
        tangential, radial = basis.real_columns(r, vector=True)
        if not len(b):
            field = -1j * on_states(tangential, coefficients.a)
        else:
            field = -1j * on_states(tangential, coefficients.a + 1j * b[:size] + b[size : 2 * size])
            first_static = len(b) - len(static.norms)
            field += b[first_static:].T @ (static.real_columns(r) * static.phases).T
            if first_static > 2 * size:
                field -= 1j * on_states(radial, b[2 * size : first_static])
        return Scaled(to_u * u, to_v * field, np.zeros(u.shape))

    return interior
