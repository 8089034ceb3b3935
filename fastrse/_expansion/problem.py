"""The expansion's eigenproblem for one sphere: i K⁻¹ (1 + Ṽ) c = (i/k) c, real wherever ε and μ are."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.linalg import get_blas_funcs

from .._sphere.layers import Sphere, structure_of
from .arnoldi import Eigenpairs, dominant_eigenpairs
from .basis import Basis
from .keeping import kept
from .nodes import perturbation_nodes
from .pole import PoleTables, ScreenedPerturbation
from .products import plus_identity, weighted_gram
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
    return pol == "TM" or bool((structure_of(sphere).mu.samples != 1).any())


def _static_set(basis: Basis, static: str | None, size: int | None) -> StaticSet:
    count = 0 if static is None else size or basis.size
    arguments = (basis.l, basis.a, static or "MVSC", count)
    return kept(("static", *arguments), lambda: StaticSet.build(*arguments))


def functions_of(sphere: Sphere, setup: Setup) -> tuple[Basis, StaticSet | None, float]:
    """The states, the static set if there is a pole, and the most radians that any of them turns."""
    basis = kept(setup[:4], lambda: Basis.lowest(setup.l, setup.pol, setup.basis_eps, setup.N))
    static = (
        _static_set(basis, setup.static, setup.static_size) if has_static_pole(sphere, setup.pol) else None
    )
    static_bandwidth = static.eigenvalues.max(initial=0) if static else 0.0
    return basis, static, max(basis.index * abs(basis.k[-1]), static_bandwidth, setup.l)


class Problem:
    def __init__(self, sphere: Sphere, setup: Setup) -> None:
        self.basis, self.static, bandwidth = functions_of(sphere, setup)
        basis, nodes = self.basis, perturbation_nodes(sphere, self.basis, bandwidth)
        self.is_real, layout = np.isrealobj(nodes.scalar), nodes.r.tobytes()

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

    def overlaps(self, lower_only: bool = False) -> np.ndarray:
        """Ṽ between the real columns."""
        parts = [self.screened.overlaps(lower_only)] if self.screened else []
        if self._scalar_fields is not None:
            parts.append(weighted_gram(self._scalar_fields, self._scalar_weights))
        return reduce(np.add, parts) if parts else np.zeros((self.basis.size,) * 2)

    def matrix(self) -> np.ndarray:
        matrix = self.overlaps()
        matrix *= self.basis.signature[:, None]
        return self.basis.over_wavenumbers(plus_identity(matrix))

    def _operator(self) -> Callable[[np.ndarray], np.ndarray]:
        basis, overlaps = self.basis, self.overlaps(lower_only=self.is_real)
        # The product is bound by memory, and the symmetric one reads half. BLAS has none for complex symmetric.
        product = get_blas_funcs("symv" if self.is_real else "gemv", (overlaps,))
        return lambda vector: basis.over_wavenumbers(
            vector + basis.signature * product(1.0, overlaps.T, vector)
        )

    def modes(self, lowest: int | None = None, with_vectors: bool = False) -> Eigenpairs:
        """Every k, or at least the `lowest` smallest of either sign; and their vectors in the real columns."""
        size, found = self.basis.size, None
        if lowest and 4 * lowest < size:
            found = dominant_eigenpairs(self._operator(), size, lowest, with_vectors)
        if found is None and with_vectors:
            found = np.linalg.eig(self.matrix())
        # The transpose is graded by columns, on which LAPACK's QR sweeps finish a little sooner.
        values, vectors = found or (np.linalg.eigvals(self.matrix().T), None)
        return 1j / values, vectors
