"""Tables with one row a shell, as layered lenses are written."""

from pathlib import Path

import numpy as np
import pytest

from fastrse import read_profile
from fastrse._input.description import sphere_from_description

SHELLS = [(i, 5 * i, 5 * i + 5, 2 - ((i + 0.5) / 10) ** 2) for i in range(10)]


@pytest.fixture
def read(tmp_path):
    def read(header, form="{2},{3}", rows=SHELLS, **options):
        (tmp_path / "lens.csv").write_text("\n".join([header, *(form.format(*row) for row in rows), ""]))
        return read_profile(tmp_path / "lens.csv", **options)

    return read


def assert_lens(sphere):
    assert [(layer.radius, layer.eps) for layer in sphere.layers] == [row[2:] for row in SHELLS]
    assert sphere.eps(42) == pytest.approx(1.2775)


@pytest.mark.parametrize(
    ("header", "form", "options"),
    [
        ("Outer radius (mm),Permittivity", "{2},{3}", {}),
        ("r_out [mm];eps", "{2};{3}", {}),
        ("Layer,Shell outer radius (mm),Layer permittivity", "{0},{2},{3}", {}),
        ("Radius (outer) (mm),eps", "{2},{3}", {}),
        ("Outer radius r (mm),Thickness (mm),eps", "{2},5,{3}", {}),
        ("r_min (mm),r_max (mm),eps", "{1},{2},{3}", {}),
        ("Outer radius (mm),a", "{2},{3}", {"columns": [1, 2], "quantity": "eps"}),
        ("r (mm),eps", "{2},{3}", {"shells": "outer"}),
        ("Layer thickness (mm),eps", "5,{3}", {"shells": "thickness"}),
        ("d (mm),eps", "5,{3}", {"shells": "thickness"}),
    ],
)
def test_one_row_a_shell(header, form, options, read):
    sphere = read(header, form, **options)
    assert_lens(sphere)
    assert sphere.unit == "mm"


def test_shells_from_the_surface_in_around_a_core(read):
    assert_lens(read("Inner radius,Outer radius,eps", "{1},{2},{3}", SHELLS[:0:-1], core_eps=SHELLS[0][3]))


def test_the_sample_a_single_shell_and_a_description(read, cli):
    assert read_profile(Path(__file__).parent / "samples" / "shells.csv").eps(31) == 1.4
    assert read("Outer radius,n", "3,1.5", SHELLS[:1]).eps(2) == 2.25
    profile = {"r": [5] * 10, "eps": [row[3] for row in SHELLS], "shells": "thickness"}
    assert_lens(sphere_from_description({"profile": profile}))
    Path("ball.csv").write_text("thickness,n\n0.25,2\n0.75,2\n")
    window = "-l 5 --pol TE --kmax 5 --qmin 10"
    assert cli(f"resonances --profile ball.csv --shells thickness {window}") == cli(
        f"resonances --eps 4 {window}"
    )


def test_the_smooth_reading_can_be_asked_for(read):
    sphere = read("Outer radius (mm),Permittivity", shells="no")
    assert sphere.eps(42) == pytest.approx(2 - (42 / 50 - 0.05) ** 2)


@pytest.mark.parametrize("radius", ["r", "Outer radius"])
def test_two_rows_a_layer_need_no_option(radius, read):
    sphere = read(f"Layer,{radius},eps", "{0},{1},{3}\n{0},{2},{3}")
    np.testing.assert_allclose(sphere.eps([1, 42]), [1.9975, 1.2775])


@pytest.mark.parametrize(
    ("header", "form", "rows", "cause"),
    [
        ("Thickness (mm),eps", "5,{3}", SHELLS, "--shells thickness"),
        ("Shell radius,eps", "{2},{3}", SHELLS, "--shells outer"),
        ("Layer,r,eps", "{0},{2},{3}", SHELLS, "--shells outer"),
        ("r,thickness,eps", "{2},5,{3}", SHELLS, "--shells outer"),
        ("Inner radius,eps", "{1},{3}", SHELLS, "where the last shell ends"),
        ("Outer radius,eps", "{1},{3}", SHELLS, "line 2 needs an outer radius above zero.*--shells no"),
        ("Outer radius,eps", "{2},{3}", SHELLS[:3] + SHELLS[2:], "line 5 is out of order"),
        ("r_in,r_out,eps", "{1},{2},{3}", SHELLS[:3] + SHELLS[4:], "line 5 starts its shell at 20"),
        ("r_in,r_out,eps", "{1},{2},{3}", SHELLS[1:], "--core-eps"),
    ],
)
def test_a_header_that_points_to_shells_is_never_read_as_smooth(header, form, rows, cause, read):
    with pytest.raises(ValueError, match=cause):
        read(header, form, rows)
