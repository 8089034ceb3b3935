"""A whole fit: the series, the search, the exact modes, and the probabilities."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from .._resonances.wavelengths import Found, run_searches
from .beam import Candidates, free_spectral_range, searched
from .evidence import Noise, Verdicts, judged, log_chance, rough_evidence
from .exact import polished, revisions
from .problem import Problem
from .sampling import band_search
from .series import Cell

MOST_SOLUTIONS = 100
_LEFT_OUT = 1e-3  # the probability of the assignments that are not listed
_MOST_JUDGED = 500
_CHANCE = 0.05  # the prior odds that the peaks are no modes of these spheres
_TRIED_IN_FSR = 3e-3, 2e-2  # the errors that are searched with, if none are stated
_UNDERSTATED, _LARGEST_IN_FSR = 6.0, 0.15
_UNUSABLE = 0.05  # an error of the series in ν


class Ranking(NamedTuple):
    """The likeliest first."""

    solutions: Candidates
    verdicts: Verdicts
    probabilities: np.ndarray
    log_odds: float  # of all of them over chance
    modes: Found  # of the first
    is_complete: bool


def _distinct(candidates: Candidates, evidence: np.ndarray) -> np.ndarray:
    """The best row of each assignment, the likeliest first."""
    order, firsts = np.argsort(-evidence, kind="stable"), dict[bytes, int]()
    for row in order[np.isfinite(evidence[order])].tolist():
        firsts.setdefault(candidates.l[row].tobytes() + candidates.families[row].tobytes(), row)
    return np.array(list(firsts.values()))


def _worth_listing(evidence: np.ndarray) -> int:
    """How many, from the first. The second is always of interest."""
    tails = np.exp(np.logaddexp.accumulate(evidence[::-1])[::-1] - logsumexp(evidence))
    return min(max(int((tails > _LEFT_OUT).sum()), 2), MOST_SOLUTIONS)


def _shortlist(problem: Problem, candidates: Candidates, noise: Noise) -> tuple[Candidates, np.ndarray]:
    """Those that are worth exact modes, at their means; and the evidence of the rest."""
    rough = rough_evidence(problem, candidates, noise)
    order = np.argsort(-rough, kind="stable")
    candidates = candidates.take(order[:_MOST_JUDGED])
    verdicts = judged(problem, candidates, noise)
    rows = _distinct(candidates, verdicts.log_evidence)
    rest = np.append(verdicts.log_evidence[rows], rough[order[_MOST_JUDGED:]])
    count = min(_worth_listing(rest), len(rows))
    best = rows[0]
    if (candidates.doubts[best] > noise.errors).any():  # the exact modes may then put them in another order
        count = max(count, min(int((rest[: len(rows)] > rest[0] - 12).sum()), 12))
    return candidates._replace(points=verdicts.means).take(rows[:count]), rest[count:]


def _ranked(problem: Problem, candidates: Candidates, noise: Noise, tick: Callable[[int], object]) -> Ranking:
    shortlist, rest = _shortlist(problem, candidates, noise)
    solutions, verdicts = polished(problem, shortlist, noise, tick)
    tried = {each.tobytes() for each in np.stack(solutions[:2], axis=1)}
    for is_last in (False, False, False, True):
        rows = _distinct(solutions, verdicts.log_evidence)
        solutions, verdicts = solutions.take(rows), verdicts.take(rows)
        (modes,) = run_searches([band_search(problem, problem.unknowns.sphere(solutions.points[0]))])
        revised = revisions(problem, solutions.take(np.arange(1)), verdicts.errors[0], modes)
        keys = [each.tobytes() for each in np.stack(revised[:2], axis=1)]
        is_new = np.array([key not in tried for key in keys]) & revised.l.any(axis=1)
        if is_last or not is_new.any():
            break
        tried.update(keys)
        more = polished(problem, revised.take(is_new), noise, tick)
        solutions = Candidates.joined([solutions, more[0]])
        verdicts = Verdicts(*map(np.concatenate, zip(verdicts, more[1], strict=True)))
    # The rest are known from the series alone, and none is taken to be likelier than the best.
    total = logsumexp(np.append(verdicts.log_evidence, np.minimum(rest, verdicts.log_evidence[0])))
    chance = log_chance(problem)
    probabilities = np.exp(verdicts.log_evidence - np.logaddexp(total, chance + math.log(_CHANCE)))
    rows = np.arange(min(_worth_listing(verdicts.log_evidence), len(probabilities)))
    return Ranking(
        solutions.take(rows), verdicts.take(rows), probabilities[rows], float(total - chance), modes, True
    )


def ranked(problem: Problem, cells: list[Cell], tick: Callable[[int], object]) -> Ranking:
    """The search is made again with larger errors if the peaks seem to have them."""
    spacing, count = free_spectral_range(problem, cells), len(problem.wavelengths)
    if problem.errors is not None and problem.errors.min() > _LARGEST_IN_FSR * spacing:
        raise ValueError(
            f"an uncertainty of {problem.errors.min():.3g} is too large to tell modes apart that are {spacing:.3g} "
            "from one another. A plain number is in the unit of the sphere's radii: give it its own, as in '5pm'"
        )
    noise, parts, is_complete = Noise.of(problem, spacing), list[Candidates](), True
    tries = (
        [np.full(count, share * spacing) for share in _TRIED_IN_FSR]
        if problem.errors is None
        else [
            problem.errors,
            np.maximum(problem.errors, np.minimum(problem.errors * _UNDERSTATED, 0.03 * spacing)),
        ]
    )
    for errors in tries:
        results = [searched(problem, cell, errors, tick) for cell in cells]
        parts += [candidates for candidates, _ in results]
        is_complete = is_complete and all(had_room for _, had_room in results)
        ranking = _ranked(problem, Candidates.joined(parts), noise, tick)
        fits = (ranking.verdicts.errors[0] <= errors * (1.0 if noise.is_stated else 0.7)).all()
        if fits and ranking.log_odds > 5 and (ranking.solutions.l[0] == 0).mean() <= 0.25:
            break
    is_smooth = all(cell.doubts.max() < _UNUSABLE for cell in cells)
    return ranking._replace(is_complete=is_complete and is_smooth)
