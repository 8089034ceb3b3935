"""The arguments of a fit, from flags or from a request."""

import re
from argparse import Namespace
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import fastrse

from .._checks import checked_keys
from .._input.description import sphere_from_description
from .._input.lengths import SIZE_KEYS
from .._ranges import plain_number
from .._sphere.layers import Sphere
from .._units import NUMBER, has_unit, micrometres
from .destination import Destination
from .inputs import description_from_flags, given, read_data
from .study import described_sphere, names_in, with_unit

_RANGE = re.compile(rf"\s*([+-]?{NUMBER}[^\d:]*):\s*([+-]?{NUMBER}[^\d:]*)")
_SETTINGS = ("uncertainty", "orders", "pol", "radial_order", "air", "peak_unit", "decimal", "sheet")


def _ends(text: Any) -> list[Any] | None:
    if not (isinstance(text, str) and (match := _RANGE.fullmatch(text))):
        return None
    return [float(end) if re.fullmatch(rf"[+-]?{NUMBER}\s*", end) else end.strip() for end in match.groups()]


def _with_unknowns(description: Any) -> tuple[Any, dict[str, Any]]:
    """Each range in place of a number becomes a parameter, which is named after its key and its layer."""
    ranges: dict[str, Any] = {}

    def replaced(table: Any, suffix: str = "") -> Any:
        if not isinstance(table, Mapping):
            return table
        found = {key: ends for key, value in table.items() if (ends := _ends(value))}
        ranges.update({f"{key}{suffix}": ends for key, ends in found.items()})
        return {**table, **{key: f"{key}{suffix}" for key in found}}

    if isinstance(description, Mapping) and isinstance(layers := description.get("layers"), list):
        layers = [replaced(layer, f"_{n}" * (len(layers) > 1)) for n, layer in enumerate(layers, 1)]
        description = {**description, "layers": layers}
    if isinstance(description, Mapping) and isinstance(named := description.get("parameters"), Mapping):
        replaced(named)
        description = {
            **description,
            "parameters": {key: named[key] for key in named if not _ends(named[key])},
        }
    return replaced(description), ranges


def _checked_table(ranges: Any) -> dict[str, Any]:
    if not isinstance(ranges, Mapping):
        raise TypeError(f"ranges must be a table of names, each with two values, not {ranges!r:.60}")
    return {name: _ends(each) or each for name, each in ranges.items()}


def _described_by_flags(description: Any, /, **values: float) -> Sphere:
    return sphere_from_description(description, values)


def _fit_arguments(description: Any, ranges: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    """Without a folder, the description came from flags, which its errors may then name."""
    description, own = _with_unknowns(description)
    if twice := own.keys() & ranges.keys():
        raise ValueError(f"{min(twice)} is given two ranges; keep one")
    if not (ranges := own | ranges):
        raise ValueError(
            "nothing is unknown: give a range in place of a number, as in 6um:10um for the radius"
        )
    if unused := ranges.keys() - names_in(description):
        raise ValueError(f"{min(unused)} has a range, but the sphere does not use it")
    whole = with_unit(description, ranges)
    for name, ends in own.items():
        if name.startswith(SIZE_KEYS) and (unit := whole.get("unit")) and not any(map(has_unit, ends)):
            if not description.get("unit"):
                raise ValueError(
                    f"the range of {name} has no unit, while another length is in {unit}. Give it one"
                )
            ranges[name] = [f"{end!r}{unit}" if micrometres(unit) else end for end in ends]
    maker = partial(described_sphere, whole, folder) if folder else partial(_described_by_flags, whole)
    return {"make_sphere": maker, "ranges": ranges}


def requested_fit(request: dict[str, Any]) -> Any:
    checked_keys("the request", request, ["sphere", "peaks"], ["ranges", *_SETTINGS])
    if isinstance(peaks := request["peaks"], str) and not Path(peaks).is_file():  # a pipe might never end
        raise ValueError(f"peaks must be a list or the name of a file, but there is no file {peaks!r:.300}")
    return fastrse.fit(
        **request | _fit_arguments(request.pop("sphere"), _checked_table(request.get("ranges", {})), Path())
    )


def fit(options: Namespace) -> bool:
    destination = Destination(options)
    settings = given(options, *_SETTINGS[:-2])
    if options.profile is None:  # these then speak of the peaks' file
        settings |= given(options, "decimal", "sheet")
        options.decimal = options.sheet = None
    description, folder = description_from_flags(options, is_fit=True)
    ranges = _checked_table(read_data(options.sphere).get("ranges", {}) if options.sphere else {})
    for name, text in options.range or ():
        if not (ends := _ends(text)):
            raise ValueError(f"--range takes NAME LOW:HIGH, as in shell 10nm:100nm, not {text!r:.40}")
        ranges = {**ranges, name: ends}
    for name in settings.keys() & {"uncertainty", "pol", "radial_order"}:
        words = [plain_number(word) or word.strip() for word in settings[name].split(",")]
        settings[name] = words if words[1:] else words[0]
    peaks = (
        options.peaks[0]
        if len(options.peaks) == 1
        else [w for each in options.peaks for w in each.split(",") if w]
    )
    result = fastrse.fit(peaks=peaks, **_fit_arguments(description, ranges, folder), **settings)
    destination.write(result)
    destination.draw("fit", result)
    return bool(result["complete"])
