"""Follow each mode along a line of a scan, by continuation.

A step is taken only if the match is beyond doubt. Otherwise the step is halved, and the sphere in
between is solved as well, which resolves an avoided crossing however coarse the scan.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._checks import collected_warnings
from .._limits import MAX_L
from .._radial.medium import Medium
from .._resonances.regions import Window
from .._resonances.search import medium_for
from .job import Channel, Job, WindowJob
from .results import Results

_SHORTEST_STEP = 2.0**-32  # of the distance between two points
_PROBE_STEP = 2.0**-12  # to learn how fast a new mode moves
_MOST_SOLVES = 2_000  # between two points
_WIDENINGS = (1, 3, 9)


class _Front(NamedTuple):
    """The modes at one place on the line. A velocity is NaN until it has been measured."""

    k: np.ndarray
    velocity: np.ndarray
    labels: np.ndarray
    doubtful: np.ndarray


def _separations(k: np.ndarray, most: float) -> np.ndarray:
    distances = np.abs(k[:, None] - k)
    np.fill_diagonal(distances, most)
    return distances.min(axis=1, initial=most)


def _match(front: _Front, step: float, k: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """For each new root, the position of its forerunner or -1, and whether that is in doubt."""
    origin, doubtful = np.full(len(k), -1), np.zeros(len(k), bool)
    if not len(k) or not len(front.k):
        return origin, doubtful
    predicted = front.k + step * np.nan_to_num(front.velocity)
    misses = np.abs(k[:, None] - predicted)
    best = misses.argmin(axis=1)
    miss = misses[np.arange(len(k)), best]
    (new,) = ((misses.argmin(axis=0)[best] == np.arange(len(k))) & (miss < spacing)).nonzero()
    origin[new] = old = best[new]
    doubtful[new] = miss[new] > 0.25 * np.minimum(
        _separations(k, spacing)[new], _separations(predicted, spacing)[old]
    )
    # Two modes whose separation changed by most of itself may have passed each other, or may not.
    before, after = front.k[old, None] - front.k[old], k[new, None] - k[new]
    doubtful[new] |= (np.abs(after - before) > 0.7 * np.minimum(np.abs(before), np.abs(after))).any(axis=1)
    # A mode that seems to leave as another enters may be one mode, badly predicted.
    lost = np.delete(np.arange(len(front.k)), old)
    if len(lost):
        reach = 2 * spacing + 2 * np.abs(predicted - front.k).max()
        doubtful |= (origin < 0) & (misses[:, lost].min(axis=1) < reach)
    return origin, doubtful


def _advance(
    front: _Front,
    roots_at: Callable[[float], np.ndarray | None],
    end: np.ndarray,
    length: float,
    spacing: float,
    fresh: Iterator[int],
) -> _Front:
    """Carry the labels to the next point, whose roots are `end`. `roots_at` takes a share of the way."""
    here, solves = 0.0, 0
    targets = [(1.0, end)]
    while targets:
        there, k = targets[-1]
        step = there - here
        origin, doubtful = _match(front, step * length, k, spacing)
        is_blind = np.isnan(front.velocity).any() and step > 2 * _PROBE_STEP
        if (is_blind or doubtful.any()) and step > _SHORTEST_STEP and solves < _MOST_SOLVES:
            share = here + (_PROBE_STEP if is_blind else step / 2)
            solves += 1
            if (between := roots_at(share)) is not None:
                targets.append((share, between))
                continue
            solves = _MOST_SOLVES
        known = origin >= 0
        velocity, labels = np.full(len(k), np.nan, complex), np.empty(len(k), int)
        velocity[known] = (k[known] - front.k[origin[known]]) / (step * length)
        labels[known], labels[~known] = (
            front.labels[origin[known]],
            list(itertools.islice(fresh, (~known).sum())),
        )
        doubtful[known] |= front.doubtful[origin[known]]
        front, here = _Front(k, velocity, labels, doubtful), targets.pop()[0]
    return front


def _follow(
    job: Job, channel: Channel, values: list[dict[str, Any]], roots: list[np.ndarray], spacing: float
) -> list[_Front]:
    fresh, seeds = itertools.count(len(roots[0])), {channel: roots[0]}
    count = len(roots[0])
    fronts = [_Front(roots[0], np.full(count, np.nan, complex), np.arange(count), np.zeros(count, bool))]
    for (start, end), k in zip(itertools.pairwise(values), roots[1:], strict=True):
        changing = [name for name in start if start[name] != end[name]]

        def roots_at(
            share: float, start: Any = start, end: Any = end, changing: Any = changing
        ) -> np.ndarray | None:
            return _roots(
                job,
                channel,
                start | {name: start[name] + share * (end[name] - start[name]) for name in changing},
                seeds,
            )

        length = sum(abs(end[name] - start[name]) for name in changing) or 1e-300
        settled = fronts[-1]._replace(doubtful=np.zeros(len(fronts[-1].k), bool))
        fronts.append(_advance(settled, roots_at, k, length, spacing, fresh) if changing else settled)
    return fronts


def _roots(
    job: Job, channel: Channel, values: dict[str, Any], seeds: dict[Channel, np.ndarray]
) -> np.ndarray | None:
    try:
        return job.spectrum(job.sphere(values), channel, seeds).k
    except Exception:  # such as a make_sphere that takes whole numbers only: the match stays in doubt
        return None


def _may_have_returned(labelled: list[tuple[np.ndarray, np.ndarray]], window: Window) -> bool:
    """Whether a branch enters the window across an edge by which another has left."""

    def nearest_edges(k: np.ndarray) -> set[int]:
        below_qmin = np.abs(np.abs(k.imag) - k.real / (2 * window.qmin)) if window.qmin else np.inf + k.real
        return set(np.argmin([window.kmax - np.abs(k), np.abs(k) - window.kmin, below_qmin], axis=0).tolist())

    exits: set[int] = set()
    for (old_k, old_labels), (k, labels) in itertools.pairwise(labelled):
        if len(old_labels) == len(labels) and (old_labels == labels).all():
            continue
        if exits & nearest_edges(k[~np.isin(labels, old_labels)]):
            return True
        exits |= nearest_edges(old_k[~np.isin(old_labels, labels)])
    return False


def _spacing(medium: Medium, window: Window) -> float:
    """A small sphere has no scale of its own, but its plasmons move with the material."""
    return min(1.5 * medium.spacing / medium.radius, np.inf if medium.is_constant else 0.2 * window.kmax)


def _labels_among(fronts: list[_Front], roots: list[np.ndarray]) -> list[tuple[np.ndarray, np.ndarray]]:
    """The labels and doubts of these roots, from fronts that hold more."""
    places = [
        np.array([np.abs(front.k - root).argmin() for root in k], int)
        for k, front in zip(roots, fronts, strict=True)
    ]
    return [(front.labels[same], front.doubtful[same]) for front, same in zip(fronts, places, strict=True)]


def _followed_in(
    job: Job, channel: Channel, values: list[dict[str, Any]], roots: list[np.ndarray], spacing: float
) -> list[tuple[np.ndarray, np.ndarray]] | None:
    """Follow the roots in this job's window, which is wider than theirs. None if it cannot be searched."""
    seeds: dict[Channel, np.ndarray] = {}
    around = [k for each in values if (k := _roots(job, channel, each, seeds)) is not None]
    if len(around) < len(roots) or any(len(more) < len(k) for more, k in zip(around, roots, strict=True)):
        return None
    return _labels_among(_follow(job, channel, values, around, spacing), roots)


def _label_line(
    job: WindowJob, channel: Channel, values: list[dict[str, Any]], roots: list[np.ndarray]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each point's labels and doubts. A mode that leaves and returns is followed in a wider window."""
    window = job.window
    spacing = _spacing(medium_for(job.sphere(values[0]), channel[1], window), window)
    result = [(front.labels, front.doubtful) for front in _follow(job, channel, values, roots, spacing)]
    for widening in _WIDENINGS:
        if not _may_have_returned(
            [(k, labels) for k, (labels, _) in zip(roots, result, strict=True)], window
        ):
            break
        margin = widening * max(4 * spacing, 0.02 * window.kmax)
        wider = replace(
            job,
            window=Window(max(window.kmin - margin, 0.0), window.kmax + margin, window.qmin / 100**widening),
        )
        if (followed := _followed_in(wider, channel, values, roots, spacing)) is None:
            break
        result = followed
    return result


def _label_one_l(
    job: Job, channel: Channel, values: list[dict[str, Any]], roots: list[np.ndarray]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For a scan by wavelength: in a window of k around wherever the modes of this l were found."""
    if len(values) > 1:
        k = np.concatenate(roots)
        with np.errstate(divide="ignore", over="ignore"):
            window = Window(np.abs(k).min(), np.abs(k).max(), min(0.1 * np.abs(k.real / k.imag).min(), 100))
        medium = medium_for(job.sphere(values[0]), channel[1], window)
        spacing = _spacing(medium, window)
        known = 2 * np.pi / np.maximum(medium.dispersion.range, 1e-300)
        window = window._replace(
            kmin=max(window.kmin - spacing, known[1]), kmax=min(window.kmax + spacing, known[0])
        )
        if followed := _followed_in(WindowJob(job.make_sphere, {}, window), channel, values, roots, spacing):
            return followed
    # Each is then a branch of its own, in doubt unless it is the first.
    firsts = np.cumsum([0, *map(len, roots)])
    return [
        (first + np.arange(len(k)), np.full(len(k), first > 0))
        for first, k in zip(firsts, roots, strict=False)
    ]


def _label_every_l(
    job: Job, pol: str, values: list[dict[str, Any]], roots: list[np.ndarray], ls: list[np.ndarray]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """A branch keeps its l, so each l is followed by itself, from its first point to its last."""
    result = [(np.zeros(len(k), int), np.zeros(len(k), bool)) for k in roots]
    steps_of: dict[int, list[int]] = {}
    for step, own in enumerate(ls):
        for l in own.tolist():
            steps_of.setdefault(l, []).append(step)
    for l, present in steps_of.items():
        steps = range(present[0], present[-1] + 1)
        own_roots = [roots[step][ls[step] == l] for step in steps]
        labelled = _label_one_l(job, (l, pol), values[steps.start : steps.stop], own_roots)
        for step, (labels, doubtful) in zip(steps, labelled, strict=True):
            result[step][0][ls[step] == l], result[step][1][ls[step] == l] = (
                labels * (MAX_L + 1) + l,
                doubtful,
            )
    return result


def track(job: Job, results: Results, dim: str, on_line: Callable[[], Any]) -> dict[str, np.ndarray]:
    """`branch` labels, counted from 0 on each line in order of appearance, and `ambiguous` flags."""
    branch = np.full(results.modes["k"].shape, -1, np.int32)
    ambiguous, done = np.zeros(branch.shape, bool), results.done
    for line, (column, channel) in itertools.product(
        results.points.lines_along(dim), enumerate(results.channels)
    ):
        if points := [int(point) for point in line if done[point, column]]:
            roots = [results.roots(point, column) for point in points]
            values = [results.points[point] for point in points]
            with collected_warnings():
                if isinstance(job, WindowJob):
                    labelled = _label_line(job, channel, values, roots)
                else:
                    ls = [own[own > 0] for own in results.modes["l"][points, column]]
                    labelled = _label_every_l(job, channel[0], values, roots, ls)
            numbers: dict[int, int] = {}
            for point, (labels, doubtful) in zip(points, labelled, strict=True):
                branch[point, column, : len(labels)] = [
                    numbers.setdefault(label, len(numbers)) for label in labels
                ]
                ambiguous[point, column, : len(labels)] = doubtful
        on_line()
    return {"branch": branch, "ambiguous": ambiguous}
