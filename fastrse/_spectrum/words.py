"""Places in a spectrum, in the terms of the question that it answers."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import counted
from .._units import from_wavelength, micrometres

if TYPE_CHECKING:
    from .spectrum import Gap, Spectrum


def is_by_wavelength(spectrum: "Spectrum") -> bool:
    return "shortest" in spectrum.settings


def colours(spectrum: "Spectrum", *wavelengths: Any, digits: int = 6) -> str:
    """One wavelength or the ends of a range, in the unit that was asked in."""
    unit, values = spectrum.sphere.unit, np.array(wavelengths, float)
    if spectrum._asked_in and (scale := micrometres(unit)):
        unit, values = spectrum._asked_in, from_wavelength(values * scale, spectrum._asked_in)
    numbers = " to ".join(dict.fromkeys(f"{float(f'{each:.{digits}g}'):.12g}" for each in np.sort(values)))
    return f"{numbers} {unit}" if unit else f"the wavelength {numbers}"


def place(spectrum: "Spectrum", k: complex) -> str:
    if not (is_by_wavelength(spectrum) and k.real):
        return f"k = {k:.6g}"
    is_length = spectrum.sphere.unit and micrometres(spectrum._asked_in or "um")
    return "the wavelength " * bool(is_length) + colours(spectrum, 2 * math.pi / k.real)


def _quality_range(gap: "Gap") -> tuple[float, float]:
    depths = np.abs(gap.im_k)
    least = depths.min() if gap.im_k[0] * gap.im_k[1] > 0 else 0.0
    return max(gap.re_k[0], 0) / (2 * depths.max()), gap.re_k[1] / (2 * least) if least else math.inf


def gaps_in_words(spectrum: "Spectrum", gaps: "tuple[Gap, ...]") -> str:
    """One sentence for gaps that were asked for by wavelength, with the cause of the first."""
    shortest, longest = (spectrum.settings[name] for name in ("shortest", "longest"))
    ends = (2 * np.pi / np.maximum([gap.re_k for gap in gaps], 1e-300)).clip(shortest, longest)
    qualities, first = np.array([_quality_range(gap) for gap in gaps]), gaps[0]
    low, high = max(qualities.min(), spectrum.settings["qmin"]), qualities.max()
    which = f"a Q from {low:.2g} to {high:.2g}" if high < math.inf else f"a Q above {low:.2g}"
    digits = int(np.clip(2 - math.log10(np.ptp(ends) / longest + 1e-12), 3, 12))
    where = f"at {colours(spectrum, ends.min(), ends.max(), digits=digits)} with {which}"
    if first.cause:
        return f"modes {where} were not searched for, since {first.cause}"
    if first.missing is None:
        return f"modes {where} could not be counted, since the sphere reflects too weakly there"
    return f"the search missed {counted(sum(gap.missing or 0 for gap in gaps), 'mode')} {where}"


def way_round(gaps: "tuple[Gap, ...]") -> str:
    """A further sentence, if some qmin leaves all the gaps out and their cause does not name it."""
    highest = max(_quality_range(gap)[1] for gap in gaps)
    if not highest < 1e15 or "qmin" in gaps[0].cause:
        return ""
    return f". A qmin of {math.ceil(1.25 * highest + 0.5)} leaves them out"
