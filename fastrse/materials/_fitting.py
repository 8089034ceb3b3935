"""A causal, passive fit to a table: damped oscillators of positive strength, added while they help."""

import numpy as np

_MOST_TERMS = 10
_MOST_ROWS = 250
_WORTH_A_TERM = 0.85  # the factor by which it must shrink the misfit
_ROWS_IN_A_WIDTH = 2  # a sharper oscillator could ripple between the rows, unseen
_EXACT = 1e-7

Fit = tuple[float, np.ndarray]  # ε∞, and rows (p, w, g) in eV


class _Fitter:
    """The parameters are ε∞ and the logarithms of p², w and g − floor. A Drude term ignores its w."""

    def __init__(self, energy: np.ndarray, eps: np.ndarray) -> None:
        self.energy, self.eps, self.weights = energy, eps, 1 / (1 + np.abs(eps))
        self.is_bound, self.floors = np.empty(0, bool), np.empty(0)
        self.x = np.array([np.abs(eps).min()])

        # Trial oscillators, none inside the table sharper than its rows can show.
        low, high = energy[0], energy[-1]
        inside = np.quantile(energy, np.linspace(0, 1, 60))
        centres = np.concatenate((low * np.geomspace(0.1, 0.9, 5), inside, high * np.geomspace(1.1, 10, 6)))
        floors = _ROWS_IN_A_WIDTH * np.interp(centres, energy, np.gradient(energy), left=0, right=0)
        widths = centres * np.array([[1e-3], [0.02], [0.06], [0.2], [0.6], [1.5]])
        drude = np.geomspace(1e-3 * low, high, 10)
        self.trials = np.array(
            [np.append(np.broadcast_to(part, widths.shape), extra) for part, extra in
             ((centres, 0 * drude), (widths, drude), (floors, 0 * drude))]
        )  # fmt: skip
        shapes = self._stacked(self._shapes(self.trials[0], self.trials[1] + self.trials[2]))
        self.norms = np.linalg.norm(shapes, axis=0)
        self.shapes = shapes / self.norms

    def _shapes(self, w: np.ndarray, g: np.ndarray) -> np.ndarray:
        energy = self.energy[:, None]
        return 1 / (w**2 - energy**2 - 1j * g * energy)

    def _stacked(self, columns: np.ndarray) -> np.ndarray:
        weighted = (columns.T * self.weights).T
        return np.concatenate((weighted.real, weighted.imag))

    def _terms(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        strength, w, g = np.exp(x[1:].clip(-60, 60)).reshape(-1, 3).T
        return strength, w * self.is_bound, g + self.floors

    def misfit(self, x: np.ndarray) -> np.ndarray:
        strength, w, g = self._terms(x)
        return self._stacked(abs(x[0]) + self._shapes(w, g) @ strength - self.eps)

    def _jacobian(self, x: np.ndarray) -> np.ndarray:
        strength, w, g = self._terms(x)
        shapes = self._shapes(w, g)
        squared = strength * shapes**2
        by_term = np.stack(
            (strength * shapes, -2 * w**2 * squared, 1j * (g - self.floors) * self.energy[:, None] * squared),
            2,
        )
        constant = np.full((len(shapes), 1), np.copysign(1.0, x[0]))
        return self._stacked(np.hstack((constant, by_term.reshape(len(shapes), -1))))

    def add_term(self) -> bool:
        """Add the trial that best explains what the present terms cannot, and adjust them all."""
        from scipy.optimize import least_squares

        present, misfit = np.linalg.qr(self._jacobian(self.x))[0], self.misfit(self.x)
        novel = self.shapes - present @ (present.T @ self.shapes)
        overlaps, lengths = -misfit @ novel, np.linalg.norm(novel, axis=0) + 1e-3
        best = (overlaps / lengths).argmax()
        if not overlaps[best] > 0:
            return False
        w, g, floor = self.trials[:, best]
        strength = min(overlaps[best] / lengths[best] ** 2, np.linalg.norm(misfit)) / self.norms[best]
        self.is_bound, self.floors = np.append(self.is_bound, w > 0), np.append(self.floors, floor)
        start = np.append(self.x, np.log([strength, w or 1, g]))
        self.x = least_squares(self.misfit, start, self._jacobian, method="lm", ftol=1e-5, max_nfev=80).x
        return True

    @property
    def fit(self) -> Fit:
        strength, w, g = self._terms(self.x)
        return float(abs(self.x[0])), np.column_stack((np.sqrt(strength), w, g))


def fit_oscillators(energy: np.ndarray, eps: np.ndarray) -> tuple[Fit, Fit]:
    """The fit to rows of rising energy in eV, and a rival with another number of terms, which shows how sure it is."""
    if len(energy) > _MOST_ROWS:
        rows = np.unique(
            energy.searchsorted(np.geomspace(energy[0], energy[-1], _MOST_ROWS)).clip(max=len(energy) - 1)
        )
        energy, eps = energy[rows], eps[rows]
    fitter = _Fitter(energy, eps)
    fits, misfits = [fitter.fit], [np.linalg.norm(fitter.misfit(fitter.x))]
    best = 0
    with np.errstate(all="ignore"):
        while len(fits) <= min(_MOST_TERMS, (2 * len(energy) - 1) // 3, best + 2) and fitter.add_term():
            fits.append(fitter.fit)
            misfits.append(np.linalg.norm(fitter.misfit(fitter.x)))
            if misfits[-1] < _WORTH_A_TERM * misfits[best] and misfits[best] > _EXACT:
                best = len(fits) - 1
    return fits[best], fits[-1 if best < len(fits) - 1 else max(best - 1, 0)]
