"""The Axes to draw on, and their labels."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POL_COLOURS = {"TE": "C0", "TM": "C3"}
POL_MARKERS = {"TE": "o", "TM": "s"}


def axes_or_new(ax: "Axes | None") -> "Axes":
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not {ax!r:.60}")
    return ax


def with_unit(name: str, unit: str | None, power: int = 1) -> str:
    """An axis label for a quantity that is a length to this power."""
    if not unit:
        return name
    unit = unit.replace("$", r"\$")  # or matplotlib would read it as mathematics
    return f"{name} ({unit}{({1: '', -1: '⁻¹', -2: '⁻²'})[power]})"


def show_legend(ax: "Axes") -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small")
