"""Compile kernels into the cache before they are called. `python -m fastrse_kernels.ahead NAME...` does some of them.

Numba compiles one function at a time in a process, so several kernels at once take several processes.
"""

import subprocess
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Any

from numba import types

from .chebyshev import Profile
from .orders import Cells
from .waves import Legs
from .wells import Stages

# A type is b, i, f or c, for a boolean, an integer, a float or a complex number. A digit makes it an array.
# The dearest come first.
SIGNATURES = {
    "response.sum_mie_series": "Legs c3 c1 i1 f5 c2 c3",
    "waves.carry_waves": "Legs c3 c1 f5",
    "modes.match_modes": "Stages c3 f3 f3 i1 c1 i1 c2 c3",
    "layers.cross_layers": "f1 c3 i1 c1 b f3",
    "layers.outgoing_states": "c2 i1 c1 f3",
    "steps.lay_steps": "Profile i f f f f1 f1 b1",
    "transfer.build_transfer": "Profile i f Stages i1 f4 i1",
    "chebyshev.fit_pieces": "f1 f1 c2 f1 c1 i2 f f f c2 f1",
    "dispersive.cross_dispersive_steps": "f1 c3 b b c3 c1 b f3",
    "orders.mark_candidates": "Cells b i1 f f i b1",
    "bessel.regular_functions": "i c1 c1 c1 f1",
    "bessel.outgoing_functions": "i1 c1 c1 c1 f1",
    "response.sum_dipole_series": "f5 f5 f1 i1 c1 c3",
    "survey.survey_medium": "f1 c2 c2 c c f2 b1",
    "stepping.cross_steps": "f4 i1 c f c1 b f3",
    "expansion.regular_fields": "i c1 c1 f1 f1 c2 c2",
    "materials.clear_singularities": "c3 b i1 f1 i1 c1 c3",
    "rays.ray_wavenumbers": "Stages i f f f c1",
    "contour.sift_segments": "c2 c2 c3 f c c2 c3",
    "contour.deflated_newton_step": "c1 c1 i1 c2 f c f1 f f1",
    "contour.add_moments": "c2 c3 i1 c1 c2 b2",
    "materials.fill_media": "c2 b c3 c1 c3",
    "wronskian.wronskian_values": "f3 f3 i1 b c c1 c3",
    "harmonics.polar_harmonic": "i i f1 f1 i f1",
    "expansion.gauss_legendre": "f1 f1",
    "settling.take_last_steps": "c2 b b b i1 c1 f2",
    "settling.prepare_roots": "c1 i1 f f1",
    "materials.sum_oscillators": "f2 c1 c2",
    "harmonics.angular_functions": "f1 f3",
    "chebyshev.evaluate_pieces": "f1 c2 i1 f1 c1",
    "chebyshev.largest_parts": "c1",
}
# Every search needs these, and comes to them last. The first two are worth starting first.
LATE_IN_A_SEARCH = (
    "layers.outgoing_states",
    "modes.match_modes",
    "settling.take_last_steps",
    "settling.prepare_roots",
    "contour.deflated_newton_step",
    "rays.ray_wavenumbers",
    "contour.sift_segments",
)
_NUMBERS = {"b": types.boolean, "i": types.intp, "f": types.float64, "c": types.complex128}
_TUPLES = {
    "Cells": (Cells, "f1 c1 f1 i1 f1 f1"),
    "Legs": (Legs, "f2 i2"),
    "Profile": (Profile, "f1 c2 c2 f2 f"),
    "Stages": (Stages, "f1 b1 c1 c1 f2"),
}


def argument_types(words: str) -> tuple[Any, ...]:
    def one(word: str) -> Any:
        if word in _TUPLES:
            return types.NamedTuple(argument_types(_TUPLES[word][1]), _TUPLES[word][0])
        return types.Array(_NUMBERS[word[0]], int(word[1]), "C") if word[1:] else _NUMBERS[word]

    return tuple(map(one, words.split()))


def compile_here(names: Iterable[str]) -> None:
    for name in names:
        module, function = name.split(".")
        getattr(import_module(f".{module}", __package__), function).compile(argument_types(SIGNATURES[name]))


def compile_elsewhere(names: Iterable[str]) -> subprocess.Popen:
    """If that process fails, the kernels are compiled when they are called, as they would have been."""
    command, nowhere = [sys.executable, "-P", "-m", __name__, *names], subprocess.DEVNULL
    return subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)


if __name__ == "__main__":
    compile_here(sys.argv[1:])
