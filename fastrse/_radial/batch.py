"""Known modes of many spheres and l, in as few equations as will serve them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .equation import NUDGE, PER_CASE, Case, RadialEquation, shape_of
from .medium import Medium
from .stages import span_of

MOST_SHARED_LAYERS = 100  # past this, steps that skip the dark centre are quicker
_WIDEST_BLOCK = 128
_MOST_STEPS = 30
_POLES_SHARE = 0.25  # of a mode's norm, above which a fitted pole beside it has made it


def block_end(first: int, widest: int = _WIDEST_BLOCK) -> int:
    """Of the l that share their steps with this one. Those of the highest are then not much too short for it."""
    return first + min(first + 8, widest)


def blocks_of(l: np.ndarray) -> Iterator[np.ndarray]:
    """Positions, by rising l."""
    order, start = l.argsort(kind="stable"), 0
    while start < len(l):
        end = int(l[order].searchsorted(block_end(int(l[order[start]]))))
        yield order[start:end]
        start = end


def has_whole_layers(medium: Medium) -> bool:
    return medium.is_layered and len(medium.is_uniform) <= MOST_SHARED_LAYERS


def positions_by(numbers: np.ndarray, count: int) -> list[np.ndarray]:
    """Those of each whole number below the count."""
    order = numbers.argsort(kind="stable")
    bounds = numbers[order].searchsorted(np.arange(count + 1)).tolist()
    return [order[start:end] for start, end in pairwise(bounds)]


class Modes(NamedTuple):
    """Each has its own place among the media, its own l, and its k in that medium's units."""

    media: Sequence[Medium]
    cases: np.ndarray
    l: np.ndarray
    k: np.ndarray

    @classmethod
    def of(cls, medium: Medium, l: np.ndarray, k: np.ndarray) -> "Modes":
        return cls([medium], np.zeros(len(k), np.intp), l, k)

    def equations(self, spare: float = 0.0) -> Iterator[tuple[np.ndarray, RadialEquation, np.ndarray]]:
        """Each with the positions and the channels of its modes. It serves k up to `spare` beyond them."""
        groups: dict[Any, list[tuple[Case, np.ndarray]]] = {}
        for medium, own in zip(self.media, positions_by(self.cases, len(self.media)), strict=True):
            if len(own) and has_whole_layers(medium):
                own = own[self.l[own].argsort(kind="stable")]
                groups.setdefault(shape_of(medium), []).append((Case.of(medium, self.k[own]), own))
                continue
            for block in (own[each] for each in blocks_of(self.l[own])):
                k = self.k[block] * (1 + spare / np.abs(self.k[block]).max())
                yield (
                    block,
                    RadialEquation([Case.of(medium.around(k / medium.radius), k)], span_of(self.l[block])),
                    self.l[block],
                )
        for group in groups.values():
            cases, parts = zip(*group, strict=True)
            chosen = np.concatenate(parts)
            channels = self.l[chosen] + PER_CASE * np.arange(len(parts)).repeat(list(map(len, parts)))
            yield chosen, RadialEquation(cases, int(self.l[chosen].max()), whole_layers=True), channels


class Settled(NamedTuple):
    k: np.ndarray  # NaN if no root was reached
    error: np.ndarray
    order: np.ndarray


def _approached(
    equation: RadialEquation, k: np.ndarray, channels: np.ndarray, reach: np.ndarray
) -> np.ndarray:
    """By Newton's method on the entire function, since matched solutions have poles, which lead astray from afar."""
    moved, moving = k.copy(), np.arange(len(k))
    for _ in range(_MOST_STEPS):
        moved[moving] -= (step := 1 / equation(moved[moving], channels[moving])[1])
        if not len(
            moving := moving[(np.abs(step) > 1e-4 * reach[moving]) & (np.abs(moved - k) < reach)[moving]]
        ):
            break
    return np.where(np.abs(moved - k) < reach, moved, k)


def settled(guesses: Modes, reach: Any) -> Settled:
    """The roots that Newton's method reaches without going further than `reach` from their guesses."""
    result = Settled(
        np.full(len(guesses.k), np.nan, complex), np.zeros(len(guesses.k)), np.zeros(len(guesses.k), int)
    )
    reach = np.broadcast_to(reach, guesses.k.shape)
    for chosen, equation, channels in guesses.equations(reach.max(initial=0)):
        k = _approached(equation, guesses.k[chosen], channels, reach[chosen])
        for _ in range(_MOST_STEPS):
            matched = equation.match(k, channels)
            k, error = k + matched.correction, matched.error + 1e-14 * np.abs(k)
            is_near = np.abs(k - guesses.k[chosen]) < reach[chosen]
            is_root = is_near & (np.abs(matched.correction) < error + 2 * matched.error)
            for column, values in zip(result, (k, error, matched.order), strict=True):
                column[chosen[is_root]] = values[is_root]
            if not (goes_on := is_near & ~is_root).any():
                break
            k, chosen, channels = k[goes_on], chosen[goes_on], channels[goes_on]
    return result


def data_doubts(modes: Modes) -> tuple[np.ndarray, np.ndarray]:
    """How far measured tables leave each mode's true k in doubt, and whether a table's fit has made it up.

    The tables count as independent. A made-up mode is in doubt by the width of its pole.
    """
    variances, is_made_up = np.zeros(len(modes.k)), np.zeros(len(modes.k), bool)
    units = np.array([medium.dispersion.micrometres for medium in modes.media])[modes.cases]
    scales = 1 / (units * np.array([medium.radius for medium in modes.media])[modes.cases])
    for chosen, equation, channels in modes.equations():
        sets = [case.medium.dispersion.models for case in equation.cases]
        for number in (n for n, model in enumerate(sets[0]) if not model.is_analytic):
            shifts = (
                equation.match(modes.k[chosen], channels, nudged=1 + number).correction
                * scales[chosen]
                / NUDGE
            )
            for model in {models[number] for models in sets}:
                holds = np.array([models[number] is model for models in sets])[channels // PER_CASE]
                own = chosen[holds]
                k, (poles, residues) = modes.k[own] * scales[own], model.fitted_poles
                rate = np.abs(shifts[holds] / model(k)[0])
                shares = rate[:, None] * np.abs(residues / (k[:, None] - poles) ** 2)
                makers = model.is_past_the_data(k) & (shares > _POLES_SHARE)
                variances[own] += (
                    np.maximum(rate * model.uncertainty(k), (-poles.imag * makers).max(axis=1, initial=0))
                    ** 2
                )
                is_made_up[own] |= makers.any(axis=1)
    return np.sqrt(variances) * units, is_made_up
