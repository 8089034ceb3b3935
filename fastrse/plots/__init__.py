"""Plots of spheres, spectra, fields and studies.

Each function draws on the matplotlib Axes `ax`, or on a new pyplot figure, and returns the Axes.
matplotlib is imported only when one of them is called.
"""

from ._branches import branches
from ._convergence import convergence
from ._fields import field, intensity
from ._k_plane import spectrum
from ._material import material
from ._profile import profile
from ._splitting import splitting

__all__ = ["branches", "convergence", "field", "intensity", "material", "profile", "spectrum", "splitting"]
