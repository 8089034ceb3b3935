"""The two ways of asking for modes: a window of |k|, and a band of wavelengths."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._checks import real_number


class Window(NamedTuple):
    """kmin ≤ |k| < kmax and |Q| ≥ qmin."""

    kmin: float
    kmax: float
    qmin: float

    @classmethod
    def checked(cls, kmin: Any, kmax: Any, qmin: Any) -> "Window":
        window = cls(
            real_number("kmin", kmin), real_number("kmax", kmax, positive=True), real_number("qmin", qmin)
        )
        if window.kmin >= window.kmax:
            raise ValueError(f"kmin = {window.kmin:g} must be below kmax = {window.kmax:g}")
        return window

    @property
    def window(self) -> "Window":
        return self

    @property
    def opening(self) -> float:
        """The largest angle from the real axis."""
        return math.atan2(1, 2 * self.qmin)

    def holds(self, k: np.ndarray) -> np.ndarray:
        size = np.abs(k)
        return (k.real >= 0) & (size >= self.kmin) & (size < self.kmax)

    def edges(self, k: np.ndarray) -> list[tuple[np.ndarray, "Window"]]:
        """For each edge, the distance of each k from it, and a window that holds it and depends on it alone."""
        size = np.abs(k)
        return [(np.abs(size - edge), Window(edge, edge, self.qmin)) for edge in self[:2] if edge]


class Band(NamedTuple):
    """shortest ≤ wavelength < longest and |Q| ≥ qmin."""

    shortest: float
    longest: float
    qmin: float

    @property
    def window(self) -> Window:
        """The wavelength bounds Re k, and Q then bounds |k|."""
        kmax = 2 * math.pi / self.shortest * math.hypot(1, 0.5 / self.qmin)
        return Window(2 * math.pi / self.longest, kmax, self.qmin)

    def holds(self, k: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            wavelength = 2 * np.pi / k.real
        return (wavelength >= self.shortest) & (wavelength < self.longest)

    def edges(self, k: np.ndarray) -> list[tuple[np.ndarray, Window]]:
        return [
            (np.abs(k.real - 2 * math.pi / edge), Band(edge, edge, self.qmin).window) for edge in self[:2]
        ]


Region = Window | Band
