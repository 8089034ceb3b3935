"""The dominant eigenvalues of a matrix, by Arnoldi's method without restarts.

The expansion's spectrum falls off so evenly that a Krylov space of about twice the wanted count holds
the answer. ARPACK needs one as large, and then spends most of its time in unblocked QR sweeps.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from .products import times

_TOLERANCE = 1e-13  # of an eigenvalue, for its residual


Eigenpairs = tuple[np.ndarray, np.ndarray | None]


def _have_converged(hessenberg: np.ndarray, values: np.ndarray) -> bool:
    """A Ritz value's residual is the last subdiagonal times its unit eigenvector's last entry.

    Hyman's recurrence builds that vector up from a last entry of 1, far cheaper than LAPACK would.
    """
    size = hessenberg.shape[1]
    vectors = np.ones((size, len(values)), complex)
    with np.errstate(all="ignore"):  # a vector that overflows belongs to a value that converged long ago
        for j in range(size - 1, 0, -1):
            vectors[j - 1] = (values * vectors[j] - times(hessenberg[j, j:], vectors[j:])) / hessenberg[
                j, j - 1
            ]
        residuals = abs(hessenberg[-1, -1]) / np.linalg.norm(vectors, axis=0)
    return not (residuals > _TOLERANCE * np.abs(values)).any()


def dominant_eigenpairs(
    apply: Callable[[np.ndarray], np.ndarray], size: int, count: int, with_vectors: bool
) -> Eigenpairs | None:
    """The `count` largest eigenvalues of an operator, or None where the dense method is as quick."""
    # NumPy and SciPy each bring a BLAS, whose threads fight if calls alternate. This loop keeps to SciPy's.
    vector = apply(np.random.default_rng(0).standard_normal(size))
    gemv, norm = scipy.linalg.get_blas_funcs(("gemv", "nrm2"), (vector,))
    space, hessenberg = vector[None] / norm(vector), np.zeros((1, 0), vector.dtype)
    dimension = int(1.7 * count) + 36
    while dimension < 0.6 * size:
        done = hessenberg.shape[1]
        space, hessenberg = (
            np.pad(space, ((0, dimension - done), (0, 0))),
            np.pad(hessenberg, (0, dimension - done)),
        )
        for j in range(done, dimension):
            vector, length = apply(space[j]), 0.0
            # The matrix is nearly skew, so the last few vectors take most of this one. One full pass then
            # does, unless it too cancels much (the test of Daniel, Gragg, Kaufman and Stewart).
            for first in (max(j - 7, 0), 0, 0):
                overlaps = gemv(1.0, space[first : j + 1].T, vector, trans=2)
                vector = gemv(-1.0, space[first : j + 1].T, overlaps, 1.0, vector, overwrite_y=True)
                hessenberg[first : j + 1, j] += overlaps
                before, length = length, norm(vector)
                if before and length > 0.7 * before:
                    break
            hessenberg[j + 1, j] = length
            space[j + 1] = vector / hessenberg[j + 1, j]
        # SciPy holds the GIL, and with it Ctrl-C, so a large problem goes to NumPy.
        library = scipy.linalg if dimension < 800 else np.linalg
        values, vectors = (
            library.eig(hessenberg[:-1]) if with_vectors else (library.eigvals(hessenberg[:-1].T), None)
        )
        wanted = np.argsort(-np.abs(values))[:count]
        if _have_converged(hessenberg, values[wanted]):
            return values[wanted], None if vectors is None else times(space[:-1].T, vectors[:, wanted])
        dimension += dimension // 4
    return None
