import time

import numpy as np
import pytest
from reference_rows import nearest, row

from fastrse import Layer, Sphere, convergence, solve, spheres
from fastrse._studies.matching import Matcher


def test_all_forms_against_the_reference():
    reference = row("strength", 20, "TM")
    ds = convergence(reference.sphere, 20, "TM", [400, 100, 200], 25, accuracy=3e-7)
    assert ds["form"].values.tolist() == ["ML4", "ML3-VC", "ML3-VSC", "ML3-MVSC"]
    assert ds["N"].values.tolist() == [100, 200, 400]
    exact = reference.k[np.abs(reference.k) < 25]
    ds = ds.isel(mode=nearest(ds["k_exact"].values, exact))
    np.testing.assert_allclose(ds["k_exact"], exact, rtol=1e-13)
    np.testing.assert_allclose(ds["order"], 3, atol=0.35)
    assert (ds["seconds"] > 0).all()

    alone = solve(reference.sphere, 20, "TM", 200, method="ML3", static="VSC").k
    expected = np.abs(alone[nearest(alone, exact)] / exact - 1)
    np.testing.assert_allclose(ds["relative_error"].sel(form="ML3-VSC", N=200), expected, rtol=1e-5)
    np.testing.assert_allclose(ds["extrapolated_error"], np.abs(ds["k_extrapolated"] / exact - 1), rtol=1e-4)
    assert (ds["extrapolated_error"] < 0.1 * ds["relative_error"].sel(N=400)).all()

    worst = ds.sel(form="ML4").isel(mode=int(ds["N_needed"].sel(form="ML4").values.argmax()))
    reached = solve(reference.sphere, 20, "TM", int(worst["N_needed"]), lowest=50).k
    assert np.abs(reached / worst["k_exact"].item() - 1).min() == pytest.approx(3e-7, rel=0.1)


def test_spurious_roots_are_left_out_and_unresolved_modes_are_blank():
    shrunk, exact = Sphere([Layer(0.8, 4), Layer(1, 1)]), row("size", 20, "TE").k
    ds = convergence(shrunk, 20, "TE", [40, 200, 800], 50).sel(form="TE")
    assert ds.sizes["mode"] == len(exact)
    assert ds["k"].sel(N=40).isnull().any()
    trapped = ds.isel(mode=ds["family"].values != "leaky")
    assert (trapped["relative_error"].sel(N=800) < 1e-6).all()
    for k in ds["k"].values:
        found = k[~np.isnan(k)]
        assert len(set(found)) == len(found)
        assert (nearest(exact, found) == np.flatnonzero(~np.isnan(k))).all()


def test_any_profile_by_its_lowest_modes():
    reference = row("magnetic", 5, "TE")
    ds = convergence(reference.sphere, 5, "TE", [300, 600], 15, forms="ML4")
    np.testing.assert_allclose(ds["k_extrapolated"].values[0, 1:], reference.k, rtol=2e-9)


def test_one_size_and_no_modes():
    assert convergence(spheres.linear(), 3, "TE", 50, 5)["order"].isnull().all()
    assert convergence(spheres.linear(), 3, "TE", [20, 40], 0.1).sizes["mode"] == 0


def test_bad_settings_are_refused():
    with pytest.raises(ValueError, match="forms must be one of"):
        convergence(spheres.linear(), 3, "TM", [50], 5, forms=["ML5"])
    with pytest.raises(ValueError, match="N is empty"):
        convergence(spheres.linear(), 3, "TM", [], 5)


@pytest.mark.parametrize(
    ("sphere", "l", "pol", "kmax"),
    [
        (spheres.linear(), 20, "TM", 20),
        (spheres.linear(), 1, "TE", 6),
        (Sphere([Layer(1.4, 6 + 0.5j, 1.5), Layer(2, "3 - r/2", "1 + r/4")], 1.3 + 0.01j), 5, "TE", 4),
        (Sphere([Layer(0.7, -8 + 1j), Layer(1, 2)], 1.7), 2, "TM", 5),
    ],
)
def test_iteration_gives_the_eigenvalues_of_the_matrices(sphere, l, pol, kmax, monkeypatch):
    dense, sizes = Matcher.from_matrices, []
    monkeypatch.setattr(
        Matcher, "from_matrices", lambda self, N, static: sizes.append(N) or dense(self, N, static)
    )
    start = time.perf_counter()
    ds = convergence(sphere, l, pol, 401, kmax, forms=["ML4", "ML3-VC", "ML3-MVSC"])
    assert 0 < ds["seconds"].sum() < time.perf_counter() - start
    assert 401 not in sizes and ds.sizes["mode"] > 2
    for found, static in zip(ds["k"].values[:, 0], (None, "VC", "MVSC"), strict=True):
        k = solve(sphere, l, pol, 401, method="ML3" if static else "ML4", static=static).k
        np.testing.assert_allclose(found, k[nearest(k, found)], rtol=1e-11)


def test_the_basis_sphere_itself_has_no_error():
    assert convergence(spheres.homogeneous(4), 3, "TM", 400, 5, forms="ML4")["relative_error"].max() < 1e-13
