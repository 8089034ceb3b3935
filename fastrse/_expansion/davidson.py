"""A few eigenvalues of a large expansion, each from a good guess of its field, by Davidson's method.

High states couple weakly, so the equation of the lowest ones is nearly the inverse that is needed. The problem is
symmetric, so an eigenvalue's error is the square of its field's.
"""

import numpy as np

from .integral import IntegralEquation
from .products import plus_identity

_TOLERANCE = 2e-13  # of |k|, for a bound on the next correction
_MOST_STEPS = 24
_MODES_AT_ONCE = 24
_DETUNING = 0.02  # of the distance to the next mode, so that the small equation is not singular


class _SmallEquation:
    """Solves δ − Ψ Σ(k) Ψᵀ D δ = r for the lowest states, with the static pole eliminated once."""

    def __init__(self, equation: IntegralEquation) -> None:
        self.equation, unit = equation, np.eye(equation.size, dtype=complex)
        self._gram = np.vstack(
            [equation.overlaps(equation.summed(rows)) for rows in np.array_split(unit, 1 + len(unit) // 128)]
        )
        self._screening = np.linalg.inv(plus_identity(-equation.pole_weights(self._gram)))
        self._screened_states = equation.state_weights(np.eye(equation.basis.size)) @ self._screening
        self._coupling = equation.of_states(self._screened_states @ self._gram)

    def inverses(self, k: np.ndarray) -> np.ndarray:
        detunings = 1 - self.equation.k_n / k[:, None]
        return np.linalg.inv(self._coupling + detunings[:, None] * np.eye(len(self._coupling)))

    def solved(self, residuals: np.ndarray, inverses: np.ndarray) -> np.ndarray:
        equation = self.equation
        weights = equation.pole_weights(overlaps := equation.overlaps(residuals)) @ self._screening
        amplitudes = equation.of_states(overlaps + weights @ self._gram)[:, None] @ inverses
        return residuals + equation.summed(weights - amplitudes[:, 0] @ self._screened_states)


def _dot(rows: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """For each mode, its rows times its vector."""
    return (rows @ vectors[:, :, None])[:, :, 0]


def _combined(x: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return (x[:, None] @ rows)[:, 0]


def _ritz(
    constant: np.ndarray, overlaps: np.ndarray, k_n: np.ndarray, k: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Newton's method in each mode's subspace. Returns k, the field's parts with the first as 1, and the norm."""
    x = np.ones(constant.shape[:2], complex)
    for _ in range(8):
        inverse = 1 / (k[:, None] - k_n)
        matrix = constant + (overlaps * (k[:, None] * inverse)[:, None]) @ overlaps.transpose(0, 2, 1)
        x[:, 1:] = -np.linalg.solve(matrix[:, 1:, 1:], matrix[:, 1:, :1])[:, :, 0]
        slope = -((_combined(x, overlaps) * inverse) ** 2 @ k_n)
        step = (matrix[:, 0] * x).sum(axis=1) / slope
        k = k - step
        if not (np.abs(step) > 1e-9 * np.abs(k - k_n[np.abs(inverse).argmax(axis=1)])).any():
            break
    return k, x, slope


def _iterated(
    equation: IntegralEquation, small: _SmallEquation, k: np.ndarray, gaps: np.ndarray, new: np.ndarray
) -> np.ndarray:
    found, moving, sizes = np.full(len(k), np.nan + 0j), np.arange(len(k)), np.abs(equation.metric)
    inverses = small.inverses(k + 1j * _DETUNING * gaps)
    fields, of_states, of_pole = (
        np.empty((len(k), 0, length), complex) for length in (len(sizes), equation.basis.size, equation.size)
    )
    constant = np.empty((len(k), 0, 0), complex)
    for _ in range(_MOST_STEPS):
        new /= np.sqrt(np.abs(new) ** 2 @ sizes)[:, None]
        overlaps = equation.overlaps(new)
        fields, of_states, of_pole = (
            np.concatenate((old, row[:, None]), axis=1)
            for old, row in (
                (fields, new), (of_states, equation.of_states(overlaps)), (of_pole, equation.pole_weights(overlaps)),
            )
        )  # fmt: skip
        constant = np.pad(constant, ((0, 0), (0, 1), (0, 1)))
        constant[:, -1] = constant[:, :, -1] = _dot(fields, new * equation.metric) - _dot(of_pole, overlaps)
        k, x, slope = _ritz(constant, of_states, equation.k_n, k)

        amplitudes = _combined(x, of_states) * k[:, None] / (equation.k_n - k[:, None])
        residuals = _combined(x, fields) - equation.summed(
            _combined(x, of_pole) + equation.state_weights(amplitudes)
        )
        new = small.solved(residuals, inverses)
        for _ in range(2):
            new -= _combined(_dot(fields, new.conj() * sizes).conj(), fields)
        doubt = (np.abs(residuals) * (np.abs(new) + np.abs(residuals))) @ sizes
        is_done = doubt < _TOLERANCE * np.abs(k * slope)
        found[moving[is_done]] = k[is_done]
        if is_done.all() or not np.isfinite(doubt).all():
            break
        if is_done.any():
            k, new, moving, inverses, constant, fields, of_states, of_pole = (
                each[~is_done] for each in (k, new, moving, inverses, constant, fields, of_states, of_pole)
            )
    return found


def eigenvalues_near(
    equation: IntegralEquation, k: np.ndarray, gaps: np.ndarray, fields: np.ndarray, low_states: int
) -> np.ndarray:
    """From guesses k, each `gaps` from the next, and their fields. A guess that does not settle gives NaN."""
    with np.errstate(all="ignore"):
        try:
            small = _SmallEquation(equation.lowest(low_states))
            groups = np.array_split(np.arange(len(k)), -(-len(k) // _MODES_AT_ONCE))
            return np.concatenate(
                [_iterated(equation, small, k[own], gaps[own], fields[own]) for own in groups]
            )
        except np.linalg.LinAlgError:
            return np.full(len(k), np.nan + 0j)
