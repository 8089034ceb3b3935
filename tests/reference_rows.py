"""The reference spectra, as spheres and arrays."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fastrse import Layer, Sphere


class Row(NamedTuple):
    name: str
    data: dict

    def __str__(self):
        return f"{self.name}-{self.l}-{self.pol}"

    @property
    def l(self):
        return self.data["l"]

    @property
    def pol(self):
        return self.data["polarization"]

    @property
    def k(self):
        return np.array(self.data["k"]) @ [1, 1j]

    @property
    def window(self):
        return {key: self.data[key] for key in ("kmin", "kmax", "qmin") if key in self.data}

    @property
    def sphere(self):
        layers = [
            Layer(layer["outer_radius"], layer["eps"], layer.get("mu", 1)) for layer in self.data["layers"]
        ]
        return Sphere(layers, complex(self.data["background_eps"]))


def _load(name):
    return [
        Row(data["name"], data)
        for data in json.loads((Path(__file__).parent / "reference" / name).read_text())
    ]


SPECTRA, WINDOWS = _load("resonances.json"), _load("windows.json")
CONDUCTORS = [each for each in _load("dispersive.json") if not each.data["materials"]]


def row(name, l, pol):
    return next(each for each in SPECTRA + WINDOWS if (each.name, each.l, each.pol) == (name, l, pol))


def nearest(found, expected):
    """For each expected root, the position of the closest one found."""
    return np.abs(np.asarray(expected)[:, None] - found).argmin(axis=1)
