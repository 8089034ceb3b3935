"""The paper's spheres, all of radius 1 in vacuum, and what its figures share."""

from typing import TYPE_CHECKING, Any, NamedTuple

from .. import spheres
from .._resonances.calls import resonances
from .._spectrum.spectrum import Spectrum
from .._sphere.layers import Sphere

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RE_K, IM_K = "Re kR", "Im kR"


class Case(NamedTuple):
    name: str
    sphere: Sphere
    colour: str


def three_profiles() -> list[Case]:
    """Constant, linear and quadratic, with the same volume integral of ε."""
    return [
        Case("constant", spheres.homogeneous(), "k"),
        Case("linear", spheres.linear(), "C0"),
        Case("quadratic", spheres.quadratic(), "C3"),
    ]


def both_spectra(sphere: Sphere, l: int, kmax: float) -> tuple[Spectrum, Spectrum]:
    return resonances(sphere, l, "TE", kmax), resonances(sphere, l, "TM", kmax)


def without_leaky(spectrum: Spectrum) -> Spectrum:
    return spectrum[spectrum.family != "leaky"]


def mark(ax: "Axes", k: float, name: str, colour: str = "0.4") -> None:
    """A dotted upright line at a wavenumber."""
    ax.axvline(k, color=colour, ls=":", lw=1)
    ax.text(k, 1.01, name, color=colour, transform=ax.get_xaxis_transform(), ha="center", va="bottom")


def point_at(ax: "Axes", k: float, label: str, **style: Any) -> None:
    """A triangle on the top edge, where a line would cover the data."""
    ax.plot(k, 1, "v", transform=ax.get_xaxis_transform(), clip_on=False, label=label, scaley=False, **style)
