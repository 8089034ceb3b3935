"""The cross-section of the fundamental whispering-gallery mode, seen as a ring-shaped waveguide."""

import math
from typing import NamedTuple

import numpy as np

from .._spectrum.spectrum import Spectrum
from ._scope import dielectric, single_l

_SAMPLES = 2001


class ModeShape(NamedTuple):
    """Lengths in the unit of the radii. The widths are full widths at half the peak intensity."""

    peak_radius: float
    radial_width: float
    polar_width: float

    @property
    def asymmetry(self) -> float:
        """The polar width over the radial one."""
        return self.polar_width / self.radial_width


def mode_shape(spectrum: Spectrum) -> ModeShape:
    """The shape of the spectrum's fundamental mode, the one of radial order 1, for m = l.

    The peak radius r_p and the radial width are those of the squared scalar field, |𝓔|² or |𝓗|². The
    polar width is 2 r_p √(ln 2 / l), from an intensity that goes as sin θ to the power 2l, for l ≫ 1.

    >>> from fastrse import resonances, spheres
    >>> round(mode_shape(resonances(spheres.linear(), 20, "TE", 15)).asymmetry, 1)
    1.3
    """
    l = single_l("spectrum", spectrum)
    medium = dielectric(spectrum.sphere, spectrum.pol[0], "the mode shape")
    mode = spectrum[spectrum.radial_order == 1][:1]
    if not len(mode):
        raise ValueError(
            "spectrum holds no whispering-gallery mode of radial order 1: use resonances(), with a window "
            "that takes in the lowest one"
        )
    # Past the outer turning point the field radiates, and then grows.
    low, high = 0.0, max(medium.radius, (l + 0.5) / abs(mode.k[0] * medium.index_outside))
    for _ in range(3):  # each pass closes in on the half-maximum points
        r = np.linspace(low, high, _SAMPLES)
        intensity = np.abs(mode.fields(r).scalar[0]) ** 2
        half = intensity.max() / 2
        first, last = np.flatnonzero(intensity >= half)[[0, -1]]
        if last == len(r) - 1:
            raise ValueError("the fundamental mode is too leaky to fall to half its peak intensity")
        low, high = r[first - 1], r[last + 1]
    inner = np.interp(half, intensity[[first - 1, first]], r[[first - 1, first]])
    outer = np.interp(half, intensity[[last + 1, last]], r[[last + 1, last]])
    peak = float(r[intensity.argmax()])
    return ModeShape(peak, float(outer - inner), 2 * peak * math.sqrt(math.log(2) / l))
