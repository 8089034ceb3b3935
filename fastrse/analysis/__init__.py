"""The approximations that explain a spectrum: rays, phases, the slab, potentials and the TE–TM splitting.

They follow Sztranyovszky, Langbein and Muljarov, "Optical resonances in graded index spheres: A
resonant-state expansion study and analytic approximations", extended to any radius and background.

In the formulas, R is the last radius at which the sphere differs from the background, n = √(εμ) and n_b
are the indices inside and outside, and α² = l(l+1). A linewidth is −2 Im k, as in `Spectrum.linewidth`.
A function raises a ValueError for a sphere that its formula does not describe.
"""

from ._brewster import brewster_mode, brewster_wavenumber
from ._morse import MorseWell, morse_fit, morse_linear_modes, morse_mode
from ._phases import high_index_modes, large_k_modes, phase_functions, phase_modes
from ._potentials import effective_potential, mode_potential
from ._rays import critical_wavenumber, fresnel_linewidth, mode_spacing, optical_path_length
from ._shape import ModeShape, mode_shape
from ._slab import slab_linewidth, slab_modes
from ._splitting import closed_splitting, diagonal_splitting, reexpanded_splitting, splitting

__all__ = [
    "ModeShape",
    "MorseWell",
    "brewster_mode",
    "brewster_wavenumber",
    "closed_splitting",
    "critical_wavenumber",
    "diagonal_splitting",
    "effective_potential",
    "fresnel_linewidth",
    "high_index_modes",
    "large_k_modes",
    "mode_potential",
    "mode_shape",
    "mode_spacing",
    "morse_fit",
    "morse_linear_modes",
    "morse_mode",
    "optical_path_length",
    "phase_functions",
    "phase_modes",
    "reexpanded_splitting",
    "slab_linewidth",
    "slab_modes",
    "splitting",
]
