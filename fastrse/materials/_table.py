"""Measured n and κ, and their continuation to complex k.

On the real axis a table is its rows, joined by straight lines in wavelength, as in the database. Off the axis it
is a causal fit plus what the fit misses, smoothed over a range as wide as |Im k| and continued to first order.
A sharp mode thus follows the local rows, through any number of decades of κ, and a broad one the fit. The
result is continuous and nearly analytic, so the argument principle still counts its modes.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from fastrse_kernels.settling import SHARP

from .._checks import counted
from ._fitting import fit_oscillators
from ._formulas import PER_EV, Formula, Oscillators
from ._model import Model, Origin

_NODES, _WEIGHTS = hermegauss(11)
_WEIGHTS /= _WEIGHTS.sum()
_FAINT_NOISE, _WORST_NOISE = 2e-3, 0.2  # of κ: in a table that shows no absorption, and in any

Rows = tuple[np.ndarray, np.ndarray]  # wavelengths in µm that never fall, and values


def _line(rows: Rows, wavelength: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value and the slope in wavelength. Past the ends, where only a contour's margin goes, it is level."""
    x, y = rows
    right = x.searchsorted(wavelength, "right").clip(1, x.searchsorted(x[-1]))
    width = x[right] - x[right - 1]
    slope = np.divide(y[right] - y[right - 1], width, out=np.zeros(width.shape), where=width > 0)
    return np.interp(wavelength, x, y), slope * ((wavelength >= x[0]) & (wavelength <= x[-1]))


class Table(Model):
    """n comes from rows or from a formula, and κ from rows or is zero."""

    is_analytic = False

    def __init__(
        self, origin: Origin, n: Rows | Formula, kappa: Rows | None, fits: tuple[Model, Model] | None = None
    ) -> None:
        self.origin, self.n, self.kappa = origin, n, kappa
        self.is_lossless = kappa is None or not kappa[1].any()
        self._fits = (n, n) if isinstance(n, Formula) else fits
        self._misses: dict[Model, np.ndarray] = {}

    @cached_property
    def wavenumbers(self) -> np.ndarray:
        """Of the rows within the range, rising."""
        given = [rows[0] for rows in (self.n, self.kappa) if isinstance(rows, tuple)]
        wavelengths = np.concatenate([*given, self.origin[3:]]).clip(*self.origin[3:])
        return 2 * np.pi / np.unique(wavelengths)[::-1]

    @cached_property
    def _gaps(self) -> np.ndarray:
        return np.gradient(self.wavenumbers)

    def _spacing(self, k: np.ndarray) -> np.ndarray:
        return np.interp(k, self.wavenumbers, self._gaps)

    def on_axis(self, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        wavelength = 2 * np.pi / k
        if isinstance(self.n, Formula):
            eps, eps_slope = self.n(k + 0j)
            index = np.sqrt(eps)
            slope = eps_slope / (2 * index)
        else:
            index, slope = _line(self.n, wavelength)
            slope = slope * -wavelength / k
        if self.kappa is not None:
            kappa, kappa_slope = _line(self.kappa, wavelength)
            index, slope = index + 1j * kappa, slope - 1j * kappa_slope * wavelength / k
        return index * index + 0j, 2 * index * slope + 0j

    @property
    def fits(self) -> tuple[Model, Model]:
        """The causal fit and its rival, made on first use."""
        if self._fits is None:
            best, rival = fit_oscillators(self.wavenumbers / PER_EV, self.on_axis(self.wavenumbers)[0])
            self._fits = Oscillators(self.origin, *best), Oscillators(self.origin, *rival)
        return self._fits

    @property
    def analytic(self) -> Model:
        return self.fits[0]

    @property
    def poles(self) -> np.ndarray:
        return self.analytic.poles

    @property
    def fitted_poles(self) -> tuple[np.ndarray, np.ndarray]:
        fit = self.analytic
        return fit.poles_and_residues if isinstance(fit, Oscillators) else super().fitted_poles

    def _missed(self, fit: Model, k: np.ndarray) -> np.ndarray:
        flat = np.minimum(np.maximum(k.ravel(), self.wavenumbers[0]), self.wavenumbers[-1])
        fitted, wavelength = fit(flat + 0j)[0], 2 * np.pi / flat
        index = np.sqrt(fitted + 0j) if isinstance(self.n, Formula) else np.interp(wavelength, *self.n)
        if self.kappa is not None:
            index = index + 1j * np.interp(wavelength, *self.kappa)
        return (index * index - fitted).reshape(k.shape)

    def _missed_at_rows(self, fit: Model) -> np.ndarray:
        if fit not in self._misses:
            self._misses[fit] = self._missed(fit, self.wavenumbers)
        return self._misses[fit]

    def _continued(self, fit: Model, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        value, slope = fit(k)
        nodes = k.real[:, None] + k.imag[:, None] * _NODES
        missed = self._missed(fit, nodes)
        if isinstance(self.n, tuple):
            # Straight lines cut the corners of a curved n, so a mode that spans rows heeds the rows alone.
            at_rows = np.interp(nodes, self.wavenumbers, self._missed_at_rows(fit))
            spans = (4 * k.imag / self._spacing(k.real)) ** 4
            missed += (at_rows - missed) * (spans / (1 + spans))[:, None]
        change = missed @ (_WEIGHTS * _NODES)  # its slope times Im k
        return value + missed @ _WEIGHTS + 1j * change, slope + change / k.imag

    def __call__(self, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not (sharp := np.abs(k.imag) <= SHARP * k.real).any():
            return self._continued(self.analytic, k)
        value, slope = np.empty((2, len(k)), complex)
        level, slope[sharp] = self.on_axis(k.real[sharp])
        value[sharp] = level + 1j * k.imag[sharp] * slope[sharp]
        if not sharp.all():
            value[~sharp], slope[~sharp] = self._continued(self.analytic, k[~sharp])
        return value, slope

    def uncertainty(self, k: np.ndarray) -> np.ndarray:
        """Twice the scatter of the rows that a mode spans, magnified off the axis, and what the rival fit changes."""
        rows, (fit, rival) = self.wavenumbers, self.fits
        missed = self._missed_at_rows(fit)
        if len(rows) < 3:
            return np.zeros(len(k))
        share = (rows[1:-1] - rows[:-2]) / (rows[2:] - rows[:-2])
        # A row's distance from the line through its neighbours has 1.5 times the variance of one row.
        variances = np.abs(missed[1:-1] - missed[:-2] - share * (missed[2:] - missed[:-2])) ** 2 / 1.5
        depth, sums = np.abs(k.imag), np.append(0, variances.cumsum())
        first = (rows.searchsorted(k.real - 2 * depth) - 4).clip(0, len(variances) - 1)
        end = (rows.searchsorted(k.real + 2 * depth) + 2).clip(first + 1, len(variances))
        scatter = np.sqrt(np.maximum(sums[end] - sums[first], 0) / (end - first))
        reach = np.minimum(depth / self._spacing(k.real), 1)
        broad = k.real + 1j * np.copysign(np.maximum(depth, SHARP * np.abs(k)), k.imag)
        return 2 * scatter * (1 + reach) + np.abs(
            self._continued(fit, broad)[0] - self._continued(rival, broad)[0]
        )

    def content(self) -> dict[str, Any]:
        """With the fits, so that a saved mode stays a mode whatever a later fit would give."""
        kappa = {} if self.kappa is None else {"k": [column.tolist() for column in self.kappa]}
        if isinstance(self.n, Formula):
            return self.n.content() | kappa
        return {
            "n": [column.tolist() for column in self.n],
            **kappa,
            "fits": [fit.content() for fit in self.fits],
        }


def checked_rows(what: str, wavelengths: np.ndarray, values: np.ndarray) -> Rows:
    """Sorted by wavelength. `what` is "n" or "k"."""
    if len(wavelengths) and not (np.isfinite([wavelengths, values]).all() and wavelengths.min() > 0):
        raise ValueError(
            f"the table of {what} has a number that is not finite, or a wavelength that is not above 0"
        )
    if len(np.unique(wavelengths)) < 2:
        raise ValueError(
            f"it gives {what} at only one wavelength, and so no dispersion; use that value as a constant"
        )
    if (negative := values < 0).any():
        row = negative.argmax()
        meaning = "gain" if what == "k" else "no passive material"
        raise ValueError(
            f"it has {what} = {values[row]:g} at {wavelengths[row]:g} µm, and a negative {what} means {meaning}"
        )
    order = wavelengths.argsort(kind="stable")
    return wavelengths[order], values[order]


def is_noise(kappa: np.ndarray) -> bool:
    """Whether the values below zero are scatter about it, and not gain or the other convention of sign."""
    return bool(
        -kappa.min() < min(max(0.2 * kappa.max(), _FAINT_NOISE * ((kappa < 0).mean() < 0.5)), _WORST_NOISE)
    )


def noise_note(kappa: np.ndarray) -> str:
    return f"Its k dips below zero in {counted((kappa < 0).sum(), 'row')}, to {kappa.min():.2g}, which is taken as 0"


def without_noise(kappa: np.ndarray, notes: list[str]) -> np.ndarray:
    if kappa.min() < 0 and is_noise(kappa):
        notes.append(noise_note(kappa))
        return kappa.clip(0)
    return kappa


def joined_range(origin: Origin, *parts: Rows | None) -> Origin:
    """The origin, with the range that it and all these rows cover."""
    shortest = max([origin.shortest, *(rows[0][0] for rows in parts if rows)])
    longest = min([origin.longest, *(rows[0][-1] for rows in parts if rows)])
    if not shortest < longest:
        raise ValueError("its n and its k are known at different wavelengths, with none in common")
    return origin._replace(shortest=float(shortest), longest=float(longest))


def has_tabulated_index(model: Model) -> bool:
    return isinstance(model, Table) and not isinstance(model.n, Formula)
