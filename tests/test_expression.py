"""Expressions, against the same arithmetic written in NumPy."""

import pickle

import numpy as np
import pytest

from fastrse._limits import MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_LENGTH
from fastrse._sphere.expression import Expression

r = np.linspace(0.05, 0.95, 7)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("13 − 12*r", 13 - 12 * r),
        ("1 + 2*r^2", 1 + 2 * r**2),
        ("-r^2 + 2^3^2 + 2^-1", 512.5 - r**2),
        ("1/2/r - 3 - 4", 0.5 / r - 7),
        ("2.25 + 1e-3i*r - .5j", 2.25 + 1e-3j * r - 0.5j),
        ("exp(-r) * sin(pi*r) / sqrt(e)", np.exp(-r - 0.5) * np.sin(np.pi * r)),
        ("where(r < 0.5, 4, max(r, 0.7))", np.where(r < 0.5, 4, np.maximum(r, 0.7))),
        ("(0.3 < r <= 0.7) - (r > 0.9)", 1.0 * ((r > 0.3) & (r <= 0.7)) - (r > 0.9)),
        (" 4\n", np.full(7, 4)),
        ("+".join(["r"] * 1000), 1000 * r),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_values(text, expected):
    np.testing.assert_allclose(Expression(text)(r), expected, rtol=1e-13)


def test_only_the_parameters_in_use_are_kept():
    expression = pickle.loads(pickle.dumps(Expression("1 + B*r", {"B": 2, "C": 3})))
    assert expression.parameters == {"B": 2}
    np.testing.assert_allclose(expression(r), 1 + 2 * r)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not complete"),
        ("(1 + r", "not complete"),
        ("12r", r"product with \*"),
        ("2(1 - r)", r"product with \*"),
        ("1if r else 2", r"product with \*"),
        ("x + 1", "'x' is not defined"),
        ("ln(r)", "no function 'ln'"),
        ("min(r)", "takes 2 arguments"),
        ("2,25", "only numbers"),
        ("r.real", "only numbers"),
        ("True", "only numbers"),
        ("open('name')", "no place"),
        ("1e999", "finite"),
        ("9" * 400, "finite"),
        ("1" + " " * MAX_EXPRESSION_LENGTH, f"limit of {MAX_EXPRESSION_LENGTH}"),
        ("abs(" * 101 + "r" + ")" * 101, f"limit of {MAX_EXPRESSION_DEPTH}"),
        ("(" * 4000 + "r" + ")" * 4000, f"limit of {MAX_EXPRESSION_DEPTH}"),
        ("-" * 9000 + "r", f"limit of {MAX_EXPRESSION_DEPTH}"),
        ("r^" * 4000 + "r", f"limit of {MAX_EXPRESSION_DEPTH}"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, message):
    with pytest.raises(ValueError, match=message):
        Expression(text)


def test_a_tower_of_powers_overflows_and_does_not_hang():
    assert np.isinf(Expression("9^9^9^9")(0.0))
