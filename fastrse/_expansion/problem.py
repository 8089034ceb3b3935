"""The expansion's eigenproblem for one sphere: i K⁻¹ (1 + Ṽ) c = (i/k) c, real wherever ε and μ are."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigs

from .._sphere.layers import Sphere
from .basis import Basis
from .keeping import kept
from .nodes import perturbation_nodes
from .pole import PoleTables, ScreenedPerturbation, times, weighted_gram
from .static import StaticSet


class Setup(NamedTuple):
    """What defines an expansion. `static` is None for ML4, and `static_size` None for the paper's choice."""

    l: int
    pol: str
    N: int
    basis_eps: float = 4.0
    static: str | None = None
    static_size: int | None = None


def has_static_pole(sphere: Sphere, pol: str) -> bool:
    return pol == "TM" or bool((sphere._mu.samples != 1).any())


def _static_set(basis: Basis, static: str | None, size: int | None) -> StaticSet:
    if static is None:
        return StaticSet.build(basis.l, basis.a, "MVSC", 0)
    return StaticSet.build(basis.l, basis.a, static, basis.size if size is None else size)


class Problem:
    def __init__(self, sphere: Sphere, setup: Setup) -> None:
        self.basis = basis = kept(
            setup[:4], lambda: Basis.lowest(setup.l, setup.pol, setup.basis_eps, setup.N)
        )
        has_pole = has_static_pole(sphere, setup.pol)
        self.static = _static_set(basis, setup.static, setup.static_size) if has_pole else None
        static_bandwidth = self.static.eigenvalues.max(initial=0) if self.static else 0.0
        nodes = perturbation_nodes(
            sphere, basis, max(basis.index * abs(basis.k[-1]), static_bandwidth, setup.l)
        )
        self.dtype, layout = nodes.scalar.dtype, nodes.r.tobytes()

        self._scalar_weights, self._scalar_fields, self.screened = nodes.scalar, None, None
        if nodes.scalar.any():
            self._scalar_fields = kept(
                (setup[:4], layout), lambda: basis.real_columns(nodes.r, vector=False)[0]
            )
        if (static := self.static) and nodes.tangential.any():
            tables = kept(
                (setup, layout), lambda: PoleTables.build(basis, static, setup.static is None, nodes)
            )
            self.screened = ScreenedPerturbation(tables, nodes)

    def overlaps(self) -> np.ndarray:
        """Ṽ between the real columns. The pole's tables hold iΦ, hence the sign."""
        if self._scalar_fields is None:
            total = np.zeros((self.basis.size,) * 2, self.dtype)
        else:
            total = weighted_gram(self._scalar_fields, self._scalar_weights)
        if self.screened:
            total -= times(self.screened.tables.fields.T, self.screened(self.screened.tables.fields))
        return total

    def overlaps_with(self, weights: np.ndarray) -> np.ndarray:
        """Ṽ times vectors, without forming Ṽ."""
        total = np.zeros(weights.shape, np.result_type(self.dtype, weights))
        if self._scalar_fields is not None:
            total += times(
                self._scalar_fields.T, (times(self._scalar_fields, weights).T * self._scalar_weights).T
            )
        if self.screened:
            fields = self.screened.tables.fields
            total -= times(fields.T, self.screened(times(fields, weights)))
        return total

    def matrix(self) -> np.ndarray:
        matrix = self.overlaps()
        matrix *= self.basis.signature[:, None]
        matrix[np.diag_indices_from(matrix)] += 1
        return self.basis.over_wavenumbers(matrix)

    def all_modes(self, with_vectors: bool) -> tuple[np.ndarray, np.ndarray | None]:
        """Every k, and the eigenvectors in the real columns if asked for."""
        if with_vectors:
            values, vectors = np.linalg.eig(self.matrix())
            return 1j / values, vectors
        return 1j / np.linalg.eigvals(self.matrix()), None

    def lowest_modes(self, count: int, with_vectors: bool) -> tuple[np.ndarray, np.ndarray | None]:
        """At least the `count` smallest k, of either sign. They are dominant, which suits Arnoldi's method."""
        size = self.basis.size
        if count > size // 4:
            return self.all_modes(with_vectors)

        def apply(vector: np.ndarray) -> np.ndarray:
            return self.basis.over_wavenumbers(vector + self.basis.signature * self.overlaps_with(vector))

        start = np.random.default_rng(0).standard_normal(size).astype(self.dtype)
        result = eigs(
            LinearOperator((size, size), apply, dtype=self.dtype),
            count,
            v0=start,
            return_eigenvectors=with_vectors,
        )
        values, vectors = result if with_vectors else (result, None)
        return 1j / values, vectors
