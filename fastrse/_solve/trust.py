"""Which of an expansion's eigenvalues are modes, and how far off each is."""

import numpy as np

from fastrse_kernels.chebyshev import ROUNDING

from .._radial.equation import Case, RadialEquation
from .._radial.medium import Medium
from .._spectrum.spectrum import TRUSTED_ERROR

_TRUSTED_SHARE = 0.05  # of the spacing: further off, a Newton step no longer points to one root


def distances_to_roots(
    medium: Medium, l: int, k: np.ndarray, basis_reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """The error of each k, in the medium's units, and whether it can be trusted.

    Two Newton steps on the radial equation measure the distance to the true root. Truncation junk and
    spurious roots have none nearby, and get an infinite error. `basis_reach` is the basis's largest n|k|.
    """
    errors = np.full(len(k), np.inf)
    # Past the basis's shortest wavelength only the leaky modes, which live outside, can be right.
    reach = max(1.05 * basis_reach / max(medium.optical_path, 0.1), 1.2 * (l + 2) / abs(medium.index_outside))
    (near,) = (np.abs(k) < min(reach, 4 * (basis_reach + l) / max(medium.optical_path, 1e-9))).nonzero()
    if len(near) and not medium.is_empty:
        equation = RadialEquation([Case.of(medium, np.abs(k[near]).max() + medium.spacing)], l)
        first = 1 / equation(k[near])[1]
        close = np.abs(first) < 0.25 * medium.spacing
        near, first = near[close], first[close]
        _, slope, cancellation = equation(k[near] - first)
        second = 1 / slope
        floor = equation.noise * cancellation.real * np.abs(second) + 4 * ROUNDING * np.abs(k[near])
        converging = np.abs(second) < 0.6 * np.abs(first) + 10 * floor
        errors[near[converging]] = (np.abs(first + second) + np.abs(second) + floor)[converging]
    return errors, errors <= np.minimum(TRUSTED_ERROR * np.abs(k), _TRUSTED_SHARE * medium.spacing)
