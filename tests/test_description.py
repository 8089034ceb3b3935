"""Spheres as plain data."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

from fastrse import Layer, Sphere, read_profile
from fastrse._input.description import sphere_from_description
from fastrse._sphere.describing import describe_sphere

SAMPLES = Path(__file__).parent / "samples"
MANUAL = Path(__file__).parents[1] / "docs" / "profiles.md"


def test_layers_with_parameters():
    data = {
        "parameters": {"a": 0.5, "B": 1},
        "layers": [{"radius": "a", "eps": [4, 0.1]}, {"radius": 1, "eps": "1 + B*r", "mu": "2*a + 1"}],
        "background_eps": "1.5^2",
        "unit": "um",
    }
    sphere = sphere_from_description(data, {"B": 2})
    np.testing.assert_allclose(sphere.eps([0.4, 0.8, 2]), [4 + 0.1j, 2.6, 2.25])
    assert (sphere.mu(0.8), sphere.unit) == (2, "um")


def test_a_profile_from_arrays():
    profile = {"r": [0, 1, 1, 2], "n": [2, "A", [1.5, 0.1], "1.5 + 0.1i"]}
    sphere = sphere_from_description({"profile": profile, "background_eps": 1.2, "unit": "nm"}, {"A": 3})
    np.testing.assert_allclose(sphere.eps([0.5, 1.5, 3]), [2.5**2, (1.5 + 0.1j) ** 2, 1.2])
    assert sphere.unit == "nm"


def test_a_profile_from_a_file(tmp_path, monkeypatch):
    (tmp_path / "bead.csv").write_text("0.5,0.1\n1,0.1\n")
    data = {"profile": {"file": "bead.csv", "base_index": "n0", "core_eps": 1, "background_eps": 1.1}}
    sphere = sphere_from_description(data, {"n0": 1.4}, folder=tmp_path)
    np.testing.assert_allclose(sphere.eps([0.2, 0.7, 2]), [1, 2.25, 1.1])
    monkeypatch.chdir(tmp_path)
    np.testing.assert_allclose(sphere_from_description(data, {"n0": 1.9}).eps(0.7), 4)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Sphere([Layer(0.3, 4 - 0.1j), Layer(1, "3 - r^2", mu=np.exp)], 1.7, unit="mm", gain=True),
        lambda: sphere_from_description({"layers": [{"radius": 1, "eps": "1 + B*r"}]}, {"B": 1 / 3 + 1j}),
        lambda: read_profile(SAMPLES / "diameter.csv"),
    ],
)
def test_a_round_trip_through_json_loses_no_digit(make):
    sphere, r = make(), np.linspace(0, 1.1, 50)
    copy = sphere_from_description(json.loads(json.dumps(describe_sphere(sphere), allow_nan=False)))
    np.testing.assert_array_equal([copy.eps(r), copy.mu(r)], [sphere.eps(r), sphere.mu(r)])
    assert copy.unit == sphere.unit


def test_the_descriptions_in_the_manual():
    blocks = [block.split("```")[0] for block in MANUAL.read_text("utf-8").split("```toml\n")[1:]]
    spheres = [sphere_from_description(tomllib.loads(b)["sphere"], folder=MANUAL.parents[1]) for b in blocks]
    assert [sphere.radius for sphere in spheres] == [1, 60, 1750, 1]


def layer(**keys):
    return {"layers": [{"radius": 1, "eps": 4, **keys}]}


SERIES = {"edges": [0, 1], "re": [[4, 1]], "im": [[0, 0]], "errors": [0]}
ARRAYS = {"r": [0, 1], "eps": [4, 2]}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "sphere must be a table"),
        ({}, "exactly one of the keys"),
        ({**layer(), "profile": ARRAYS}, "exactly one of the keys"),
        (layer(epsilon=4), "unknown key 'epsilon'"),
        (layer(radius="r"), "cannot depend on r"),
        (layer(eps=True), "must be a number"),
        (layer(eps=SERIES | {"re": [[4, 1], [2]]}), "rows of equal length"),
        (layer(eps=SERIES, radius=2), "must cover its radii"),
        ({**layer(), "parameters": {"pi": 3}}, "rename that parameter"),
        ({"profile": ARRAYS | {"n": [2, 2]}}, "exactly one of eps, n and dn"),
        ({"profile": ARRAYS | {"r": [0, 1, 2]}}, "3 values of r but 2 of"),
        ({"profile": ARRAYS | {"eps": [4, None]}}, "eps in row 2"),
        ({"profile": {"r": [0, 2, 1, 3], "n": [1, 2, 3, 4]}}, "row 3 is out of order"),
        ({"profile": ARRAYS | {"unit": "um"}, "unit": "nm"}, "both"),
        ({"profile": {"file": "plain.csv", "halve": "mean"}}, "unknown key 'halve'"),
        ({"profile": {"file": "absent.csv"}}, "does not exist"),
        ({"profile": {"file": "."}}, "not a regular file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(data, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sphere_from_description(data, folder=SAMPLES)
