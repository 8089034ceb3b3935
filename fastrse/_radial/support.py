"""What measured tables can vouch for: how far their scatter moves a mode, and which modes belong to their fits."""

from functools import partial

import numpy as np

from .._sphere.dispersion import Dispersion
from .dispersive import DispersiveEquation
from .medium import Medium

_NUDGE = 1e-7  # of ε, to learn how fast a mode moves with it
_POLES_SHARE = 0.25  # of a mode's norm, above which a fitted pole beside it has made it


def _scaled_response(dispersion: Dispersion, factors: np.ndarray, k: np.ndarray, length: float) -> np.ndarray:
    return dispersion.response(k, length) * factors


def data_doubts(medium: Medium, l: int, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For modes at these true k: how far the tables leave each in doubt, and whether a fit has made it up.

    The tables count as independent. A made-up mode is in doubt by the width of its pole.
    """
    dispersion, variances, is_made_up = medium.dispersion, np.zeros(len(k)), np.zeros(len(k), bool)
    assert dispersion is not None
    own, scaled = k / dispersion.micrometres, k * medium.radius
    for number, model in enumerate(dispersion.models):
        if not model.is_analytic:
            factors = np.where(np.arange(len(dispersion.models)) == number, 1 + _NUDGE, 1)[:, None]
            nudged = DispersiveEquation(
                medium, l, scaled, response=partial(_scaled_response, dispersion, factors)
            )
            rate = np.abs(nudged.match(scaled).correction / (medium.radius * _NUDGE * model(own)[0]))
            rate /= dispersion.micrometres
            poles, residues = model.fitted_poles
            shares = rate[:, None] * np.abs(residues / (own[:, None] - poles) ** 2)
            makers = model.is_past_the_data(own) & (shares > _POLES_SHARE)
            variances += (
                np.maximum(rate * model.uncertainty(own), (-poles.imag * makers).max(axis=1, initial=0)) ** 2
            )
            is_made_up |= makers.any(axis=1)
    return np.sqrt(variances) * dispersion.micrometres, is_made_up


def made_up(medium: Medium, l: np.ndarray, k: np.ndarray) -> np.ndarray:
    """Marks the modes, at true k, that say more of a table's fit than of the substance."""
    marks = medium.dispersion.is_past_the_data(k) if medium.dispersion else np.zeros(len(k), bool)
    for each in np.unique(l[marks]).tolist():
        own = marks & (l == each)
        marks[own] = data_doubts(Medium(medium.sphere, medium.pol, k[own]), each, k[own])[1]
    return marks
