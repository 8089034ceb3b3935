"""Drive guesses to zeros: deflated Newton on all of them at once, and Muller on those that it leaves."""

from typing import NamedTuple

import numpy as np

from fastrse_kernels.contour import deflated_newton_step

from .counting import Contour, Entire

_MOST_MULLER_STEPS = 20
_AT_ONCE = 512  # points in one kernel call, which Ctrl-C has to wait for


class Zeros(NamedTuple):
    """Points with the radius to which each is known. A radius of 0 marks one that has not settled."""

    k: np.ndarray
    radii: np.ndarray

    @classmethod
    def guessed(cls, k: np.ndarray) -> "Zeros":
        return cls(np.array(k, dtype=complex), np.zeros(len(k)))

    def select(self, which: np.ndarray) -> "Zeros":
        return Zeros(self.k[which], self.radii[which])

    def joined(self, other: "Zeros") -> "Zeros":
        return Zeros(np.concatenate((self.k, other.k)), np.concatenate((self.radii, other.radii)))


def newton(function: Entire, contour: Contour, start: Zeros, most_steps: int) -> Zeros:
    """Iterate the unsettled points, each on f with the others and everything outside the cell divided out.

    With as many points as zeros this is Aberth's method on a polynomial, which converges from rough guesses.
    """
    count, cell = len(start.k), contour.cell
    points = np.concatenate((start.k, contour.midpoints))
    charges = np.concatenate((np.ones(count), -contour.charges))
    radii, bounds = start.radii.copy(), np.array(cell[1:])
    tolerance = 3e-6 * min(function.spacing, cell.extent)
    for _ in range(most_steps):
        (moving,) = (radii == 0).nonzero()
        on_their_way = 0
        for first in range(0, len(moving), _AT_ONCE):
            part = moving[first : first + _AT_ONCE]
            values = function(points[part])
            on_their_way += deflated_newton_step(
                points, charges, part, values, function.noise, cell.apex, bounds, tolerance, radii
            )
        if not on_their_way:
            break
    return Zeros(points[:count], radii)


def muller(function: Entire, contour: Contour, known: np.ndarray, guess: complex) -> complex:
    """Muller's iteration on f over Π (k − known). Its parabola sees two close zeros, where Newton cycles."""
    cell = contour.cell
    width = 0.2 * min(function.spacing, cell.extent)
    k = cell.pulled_inside(guess + width * np.array([-1 + 0.1j, 1 + 0.2j, 0]))

    def deflated_log(points: np.ndarray) -> np.ndarray:
        return function(points)[0] - np.log(points[:, None] - known).sum(axis=1)

    with np.errstate(all="ignore"):
        logs = deflated_log(k)
        for _ in range(_MOST_MULLER_STEPS):
            f = np.exp(logs - logs[np.argmax(logs.real)])
            slopes = np.diff(f) / np.diff(k)
            curvature = (slopes[1] - slopes[0]) / (k[2] - k[0])
            slope = slopes[1] + curvature * (k[2] - k[1])
            root = np.sqrt(slope**2 - 4 * curvature * f[2])
            step = 2 * f[2] / max(slope + root, slope - root, key=abs)
            if not np.isfinite(step) or abs(step) < 1e-9 * width:
                break
            k = np.append(k[1:], cell.pulled_inside(k[2:] - step))
            logs = np.append(logs[1:], deflated_log(k[2:]))
    return complex(k[2])
