"""A page of the refractiveindex.info database, in any of its spellings, as a model."""

import html
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._formulas import NO_ABSORPTION, Formula
from ._model import Model, Origin
from ._table import Rows, Table, checked_rows, joined_range, without_noise

RELATIVE_TO_AIR = (
    "Its n and wavelengths are relative to air, and are used as they stand; the absolute n is 0.03% higher"
)
CUT_SHORT = "Its last term lacks a coefficient, which is taken as zero"
_AIR_FLAGS = ("n_is_absolute", "n_absolute", "wavelength_is_vacuum", "wavelength_vacuum", "λ_is_vacuum")
_TEMPERATURE_KEYS = ("temperature", "temerature")  # one page has the misprint


def plain_text(markup: Any) -> str:
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", str(markup).replace("<br>", " "))).split())


def load_yaml(text: str, is_trusted: bool = False) -> Any:
    """Every value as text, so that nothing in the file is run or guessed at."""
    import yaml

    try:
        # Python's loader, where the nesting is deep enough to overflow the C one's stack.
        is_flat = is_trusted or text.count("[") + text.count("{") + text.count("- - ") < 1000
        return yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader) if is_flat else yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise ValueError(f"it is not valid YAML: {plain_text(error)}") from None


def _numbers(what: str, text: Any) -> list[float]:
    try:
        numbers = [float(word) for word in text.split()]
    except (AttributeError, ValueError):
        numbers = []
    if not numbers or not np.isfinite(numbers).all():
        raise ValueError(f"its {what} must be numbers, separated by spaces, not {text!r:.60}")
    return numbers


def _columns(kind: str, text: Any, notes: list[str]) -> dict[str, Rows]:
    rows = [_numbers("rows", line) for line in str(text).splitlines() if line.strip()]
    if not rows or any(len(row) != 1 + len(kind) for row in rows):
        raise ValueError(f"each row of its table of {kind} must have {1 + len(kind)} numbers")
    wavelengths, *columns = np.array(rows).T
    return {
        what: checked_rows(what, wavelengths, without_noise(column, notes) if what == "k" else column)
        for what, column in zip(kind, columns, strict=True)
    }


def _is_relative_to_air(page: Mapping) -> bool:
    flags = [part.get(flag) for part in page.values() if isinstance(part, Mapping) for flag in _AIR_FLAGS]
    return "false" in flags or "relative to air" in str(page.get("COMMENTS", "")).lower()


def _conditions(page: Mapping) -> list[str]:
    """What the page says of its sample. Older files give the temperature with its unit."""
    given = (
        part.get(key) for part in page.values() if isinstance(part, Mapping) for key in _TEMPERATURE_KEYS
    )
    temperature, notes = plain_text(next(filter(None, given), "")), []
    if re.fullmatch(r"[\d.]+", temperature):
        temperature += " K"
    if temperature:
        notes.append(f"It holds at {temperature}")
    if comments := plain_text(page.get("COMMENTS", "")).rstrip("."):
        notes.append(f"Its page says: {comments}")
    return notes


def model_of_page(page: Any, name: str, relative_to_air: bool = False) -> Model:
    """Today's files do not say which data are relative to air, so the caller may."""
    if not isinstance(page, Mapping) or not isinstance(page.get("DATA"), list):
        raise ValueError("it has no list DATA, as a page of refractiveindex.info does")
    origin = Origin(name, plain_text(page.get("REFERENCES", "")))
    tables: dict[str, Rows] = {}
    formula, remarks = None, list[str]()
    for part in page["DATA"]:
        kind = str(part.get("type", "")).split() if isinstance(part, Mapping) else []
        if kind in (["tabulated", "n"], ["tabulated", "k"], ["tabulated", "nk"]):
            tables |= _columns(kind[1], part.get("data", ""), remarks)
            if "n" in kind[1]:  # where n is given twice, the later counts
                formula, origin = None, Origin(name, origin.source)
        elif len(kind) == 2 and kind[0] == "formula" and kind[1].isdecimal():
            formula = int(kind[1]), _numbers("coefficients", part.get("coefficients"))
            span = _numbers("wavelength_range", part.get("wavelength_range", part.get("range")))
            if len(span) != 2 or not 0 < span[0] < span[1]:
                raise ValueError("its formula needs a range of two rising wavelengths")
            origin = origin._replace(shortest=span[0], longest=span[1])
        else:
            raise ValueError(f"its data of type {' '.join(kind)!r:.40} are neither n nor k")
    if formula is None and "n" not in tables:
        raise ValueError("it gives no refractive index" + (", only k" if tables else ""))

    kappa, known = tables.get("k"), origin if formula else joined_range(origin, tables["n"])
    if kappa and not kappa[1].any() and not (kappa[0][0] < known.longest and kappa[0][-1] > known.shortest):
        kappa = None  # zeros, at other wavelengths than n
    notes = [RELATIVE_TO_AIR] * (relative_to_air or _is_relative_to_air(page))
    if formula and formula[0] in (1, 2, 3, 5, 6) and len(formula[1]) % 2 == 0 and formula[1][-1]:
        notes.append(CUT_SHORT)
    origin = joined_range(origin, kappa, None if formula else tables["n"])
    if kappa is None or not np.interp(kappa[0].clip(origin.shortest, origin.longest), *kappa).any():
        notes.append(NO_ABSORPTION)
    origin = origin._replace(notes=(*notes, *remarks, *_conditions(page)))
    if formula is None:
        return Table(origin, tables["n"], kappa)
    return Formula(origin, *formula) if kappa is None else Table(origin, Formula(origin, *formula), kappa)
