"""Whole fits, from the peaks and the ranges to the result."""

import json
from pathlib import Path

import pytest
from random_fits import KINDS

from fastrse import fit

ROWS = json.loads((Path(__file__).parents[1] / "tests" / "reference" / "fits.json").read_text())


@pytest.mark.filterwarnings("ignore::fastrse.AccuracyWarning")
@pytest.mark.parametrize("kind", dict.fromkeys(row["kind"] for row in ROWS))
def test_a_whole_fit(kind, side_by_side):
    rows = [row for row in ROWS if row["kind"] == kind]
    turns, unknowns = iter(rows * 100), len(rows[0]["ranges"])

    def job():
        row = next(turns)
        settings = {name: row[name] for name in ("uncertainty", "orders")}
        return fit(KINDS[kind].make_sphere, row["peaks"], row["ranges"], **settings)

    target = {2: 0.15, 3: 0.4}[unknowns]
    side_by_side(f"{kind}, {unknowns} unknowns [yardsticks]", job, rounds=3, calls=len(rows), at_most=target)
