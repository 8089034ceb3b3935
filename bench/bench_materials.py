import numpy as np
import pytest
from reference_rows import DISPERSIVE

from fastrse import Layer, Sphere, resonances, resonances_between

ROWS = {row.name: row for row in DISPERSIVE if row.pol == "TM" and len(row.k)}


def compare(side_by_side, name, sphere, wavelength, search, calls):
    frozen = sphere.at(wavelength)
    is_graded = len(np.unique(frozen.eps(np.linspace(0, sphere.radius, 50)))) > len(sphere.layers)
    search(frozen)
    side_by_side(
        f"{name}, {'graded' if is_graded else 'uniform'} [times the frozen sphere]",
        lambda: [search(sphere) for _ in range(calls)],
        reference=lambda: [search(frozen) for _ in range(calls)],
        at_most=5 if is_graded else 2,
    )


@pytest.mark.parametrize("name", ROWS)
def test_reference_rows(name, side_by_side):
    row = ROWS[name]
    wavelength = 2 * np.pi / row.k.real.mean()
    compare(
        side_by_side, name, row.sphere, wavelength, lambda s: resonances(s, row.l, "TM", **row.window), 30
    )


@pytest.mark.parametrize("eps", ["silica", "BK7", "water", "silica + 0.03*(r/500)^2"])
def test_orders_of_a_large_bead(eps, side_by_side):
    sphere = Sphere([Layer(500, eps)], unit="um")
    compare(
        side_by_side, eps, sphere, 1.55, lambda s: resonances_between(s, 1.549, 1.551, orders=[1, 2, 3]), 1
    )
