"""Lengths with units in a description, such as "25um + 100nm", as plain numbers in the sphere's unit."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from .._tables.names import length_unit
from .._units import NUMBER, converted

_WITH_UNIT = re.compile(rf"(?<![\w.])((?>{NUMBER}))\s*([^\W\d_]+)(?!\w)")
_RADIUS = re.compile(r"\br\b")
SIZE_KEYS = ("radius", "diameter")


def units_in(value: Any, taken: Collection[str] = ()) -> Iterator[str]:
    """Those of length, in any text within a value. A parameter's name is no unit."""
    if isinstance(value, str):
        yield from (
            unit for _, word in _WITH_UNIT.findall(value) if word not in taken and (unit := length_unit(word))
        )
    elif isinstance(value, Mapping | list):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from units_in(each, taken)


def implied_unit(description: Mapping, taken: Collection[str] = (), varied: Any = None) -> Any:
    """The sphere's `unit`, or else that of the outermost radius that has one, or of a parameter, fixed or `varied`."""
    if description.get("unit") is not None or not isinstance(layers := description.get("layers"), list):
        return description.get("unit")
    sizes = [layer.get(key) for layer in reversed(layers) if isinstance(layer, Mapping) for key in SIZE_KEYS]
    units = list(units_in([sizes, description.get("parameters"), varied], taken))
    if units and any(map(_is_bare, sizes)):
        raise ValueError(
            f"a radius has no unit, while another length is in {units[0]}. Give every radius its unit, or say with "
            "unit (--unit) what a plain number means"
        )
    return units[0] if units else None


def _is_bare(size: Any) -> bool:
    return bool(re.fullmatch(NUMBER, size.strip())) if isinstance(size, str) else size is not None


def in_unit(name: str, value: Any, unit: Any, taken: Collection[str], *, is_length: bool = True) -> Any:
    """The text with each length converted. Anything but a length holds one only as a function of r."""

    def plain(match: re.Match[str]) -> str:
        if match[2] in taken or not length_unit(match[2]):
            return match[0]
        return f"({converted(name, float(match[1]), match[2], unit)!r})"

    if not isinstance(value, str) or not (is_length or _RADIUS.search(value)):
        return value
    return _WITH_UNIT.sub(plain, value)
