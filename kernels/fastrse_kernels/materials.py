"""Dispersion formulas, and what the radial kernels need of them. Each is called at every step of a search."""

import cmath
import math

import numpy as np

from .compiler import kernel
from .pack import modulus, reciprocal


@kernel
def sum_oscillators(terms: np.ndarray, k: np.ndarray, out: np.ndarray) -> None:
    """out[0] = Σ s/(w − c k² − igk) over the rows (s, w, c, g), and out[1] its derivative."""
    for i in range(len(k)):
        value, slope = 0j, 0j
        for term in range(len(terms)):
            s, w, c, g = terms[term, 0], terms[term, 1], terms[term, 2], terms[term, 3]
            inverse = reciprocal(w - k[i] * (c * k[i] + 1j * g))
            value += s * inverse
            slope += s * inverse * inverse * (2 * c * k[i] + 1j * g)
        out[0, i], out[1, i] = value, slope


@kernel
def fill_media(
    weights: np.ndarray, is_tm: bool, response: np.ndarray, k: np.ndarray, media: np.ndarray
) -> None:
    """media[stage] gets the rows n, d(nk)/dk, a and da/dk, for each k.

    weights[stage] has μ, the constant part of ε and each model's weight. `response` has the axes (2, model, k).
    """
    for stage in range(len(weights)):
        mu = weights[stage, 0]
        for i in range(len(k)):
            eps, slope = weights[stage, 1], 0j
            for model in range(response.shape[1]):
                eps += weights[stage, 2 + model] * response[0, model, i]
                slope += weights[stage, 2 + model] * response[1, model, i]
            index = cmath.sqrt(eps * mu)
            media[stage, 0, i], media[stage, 1, i] = (
                index,
                index + 0.5 * k[i] * slope * mu * reciprocal(index),
            )
            media[stage, 2, i], media[stage, 3, i] = (eps, slope) if is_tm else (mu, 0j)


@kernel
def clear_singularities(
    media: np.ndarray,
    has_core: bool,
    poles: np.ndarray,
    opaque: np.ndarray,
    l: np.ndarray,
    k: np.ndarray,
    values: np.ndarray,
) -> None:
    """Make the Wronskian's log f and f′/f those of a function with no pole and no branch point where ε is zero.

    A core's J(nkr) has the factor n^(l+1), and each of the stages `poles` a factor 1/a. A stage with a width in
    `opaque` has its exp(−inkd) divided out.
    """
    for i in range(len(k)):
        log, slope, log_n, slope_n = 0j, 0j, 0j, 0j
        for stage in poles:
            a = media[stage, 2, i]
            log, slope = (
                log + complex(math.log(modulus(a)), cmath.phase(a)),
                slope + media[stage, 3, i] * reciprocal(a),
            )
        for stage in range(len(opaque)):
            path = math.copysign(opaque[stage], (media[stage, 0, i] * k[i]).imag) * 1j
            log, slope = log + path * media[stage, 0, i] * k[i], slope + path * media[stage, 1, i]
        if has_core:
            n = media[0, 0, i]
            log_n, slope_n = (
                complex(math.log(modulus(n)), cmath.phase(n)),
                (media[0, 1, i] - n) * reciprocal(n * k[i]),
            )
        for row in range(values.shape[1]):
            power = l[min(i, len(l) - 1)] + row + 1
            values[0, row, i] += log - power * log_n
            values[1, row, i] += slope - power * slope_n
