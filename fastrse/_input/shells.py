"""Rows that are each one uniform shell."""

import numpy as np

from .._checks import option
from .._limits import MAX_LAYERS
from .._sphere.layers import Layer
from .options import Options
from .radial import Rows

_IF_SMOOTH = f"If the rows are samples of a smooth profile, give {option('shells', 'no')}"


def _core(rows: Rows, inner_radii: np.ndarray, core_eps: complex | str | None) -> list[Layer]:
    """What lies inside the first shell, once the shells are known to meet."""
    if (apart := abs(inner_radii[1:] - rows.r[:-1]) > 1e-9 * rows.r[-1]).any():
        row = apart.argmax() + 1
        raise ValueError(
            f"{rows.place(row)} starts its shell at {inner_radii[row]:g}, but the one inside it ends at "
            f"{rows.r[row - 1]:g}. The shells must meet; give a gap a row of its own"
        )
    if not 0 <= inner_radii[0] < rows.r[0]:
        raise ValueError(f"{rows.place(0)} needs an inner radius from 0 up to its outer one")
    if inner_radii[0] and core_eps is None:
        raise ValueError(
            f"the first shell starts at {inner_radii[0]:g}, and nothing says what lies inside it. Give the "
            f"core's permittivity, as in {option('core_eps', 1)}"
        )
    return [Layer(inner_radii[0], core_eps)] if inner_radii[0] and isinstance(core_eps, complex) else []


def shell_layers(rows: Rows, options: Options, inner_radii: np.ndarray | None) -> list[Layer]:
    """`rows.r` holds each shell's outer radius or its thickness, as `options.shells` says."""
    if len(rows.r) > MAX_LAYERS:
        raise ValueError(f"the table has {len(rows.r)} shells, past the limit of {MAX_LAYERS} layers")
    if options.half or (options.core_eps is not None and inner_radii is None):
        raise ValueError("half and core_eps have no meaning where the first row is the core; leave them out")
    if (empty := rows.r <= 0).any():
        what = "a thickness" if options.shells == "thickness" else "an outer radius"
        raise ValueError(f"{rows.place(empty.argmax())} needs {what} above zero for its shell. {_IF_SMOOTH}")
    direction = -1 if options.shells == "outer" and rows.r[0] > rows.r[-1] else 1
    rows = rows.select(slice(None, None, direction))
    if options.shells == "thickness":
        rows = rows._replace(r=rows.r.cumsum())
    if (wrong := np.diff(rows.r) <= 0).any():
        raise ValueError(
            f"{rows.place(wrong.argmax() + 1)} is out of order, or repeats a radius: with one row a shell, the "
            f"outer radii must only rise or only fall. {_IF_SMOOTH}"
        )
    core = [] if inner_radii is None else _core(rows, inner_radii[::direction], options.core_eps)
    return core + [Layer(radius, rows.eps(row)) for row, radius in enumerate(rows.r)]
