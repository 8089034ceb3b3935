"""`fit`: the spheres that could have made some measured peaks."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray

from .._checks import collected_warnings, warn
from .._limits import MAX_FIT_SPAN
from .._progress import progress_bar
from .._sphere.describing import size_in_words
from .._sphere.layers import Sphere
from .peaks import peak_table, posed
from .problem import Problem, checked_unknowns
from .ranking import ranked
from .result import as_dataset, check_names, doubts
from .sampling import band_search
from .series import cells_of

_UNITS = (
    "Check the units: plain numbers are in the unit of the sphere's radii, unless a header or peak_unit "
    "(--peak-unit) gives another"
)


def _check_reach(problem: Problem, sphere: Sphere) -> None:
    try:
        highest = [
            band_search(problem, each, 0.0).plans[0].top
            for each in (sphere, *problem.unknowns.corner_spheres())
        ]
    except ValueError as error:
        raise ValueError(f"{str(error).partition('. If that is not')[0].rstrip('.')}. {_UNITS}") from None
    if (span := max(highest) - min(highest)) > MAX_FIT_SPAN:
        raise ValueError(
            f"the ranges are too wide to search: across them the l of one peak changes by about {span}, and the "
            f"limit is {MAX_FIT_SPAN}. Narrow the range of the size, which the spacing of the peaks gives roughly"
        )


def fit(
    make_sphere: Callable[..., Sphere],
    peaks: Any,
    ranges: Mapping[str, Any],
    *,
    uncertainty: Any = None,
    orders: int | Iterable[int] | None = None,
    pol: Any = None,
    radial_order: Any = None,
    air: bool = False,
    peak_unit: str | None = None,
    decimal: str | None = None,
    sheet: int | str | None = None,
    progress: bool | None = None,
) -> xarray.Dataset:
    """Every assignment of modes that could explain some peaks, with its sphere and its probability.

    Args:
        make_sphere: Takes the unknowns by name, and returns a `Sphere`.
        peaks: Their wavelengths, as numbers in the sphere's unit or as text such as "591.2nm"; or a file, a
            DataFrame or a Dataset with a column of them. Some may be missing, and a few may be false.
        ranges: The least and the greatest value of each unknown, of which there may be five.
        uncertainty: The standard error of the peaks, such as "5pm", or one for each. By default it is the table's
            own, or else it is estimated from the residuals.
        orders: The radial orders that a peak may have. By default only the first.
        pol: The polarisation of all the peaks, or one for each, with None where it is not known.
        radial_order: The same for the radial order.
        air: Whether the wavelengths were measured in air, and not in vacuum.
        peak_unit: The unit of peaks that are plain numbers, if it is not the sphere's.
        decimal: A file's decimal mark, if that is ambiguous.
        sheet: A workbook's sheet, by name or by number from 1.
        progress: Whether to show progress; by default only on a terminal.

    Returns:
        Along `solution`, the likeliest first: `probability`, each unknown, and its standard error as NAME_error.
        By solution and `peak`: `l`, `pol`, `radial_order` and `residual`, with l = 0 if the peak is unexplained.
        The probabilities assume that the model is right and that the sphere lies within the ranges.

    >>> from fastrse import Layer, Sphere
    >>> def bead(radius, outside):
    ...     return Sphere([Layer(radius, "polystyrene")], background_n=outside, unit="um")
    >>> peaks = ["591.100nm", "593.085nm", "596.710nm", "598.732nm", "602.438nm", "604.492nm", "608.297nm"]
    >>> result = fit(bead, peaks, {"radius": (6, 10), "outside": (1.33, 1.40)}, uncertainty="5pm")
    >>> round(float(result["radius"][0]), 3), int(result["l"][0, 0])
    (6.288, 99)
    """
    unknowns, sphere, lengths = checked_unknowns(make_sphere, ranges)
    check_names(unknowns.names)
    table = peak_table(peaks, sphere.unit, peak_unit, decimal, sheet)
    problem = posed(unknowns, table, sphere.unit, uncertainty, orders, pol, radial_order, air)
    # What is to be said of the spheres that were tried is said once, when the best is made again.
    with collected_warnings(), progress_bar(progress, "spheres tried", 0) as bar:
        _check_reach(problem, sphere)
        if not (cells := cells_of(problem, bar.update)):
            size = size_in_words(sphere, float(np.median(problem.wavelengths))).partition(". If")[0]
            raise ValueError(
                f"no sphere in the ranges traps modes of these orders near the peaks. {size}. {_UNITS}"
            )
        ranking = ranked(problem, cells, bar.update)
    for doubt in doubts(problem, ranking):
        warn(doubt)
    settings = {"orders": sorted({order for _, order in problem.families}), "air": bool(air)}
    return as_dataset(
        problem, ranking, lengths, settings | {"uncertainty_is_estimated": problem.errors is None}
    )
