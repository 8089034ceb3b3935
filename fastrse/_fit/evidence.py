"""How likely each assignment is, and what it says of the unknowns, with the modes linear in them."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, gammaln, logsumexp, stdtrit

from .beam import Candidates
from .problem import Problem

_UNDERSTATED = 0.02  # the prior probability that the errors are larger than stated, by up to the next factor
_MOST_UNDERSTATED = 30.0
_ERRORS_IN_FSR = 1e-8, 0.05  # between which an error that is not stated lies, evenly in its logarithm
_UNEQUAL_FAMILIES = 0.1  # the prior probability that each family is seen at a rate of its own
_NO_PRECISION = 1e-4
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


class Noise(NamedTuple):
    """The peaks' errors are these, times one of some scales."""

    errors: np.ndarray
    scales: np.ndarray
    log_priors: np.ndarray
    is_stated: bool

    @classmethod
    def of(cls, problem: Problem, free_spectral_range: float) -> "Noise":
        count, (least, most) = len(problem.wavelengths), _ERRORS_IN_FSR
        largest = most / least if problem.errors is None else _MOST_UNDERSTATED
        scales = np.exp(np.arange(0, math.log(largest), min(0.2, 0.7 / math.sqrt(count))))
        if problem.errors is None:
            errors = np.full(count, least * free_spectral_range)
            return cls(errors, scales, np.full(len(scales), -math.log(len(scales))), False)
        priors = np.append(1 - _UNDERSTATED, np.full(len(scales) - 1, _UNDERSTATED / (len(scales) - 1)))
        return cls(problem.errors, scales, np.log(priors), True)


class Verdicts(NamedTuple):
    """A row for each assignment."""

    log_evidence: np.ndarray
    means: np.ndarray
    covariances: np.ndarray
    errors: np.ndarray  # of the peaks, as stated or as the residuals show them

    def take(self, rows: np.ndarray) -> "Verdicts":
        return Verdicts(*(each[rows] for each in self))


def _log_labels(problem: Problem, candidates: Candidates) -> np.ndarray:
    """The probability that just these modes are seen, at a rate that is not known, among so many false peaks."""
    families = np.arange(len(problem.families))
    seen = ((candidates.families[..., None] == families) & (candidates.l[..., None] > 0)).sum(axis=1)
    missed = np.maximum(candidates.counts - seen, 0)
    together = betaln(1 + seen.sum(axis=1), 1 + missed.sum(axis=1)) + math.log(1 - _UNEQUAL_FAMILIES)
    apart = betaln(1 + seen, 1 + missed).sum(axis=1) + math.log(_UNEQUAL_FAMILIES)
    false, mean = (candidates.l == 0).sum(axis=1), 0.1 + 0.05 * len(problem.wavelengths)
    geometric = false * math.log(mean / (1 + mean)) - math.log(1 + mean)
    return np.logaddexp(together, apart) + geometric + _log_scattered(problem, false)


def _log_scattered(problem: Problem, count: np.ndarray | int) -> np.ndarray:
    """The density of so many peaks that lie anywhere."""
    peaks, (shortest, longest) = len(problem.wavelengths), problem.span
    return gammaln(count + 1) - count * math.log((longest - shortest) * (peaks + 1) / (peaks - 1))


def log_chance(problem: Problem) -> float:
    """The evidence for peaks that lie anywhere, and of which there might have been up to twice as many."""
    count = len(problem.wavelengths)
    return float(_log_scattered(problem, count)) - math.log(2 * count)


def _triangle(rows: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.qr(rows, mode="r"))


def _gaussian(
    triangle: np.ndarray, precisions: np.ndarray, centres: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean, the covariance and the logarithmic integral of a likelihood times a Gaussian in each coordinate.

    The likelihood is exp(−|Ru − b|²/2), given as the rows [R b].
    """
    count, roots = precisions.shape[1], np.sqrt(precisions)[..., None]
    rows = np.concatenate(
        (triangle, np.concatenate((roots * np.eye(count), roots * centres[..., None]), 2)), 1
    )
    factor = _triangle(rows)
    inverse, pivots = np.linalg.inv(factor[:, :count, :count]), np.abs(np.einsum("nii->ni", factor))
    integral = count * math.log(2 * math.pi) / 2 - pivots[:, -1] ** 2 / 2 - np.log(pivots[:, :-1]).sum(axis=1)
    return (inverse @ factor[:, :count, count:])[..., 0], inverse @ inverse.transpose(0, 2, 1), integral


def _truncated(mean: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean, the variance and the logarithmic mass of the part of a Gaussian between −1 and 1."""
    top = mean.clip(-1, 1)
    gap = np.abs(mean - top)
    reach = 36 * variance / (gap + np.sqrt(gap**2 + 36 * variance))
    low, high = np.maximum(-1 - top, -reach), np.minimum(1 - top, reach)
    x = (high + low)[:, None] / 2 + (high - low)[:, None] / 2 * _NODES
    weights = _WEIGHTS * np.exp(-x * (x + 2 * (top - mean)[:, None]) / (2 * variance[:, None]))
    total = weights.sum(axis=1)
    shift = (weights * x).sum(axis=1) / total
    mass = np.log(total * (high - low) / 2 / np.sqrt(2 * np.pi * variance)) - gap**2 / (2 * variance)
    return top + shift, (weights * (x - shift[:, None]) ** 2).sum(axis=1) / total, mass


def within_ranges(triangle: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same as `_gaussian`, with an even prior from −1 to 1, by expectation propagation.

    Each range is replaced in turn by the Gaussian that has the same effect on its coordinate's mean and variance.
    """
    shape = len(triangle), triangle.shape[2] - 1
    precisions, centres, corrections = np.full(shape, 3.0), np.zeros(shape), np.zeros(shape)
    for j in [*range(shape[1])] * 3:
        precisions[:, j], centres[:, j] = _NO_PRECISION / 100, 0
        means, covariances, _ = _gaussian(triangle, precisions, centres)
        mean, variance = means[:, j], covariances[:, j, j]
        inside, narrower, mass = _truncated(mean, variance)
        is_clear = 1 - np.abs(mean) > 5 * np.sqrt(variance)
        precision = np.where(is_clear, _NO_PRECISION, np.maximum(1 / narrower - 1 / variance, _NO_PRECISION))
        centre = np.where(is_clear, mean, inside + (inside - mean) / (variance * precision))
        overlap = -((mean - centre) ** 2 / (variance + 1 / precision) + np.log1p(precision * variance)) / 2
        precisions[:, j], centres[:, j], corrections[:, j] = precision, centre, mass - overlap - math.log(2)
    means, covariances, integral = _gaussian(triangle, precisions, centres)
    return means.clip(-1, 1), covariances, integral + corrections.sum(axis=1)


def _over_scales(triangle: np.ndarray, matched: np.ndarray, noise: Noise) -> np.ndarray:
    """The logarithmic evidence by assignment and scale, with a Gaussian prior as wide as the ranges."""
    count = triangle.shape[2] - 1
    left, singular, _ = np.linalg.svd(triangle[:, :count, :count] / math.sqrt(3))
    along = np.einsum("nij,ni->nj", left, triangle[:, :count, count])
    variances = singular[:, None] ** 2 + noise.scales[:, None] ** 2
    fitted = (along[:, None] ** 2 / variances + np.log(variances)).sum(axis=2)
    left_over = triangle[:, count, count, None] ** 2 / noise.scales**2
    return noise.log_priors - (fitted + left_over) / 2 - (matched - count)[:, None] * np.log(noise.scales)


def _weighted(candidates: Candidates, noise: Noise) -> tuple[np.ndarray, np.ndarray]:
    """The rows [R b] of each least-squares problem, and the logarithm of its Gaussians' normalisation."""
    widths = np.hypot(noise.errors, candidates.doubts)
    right = candidates.residuals + np.einsum("npj,nj->np", candidates.slopes, candidates.points)
    rows = np.concatenate((candidates.slopes, right[..., None]), axis=2) / widths[..., None]
    return _triangle(rows), -((candidates.l > 0) * np.log(math.sqrt(2 * math.pi) * widths)).sum(axis=1)


def rough_evidence(problem: Problem, candidates: Candidates, noise: Noise) -> np.ndarray:
    """It is quick, but does not see the ends of the ranges."""
    (triangle, norm), matched = _weighted(candidates, noise), (candidates.l > 0).sum(axis=1)
    by_scale = _over_scales(triangle, matched, noise)
    return logsumexp(by_scale, axis=1) + norm + _log_labels(problem, candidates)


def judged(problem: Problem, candidates: Candidates, noise: Noise) -> Verdicts:
    (triangle, norm), matched = _weighted(candidates, noise), (candidates.l > 0).sum(axis=1)
    by_scale, rows = _over_scales(triangle, matched, noise), np.arange(len(triangle))
    total, best = logsumexp(by_scale, axis=1), by_scale.argmax(axis=1)
    scales = noise.scales[best]
    means, covariances, integral = within_ranges(triangle / scales[:, None, None])
    integral += noise.log_priors[best] - matched * np.log(scales) + total - by_scale[rows, best]
    if (is_estimated := (best > 0) | (not noise.is_stated)).any():
        # Student's t widens the errors, so that the truth is still within one of them two times in three.
        widening = stdtrit(np.maximum(matched - means.shape[1], 1), 0.8413) ** is_estimated
        covariances = within_ranges(triangle / (scales * widening)[:, None, None])[1]
    evidence = integral + norm + _log_labels(problem, candidates)
    return Verdicts(evidence, means, covariances, scales[:, None] * np.hypot(noise.errors, candidates.doubts))
