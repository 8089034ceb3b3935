"""Pages of the refractiveindex.info database against the values that its own package gives.

For every page: python tests/database_pages.py
"""

import collections
import re
import warnings

import numpy as np
from refractiveindex import RefractiveIndexMaterial
from refractiveindex.refractiveindex import NoExtinctionCoefficient

from fastrse import materials
from fastrse.materials._catalogue import pages

CAUSES = "only one wavelength|no refractive index|negative [nk]|none in common|lacks a coefficient"


def check_page(address):
    """The cause for which it is refused, or "agrees"."""
    try:
        material = materials.get(address)
    except ValueError as error:
        assert address.split("/")[-1] in str(error)
        return re.search(CAUSES, str(error)).group()
    shortest, longest = material.range
    wavelengths = shortest * (longest / shortest) ** np.random.default_rng(0).uniform(0, 1, 60)
    with warnings.catch_warnings(action="ignore"):
        theirs = RefractiveIndexMaterial(*address.split("/", 2))
        n = theirs.get_refractive_index(wavelengths, unit="um")
        try:
            kappa = np.nan_to_num(theirs.get_extinction_coefficient(wavelengths, unit="um"))
        except NoExtinctionCoefficient:
            kappa = np.zeros(len(n))
    assert (
        kappa.any()
        or any("no absorption" in note for note in material.notes)
        or material.eps(np.geomspace(shortest, longest, 20_000)).imag.any()
    )
    real = np.isfinite(n)  # the package has no n where a formula's ε is negative
    assert real.any()
    ours, expected = material.eps(wavelengths[real]), (n + 1j * kappa)[real] ** 2
    if any("dips below zero" in note for note in material.notes):  # rows of noise are raised to zero
        assert ours.imag.min() >= 0
        np.testing.assert_allclose(np.sqrt(ours + 0j).real, n[real], rtol=1e-11)
        assert np.median(np.abs(np.sqrt(ours + 0j).imag - kappa[real].clip(0))) < 1e-12
        return "agrees but for its noise"
    np.testing.assert_allclose(ours, expected, rtol=1e-11)
    np.testing.assert_allclose(ours.imag, expected.imag, rtol=1e-11)
    return "agrees"


if __name__ == "__main__":
    outcomes = collections.Counter()
    for address in pages():
        try:
            outcomes[check_page(address)] += 1
        except Exception as error:
            outcomes["failed"] += 1
            print(address, repr(error)[:400], flush=True)
    print(outcomes)
