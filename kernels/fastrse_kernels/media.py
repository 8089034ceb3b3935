"""What a sphere is made of, and its coefficients at any k.

ε(r, k) = Σ weight(r) · model(k), where the first model is the constant 1. A `response` has each model's ε and
dε/dk, with the axes (2, model, k).
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from .chebyshev import value_at
from .compiler import helper, kernel
from .pack import modulus, reciprocal


class Makeup(NamedTuple):
    """Chebyshev series on the smooth pieces between `edges`, which are true radii."""

    edges: np.ndarray
    mu: np.ndarray  # by piece and term
    weights: np.ndarray  # by model, piece and term
    outside: np.ndarray  # the weights in the background


class Stack(NamedTuple):
    """The stages of some cases, each a sphere in one polarisation. The last stage is the background."""

    radii: np.ndarray  # by case and edge
    mu: np.ndarray  # by case and stage
    weights: np.ndarray  # by case, stage and model
    is_tm: np.ndarray
    has_pole: np.ndarray  # by case and stage: whether 1/a is a factor of the Wronskian
    opaque: np.ndarray  # by case and stage: the width, if its exp(−inkd) is to be divided out


class Media(NamedTuple):
    """The same stages at some points, with a column for each point or one for all."""

    radii: np.ndarray
    n: np.ndarray
    group: np.ndarray  # d(nk)/dk
    a: np.ndarray
    a_slope: np.ndarray


@kernel
def sample_makeup(
    makeup: Makeup, pieces: np.ndarray, r: np.ndarray, mu: np.ndarray, weights: np.ndarray
) -> None:
    """μ and the weights of the piece pieces[i] at r[i]. The piece past the last is the background."""
    for i in range(len(r)):
        is_inside = pieces[i] < len(makeup.mu)
        mu[i] = mu_at(makeup, pieces[i], r[i])
        for model in range(len(makeup.outside)):
            weights[i, model] = (
                value_at(makeup.edges, makeup.weights[model], pieces[i], r[i])
                if is_inside
                else makeup.outside[model]
            )


@helper
def mu_at(makeup: Makeup, piece: int, r: float) -> complex:
    return value_at(makeup.edges, makeup.mu, piece, r) if piece < len(makeup.mu) else 1 + 0j


@helper
def eps_at(makeup: Makeup, piece: int, r: float, values: np.ndarray) -> complex:
    """Given each model's value. Given their slopes, it is the slope of ε."""
    eps = 0j
    for model in range(len(values)):
        is_inside = piece < len(makeup.mu)
        weight = (
            value_at(makeup.edges, makeup.weights[model], piece, r) if is_inside else makeup.outside[model]
        )
        eps += weight * values[model]
    return eps


@kernel
def freeze_strongest(
    makeup: Makeup,
    values: np.ndarray,
    stays_real: np.ndarray,
    doubts: np.ndarray,
    series: np.ndarray,
    errors: np.ndarray,
) -> tuple[complex, bool]:
    """Each piece's ε, with its error, at the k where it is largest.

    Returns the largest ε of the background, and whether Re ε may be negative in the sphere at any of the k.

    `values` and `doubts` have a row for each model.
    """
    models, around, may_be_metal = len(values), complex(-math.inf), False
    for model in range(models):
        for i in range(values.shape[1] * stays_real[model]):
            values[model, i] = math.copysign(modulus(values[model, i]), values[model, i].real)
    for piece in range(len(series) + 1):
        best, largest = 0, -math.inf
        for i in range(values.shape[1]):
            mean = 0j
            for model in range(models):
                weight = makeup.weights[model, piece, 0] if piece < len(series) else makeup.outside[model]
                mean += weight * values[model, i]
            least = mean.real
            for term in range(1, series.shape[1] if piece < len(series) else 0):
                coefficient = 0j
                for model in range(models):
                    coefficient += makeup.weights[model, piece, term] * values[model, i]
                least -= abs(coefficient.real)
            may_be_metal = may_be_metal or (least < 0 and piece < len(series))
            if (measure := modulus(mean) if piece < len(series) else mean.real) > largest:
                best, largest, around = i, measure, mean
        for model in range(models if piece < len(series) else 0):
            errors[piece] += modulus(values[model, best]) * doubts[model, piece]
            for term in range(series.shape[1]):
                series[piece, term] += makeup.weights[model, piece, term] * values[model, best]
    return around, may_be_metal


@kernel
def fill_media(stack: Stack, cases: np.ndarray, response: np.ndarray, k: np.ndarray, media: Media) -> None:
    """`cases` has one for each k, or one for all."""
    for stage in range(stack.mu.shape[1]):
        for i in range(len(k)):
            case = cases[min(i, len(cases) - 1)]
            mu, eps, slope = stack.mu[case, stage], 0j, 0j
            for model in range(response.shape[1]):
                eps += stack.weights[case, stage, model] * response[0, model, i]
                slope += stack.weights[case, stage, model] * response[1, model, i]
            index = cmath.sqrt(eps * mu)
            media.radii[stage, i], media.n[stage, i] = stack.radii[case, stage], index
            media.group[stage, i] = index + 0.5 * k[i] * slope * mu * reciprocal(index)
            media.a[stage, i], media.a_slope[stage, i] = (eps, slope) if stack.is_tm[case] else (mu, 0j)


@helper
def _logarithm(z: complex) -> complex:
    return complex(math.log(modulus(z)), math.atan2(z.imag, z.real))


@kernel
def clear_singularities(
    stack: Stack,
    cases: np.ndarray,
    media: Media,
    has_core: bool,
    l: np.ndarray,
    k: np.ndarray,
    values: np.ndarray,
) -> None:
    """Make the Wronskian's log f and f′/f those of a function with no pole and no branch point where ε is zero,
    and without the millions of turns that a conductor adds.

    A core's J(nkr) has the factor n^(l+1).
    """
    for i in range(len(k)):
        case, at = cases[min(i, len(cases) - 1)], min(i, media.a.shape[1] - 1)
        log, slope, log_n, slope_n = 0j, 0j, 0j, 0j
        for stage in range(stack.opaque.shape[1]):
            if stack.has_pole[case, stage]:
                log += _logarithm(media.a[stage, at])
                slope += media.a_slope[stage, at] * reciprocal(media.a[stage, at])
            if stack.opaque[case, stage]:
                path = math.copysign(stack.opaque[case, stage], (media.n[stage, at] * k[i]).imag) * 1j
                log, slope = log + path * media.n[stage, at] * k[i], slope + path * media.group[stage, at]
        if has_core:
            n = media.n[0, at]
            log_n, slope_n = _logarithm(n), (media.group[0, at] - n) * reciprocal(n * k[i])
        for row in range(values.shape[1]):
            power = l[min(i, len(l) - 1)] + row + 1
            values[0, row, i] += log - power * log_n
            values[1, row, i] += slope - power * slope_n
