"""Permittivities that depend on frequency: models, measured tables, and the refractiveindex.info database.

A material serves wherever a permittivity does, in a Sphere that has a real length `unit`.

>>> from fastrse import materials
>>> round(float(materials.get("silica").n(1.55)), 5)
1.44402
"""

from ._catalogue import get, search
from ._formulas import drude_lorentz, sellmeier
from ._material import Material, mixture
from ._reading import read

__all__ = ["Material", "drude_lorentz", "get", "mixture", "read", "search", "sellmeier"]
