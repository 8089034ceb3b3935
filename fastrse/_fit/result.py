"""A fit as a dataset, and what its user must be told."""

import math
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import xarray

from .._checks import counted
from .._sphere.describing import length_attributes, result_attributes
from .dataset import FORMAT, VERSION, Fit
from .problem import Problem
from .ranking import Ranking
from .sampling import family_numbers

CAUSES = (
    "The likely causes are ranges that miss the sphere, radial orders that were left out of orders (--orders), "
    "peaks in other units than the sphere's, or a model that does not describe it"
)
_LEAST_ODDS = 30.0
_UNDETERMINED = 0.4  # an error, in half ranges
_TAKEN = {
    *("solution", "peak", "unknown", "other", "mode", "probability", "correlation", "log10_odds", "complete"),
    *("wavelength", "l", "pol", "radial_order", "residual", "uncertainty", "range_from", "range_to"),
    *("mode_wavelength", "mode_l", "mode_pol", "mode_radial_order", "mode_Q"),
    *("unit", "version", "sources", "sphere", "format", "settings", "dimensions"),  # of the files
}


def check_names(names: Collection[str]) -> None:
    for name in names:
        if name in _TAKEN or name in {f"{each}_error" for each in names}:
            raise ValueError(f"the result has its own use for the name {name!r}; give that unknown another")


def doubts(problem: Problem, ranking: Ranking) -> Iterator[str]:
    unknowns, best, errors = problem.unknowns, ranking.solutions, ranking.verdicts.errors[0]
    if not ranking.is_complete:
        yield (
            "the search could not cover the whole of the ranges, so a better sphere may have been missed and the "
            "probabilities may be too high. Narrow the ranges, or give fewer orders or a smaller uncertainty"
        )
    if ranking.log_odds < math.log(_LEAST_ODDS):
        yield (
            f"no sphere in the ranges explains the peaks clearly better than chance would, so do not rely on the "
            f"result. {CAUSES}. There may also be too few peaks"
        )
        return
    if (false := np.count_nonzero(best.l[0] == 0)) > max(0.3 * len(errors), 2):
        yield f"the best sphere leaves {false} of the {counted(len(errors), 'peak')} unexplained. {CAUSES}"
    if problem.errors is not None and (factor := errors[0] / problem.errors[0]) > 1.1:
        yield (
            f"the residuals are about {factor:.2g} times the uncertainty, and the errors are enlarged to match. "
            f"If the uncertainty is right, the sphere is wrong. {CAUSES}"
        )
    # What the peaks alone say, since the ranges would narrow an error of themselves.
    weak = np.eye(len(unknowns.names)) / 10
    free = np.linalg.norm(np.linalg.pinv(np.vstack((best.slopes[0] / errors[:, None], weak))), axis=1)
    for name, point, alone, error, low, high in zip(
        unknowns.names,
        best.points[0],
        free,
        np.sqrt(ranking.verdicts.covariances[0].diagonal()),
        unknowns.lows,
        unknowns.highs,
        strict=True,
    ):
        is_on_edge = 1 - abs(point) < 2 * error
        if alone > _UNDETERMINED / (1 + is_on_edge):
            yield (
                f"the peaks do not determine {name}: its value and its error reflect the ranges that were given. "
                "Peaks of another polarisation or radial order, or over more wavelengths, may settle it"
            )
        elif is_on_edge:
            yield (
                f"{name} ends on the edge of its range, at {high if point > 0 else low:g}, so the true value may "
                "lie outside. Widen the range"
            )


def as_dataset(
    problem: Problem, ranking: Ranking, lengths: Collection[str], settings: dict[str, Any]
) -> xarray.Dataset:
    """`lengths` are the unknowns that are known to be lengths."""
    unknowns, solutions, covariances = problem.unknowns, ranking.solutions, ranking.verdicts.covariances
    sphere, errors = unknowns.sphere(solutions.points[0]), np.sqrt(np.einsum("nii->ni", covariances))
    length, by_peak, is_matched = length_attributes(sphere), ("solution", "peak"), solutions.l > 0
    variables: dict[str, Any] = {"probability": ("solution", ranking.probabilities)}
    for name, values, error in zip(
        unknowns.names, unknowns.values(solutions.points).T, (errors * unknowns.half_widths).T, strict=True
    ):
        unit = length if name in lengths else {}
        variables |= {name: ("solution", values, unit), f"{name}_error": ("solution", error, unit)}
    pols, orders = map(np.array, zip(*problem.families, strict=True))
    (kept,) = (family_numbers(problem, ranking.modes) >= 0).nonzero()
    kept = kept[np.argsort(-ranking.modes.columns["k"].real[kept])]
    modes = {name: column[kept] for name, column in ranking.modes.columns.items()}
    variables |= {
        "wavelength": ("peak", problem.wavelengths, length),
        "l": (by_peak, solutions.l),
        "pol": (by_peak, np.where(is_matched, pols[solutions.families], "")),
        "radial_order": (by_peak, orders[solutions.families] * is_matched),
        "residual": (by_peak, np.where(is_matched, solutions.residuals, np.nan), length),
        "uncertainty": (by_peak, ranking.verdicts.errors, length),
        "correlation": (("solution", "unknown", "other"), covariances / errors[:, None] / errors[..., None]),
        "range_from": ("unknown", unknowns.lows),
        "range_to": ("unknown", unknowns.highs),
        "mode_wavelength": ("mode", 2 * np.pi / modes["k"].real, length),
        **{f"mode_{name}": ("mode", modes[name]) for name in ("l", "pol", "radial_order")},
        "mode_Q": ("mode", 10 ** modes["log10_Q"].clip(max=308)),
        "log10_odds": ranking.log_odds / math.log(10),
        "complete": ranking.is_complete,
    }
    names = np.array(unknowns.names)
    return Fit(
        variables, {"unknown": names, "other": names}, result_attributes(FORMAT, VERSION, sphere, settings)
    )
