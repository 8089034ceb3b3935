"""The options that settle an ambiguous table."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .._checks import complex_number, one_of, real_number
from .._sphere.index import eps_or_index
from .._sphere.layers import checked_background
from .._tables.columns import checked_columns


class Options(NamedTuple):
    quantity: str | None = None
    base_index: float | None = None
    columns: tuple[int | str, ...] | None = None
    decimal: str | None = None
    half: str | None = None
    core_eps: complex | str | None = None
    background_eps: Any = 1.0
    unit: str | None = None
    gain: bool = False
    shells: str | None = None
    core_n: complex | None = None
    background_n: Any = None

    def checked(self) -> "Options":
        if self.unit is not None and not isinstance(self.unit, str):
            raise TypeError(f"unit must be the name of a length unit, such as 'um', not {self.unit!r:.60}")
        if not isinstance(self.gain, bool):
            raise TypeError(f"gain must be true or false, not {self.gain!r:.60}")
        base_index = self.base_index
        return self._replace(
            quantity=_choice("quantity", self.quantity, ("eps", "n", "dn")),
            base_index=None if base_index is None else real_number("base_index", base_index, positive=True),
            columns=checked_columns(self.columns),
            decimal=_choice("decimal", self.decimal, (".", ",")),
            half=_choice("half", self.half, ("mean", "positive", "negative")),
            shells=_choice("shells", self.shells, ("outer", "thickness", "no")),
            core_eps=_core_eps(
                self.core_eps if self.core_n is None else eps_or_index("core_", self.core_eps, self.core_n)
            ),
            background_eps=checked_background(self.background_eps, self.background_n),
        )


def _choice(name: str, value: Any, choices: Sequence[str]) -> str | None:
    return None if value is None else one_of(name, value, choices)


def _core_eps(value: Any) -> complex | str | None:
    if not isinstance(value, str):
        return None if value is None else complex_number("core_eps", value)
    if value.lower() != "first":
        raise ValueError(f"core_eps must be a number or 'first', not {value!r:.60}")
    return "first"
