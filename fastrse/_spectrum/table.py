"""A spectrum as text for people, with no digit that the error does not support."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from .spectrum import Spectrum


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows
    ]


def _digits(value: float, error: float, most: int) -> int:
    if not (value and 0 < error < math.inf and math.isfinite(value)):
        return min(most, 6)
    return max(1, min(most, math.floor(math.log10(abs(value))) - math.floor(math.log10(2 * error))))


def from_logarithm(logarithm: float, sign: float, digits: int) -> str:
    """10**logarithm as text, even where it is no double."""
    if logarithm == -math.inf:
        return "0"
    if abs(logarithm) < 300:
        return f"{math.copysign(10**logarithm, sign):.{digits}g}"
    mantissa, carry = f"{math.copysign(10 ** (logarithm % 1), sign):.{digits - 1}e}".split("e")
    return f"{mantissa}e{math.floor(logarithm) + int(carry):+d}"


def _title(spectrum: "Spectrum", hidden: int) -> str:
    settings = spectrum.settings
    if settings["solver"] == "solve":
        pole = (
            f", {settings['method']} {settings['static'] or ''}".rstrip() if settings["pol"] == "TM" else ""
        )
        what = f"{settings['pol']}, l = {settings['l']}, expansion with N = {settings['N']}{pole}"
        verdict = ""
    else:
        if settings["solver"] == "resonances":
            what = (
                f"{settings['pol']}, l = {settings['l']}, {settings['kmin']:g} <= |k| < {settings['kmax']:g}"
            )
        else:
            what = f"wavelengths {settings['shortest']:g} to {settings['longest']:g}"
            if orders := settings.get("orders"):
                what += f", order{'s' * (len(orders) > 1)} {', '.join(map(str, orders))}"
            what += f", l <= {settings['highest_l']}" if settings.get("highest_l") else ""
        what += f", Q >= {settings['qmin']:g}" if settings["qmin"] else ""
        verdict = (
            ", NOT COMPLETE" if not spectrum.complete else "" if spectrum.selected_from else ", complete"
        )
    count = f"{len(spectrum) - hidden} modes"
    if spectrum.selected_from:
        count = f"a selection of {len(spectrum) - hidden} from its {spectrum.selected_from} modes"
    return f"{what}: {count}{verdict}" + (f" ({hidden} untrusted eigenvalues not shown)" if hidden else "")


def _row(spectrum: "Spectrum", n: int) -> list[str]:
    k, error, log10_Q = complex(spectrum.k[n]), float(spectrum.error[n]), float(spectrum.log10_Q[n])
    digits = _digits(k.real, error, 13)
    loss_digits = _digits(k.imag, error, 8) if spectrum.settings["solver"] == "solve" else 8
    imag, quality = f"{k.imag:.{loss_digits}g}", "-"
    if math.isnan(log10_Q):
        imag = f"|.| < {abs(k.imag) + error:.0e}" if spectrum.trusted[n] else imag
    else:
        quality = from_logarithm(log10_Q, -k.imag, min(loss_digits, 4))
        if log10_Q > 250:
            imag = from_logarithm(math.log10(k.real / 2) - log10_Q, k.imag, loss_digits)
    return [
        str(n),
        str(spectrum.l[n]),
        spectrum.pol[n],
        f"{k.real:#.{digits}g}" if k.real else "0",
        imag,
        f"{2 * math.pi / k.real:#.{min(digits, 10)}g}" if k.real else "-",
        quality,
        f"{error:.0e}",
        spectrum.family[n] or "untrusted",
        str(spectrum.radial_order[n] or "-"),
    ]


def as_text(spectrum: "Spectrum", untrusted: bool, most_rows: int | None = None) -> str:
    is_expansion = spectrum.settings["solver"] == "solve"
    shown = np.flatnonzero(spectrum.trusted | untrusted | (not is_expansion))
    unit = spectrum.sphere.unit
    length, inverse = (f" [{unit}]", f" [1/{unit}]") if unit else ("", "")
    header = [
        "#",
        "l",
        "pol",
        f"Re k{inverse}",
        f"Im k{inverse}",
        f"wavelength{length}",
        "Q",
        "error",
        "family",
        "order",
    ]
    rows = [header, *(_row(spectrum, n) for n in shown[:most_rows])]
    if spectrum.settings["solver"] != "resonances_between":
        rows = [row[:1] + row[3 : -1 if is_expansion else None] for row in rows]
    if spectrum.sources and (doubts := spectrum[shown[:most_rows]].material_error).any():
        for row, doubt in zip(rows, ["data error", *(f"{each:.0e}" for each in doubts)], strict=True):
            row.insert(-2, doubt)
    lines = [_title(spectrum, len(spectrum) - len(shown)), *aligned(rows)]
    if most_rows is not None and len(shown) > most_rows:
        lines.append(f"... and {len(shown) - most_rows} more; table() lists them all")
    return "\n".join([*lines, *map(str, spectrum.gaps), *spectrum.sources])
