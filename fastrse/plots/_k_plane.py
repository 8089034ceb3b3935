"""Modes in the plane of complex k."""

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import one_of
from .._spectrum.spectrum import Spectrum
from ..analysis._scope import checked_spectrum
from ._axes import POL_COLOURS, POL_MARKERS, axes_or_new, count_untrusted, show_legend, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKER_SIZES = {"TE": 5.5, "TM": 3.0}  # so that a degenerate pair shows both
_CROWD = 300  # modes, above which the markers shrink


def _log10_depth(modes: Spectrum) -> np.ndarray:
    """log₁₀|Im k|, from Q where Im k underflows; where Q is unknown, the bound that the error sets."""
    with np.errstate(divide="ignore", invalid="ignore"):
        direct, from_Q = np.log10(np.abs(modes.k.imag)), np.log10(modes.k.real / 2) - modes.log10_Q
        bound = np.log10(np.abs(modes.k.imag) + modes.error)
    return np.where(np.isnan(modes.log10_Q), bound, np.where(modes.log10_Q > 100, from_Q, direct))


def _draw(ax: "Axes", modes: Spectrum, logarithmic: bool, label: str, style: dict[str, Any]) -> None:
    height = _log10_depth(modes) if logarithmic else modes.k.imag
    unknown = np.isnan(modes.log10_Q) & logarithmic
    growing = (modes.k.imag >= 0) & ~np.signbit(modes.k.imag) & ~unknown & logarithmic
    kinds: list[tuple[np.ndarray, str, dict[str, Any]]] = [
        (~unknown & ~growing, "", {}),
        (unknown, ",\na bound on |Im k|", {"markerfacecolor": "none"}),
        (growing, ", growing: Im k > 0", {"marker": "^"}),
    ]
    for chosen, remark, look in kinds:
        if chosen.any():
            ax.plot(modes.k.real[chosen], height[chosen], ls="none", label=label + remark, **style | look)


def _name(modes: Spectrum, names_the_solver: bool) -> str:
    low, high = modes.l.min(), modes.l.max()
    name = f"{modes.pol[0]}, l = {low}" + (f" to {high}" if high > low else "")
    if modes.settings.get("solver") == "solve":
        return f"{name}, RSE, N = {modes.settings['N']}"
    return name + ", exact" * names_the_solver


def spectrum(
    *spectra: Spectrum, ax: "Axes | None" = None, scale: str = "log", labels: Sequence[str] | None = None
) -> "Axes":
    """The trusted modes of any number of spectra in the complex k plane: TE as dots, TM as squares.

    With `scale="log"` the vertical data are log₁₀|Im k|, in even steps. If they span more than 20 decades,
    the high Q get a shaded, compressed part of the axis, so that a Q of 1 and one of 1e1000 both show.
    A hollow marker is a bound, for an Im k that is lost in the error, and a triangle is a growing mode.
    `scale="linear"` draws Im k itself. `labels` names the spectra in the legend.
    """
    logarithmic = one_of("scale", scale, ("log", "linear")) == "log"
    if not spectra:
        raise TypeError("give at least one Spectrum to plot")
    if labels is not None and (isinstance(labels, str) or len(labels) != len(spectra)):
        raise ValueError(f"labels must be a list of {len(spectra)} names, one for each spectrum")
    trusted = [checked_spectrum("each spectrum", each, may_disperse=True)[each.trusted] for each in spectra]
    ax, sphere = axes_or_new(ax), spectra[0].sphere
    groups = [
        (position, str(pol), modes[modes.pol == pol])
        for position, modes in enumerate(trusted)
        for pol in np.unique(modes.pol)
    ]
    by_pol = len({pol for _, pol, _ in groups}) == len(groups) and not ax.lines
    has_expansion = any(each.settings.get("solver") == "solve" for each in spectra)
    for place, (position, pol, modes) in enumerate(groups):
        name, taken = _name(modes, has_expansion), {line.get_label() for line in ax.lines}
        numbered = (f"{name} ({number})" for number in itertools.count(2))
        label = next(each for each in itertools.chain([name], numbered) if each not in taken)
        if labels is not None:
            label = labels[position] + (f", {pol}" if len(modes) < len(trusted[position]) else "")
        # What is drawn first is larger, so that a mode which two spectra share shows twice.
        covering = sum(other == pol for _, other, _ in groups[place + 1 :])
        size = (_MARKER_SIZES[pol] + 3 * min(covering, 2)) / (1 if len(modes) < _CROWD else 2)
        style = {"marker": POL_MARKERS[pol], "markersize": size}
        style["color"] = POL_COLOURS[pol] if by_pol else f"C{len(ax.lines) % 10}"
        _draw(ax, modes, logarithmic, label, style)
    if not groups:
        ax.text(0.5, 0.5, "no trusted modes", transform=ax.transAxes, ha="center")
    if logarithmic:
        from ._decades import show_decades  # imports matplotlib

        show_decades(ax, round(-math.log10(sphere.radius)) - 3)
    ax.set(xlabel=with_unit("Re k", sphere.unit, -1), ylabel=with_unit("Im k", sphere.unit, -1))
    count_untrusted(ax, spectra)
    show_legend(ax)
    return ax
