"""Table files. Expected values come from the formulas that the tables were written from."""

import io
import pickle
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.io import savemat
from scipy.special import hankel1, jv, yv

from fastrse import AccuracyWarning, read_profile, resonances, solve
from fastrse._limits import MAX_FILE_BYTES, MAX_LAYERS, MAX_PIECES

SAMPLES = Path(__file__).parent / "samples"
EXAMPLES = Path(__file__).parents[1] / "examples" / "profiles"
ROWS = [(0, 4), (0.25, 3.9375), (0.5, 3.75), (0.5, 2.5), (0.75, 2.25), (1, 2)]
PROBES = np.linspace(0, 1, 38)


def reference(r):
    return np.where(r <= 0.5, 4 - r**2, 3 - r)


def body(form="{},{}", rows=ROWS):
    return "".join(form.format(*row) + "\n" for row in rows)


PLAIN = "r (um),eps\n" + body()
INDEX_ROWS = [(r, eps**0.5) for r, eps in ROWS]
DIAMETER_ROWS = [(-r, eps) for r, eps in ROWS[:0:-1]] + ROWS


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "profile.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_profile(path, **options)

    return read


def assert_reference(sphere, factor=1):
    assert [layer.radius for layer in sphere.layers] == [0.5, 1]
    np.testing.assert_allclose(sphere.eps(PROBES), factor * reference(PROBES), rtol=1e-13)


@pytest.mark.parametrize(
    ("name", "unit"),
    [("plain.csv", "um"), ("origin.dat", "µm"), ("comsol.txt", "µm"), ("diameter.csv", "um")],
)
def test_samples(name, unit):
    sphere = read_profile(SAMPLES / name)
    assert_reference(sphere)
    assert sphere.unit == unit
    assert_reference(pickle.loads(pickle.dumps(sphere)))


def test_examples():
    lens = read_profile(EXAMPLES / "luneburg.csv")
    np.testing.assert_allclose(lens.eps(5 * PROBES), 2 - PROBES**2, rtol=1e-13)
    coated = read_profile(EXAMPLES / "coated.csv")
    np.testing.assert_allclose(coated.eps([500, 1600]), [1.59**2, (2.05 + 1e-4j) ** 2], rtol=1e-14)
    assert (lens.unit, coated.unit) == ("um", "nm")


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(read, encoding, line_end):
    sphere = read(PLAIN.replace("um", "µm").replace("\n", line_end).encode(encoding))
    assert_reference(sphere)
    assert sphere.unit == "µm"


SAME_SPHERE = {
    "tabs": "r (um)\teps\n" + body("{}\t{}"),
    "spaces": "  r (um) eps\n" + body("  {}   {} "),
    "phrases between spaces": "Radial position (um) Relative permittivity\n" + body("{} {}"),
    "decimal commas": "r (um);eps\n" + body("{};{}").replace(".", ","),
    "decimal commas and spaces": "r[um] eps\n" + body("{} {}").replace(".", ","),
    "quoted decimal commas": "r (um),eps\n" + body('"{}","{}"').replace(".", ","),
    "comma and space": "r / um, ε\n" + body("{}, {}"),
    "trailing separators": "r_um,eps_r,\n" + body("{},{},"),
    "empty first column": ",r (um),eps\n" + body(",{},{}"),
    "upper case": PLAIN.upper(),
    "column order": "Permittivity,Radius in microns\n" + body("{1},{0}"),
    "inward": "r (um),eps\n" + body(rows=ROWS[::-1]),
    "titles": "sep=,\nRadius and permittivity of bead 12\nPoints,6\n,\n\n" + PLAIN.replace("\n", "\n\n,\n"),
    "comments": "# r (um), eps\n" + body("{} {} # row 1").replace("0.75", "# 0.6 9\n0.75"),
    "origin with a numbered sample": "r\teps\num\t\n\t12\n" + body("{}\t{}"),
    "origin with spaces": "r eps\num\nbead\n" + body("{} {}"),
    "units row with ones": "r,n,k\num,1,1\n" + body("{},{},0", INDEX_ROWS),
    "comsol csv": "% Model,a.mph\n% Length unit,um\n% x,real(emw.epsrAv) (1)\n" + body(),
    "data frame": ",r (um),eps\n" + body("{},{},{}", [(i, *row) for i, row in enumerate(ROWS)]),
    "notes": "r (um),eps,note\n" + body('{},{},"dry, 20 C"', ROWS[:2]) + body(rows=ROWS[2:]),
    "fortran": "r(um) eps\n" + body("{:.6E} {:.6E}").replace("E", "D"),
    "index": "Radius (um),Refractive index n @ 633 nm\n" + body(rows=INDEX_ROWS),
    "no last line end": PLAIN.rstrip(),
    "rounded jump": PLAIN.replace("0.5,2.5", "0.5000000000000001,2.5"),
    "jump to the background": PLAIN + "1,1\n",
    "rows written twice at a jump": PLAIN.replace("0.5,3.75\n0.5,2.5\n", "0.5,3.75\n" * 2 + "0.5,2.5\n" * 2),
    "diameter, inward": "x (um),eps\n" + body(rows=DIAMETER_ROWS[::-1]).replace("-", "−"),
    "negative half alone": "x (um),eps\n" + body(rows=DIAMETER_ROWS[:6]),
    "unit permeability": "r (um),eps,mu\n" + body("{},{},1.0"),
}


@pytest.mark.parametrize("name", SAME_SPHERE)
def test_the_same_sphere(read, name):
    sphere = read(SAME_SPHERE[name])
    assert_reference(sphere)
    assert sphere.unit == "um"


LOSSY_ROWS = [(r, eps, eps / 4) for r, eps in ROWS]
LOSSY_INDEX_ROWS = [(r, (n := complex(real, imag) ** 0.5).real, n.imag) for r, real, imag in LOSSY_ROWS]


@pytest.mark.parametrize(
    "text",
    [
        "r,eps\n" + body("{},{}+{}i", LOSSY_ROWS),
        "r eps\n" + body("{} {} + {}j", LOSSY_ROWS),
        "r eps\n" + body("({}+0j) ({}+{}j)", LOSSY_ROWS),
        "r;eps\n" + body("{};{}+{}i", LOSSY_ROWS).replace(".", ","),
        "r,Im(eps),Re(eps)\n" + body("{0},{2},{1}", LOSSY_ROWS),
        "r,ε′,ε″\n" + body("{},{},{}", LOSSY_ROWS),
        "r,eps1,eps2\n" + body("{},{},{}", LOSSY_ROWS),
        "r,eps_real,eps_imag\n" + body("{},{},{}", LOSSY_ROWS),
        "r,Permittivity (real part),Permittivity (imaginary part)\n" + body("{},{},{}", LOSSY_ROWS),
        "r,n,k\n" + body("{},{},{}", LOSSY_INDEX_ROWS),
        "Extinction coefficient,Radius,Index\n" + body("{2},{0},{1}", LOSSY_INDEX_ROWS),
    ],
    ids=lambda text: text[:30],
)
def test_loss(read, text):
    assert_reference(read(text), 1 + 0.25j)


@pytest.mark.parametrize(
    "text",
    [
        "r,eps\n" + body("{},{}+-{}i", LOSSY_ROWS),
        "r,eps\n" + body("{},{}-{}j", LOSSY_ROWS),
        "r,n,k\n" + body("{},{},-{}", LOSSY_INDEX_ROWS),
    ],
    ids=["a+-bi", "a-bj", "extinction"],
)
def test_a_negative_imaginary_part_warns_of_gain(read, text):
    with pytest.warns(AccuracyWarning, match="means gain"):
        read(text)
    assert_reference(read(text, gain=True), 1 - 0.25j)


DIFFERENCES = body(rows=[(r, n - 1.444) for r, n in INDEX_ROWS])
UNEQUAL_HALVES = "x,eps\n" + body(rows=[(r, 2 * eps if r < 0 else eps) for r, eps in DIAMETER_ROWS])


@pytest.mark.parametrize(
    ("text", "cause", "settling"),
    [
        (body(), "no header", {"quantity": "eps"}),
        ("Bead 12\n" + body("{} {}", INDEX_ROWS), "no header", {"quantity": "n"}),
        ("r,value\n" + body(), "no header", {"quantity": "eps"}),
        ("r,n (squared)\n" + body(), "no header", {"quantity": "eps"}),
        ("r (diameter),eps\n" + body(), "diameters", {"columns": [1, 2]}),
        ("r,n,eps\n" + body("{},7,{}"), "could each be", {"quantity": "eps"}),
        ("r,Δn\n" + DIFFERENCES, "holds Δn", {"base_index": 1.444}),
        (
            ("r,Δn\n" + DIFFERENCES).encode("cp1252", "replace"),
            "no header",
            {"quantity": "dn", "base_index": 1.444},
        ),
        (body("{},{},9"), "3 columns", {"columns": [1, 2], "quantity": "eps"}),
        ("r,eps (A),eps (B)\n" + body("{},9,{}"), "could each be", {"columns": "r,eps (b)"}),
        ("depth,eps\n" + body(), "no column is named as a radius", {"columns": ["depth", "eps"]}),
        ("Diameter (um),eps\n" + body(), "diameters", {"columns": "1,2"}),
        ("Wavelength (um),eps\n" + body(), "spectrum", {"columns": [1, 2]}),
        ("r,eps,mu\n" + body("{},{},10"), "permeability", {"columns": [1, 2]}),
        ("r,eps,k\n" + body("{},{},0.1"), "imaginary part", {"columns": [1, 2]}),
        (UNEQUAL_HALVES, "halves of the diameter disagree", {"half": "positive"}),
        ("x,eps\n" + body(rows=DIAMETER_ROWS[1:]), "one reaches 0.75", {"half": "positive"}),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_an_ambiguity_names_its_cause_and_the_option_that_settles_it(read, text, cause, settling):
    with pytest.raises(ValueError, match=cause) as refusal:
        read(text)
    name = next(iter(settling))
    assert f"{name}=" in str(refusal.value)
    assert f"--{name.replace('_', '-')} " in str(refusal.value)
    assert_reference(read(text, **settling))


def test_a_unit_is_not_taken_from_prose(read):
    assert read("r eps\nmeasured in air\n# step 250 nm\n" + body("{} {}")).unit is None


def test_halves(read):
    text = "x,eps\n-2,3\n-0.5,3\n-0.5,6\n0,6\n1,6\n1,2\n1.5,2\n"
    r = [0.2, 0.7, 1.2, 1.7]
    assert read(text, half="positive").eps(r).tolist() == [6, 6, 2, 1]
    assert read(text, half="negative").eps(r).tolist() == [6, 3, 3, 3]
    assert read(text, half="mean").eps(r).tolist() == [6, 4.5, 2.5, 3]


@pytest.mark.parametrize("x", [np.linspace(-1, 1, 400), np.linspace(-1, 0.998, 333)], ids=["even", "offset"])
def test_a_scan_without_a_row_at_the_centre(read, x):
    sphere = read("x,eps\n" + body(rows=zip(x, 2 - x**2, strict=True)))
    np.testing.assert_allclose(sphere.eps(PROBES), 2 - PROBES**2, atol=3e-5)


def test_core(read):
    text = "r,n\n0.6,2\n1,1.5\n"
    with pytest.raises(ValueError, match=r"0.6 on line 2, is well above zero.*core_eps=.*--core-eps"):
        read(text)
    assert read(text, core_eps="first").eps(0.1) == 4
    np.testing.assert_allclose(read(text, core_eps=1).eps([0.1, 0.8]), [1, 1.75**2])


def test_a_jump_at_the_last_radius_must_reach_the_background(read):
    with pytest.raises(ValueError, match=r"line 8.*background_eps=1.77"):
        read(PLAIN + "1,1.77\n")
    assert read(PLAIN + "1,1.77\n", background_eps=1.77).eps(2) == 1.77


@pytest.mark.parametrize(
    ("rows", "decimal", "radius"),
    [
        ("0\t4\n1,200\t4\n", ".", 1200),
        ("0\t4\n1,200\t4\n", ",", 1.2),
        ("0\t4.5\n1,200.5\t4\n", ".", 1200.5),
        ("0\t4,5\n1.200\t4\n", ",", 1200),
    ],
)
def test_thousands_are_never_guessed(read, rows, decimal, radius):
    with pytest.raises(ValueError, match=r"line 3.*decimal=.*--decimal"):
        read("r\teps\n" + rows)
    assert read("r\teps\n" + rows, decimal=decimal).radius == radius


def test_a_no_break_space_separates_thousands(read):
    assert read("r;eps\n0;4\n1\u00a0200,5;4\n").radius == 1200.5


@pytest.mark.parametrize(
    "cell", ["", "NaN", "inf", "#N/A", "#DIV/0!", "####", "O.5", "1.2.3", "1e999", "2 um"]
)
@pytest.mark.parametrize("column", [0, 1])
@pytest.mark.parametrize("line", [2, 4, 7])
def test_a_bad_cell_is_named_by_its_line(read, cell, column, line):
    table = [text.split(",") for text in PLAIN.splitlines()]
    table[line - 1][column] = cell
    with pytest.raises(ValueError, match=rf"profile.txt: line {line}\b"):
        read("\n".join(map(",".join, table)))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (PLAIN.replace(".", ","), {}, "line 3 has 4 cells.*decimal"),
        (body().replace(".", ","), {"quantity": "eps"}, "line 2 has 4 cells"),
        ("r eps\n0 4\n500 3\n1 000 2\n", {}, "line 4 has 3 cells"),
        ("r n k\n0 2 0\n0.5 0.1\n1 2 0\n", {}, "line 3 has 2 cells"),
        (PLAIN + "1.2", {}, "line 8 has 1 cell,"),
        (PLAIN + PLAIN, {}, "line 8, column 1"),
        (PLAIN + body(), {}, "line 8 is out of order"),
        (PLAIN.replace("0.25", "0.55"), {}, "line 4 is out of order"),
        (PLAIN.replace("0.75", "0.5"), {}, "line 6 gives a third value"),
        ("O.0,4\n" + body(rows=ROWS[1:]), {"quantity": "eps"}, "line 1, column 1"),
        ("r,eps\num,\nO.0,4.0\n" + body(rows=ROWS[1:]), {}, "line 3, column 1"),
        ("r,n\n0,0.01\n1,-0.01\n", {}, "line 3 has a negative refractive index"),
        ("r,n,k\n0,2+1i,0\n1,2,0\n", {}, "line 2, column 2: the number must be real"),
        ("r,dn (%)\n0,1\n1,0\n", {"base_index": 1.4}, "'%'.*rescale"),
        ("r,dn\num,10^-3\n0,1\n1,0\n", {"base_index": 1.4}, "rescale"),
        ("r,dn x 1000\n0,1\n1,0\n", {"base_index": 1.4}, "rescale"),
        ("r,n,k (1/cm)\n0,2,1\n1,2,0\n", {}, "rescale"),
        (PLAIN, {"quantity": "n"}, "header says 'eps'"),
        (PLAIN, {"quantity": "eps", "base_index": 1.4}, "only for a table of Δn"),
        (PLAIN, {"unit": "nm"}, "converts nothing"),
        (PLAIN, {"columns": [1, 3]}, "the table has 2"),
        (PLAIN, {"columns": ["r", "n"]}, "'n'"),
        (PLAIN, {"half": "left"}, "half must be one of"),
        (PLAIN, {"half": "negative"}, "half='positive'"),
        ("r,eps\n1,4\n", {}, "at least two rows"),
        ("", {}, "no line holds"),
        (b"PK\x03\x04", {}, "workbook"),
        (PLAIN.encode("utf-16")[:-1], {}, "UTF-16 text is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_refusals(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("r,eps,absorption\n" + body("{},{},0.1"), "'absorption' are not used"),
        ("r,eps\n" + body("{:.4f},{:.4f}")[:-3], "cut short"),
        ("r,eps\n" + body(rows=sorted(ROWS, key=lambda row: -row[0])), "wrong order"),
        ("x,eps\n" + body(rows=[(x + 5, 30 - x * x) for x in range(-5, 6)]), "symmetric about its middle"),
    ],
    ids=["unused", "cut", "sorted", "unsigned"],
)
def test_doubts_are_warned_of(read, text, message):
    with pytest.warns(AccuracyWarning, match=message):
        read(text)


def test_limits(read, tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(ValueError, match=f"limit of {MAX_FILE_BYTES} bytes"):
        read_profile(tmp_path / "large.csv")
    with pytest.raises(ValueError, match=f"limit of {MAX_PIECES} rows"):
        read("1,2\n" * (2 * MAX_PIECES))
    with pytest.raises(ValueError, match=f"limit of {MAX_LAYERS} layers"):
        read("r,eps\n" + "".join(f"{i},{i % 2}\n{i + 1},{i % 2}\n" for i in range(MAX_LAYERS + 1)))
    with pytest.raises(ValueError, match=r"absent.csv: the file cannot be read"):
        read_profile(tmp_path / "absent.csv")


def test_interpolation_is_of_fourth_order(read):
    def error(rows):
        r, fine = np.linspace(0, 1, rows), np.linspace(0, 1, 2001)
        sphere = read("r,eps\n" + body(rows=zip(r, 1 + np.exp(-2 * r), strict=True)))
        return abs(sphere.eps(fine) - 1 - np.exp(-2 * fine)).max()

    assert error(101) < min(error(51) / 14, 5e-9)


def test_interpolation_does_not_ring(read):
    random = np.random.default_rng(1)
    r = np.append(0, random.exponential(size=60).cumsum() ** 2)
    eps = random.uniform(1, 9, len(r))
    sphere = read("r,eps\n" + body(rows=zip(r, eps, strict=True)))
    between = sphere.eps(np.linspace(r[:-1], r[1:], 40).clip(max=r[-1]))
    np.testing.assert_allclose(between[0], eps[:-1], rtol=1e-13)
    assert (np.diff(between, axis=0) * np.sign(np.diff(eps)) > -1e-13).all()

    ramps = read("r,eps\n" + body(rows=[(i, 2 + i / 10 + 5 * (i > 5)) for i in range(12)]))
    np.testing.assert_allclose(ramps.eps([0.5, 3.5, 7.5, 10.5]), [2.05, 2.35, 7.75, 8.05], rtol=1e-14)


L = 10


def riccati(bessel, eps, k, r, pol):
    """The two quantities that are continuous at an interface, for a wave in a uniform medium."""
    x = eps**0.5 * k * r
    u = x**0.5 * bessel(L + 0.5, x)
    slope = eps**0.5 * k * (x**0.5 * bessel(L - 0.5, x) - L * u / x)
    return np.array([u, slope / eps if pol == "TM" else slope])


def wronskian(one, other):
    return one[0] * other[1] - one[1] * other[0]


def distances_to_roots(surface_field, k, pol):
    """Newton's step from each k towards a root of the matching condition at r = 1, relative to k."""
    trials = np.concatenate([k, k * (1 + 1e-6), k * (1 - 1e-6)])
    here, above, below = wronskian(surface_field(trials), riccati(hankel1, 1, trials, 1, pol)).reshape(3, -1)
    return abs(2e-6 * here / (above - below))


def assert_solved(sphere, surface_field, pol):
    modes = resonances(sphere, l=L, pol=pol, kmax=20, qmin=3)
    assert modes.complete
    assert len(modes.k) >= 4
    assert distances_to_roots(surface_field, modes.k, pol).max() < 1e-11
    expanded = solve(sphere, l=L, pol=pol, N=200).k
    assert abs(expanded[:, None] / modes.k - 1).min(axis=0).max() < 1e-4


@pytest.mark.parametrize("pol", ["TE", "TM"])
def test_a_noisy_profile_of_3000_rows_against_shooting(read, pol):
    r = np.linspace(0, 1, 3000)
    n = 2 - 0.3 * r**2 + np.random.default_rng(2).normal(0, 2e-3, len(r))
    sphere = read("r,n\n" + body(rows=zip(r, n, strict=True)))
    np.testing.assert_allclose(sphere.eps(r), n**2, rtol=1e-13)
    # The error of starting here as in a uniform core dies away as r^-(2L + 1).
    edges, x = r[150:], np.linspace(0, 1, 4)
    cubics = np.polyfit(x, sphere.eps(np.linspace(edges[:-1], edges[1:], 4)), 3).T

    def surface_field(k):
        def slopes(radius, field, low, width, a, b, c, d):
            x, (u, v) = (radius - low) / width, field.reshape(2, -1)
            eps = ((a * x + b) * x + c) * x + d
            weight = eps if pol == "TM" else 1
            return np.concatenate([weight * v, (L * (L + 1) / radius**2 - eps * k**2) * u / weight])

        field = riccati(jv, n[150] ** 2, k, edges[0], pol).ravel()
        for (low, high), cubic in zip(pairwise(edges), cubics, strict=True):
            settings = {"args": (low, high - low, *cubic), "first_step": high - low, "rtol": 1e-12, "atol": 0}
            field = solve_ivp(slopes, (low, high), field, "DOP853", **settings).y[:, -1]
        return field.reshape(2, -1)

    assert_solved(sphere, surface_field, pol)


@pytest.mark.parametrize("pol", ["TE", "TM"])
def test_a_stack_of_500_layers_against_transfer_matrices(read, pol):
    edges, eps = np.linspace(0, 1, 501), np.random.default_rng(3).uniform(3.5, 4.5, 500)
    sphere = read("r,eps\n" + body(rows=zip(edges.repeat(2)[1:-1], eps.repeat(2), strict=True)))
    assert [layer.eps for layer in sphere.layers] == eps.tolist()

    def surface_field(k):
        field = riccati(jv, eps[0], k, edges[1], pol)
        for (low, high), value in zip(pairwise(edges[1:]), eps[1:], strict=True):
            (j, y), (j_out, y_out) = ([riccati(f, value, k, r, pol) for f in (jv, yv)] for r in (low, high))
            field = (wronskian(field, y) * j_out + wronskian(j, field) * y_out) / wronskian(j, y)
        return field

    assert_solved(sphere, surface_field, pol)


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda file: savemat(file, {"profile": np.array(ROWS)}), "a MATLAB file"),
        (lambda file: savemat(file, {"profile": np.array(ROWS)}, format="4"), "binary data"),
        (lambda file: np.save(file, np.array(ROWS)), "a NumPy array"),
        (lambda file: file.write(np.arange(100, dtype="<u2").tobytes() + b"\x00\xd8\x00"), "binary data"),
    ],
)
def test_a_binary_file_is_named_for_what_it_is(write, cause, read):
    write(content := io.BytesIO())
    with pytest.raises(ValueError, match=cause):
        read(content.getvalue())
