"""How time and memory grow with N, l and the number of layers or rows."""

import numpy as np
import pytest
from measuring import in_a_new_process, report, seconds

from fastrse import Layer, Sphere, read_profile, resonances, solve, spheres

WARM = "fastrse.solve(spheres.linear(), 20, 'TM', 20)"


@pytest.mark.parametrize("N", [400, 800, 1600, 3200])
def test_with_N(N):
    time, peak, _ = in_a_new_process(WARM, f"fastrse.solve(spheres.linear(), 20, 'TM', {N})")
    report(f"solve TM, new basis, N = {N} [s]", time, note=f"peak {peak:.0f} MB")


@pytest.mark.parametrize(("pol", "form"), [("TE", "TE"), ("TM", "ML4"), ("TM", "ML3-VC")])
def test_convergence_at_6400(pol, form):
    job = f"ds = fastrse.convergence(spheres.linear(), 20, {pol!r}, [6400], 25, forms={form!r})\n"
    job += "extra = float(ds['relative_error'].max(skipna=False))"
    time, peak, error = in_a_new_process(WARM, job)
    assert error < 1e-8
    report(
        f"convergence {form}, N = 6400, kmax = 25 [s]",
        time,
        note=f"peak {peak:.0f} MB, largest error {error:.1e}",
    )


def test_with_l():
    sphere, times = spheres.polynomial([2.135, 0, -0.05]), {}
    for l in (100, 1000, 10_000):
        # The first three radial orders.
        window = {"kmin": l / 1.45, "kmax": (l + 4.9 * l ** (1 / 3)) / 1.444, "qmin": 100}
        count = len(resonances(sphere, l, "TM", **window))
        times[l] = seconds(lambda l=l, window=window: resonances(sphere, l, "TM", **window), 31)
        report(f"resonances, l = {l} [ms]", 1e3 * times[l], note=f"{count} modes")
    report("resonances: time at l = 10,000 over l = 1,000", times[10_000] / times[1000], at_most=10)


def stack(layers, _):
    return Sphere([Layer((n + 1) / layers, 2.1 + n % 2) for n in range(layers)])


def noisy_table(rows, path):
    if not path.exists():
        r = np.linspace(0, 1, rows)
        noise = 1e-3 * np.random.default_rng(0).standard_normal(rows)
        np.savetxt(path, np.c_[r, 2 - 0.4 * r**2 + noise], delimiter=",", header="r,n", comments="")
    return read_profile(path)


@pytest.mark.parametrize(
    ("make", "name", "counts"),
    [(stack, "layers", (50, 500, 5000)), (noisy_table, "rows", (300, 3000, 30_000))],
)
def test_with_pieces(make, name, counts, tmp_path):
    totals = []
    for count in counts:
        sphere = make(count, tmp_path / f"{count}.csv")
        building = seconds(lambda count=count: make(count, tmp_path / f"{count}.csv"), 3)
        exact = seconds(lambda sphere=sphere: resonances(sphere, 20, "TM", 40), 5)
        expansion = seconds(lambda sphere=sphere: solve(sphere, 20, "TM", 400), 3)
        totals.append(np.array([building, exact, expansion]))
        report(
            f"resonances, {count} {name} [ms]",
            1e3 * exact,
            note=f"sphere {1e3 * building:.3g} ms, solve N = 400 {1e3 * expansion:.3g} ms",
        )
    report(f"ten times the {name}: time of all three", totals[2].sum() / totals[1].sum(), at_most=10)
