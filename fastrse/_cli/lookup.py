"""What `fastrse materials` shows of each match."""

import math
import os
import textwrap
from typing import Any

from .. import materials
from .._units import vacuum_wavelength
from ..materials._catalogue import SHORT_NAMES
from .inputs import material_in_file

KEYS = ("name", "shortest", "longest", "wavelength", "n", "k", "source", "notes", "problem")
SHOWN = 20
_USUAL_WAVELENGTH = 1.55


def matches(words: str) -> list[str]:
    if os.path.isfile(words):
        return [words]
    if not words.strip():
        return list(SHORT_NAMES)
    if found := materials.search(words):
        return found
    materials.get(words)  # an address; or it says which names are near
    return [words]


def material_named(name: str, options: dict[str, Any]) -> materials.Material:
    return material_in_file(name, options) if options or os.path.isfile(name) else materials.get(name)


def summary(name: str, wavelength: Any, options: dict[str, Any]) -> dict[str, Any]:
    """Wavelengths are in µm. `problem` says why a page cannot be used, or has no n at that wavelength."""
    row: dict[str, Any] = dict.fromkeys(KEYS) | {"name": name}
    try:
        material = material_named(name, options)
    except ValueError as error:
        if options or os.path.isfile(name):
            raise
        return row | {"problem": str(error).partition("cannot be used: ")[2] or str(error)}
    shortest, longest = material.range
    row |= {
        "shortest": shortest,
        "longest": longest,
        "source": material.source,
        "notes": ". ".join(material.notes),
    }
    if wavelength is None:
        usual = shortest <= _USUAL_WAVELENGTH <= longest
        wavelength = (
            _USUAL_WAVELENGTH
            if usual
            else min(max(float(f"{math.sqrt(shortest * longest):.2g}"), shortest), longest)
        )
    if not shortest <= (wavelength := vacuum_wavelength("the wavelength", wavelength, "um")) <= longest:
        return row | {"problem": f"{wavelength:g} µm is out of its range"}
    index = complex(material.n(wavelength))
    return row | {"wavelength": wavelength, "n": index.real, "k": index.imag}


def as_text(row: dict[str, Any]) -> str:
    facts = [f"{row['shortest']:g} to {row['longest']:g} µm"] if row["shortest"] else []
    if row["problem"]:
        facts.append(row["problem"])
    else:
        loss = f" + {row['k']:.3g}i" if row["k"] else ""
        facts.append(f"n = {row['n']:.6g}{loss} at {row['wavelength']:g} µm")
    details = [
        textwrap.shorten(row[key], most, placeholder="...")
        for key, most in (("source", 200), ("notes", 500))
        if row[key]
    ]
    return "\n    ".join([f"{row['name']}: {'; '.join(facts)}", *details])
