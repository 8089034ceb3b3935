import closed_form
import mpmath as mp
import numpy as np
import pytest

from fastrse._radial.quadrature import gauss_rule
from fastrse._radial.riccati import riccati_h, riccati_j

ANGLES = np.array([0, 1e-3, -1e-3, 0.6, -0.6, np.pi / 2, -np.pi / 2, 2.9, -2.2])


def assert_close(l, points, ours, exact):
    """To 1e-12 of the pair (F, F'), which is the scale that stays meaningful at a zero of either."""
    together = ours(l, points)
    for n, z in enumerate(points):
        with mp.workdps(30):
            value, slope = exact(l, mp.mpc(z))
            rate = 1 + (l + 1) / abs(z)
            # A point's neighbours in a pack may choose the recurrence for it, so try it alone too.
            for result, at in ((together, n), (ours(l, [z]), 0)):
                scale = mp.mpf(2) ** int(result.exponent[at])
                miss = abs(scale * result.value[at] - value) + abs(scale * result.slope[at] - slope) / rate
                assert miss < 1e-12 * (abs(value) + abs(slope) / rate), (l, z)


@pytest.mark.parametrize("l", [1, 2, 20, 300, 2000])
@pytest.mark.parametrize(
    ("ours", "exact"), [(riccati_j, closed_form.riccati_j), (riccati_h, closed_form.riccati_h)]
)
def test_against_mpmath(l, ours, exact):
    sizes = [1e-8, 1e-2, 1, 0.66 * l, 0.98 * l, l + 1.5, 3.3 * l, 1e4]
    points = np.outer(sizes, np.exp(1j * ANGLES)).ravel()
    assert_close(l, points[:: 2 if l == 2000 else 1], ours, exact)


@pytest.mark.parametrize("l", [1, 7, 40])
def test_at_multiples_of_pi_and_at_zeros(l):
    zero = float(mp.besseljzero(l + 0.5, 2))
    points = np.array([np.pi, 2 * np.pi, 10 * np.pi, 1.5 * np.pi, zero, 4.493409457909064], complex)
    assert_close(l, points, riccati_j, closed_form.riccati_j)
    assert_close(l, points, riccati_h, closed_form.riccati_h)


@pytest.mark.parametrize("count", [1, 2, 5, 24, 1401])
def test_gauss_rule_integrates_to_its_degree(count):
    x, weights = gauss_rule(count)
    degree = 2 * count - 2
    assert weights.sum() == pytest.approx(2, abs=1e-13)
    assert weights @ np.cos(degree * np.arccos(x)) == pytest.approx(2 / (1 - degree**2), abs=1e-13)
