"""A vertical axis for log₁₀ of a negative quantity, on which far decades crowd together."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator

_EVEN_DECADES = 2.0  # on either side of the centre, before the crowding sets in
_TICKS = 11
_STEPS = np.outer(10.0 ** np.arange(6), (1, 2, 5)).ravel()


class _WholeDecades(Locator):
    """About evenly spaced on the page, each as round a number as its neighbours allow."""

    def __init__(self, ax: Axes) -> None:
        self._axis = ax.yaxis

    def __call__(self) -> list[float]:
        scale, (low, high) = self._axis.get_transform(), sorted(self._axis.get_view_interval())
        ends = scale.transform(np.array([low, high]))
        even = scale.inverted().transform(np.linspace(ends[0], ends[1], _TICKS))
        steps = _STEPS[np.maximum(_STEPS.searchsorted(np.gradient(even)) - 1, 0)]
        ticks = np.unique(np.round(even / steps) * steps) + 0.0  # no −0
        return ticks[(ticks >= low) & (ticks <= high)].tolist()


def crowd_decades(ax: Axes, centre: int) -> None:
    """The decades are widest around 10^centre, and the smallest magnitudes are at the top."""
    functions = (
        lambda y: np.arcsinh((y - centre) / _EVEN_DECADES),
        lambda height: centre + _EVEN_DECADES * np.sinh(height),
    )
    ax.set_yscale("function", functions=functions)
    ax.yaxis.set_major_locator(_WholeDecades(ax))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"$-10^{{{y:.0f}}}$"))
    # Only whole decades get labels, so two must be in view.
    low, high = ax.dataLim.intervaly
    if np.isfinite([low, high]).all():
        ax.update_datalim([(0, np.ceil(low) - 1), (0, np.ceil(high))], updatex=False)
        ax.autoscale_view()
    ax.yaxis.set_inverted(True)
