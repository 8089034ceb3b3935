"""Scans that choose their own l."""

import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from reference_rows import row

import fastrse
from fastrse import plots, spheres

RADII = np.linspace(0.98, 1.06, 9)


def ball(radius, index=2.0):
    return spheres.homogeneous(n=index, radius=radius, unit="um")


@pytest.mark.parametrize(
    "query",
    [
        {"near": "510nm"},
        {"wavelength": (0.49, "0.53um"), "orders": [1, 2]},
        {"wavelength": [0.53, 0.49], "qmin": 50},
    ],
)
def test_each_branch_scales_with_the_radius(query):
    ds = fastrse.scan(ball, {"radius": RADII}, track="radius", cores=1, **query)
    assert ds["l"].dims == ("radius", "pol", "mode") and ds["complete"].all() and not ds["ambiguous"].any()
    size, exact = ds["k"] * ds["radius"], row("constant", 20, "TE").k
    fundamental = size.where((ds["l"] == 20) & (ds["radial_order"] == 1)).sel(pol="TE").values
    assert fundamental[np.isfinite(fundamental)] == pytest.approx(exact[exact.imag.argmax()], rel=1e-12)
    np.testing.assert_allclose(ds["wavelength"], 2 * np.pi / ds["k"].real)
    for pol in ("TE", "TM"):
        labels, sizes = ds["branch"].sel(pol=pol).values, size.sel(pol=pol).values
        sizes, labels = sizes[labels >= 0], labels[labels >= 0]
        assert ((np.abs(sizes[:, None] - sizes) < 1e-9) == (labels[:, None] == labels)).all()
        assert 1 < len(set(labels)) < len(labels) / 1.5


def test_an_avoided_crossing_is_followed_as_in_a_scan_of_one_l():
    def wells(eps):
        return fastrse.Sphere([fastrse.Layer(0.5, eps), fastrse.Layer(0.7, 1), fastrse.Layer(1, 4)])

    grid, common = {"eps": np.linspace(13, 19, 5)}, {"pol": "TE", "track": "eps", "qmin": 1e3, "cores": 1}
    by_k = fastrse.scan(wells, grid, l=20, kmin=11, kmax=14, **common).squeeze("l")
    by_wavelength = fastrse.scan(wells, grid, l=20, wavelength=(2 * np.pi / 14, 2 * np.pi / 11), **common)
    np.testing.assert_allclose(by_wavelength["k"], by_k["k"], rtol=1e-12)
    assert by_wavelength["branch"].values.tolist() == by_k["branch"].values.tolist()


def test_it_resumes_and_refuses_other_settings(tmp_path):
    built = []

    def stopping(radius):
        built.append(radius)
        if radius == RADII[6] and len(built) < 12:
            raise KeyboardInterrupt
        return ball(radius)

    options = {"near": "510nm", "orders": [1, 2], "track": "radius", "cores": 1}
    with pytest.raises(KeyboardInterrupt):
        fastrse.scan(stopping, {"radius": RADII}, out=tmp_path / "a.nc", **options)
    assert (tmp_path / "a.nc.partial").exists()
    whole = fastrse.scan(ball, {"radius": RADII}, **options)
    for _ in range(2):
        assert fastrse.scan(stopping, {"radius": RADII}, out=tmp_path / "a.nc", **options).identical(whole)
    assert fastrse.load(tmp_path / "a.nc").attrs["format_version"] == 2
    with pytest.raises(ValueError, match="near differs"):
        fastrse.scan(ball, {"radius": RADII}, out=tmp_path / "a.nc", **options | {"near": "500nm"})


STUDY = """
near = "588THz"
pol = "TE"
track = "t"
[ranges]
t = { from = "0nm", to = "0.02um", count = 3 }
index = [2.0, 2.1]
[sphere]
layers = [{ radius = "1um + t", n = "index" }]
"""


def test_a_study_with_units(cli):
    Path("study.toml").write_text(STUDY)
    for more in (
        "--out a.csv --plot a.png --map",
        "--out a.mat --plot b.png --draw Q",
        "--out a.txt --plot c.png",
    ):
        assert cli(f"scan study.toml {more}")[0] == 0
    result, exact = json.loads(cli("scan study.toml --format json")[1]), row("constant", 20, "TE").k
    assert [each["t"] for each in result["rows"][::2]] == [0, 0.01, 0.02] and result["unit"] == "um"
    assert result["rows"][2]["l"] == 20
    assert result["rows"][2]["wavelength"] == pytest.approx(
        2.02 * np.pi / exact[exact.imag.argmax()].real, rel=1e-12
    )
    Path("study.toml").write_text(STUDY.replace('"588THz"', "510"))
    assert "0.001961 wavelengths" in cli("scan study.toml")[2]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "give l and kmax"),
        ({"near": 1, "wavelength": (1, 2)}, "not both"),
        ({"near": 1, "kmax": 3}, "neither kmin and kmax"),
        ({"wavelength": 1.5, "orders": 1}, "give near"),
        ({"wavelength": (1, 2)}, "give qmin"),
        ({"l": 1, "kmax": 3, "orders": 1}, "orders goes with"),
        ({"near": "1550nm"}, "needs the unit"),
    ],
)
def test_bad_queries_are_refused_at_once(options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        fastrse.scan(spheres.linear, {"B": [12]}, **options)


def test_the_plots_of_two_parameters():
    ds = fastrse.scan(ball, {"radius": RADII[::-2], "index": [2.0, 2.2]}, near=0.51, track="radius", cores=1)
    left, right, third = Figure().subplots(1, 3)
    plots.branches(ds, ax=left, quantity="wavelength")
    assert [text.get_text() for text in left.get_legend().get_texts()] == [
        "index = 2",
        "index = 2.2",
        "TE",
        "TM",
    ]
    dots = left.collections[2]
    for handle, index in zip(left.get_legend().legend_handles, (2, 2.2), strict=False):
        own = (dots.get_facecolors() == handle.get_color()).all(axis=1)
        assert (
            dots.get_offsets()[own, 1].tolist()
            == ds["wavelength"].sel(index=index, pol="TE").values.ravel().tolist()
        )
    mesh = plots.scan_map(ds, ax=right).collections[0]
    np.testing.assert_array_equal(mesh.get_array(), ds["log10_Q"].max(["pol", "mode"]).sortby("radius").T)
    with pytest.raises(ValueError, match="exactly two"):
        plots.scan_map(ds.sel(index=2), ax=third)


def test_the_plots_of_modes_by_wavelength():
    modes = fastrse.resonances_between(ball(25, 1.444), 1.54, 1.56, orders=[1, 2])
    left, right = Figure().subplots(1, 2)
    lines = {line.get_label(): line for line in plots.quality(modes, ax=left).lines}
    own = modes[(modes.pol == "TM") & (modes.radial_order == 2)]
    assert len(lines) == 4 and lines["TM, order 2"].get_xdata().tolist() == own.wavelength.tolist()
    assert 10 ** lines["TM, order 2"].get_ydata() == pytest.approx(own.Q)
    te = modes[(modes.pol == "TE") & (modes.radial_order == 1)][0]
    r, squared = plots.radial_intensity(te, ax=right).lines[0].get_data()
    assert 20 < r[0] < 23.5 and r[-1] < 27 and max(squared[0], squared[-1]) < 1e-3
    from scipy.special import spherical_jn

    inside = spherical_jn(te.l[0], 1.444 * te.k[0].real * r[r <= 25]) ** 2
    assert squared[r <= 25] == pytest.approx(inside / inside.max(), abs=1e-9)
