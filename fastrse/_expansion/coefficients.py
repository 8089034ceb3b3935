"""The expansion coefficients of the modes, and the fields that they sum to."""

import math
from dataclasses import dataclass

import numpy as np

from .._radial.medium import Medium
from .._radial.profiles import Interior
from .._radial.riccati import Scaled, unscaled
from .._sphere.layers import Sphere
from .basis import Basis
from .pole import times
from .problem import Problem
from .static import StaticSet


@dataclass(frozen=True, eq=False)
class Coefficients:
    """The expansion of each mode, for the problem scaled to a unit radius and a vacuum background.

    Attributes:
        basis_k: The N basis wavenumbers, by increasing |k|, each followed by its mirror −k*.
        basis_norms: A_n, such that the normalised scalar field of state n is A_n J(n_r k_n r).
        a: The coefficients of the basis states, one column a mode.
        b: Those of the extra functions: groups I and II (N rows each), then III and IV. No rows
            where there is no static pole, as in TE with μ = 1.
        static_k: The eigenvalues λ of the static modes, with 0 first if the set has it. ML4 has only that one.
        static_norms: A_λ, such that ψ = A_λ j_l(λ r), or A_λ r^l for λ = 0.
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


def expand(problem: Problem, k: np.ndarray, vectors: np.ndarray) -> Coefficients:
    """From eigenvectors in the real columns. The norm aᵀ(1 + Ṽ)a = 1 is Σ k_n a_n² = k."""
    basis, vectors = problem.basis, vectors.astype(complex)
    a = basis.to_states(vectors)
    norms = np.sqrt(basis.all_k @ a**2 / k)
    a /= norms
    b, static_k, static_norms = np.empty((0, len(k)), complex), np.empty(0), np.empty(0, complex)
    if problem.screened and problem.static:
        tables, static_k, static_norms = (
            problem.screened.tables,
            problem.static.eigenvalues,
            problem.static.norms,
        )
        induced = np.split(problem.screened(times(tables.fields, vectors / norms)), [tables.split])
        tangential, radial = np.split(tables.fields, [tables.split])

        # b_j = −F_jᵀ · induced. Both factors here are i times the true ones, which takes the sign.
        def overlaps(fields: np.ndarray, component: int) -> np.ndarray:
            return basis.to_states(times(fields.T, induced[component]), overlaps=True)

        group_two = overlaps(tangential, 0)
        groups = [1j * (group_two + overlaps(radial, 1)), group_two]
        if tables.is_ml4:
            groups.append(overlaps(radial, 0))
        groups.append(1j * problem.static.phases[:, None] * times(tables.static_fields.T, induced[0]))
        b = np.concatenate(groups)
    # J(−z*) = (−1)^(l+1) J(z)*, and the mirrored state's field is the conjugate.
    basis_norms = basis.mirrored(unscaled(basis.amplitudes.value, basis.amplitudes.exponent))
    basis_norms[basis.is_second] *= (-1) ** (basis.l + 1)
    return Coefficients(basis.all_k, basis_norms, a, b, static_k.copy(), static_norms.copy())


def series_interior(
    coefficients: Coefficients, sphere: Sphere, medium: Medium, l: int, basis_eps: float, k: np.ndarray
) -> Interior:
    """The summed fields of the modes at true wavenumbers k. `basis_eps` is relative to the background."""
    basis = Basis(l, medium.pol, basis_eps, coefficients.basis_k[coefficients.basis_k.real >= 0])
    static, size = StaticSet(l, coefficients.static_k.copy(), coefficients.static_norms.copy()), basis.size
    shrink = medium.radius / sphere.radius
    # In the scaled problem the norm ∫ b u² lacks the background's b, and v its a.
    factor = math.sqrt(shrink) / np.sqrt(medium.b_outside)
    to_v = -(medium.index_outside * medium.radius * k / medium.a_outside)[:, None]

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
        return Scaled(factor * u, factor * to_v * field, np.zeros(u.shape))

    return interior
