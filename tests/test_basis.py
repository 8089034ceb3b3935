import closed_form
import numpy as np
import pytest
from reference_rows import SPECTRA, nearest

from fastrse._expansion import keeping
from fastrse._expansion.basis import Basis


@pytest.mark.parametrize(
    "row", [row for row in SPECTRA if row.name in ("constant", "constant-n4", "strength")], ids=str
)
def test_states_are_the_reference_roots(row):
    basis = Basis.lowest(row.l, row.pol, float(row.data["layers"][0]["eps"]), row.data["count_in_disc"])
    assert basis.size == row.data["count_in_disc"]
    assert np.abs(basis.k).max() < row.data["kmax"]
    np.testing.assert_allclose(basis.k[nearest(basis.k, row.k)], row.k, rtol=1e-14)


def log_product(factors):
    """To a multiple of 2 pi i. A logarithm costs as much as dozens of products."""
    total, product = 0, 1
    for count, factor in enumerate(factors, 1):
        product = product * factor
        if count % 40 == 0:
            total, product = total + np.log(product), 1
    return total + np.log(product)


def log_j(l, z):
    """log J_{l-1} and log J_l, by the continued fraction. SciPy overflows or fails at these orders."""
    sign, inverse, ratios = np.where(z.imag > 0, -1, 1), 1 / z, [np.zeros_like(z)]
    for n in range(int(l + 1.2 * np.abs(z).max()) + 60, 0, -1):
        ratios[len(ratios) if n < l else 0 :] = [1 / ((2 * n + 1) * inverse - ratios[-1])]
    total = sign * 1j * z + np.log(sign * (1 - np.exp(-2j * sign * z)) / 2j) + log_product(ratios)
    return np.array([total - np.log(ratios[0]), total])


def log_h(l, z):
    """The same for H: upward above the real axis, and as 2J - H2 below it."""
    sign, inverse = np.where(z.imag < 0, -1, 1), 1 / z
    ratios = [-1j * sign]
    for n in range(l):
        ratios.append((2 * n + 1) * inverse - 1 / ratios[-1])
    total = 1j * sign * z + log_product(ratios)
    upward, regular = np.array([total - np.log(ratios[-1]), total]), log_j(l, z)
    scale = np.maximum(upward.real, regular.real)
    return np.where(sign > 0, upward, scale + np.log(2 * np.exp(regular - scale) - np.exp(upward - scale)))


def winding_number(l, pol, index, radius):
    """Of the entire secular function around |k| = radius. Symmetry gives the left half."""
    k = radius * np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, int(8 * (index * radius + l)) + 4000))
    parts = np.array_split(k, 1 + len(k) // 2000)  # that stay in the processor's cache
    inner, outer = (
        np.hstack([log_j(l, index * each) for each in parts]),
        np.hstack([log_h(l, each) for each in parts]),
    )
    beta = index if pol == "TE" else 1 / index
    mismatch = beta * (np.exp(inner[0] - inner[1]) - l / (index * k)) - (np.exp(outer[0] - outer[1]) - l / k)
    phase = np.unwrap(np.angle(mismatch) + inner[1].imag + outer[1].imag)
    return (phase[-1] - phase[0]) / np.pi


@pytest.mark.parametrize("pol", ["TE", "TM"])
@pytest.mark.parametrize("index", [1.05, 1.5, 3.7, 10])
@pytest.mark.parametrize("l", [1, 2, 9, 60, pytest.param(500, marks=pytest.mark.slow)])
def test_no_state_is_missed(l, index, pol):
    basis = Basis.lowest(l, pol, index**2, int(l * (1.2 + 0.3 * index)) + 40)
    sizes = np.abs(basis.k)
    last = len(sizes) - 10 + np.diff(sizes[-10:]).argmax()
    assert winding_number(l, pol, index, sizes[last : last + 2].mean()) == pytest.approx(
        (1 + basis.paired)[: last + 1].sum(), abs=1e-6
    )
    assert np.abs(np.diff(np.sort(basis.k))).min() > 1e-3
    assert (~basis.paired).sum() == (l + (pol == "TM")) % 2, "the root on the imaginary axis"
    for k in basis.k[[0, basis.k.imag.argmin(), -1]]:
        assert abs(closed_form.root_near([(1, index**2)], 1, l, pol, k, 30) - k) < 1e-13 * abs(k)


def test_a_pair_is_never_split():
    assert [Basis.lowest(20, "TE", 4.0, count).size for count in (99, 100, 101)] == [100, 100, 102]


def test_kept_values_are_reused_and_bounded(monkeypatch):
    keeping.forget()
    monkeypatch.setattr(keeping, "KEPT_BYTES", 2500)
    first = keeping.kept("first", lambda: np.zeros(100))
    second = keeping.kept("second", lambda: np.zeros(100))
    assert keeping.kept("first", lambda: None) is first
    keeping.kept("third", lambda: np.zeros(200))
    keeping.kept("too large", lambda: np.zeros(400))
    assert keeping.kept("first", lambda: None) is first
    assert keeping.kept("second", lambda: np.zeros(100)) is not second
