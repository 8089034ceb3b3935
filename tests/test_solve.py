import literal
import numpy as np
import pytest
from reference_rows import SPECTRA, nearest, row

from fastrse import Layer, Sphere, resonances, solve, spheres
from fastrse._expansion import keeping, pole
from fastrse._solve import memory

FORMS = [("TE", None), ("TM", None), ("TM", "VC"), ("TM", "VSC"), ("TM", "MVSC")]
SIZE = Sphere([Layer(0.8, 4), Layer(1, 1)])


def options(static):
    return {"method": "ML3", "static": static} if static else {}


def relative_errors(spectrum, exact):
    return np.abs(spectrum.k[nearest(spectrum.k, exact)] / exact - 1)


def test_the_papers_table_to_every_digit():
    printed = "54.12054 55.27396 56.42867 57.58464 58.74180 59.90012 61.05955 "
    printed += "62.22004 63.38155 64.54401 65.70736 66.87152"
    spectrum = solve(spheres.linear(), l=80, pol="TE", N=800)
    assert [f"{k.real:.5f}" for k in spectrum[spectrum.family == "WG"].k[:12]] == printed.split()


@pytest.mark.parametrize(("pol", "static"), FORMS)
@pytest.mark.parametrize(("name", "sphere"), [("size", SIZE), ("strength", spheres.homogeneous(9))])
def test_error_falls_as_the_cube_of_N(name, sphere, pol, static):
    exact = row(name, 20, pol).k
    exact = exact[exact.imag > -2]
    sizes = [200, 400, 800]
    errors = [relative_errors(solve(sphere, 20, pol, N, **options(static)), exact).max() for N in sizes]
    assert errors[0] < 1.2e-4
    assert np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(-3, abs=0.2)


@pytest.mark.parametrize(("pol", "static"), FORMS)
@pytest.mark.parametrize(
    ("profile", "edges", "l", "N", "basis_eps"),
    [
        (lambda r: 13 - 12 * r, [0, 0.8, 1], 5, 40, 4),
        (lambda r: np.where(r < 0.7, 6 + 0.5j, 3 - r**2), [0, 0.7, 1], 2, 31, 2.5),
        (lambda r: 5 - 2 * r**2, [0, 1], 3, 150, 4),
    ],
)
def test_agrees_with_the_literal_matrices(profile, edges, l, N, basis_eps, pol, static):
    spectrum = solve(
        Sphere([Layer(1, profile)]), l, pol, N, basis_eps=basis_eps, coefficients=True, **options(static)
    )
    found = spectrum.coefficients
    k_n, V, to_extra = literal.matrices(profile, edges, l, pol, found.basis_k, basis_eps, static)
    expected = 1 / np.linalg.eigvals((np.eye(len(k_n)) + V) / k_n[:, None])
    expected = expected[expected.real > -1e-9]
    assert len(spectrum) == len(expected)
    assert relative_errors(spectrum, expected).max() < 1e-11

    # The sign of each basis state is arbitrary; the literal ones have a field of positive norm^(-1/2).
    surface = found.basis_norms * literal.riccati_j(l, np.sqrt(basis_eps) * k_n)[0]
    signs = np.sign((surface / np.sqrt(surface**2 + 1e-13j * np.abs(surface) ** 2)).real)
    pairs = found.basis_k.real != 0  # SciPy's rounding may take a literal state off the axis
    a = signs[:, None] * found.a
    residual = (spectrum.k - k_n[:, None]) * a + spectrum.k * (V @ a)
    if pairs.all():
        assert np.abs(residual / spectrum.k).max() < 1e-9
        np.testing.assert_allclose((a * (a + V @ a)).sum(axis=0), 1, rtol=1e-8)
        if to_extra is not None:
            np.testing.assert_allclose(np.abs(found.b), np.abs(to_extra @ a), atol=1e-9)


@pytest.mark.parametrize("reference", SPECTRA, ids=str)
def test_converges_to_the_reference_rows(reference):
    N = 800 if reference.l == 80 else 400
    exact = reference.k[reference.k.imag > -2]
    coarse, fine = (solve(reference.sphere, reference.l, reference.pol, size) for size in (3 * N // 4, N))
    errors = relative_errors(fine, exact)
    assert errors.max() < 2e-4
    assert errors.max() < max(0.55 * relative_errors(coarse, exact).max(), 1e-13)

    matched = fine[nearest(fine.k, exact)]
    assert matched.trusted.all()
    assert (np.abs(matched.k - exact) <= 1.01 * matched.error).all()
    assert (matched.error <= 1.5 * np.abs(matched.k - exact) + 1e-11).all()


@pytest.mark.parametrize("static", ["VC", "VSC", "MVSC"])
@pytest.mark.parametrize("pol", ["TE", "TM"])
def test_ml3_with_a_permeability(pol, static):
    reference = row("magnetic", 5, pol)
    assert relative_errors(solve(reference.sphere, 5, pol, 200, **options(static)), reference.k).max() < 3e-6


def test_the_static_set_can_be_sized():
    reference = row("strength", 20, "TM")
    spectra = {
        size: solve(
            reference.sphere, 20, "TM", 200, method="ML3", static="VSC", static_size=size, coefficients=True
        )
        for size in (20, None)
    }
    assert [len(each.coefficients.static_k) for each in spectra.values()] == [21, 202]
    assert spectra[None].coefficients.static_k[-1] == pytest.approx(3.31 * 200, rel=0.005), (
        "the paper's extent"
    )
    assert (
        relative_errors(spectra[20], reference.k).max()
        > 10 * relative_errors(spectra[None], reference.k).max()
    )


@pytest.mark.parametrize("pol", ["TE", "TM"])
def test_junk_and_spurious_roots_are_not_trusted(pol):
    spectrum, exact = solve(SIZE, 20, pol, 200), resonances(SIZE, 20, pol, 400).k
    distances = np.abs(spectrum.k[:, None] - exact).min(axis=1) / np.abs(spectrum.k)
    assert (distances[spectrum.trusted] <= 1e-3).all()
    assert spectrum.trusted[distances < 1e-4].all()
    assert (~spectrum.trusted).sum() > 20
    assert len(repr(spectrum).splitlines()) == 2 + spectrum.trusted.sum()
    assert len(spectrum.table(untrusted=True).splitlines()) == 2 + len(spectrum)
    assert not spectrum.complete


def test_no_Q_comes_from_noise():
    spectrum, exact = solve(spheres.linear(), 80, "TE", 800), row("linear", 80, "TE").k
    matched = spectrum[nearest(spectrum.k, exact)]
    known = np.isfinite(matched.Q)
    assert not known[exact.imag > -1e-8].any()
    assert known.sum() > 30
    np.testing.assert_allclose(matched.Q[known], (-exact.real / exact.imag / 2)[known], rtol=0.1)
    assert " - " in repr(matched[np.abs(exact.imag).argmin()])


@pytest.mark.parametrize(
    ("sphere", "pol", "static"),
    [
        (spheres.linear(), "TE", None),
        (SIZE, "TM", None),
        (spheres.polynomial([5 + 0.1j, 0, -2]), "TM", "VC"),
        (spheres.homogeneous(), "TM", None),
    ],
)
def test_arnoldi_gives_the_lowest_modes(sphere, pol, static):
    everything = solve(sphere, 6, pol, 500, coefficients=True, **options(static))
    lowest = solve(sphere, 6, pol, 500, lowest=25, coefficients=True, **options(static))
    expected = everything[np.sort(np.abs(everything.k).argsort()[:25])]
    np.testing.assert_allclose(lowest.k, expected.k, rtol=1e-9)  # a spurious root is ill-conditioned
    np.testing.assert_allclose(lowest.k[lowest.trusted], expected.k[expected.trusted], rtol=1e-12)
    np.testing.assert_allclose(
        solve(sphere, 6, pol, 500, lowest=25, **options(static)).k, lowest.k, rtol=1e-9
    )
    np.testing.assert_allclose(lowest.coefficients.a**2, expected.coefficients.a**2, atol=1e-7)


def test_a_kept_basis_is_reused_and_changes_nothing(monkeypatch):
    keeping.forget()
    fresh = solve(spheres.linear(11), 20, "TM", 200)
    keeping.forget()
    solve(spheres.linear(12), 20, "TM", 200)
    monkeypatch.setattr(pole.PoleTables, "build", None)
    assert (solve(spheres.linear(11), 20, "TM", 200).k == fresh.k).all()


@pytest.mark.parametrize("pol", ["TE", "TM"])
def test_many_thin_layers_give_the_same_matrix(pol):
    split = Sphere([Layer(radius, "13 - 12*r") for radius in np.linspace(0, 1, 301)[1:]])
    np.testing.assert_allclose(
        solve(split, 4, pol, 120).k, solve(spheres.linear(), 4, pol, 120).k, rtol=1e-10
    )


@pytest.mark.parametrize("basis_eps", [0.4, 1.3, 30])
def test_any_basis_and_an_absorbing_background(basis_eps):
    sphere = Sphere([Layer(2.5, "5 - r")], background_eps=1.5 + 0.05j)
    exact = resonances(sphere, 2, "TM", 3, qmin=0.5)
    assert relative_errors(solve(sphere, 2, "TM", 400, basis_eps=1.5 * basis_eps), exact.k).max() < 1e-5


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"l": 0}, "l must be at least 1"),
        ({"l": 2.5}, "whole number"),
        ({"pol": "TX"}, "pol must be one of"),
        ({"N": 0}, "N must be at least"),
        ({"N": 10**6}, "GB of memory"),
        ({"basis_eps": 1}, "equals the background"),
        ({"basis_eps": np.nan}, "basis_eps must be finite"),
        ({"static": "VC"}, "ML3"),
        ({"method": "ML3", "static": "VS"}, "static must be one of"),
        ({"lowest": 90}, "lowest"),
        ({"sphere": Sphere([Layer(1, "4*r - 1")])}, "eps passes through zero at r = 0.25"),
        ({"sphere": Sphere([Layer(1, "(r - 0.5)^2")])}, "eps passes through zero at r = 0.5"),
        ({"sphere": Sphere([Layer(1, 2, "r - 0.4")]), "pol": "TE"}, "mu passes through zero"),
    ],
)
def test_bad_input_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        solve(**{"sphere": spheres.linear(), "l": 3, "pol": "TM", "N": 100} | arguments)


@pytest.mark.parametrize(
    ("membership", "mount", "name"),
    [("0::", "", "memory.max"), ("5:cpu:/other\n4:memory:", "memory", "memory.limit_in_bytes")],
)
def test_a_batch_jobs_memory_limit_is_seen(membership, mount, name, tmp_path, monkeypatch):
    step = tmp_path / "sys/fs/cgroup" / mount / "slurm/job_7/step_0"
    step.mkdir(parents=True)
    (step / name).write_text("max\n")
    (step.parent / name).write_text("1000000000\n")
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"{membership}/slurm/job_7/step_0\n")
    monkeypatch.setattr(memory, "_group_limits", lambda real=memory._group_limits: real(tmp_path))
    with pytest.raises(ValueError, match=r"and 0(\.\d+)? GB is free"):
        solve(spheres.linear(), 2, "TM", 5000)
