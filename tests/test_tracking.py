import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment, minimize_scalar

from fastrse import Layer, Sphere, resonances, scan, spheres


def two_wells(core_eps):
    """A core's modes sweep through a shell's, and a barrier keeps the crossings narrow."""
    return Sphere([Layer(0.45, core_eps), Layer(0.75, 1.5), Layer(1, 6)])


def branches(dataset):
    """k by point and label; NaN where a branch is outside the window."""
    k, labels = (dataset[name].squeeze(("l", "pol")).values for name in ("k", "branch"))
    table = np.full((len(k), labels.max() + 1), np.nan, complex)
    points, modes = np.nonzero(labels >= 0)
    table[points, labels[points, modes]] = k[points, modes]
    return table


def followed_by_nearest(dataset):
    """The same from a fine scan with no tracking, by joining nearest neighbours, each step far below each gap."""
    k = dataset["k"].squeeze(("l", "pol")).values.copy()
    for point in range(1, len(k)):
        k[point] = k[point, linear_sum_assignment(np.abs(k[point - 1, :, None] - k[point]))[1]]
    assert (
        np.abs(np.diff(k, axis=0)).max(axis=1) < 0.4 * np.abs(np.diff(np.sort(k[1:]), axis=1)).min(axis=1)
    ).all()
    return k


@pytest.mark.parametrize("pol", ["TE", "TM"])
def test_a_narrow_avoided_crossing_against_a_much_finer_scan(pol):
    window = {"l": 16, "pol": pol, "kmin": 7.5, "kmax": 9.5, "qmin": 100}
    values = np.linspace(26, 31, 5)
    coarse = scan(two_wells, {"core_eps": values}, track="core_eps", **window)

    closest = minimize_scalar(
        lambda eps: abs(np.diff(resonances(two_wells(eps), **window).k)[0]),
        bounds=(26, 31),
        options={"xatol": 1e-9},
    )
    assert closest.fun < 1e-3 * np.abs(np.diff(branches(coarse))).max(), "the coarse scan steps right over it"
    crowded = closest.x + closest.fun * np.sinh(np.linspace(-16, 16, 801))
    fine_values = np.union1d(values, crowded[(crowded > 26) & (crowded < 31)])
    expected = followed_by_nearest(scan(two_wells, {"core_eps": fine_values}, **window))[
        np.isin(fine_values, values)
    ]
    np.testing.assert_allclose(branches(coarse), expected, rtol=1e-12)
    assert not coarse["ambiguous"].any()
    assert (expected[:, 0].real < expected[:, 1].real).all(), "the crossing is avoided"


def test_labels_survive_crossings_and_the_windows_edge():
    """Every k of a homogeneous sphere scales as 1/R, so k·R names the branch."""
    radii = np.array([1, 1.01, 1.2, 1.6, 1.61, 1.3, 0.9, 1.1])
    ds = scan(spheres.homogeneous, {"radius": radii}, 10, "TE", 14, kmin=6, track="radius")
    scaled = branches(ds) * radii[:, None]
    assert np.isnan(scaled).any(axis=0).sum() > 5
    np.testing.assert_allclose(np.nan_to_num(scaled - np.nanmean(scaled, axis=0)), 0, atol=1e-11)
    identities = np.nanmean(scaled, axis=0)
    assert len(np.unique(identities.round(6))) == len(identities), "a mode that comes back keeps its label"
    assert not ds["ambiguous"].any()


def test_trapped_modes_cross_the_leaky_ones_in_real_part():
    ds = scan(spheres.homogeneous, {"eps": [3, 6, 9], "radius": [1, 1.1]}, 20, "TM", 20, track="eps")
    for line in (ds.sel(radius=1), ds.sel(radius=1.1)):
        for label in range(int(line["branch"].max()) + 1):
            orders = line["radial_order"].values[line["branch"].values == label]
            assert len(set(orders[orders > 0])) <= 1
        first = line["branch"].values[line["radial_order"].values == 1]
        assert len(first) == 3
        assert len(set(first)) == 1
        assert len(set(np.argwhere(line["radial_order"].values == 1)[:, -1])) > 1, "its position does change"


def test_a_match_that_cannot_be_resolved_is_flagged():
    table = {eps: two_wells(eps) for eps in (26.0, 28.5, 31.0)}
    ds = scan(
        lambda core_eps: table[core_eps],
        {"core_eps": list(table)},
        16,
        "TE",
        9.5,
        kmin=7.5,
        qmin=100,
        track="core_eps",
    )
    assert ds["ambiguous"].any()
    assert not ds["ambiguous"].isel(core_eps=0).any()


def test_a_list_of_points_is_a_path():
    points = [
        {"eps": 4, "radius": 1},
        {"eps": 5, "radius": 1.2},
        {"eps": 5, "radius": 1.2},
        {"eps": 4, "radius": 1},
    ]
    k = branches(scan(spheres.homogeneous, points, 10, "TE", 12, track="point"))
    np.testing.assert_allclose(k[0], k[3], rtol=1e-13)
    np.testing.assert_allclose(k[1], k[2], rtol=1e-13)
