"""A few numbers that tell spheres apart, and that differ only by rounding from machine to machine."""

import numpy as np
from numpy.polynomial import chebyshev

from .._sphere.layers import Sphere, structure_of
from .._sphere.piecewise import SAMPLE_X, Piecewise

FINGERPRINT_SIZE = 4
_INTEGRALS = chebyshev.chebval(1, chebyshev.chebint(np.eye(len(SAMPLE_X)), lbnd=-1))
_SAMPLE_WEIGHTS = np.linalg.solve(chebyshev.chebvander(SAMPLE_X, len(SAMPLE_X) - 1).T, _INTEGRALS) / 2


def fingerprint(sphere: Sphere) -> np.ndarray:
    structure = structure_of(sphere)
    models, scale = structure.dispersion.models, 1 + 1j * structure.dispersion.micrometres
    values = np.array([1, *(model.fingerprint * scale for model in models)], complex)
    x, (_, _, weights, outside) = structure.eps.sample_radii / sphere.radius, structure.makeup
    eps = Piecewise(structure.eps.edges, np.tensordot(values, weights, 1), structure.eps.errors)
    rule = (x[:, -1:] - x[:, :1]) * _SAMPLE_WEIGHTS * np.exp((0.7 + 5.3j) * x)
    moments = [np.vdot(rule, profile.samples) for profile in (eps, structure.mu)]
    return np.array([complex(sphere.radius, structure.perfect_core), values @ outside, *moments], complex)


def same_sphere(first: np.ndarray, second: np.ndarray) -> bool:
    return bool((np.abs(first - second) <= 1e-13 * np.abs(first) + [0, 0, 1e-13, 1e-13]).all())
