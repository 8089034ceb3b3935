"""Seeded damage to tables, expressions and descriptions: only a sphere or a clear error may come out."""

import copy
import linecache
import random
import traceback
import warnings
from pathlib import Path

import numpy as np
import pytest

import fastrse
from fastrse._input.description import sphere_from_description

PACKAGE = str(Path(fastrse.__file__).parent)
SAMPLES = Path(__file__).parent / "samples"
TABLES = [path.read_bytes() for path in sorted(SAMPLES.glob("[!.]*"))] + [
    b"r,n,k\n0,2,0\n0.5,1.5,1e-3\n0.5,1.2,0\n1,1.1,0\n",
    b"0 2+1i\n1 3+-2i\n2 (4+0j)\n",
    "x;Δn\n-2;0\n-1;0,1\n0;0,2\n1;0,1\n2;0\n".encode("utf-16"),
]
SEEDS = range(3)


def is_accepted(build, case):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", fastrse.AccuracyWarning)
        try:
            sphere = build()
        except (ValueError, TypeError) as error:
            # A clear error is one that the package wrote, not one that Python or NumPy raised inside it.
            original = error
            while original.__context__ and str(original.__context__) in str(original):
                original = original.__context__
            place = traceback.extract_tb(original.__traceback__)[-1]
            is_raised = linecache.getline(place.filename, place.lineno).lstrip().startswith("raise ")
            assert type(error) in (ValueError, TypeError), case
            assert place.filename.startswith(PACKAGE) and is_raised, (case, error)
            assert 15 < len(str(error)) < 800, case
            return False
        assert np.isfinite(sphere.eps(np.linspace(0, sphere.radius, 9))).all(), case
        return True


def assert_both_outcomes(outcomes):
    """A fuzzer whose cases all fail at the first check would test nothing behind it."""
    assert 0.03 < np.mean(outcomes) < 0.97


FRAGMENTS = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"#%'()+,-.;/[]|019deijknrx\xb5\xff"),
    *b"1e308 1e-320 1e40 nan -0 1,000 eps um \xef\xbb\xbf \xff\xfe \xe2\x80\xa8 \xd9\xa3".split(),
    b"9" * 400,
]
OPTIONS = {
    "quantity": ["eps", "n", "dn", "mu", 3],
    "base_index": [1.4, 0, 1e308, "n"],
    "columns": [[1, 2], [2, 1], [1, 2, 3], "r,eps", [1, 1], [0, 1], ["", ""], 7],
    "decimal": [".", ","],
    "half": ["mean", "positive", "negative"],
    "core_eps": ["first", 1, 2j, 1e308, "last"],
    "background_eps": [2, -1, 1e308 + 1e308j, None],
    "unit": ["um", "", 1],
}


def damaged(data, rng):
    for _ in range(rng.randint(0, 3)):
        at, lines = rng.randint(0, len(data)), data.splitlines(keepends=True) or [b""]
        match rng.randrange(6):
            case 0 | 1:
                data = data[:at] + rng.choice(FRAGMENTS) + data[at + rng.randint(0, 3) :]
            case 2:
                data = data[:at] if rng.random() < 0.5 else data[at:]
            case 3:
                data = data.replace(data[at : at + 1] or b",", rng.choice(FRAGMENTS))
            case 4:
                line = rng.randrange(len(lines))
                data = b"".join(lines[:line] + [lines[line]] * rng.choice([0, 2, 3]) + lines[line + 1 :])
            case 5:
                data = b"".join(rng.sample(lines, rng.randint(1, len(lines))))
    return data


@pytest.mark.parametrize("seed", SEEDS)
def test_tables(seed, tmp_path):
    rng, path = random.Random(seed), tmp_path / "table.csv"

    def attempt():
        path.write_bytes(data := damaged(rng.choice(TABLES), rng))
        options = {name: rng.choice(values) for name, values in OPTIONS.items() if rng.random() < 0.12}
        return is_accepted(lambda: fastrse.read_profile(path, **options), (data, options))

    assert_both_outcomes([attempt() for _ in range(700)])


@pytest.mark.parametrize("seed", SEEDS)
def test_awkward_rows(seed):
    rng = random.Random(seed)
    positions = [0, 1e-300, 1e-12, 0.3, 0.1 + 0.2, 0.3 + 1e-12, 0.5, 1 - 2e-13, 1, 1, 1e29]

    def attempt():
        signs = rng.choice([[1], [1, -1]])
        r = sorted(rng.choice(signs) * rng.choice(positions) for _ in range(rng.randint(0, 9)))
        values = [rng.choice([0, 1, 1, 2, 4, 1e-300, 9e4, [2, 1]]) for _ in r]
        options = {name: rng.choice(OPTIONS[name][:3]) for name in ("half", "core_eps") if rng.random() < 0.7}
        data = {"profile": {"r": r, rng.choice(["eps", "n"]): values, **options}}
        return is_accepted(lambda: sphere_from_description(data), data)

    assert_both_outcomes([attempt() for _ in range(300)])


TOKENS = [
    *"+-*/^(),.<=_01ejirB",
    "**",
    ">=",
    "==",
    "//",
    "if",
    "else",
    "in",
    "not",
    "lambda",
    "0x",
    "1e",
    "1_",
]
FORMS = [
    *(f"({{}} {operator} {{}})" for operator in "+-*/^<"),
    *(f"{name}({{}})" for name in ("sqrt", "exp", "log", "tanh", "abs", "real", "imag", "asin", "-")),
    "min({}, {})",
    "where({}, {}, {})",
]


def expression(rng, depth):
    if depth == 0:
        return rng.choice(["r", "r", "r", "0", "1", "2.5", "3i", "pi", "1e308"])
    return rng.choice(FORMS).format(*(expression(rng, rng.randrange(depth)) for _ in range(3)))


@pytest.mark.parametrize("seed", SEEDS)
def test_expressions(seed):
    rng = random.Random(seed)

    def attempt():
        text = expression(rng, 2)
        for _ in range(rng.choice([0, 1, 1, 2, 5])):
            at = rng.randint(0, len(text))
            stray = rng.choice([*TOKENS, " ", "\0", "π", "'"]) * rng.choice([1, 1, 1, 1, 2, 3000])
            text = text[:at] + stray + text[at + rng.randint(0, 2) :]
        return is_accepted(lambda: fastrse.Sphere([fastrse.Layer(1, text)]), text[:200])

    assert_both_outcomes([attempt() for _ in range(300)])


SERIES = {"edges": [0, 0.5, 1], "re": [[4, 1], [2, 0]], "im": [[0, 0], [1, 0]], "errors": [0, 1e-16]}
DESCRIPTIONS = [
    {
        "layers": [{"radius": "a", "eps": [4, 1]}, {"radius": 2, "eps": "a + r", "mu": 1}],
        "parameters": {"a": 1},
    },
    {"layers": [{"radius": 1, "eps": SERIES}], "background_eps": 1, "unit": "um", "gain": False},
    {
        "profile": {"r": [-1, 0, 1, 1, 2], "dn": [1, 2, 1, 0, 0], "base_index": 1, "half": "mean"},
        "gain": True,
    },
    {"profile": {"file": "plain.csv", "columns": [1, 2], "core_eps": 1, "decimal": ".", "unit": "um"}},
]
STRAYS = [
    *(None, True, 0, -1, 2, 0.5, 1e308, -1e308, 1e-320, 10**400, float("nan"), float("inf")),
    *("", "r", "1/0", "2i", "first", "\0", "\ud800", "x" * 5000),
    *([], [1], [1, 2], [[1], 2], [1.5e308, 1.5e308], ["a", None], {}, {"r": 1}, {1: 2}, SERIES),
]


def slots(data):
    for key in list(data) if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from slots(data[key])


@pytest.mark.parametrize("seed", SEEDS)
def test_descriptions(seed):
    rng = random.Random(seed)

    def attempt():
        data = copy.deepcopy(rng.choice(DESCRIPTIONS))
        holder, key = rng.choice(list(slots(data)))
        if rng.random() < 0.1:
            del holder[key]
        else:
            holder[key] = rng.choice(STRAYS)
        return is_accepted(lambda: sphere_from_description(data, folder=SAMPLES), data)

    assert_both_outcomes([attempt() for _ in range(700)])
