"""A vertical axis for log₁₀ of a negative quantity, with a compressed part if the decades are very many."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator

_MOST_ON_ONE_SCALE = 20  # decades
_COMPRESSED = "fastrse-compressed"


class _EvenDecades(Locator):
    """Whole decades in equal steps, with a step of its own on either side of the `seam`."""

    def __init__(self, ax: Axes, seam: float) -> None:
        self._axis, self._seam = ax.yaxis, seam

    def __call__(self) -> list[float]:
        def between(low: float, high: float, most: int) -> list[float]:
            ticks = MaxNLocator(most, steps=[1, 2, 5, 10], integer=True).tick_values(low, high)
            return [tick + 0.0 for tick in ticks if low <= tick <= high and tick == round(tick)]  # no −0

        low, high = sorted(self._axis.get_view_interval())
        if not low < self._seam < high:
            return between(low, high, 10)
        return between(low, self._seam - (self._seam - low) / 10, 5) + between(self._seam, high, 7)


def _shade_beyond(ax: Axes, seam: float, far: float) -> None:
    where = ax.get_yaxis_transform()
    ax.add_artist(Rectangle((0, seam), 1, far - seam, transform=where, fc="0.94", zorder=0, gid=_COMPRESSED))
    ax.annotate(
        "compressed scale", (1, seam), (3, 3), xycoords=where, textcoords="offset points",
        rotation=90, va="bottom", fontsize="x-small", color="0.4", gid=_COMPRESSED,
    )  # fmt: skip


def show_decades(ax: Axes, seam: float) -> None:
    """The smallest magnitudes are at the top. If they would flatten the rest, those below 10^seam share one half."""
    sharing = ax.get_shared_y_axes().get_siblings(ax)
    for each in sharing:
        for earlier in each.findobj(lambda artist: artist.get_gid() == _COMPRESSED):
            earlier.remove()
    low, high = min(each.dataLim.y0 for each in sharing), max(each.dataLim.y1 for each in sharing)
    if high - low > _MOST_ON_ONE_SCALE and 2 < high - seam < (seam - low) / 2:
        squeeze = (seam - low) / (high - seam)
        functions = (
            lambda y: np.maximum(y, seam + (y - seam) / squeeze),
            lambda height: np.minimum(height, seam + (height - seam) * squeeze),
        )
        ax.set_yscale("function", functions=functions)
        for each in sharing:
            _shade_beyond(each, seam, low - 10 * (seam - low))
    else:
        ax.set_yscale("linear")
        seam = np.inf
    ax.yaxis.set_major_locator(_EvenDecades(ax, seam))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"$-10^{{{y:.0f}}}$"))
    # Only whole decades get labels, so two must be in view.
    if np.isfinite([low, high]).all():
        if high - low < 2:
            ax.update_datalim([(0, np.ceil(low) - 1), (0, np.ceil(high))], updatex=False)
        ax.autoscale_view()
    ax.yaxis.set_inverted(True)
