"""The parameter values of a scan, as a grid or as a list."""

import hashlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import unmasked
from .._limits import MAX_SCAN_POINTS
from .tasks import OF_MATERIALS, PADDING

_TAKEN_NAMES = {
    *PADDING.keys() - {OF_MATERIALS},
    "point",
    "l",
    "pol",
    "mode",
    "complete",
    "status",
    "message",
    "branch",
    "ambiguous",
}


def _column(name: Any, values: Any) -> np.ndarray:
    if not isinstance(name, str) or not name.isidentifier() or name in _TAKEN_NAMES:
        raise ValueError(
            f"a parameter cannot be named {name!r:.60}: it must be a valid keyword and none of "
            f"{', '.join(sorted(_TAKEN_NAMES))}"
        )
    if isinstance(values, range) and len(values) > MAX_SCAN_POINTS:
        raise ValueError(
            f"parameter {name} has too many values: it is past the limit of {MAX_SCAN_POINTS} points"
        )
    column = np.array(unmasked(f"parameter {name}", values), ndmin=1)
    is_mixed = column.dtype.kind == "U" and not all(
        isinstance(value, str) for value in np.array(values, object, ndmin=1)
    )
    if column.ndim != 1 or column.dtype.kind not in "biufcU" or is_mixed:
        raise TypeError(f"parameter {name} must be a flat list of numbers, or of strings")
    if not len(column):
        raise ValueError(f"parameter {name} has no values")
    if column.dtype.kind in "fc" and not np.isfinite(column).all():
        raise ValueError(f"parameter {name} must be finite, not NaN or infinite")
    return column


@dataclass(frozen=True)
class Points:
    """Points are numbered with the last axis running fastest, so that neighbours in number are close."""

    columns: dict[str, np.ndarray]
    is_grid: bool

    @classmethod
    def checked(cls, parameters: Any) -> "Points":
        if isinstance(parameters, Mapping):
            return cls({name: _column(name, values) for name, values in parameters.items()}, True)
        listed = list(parameters) if isinstance(parameters, Iterable) else []
        if not listed or not all(isinstance(point, Mapping) for point in listed):
            raise TypeError(
                "parameters must be a dict of names and values, for a grid, or a list of dicts, one a point"
            )
        for number, point in enumerate(listed):
            if point.keys() != listed[0].keys():
                raise ValueError(
                    f"every point needs the same names, but point {number} has {list(point)}, not {list(listed[0])}"
                )
        return cls({name: _column(name, [point[name] for point in listed]) for name in listed[0]}, False)

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.columns) if self.is_grid else ("point",)

    @property
    def shape(self) -> tuple[int, ...]:
        lengths = tuple(len(column) for column in self.columns.values())
        return lengths if self.is_grid else lengths[:1]

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __getitem__(self, number: int) -> dict[str, Any]:
        values, rest = {}, number
        for name, column in reversed(self.columns.items()):
            rest, position = divmod(rest, len(column)) if self.is_grid else (rest, number)
            values[name] = column[position].item()
        return dict(reversed(values.items()))

    @property
    def coordinates(self) -> dict[str, Any]:
        return {name: (name if self.is_grid else "point", column) for name, column in self.columns.items()}

    @property
    def digest(self) -> str:
        """What a stored scan keeps of its points, to know them again."""
        digest = hashlib.sha256(repr((self.dims, list(self.columns))).encode())
        for column in self.columns.values():
            digest.update(
                repr(column.tolist()).encode()
                if column.dtype.kind == "U"
                else column.astype("<c16").tobytes()
            )
        return digest.hexdigest()

    def lines_along(self, dim: str) -> np.ndarray:
        """The points' numbers, one row for each line along a dimension."""
        axis = self.dims.index(dim)
        return np.moveaxis(np.arange(len(self)).reshape(self.shape), axis, -1).reshape(-1, self.shape[axis])
