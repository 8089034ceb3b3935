"""Design a profile whose fundamental TE–TM splitting at l = 20 is below the wide well's.

Raising ε everywhere would shrink every k, and the splitting with it, so the TE mode is held where it
is. The optimiser's gradients come from `Spectrum.dk_eps`, which needs no further solve.
"""

from functools import cache, partial

import numpy as np
from scipy.optimize import minimize

import fastrse
from fastrse import Layer, Spectrum, Sphere

L = 20
WELL = fastrse.spheres.wide_well()
CENTRES, WIDTH = np.linspace(0.35, 0.95, 5), 0.15


def bump(r: np.ndarray, centre: float | np.ndarray) -> np.ndarray:
    """Zero at r = 0, where ε is already at the top of its range."""
    return 0.2 * r**2 * np.exp(-(((r - centre) / WIDTH) ** 2))


def excess(r: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
    """ε − 1: the wide well's, times a positive factor, so that ε ≥ 1 and the edge stays smooth."""
    return (WELL.eps(r) - 1) * np.exp(bump(r[..., None], CENTRES) @ amplitudes)


def shaped(amplitudes: np.ndarray) -> Sphere:
    return Sphere([Layer(layer.radius, lambda r: 1 + excess(r, amplitudes)) for layer in WELL.layers])


def fundamentals(sphere: Sphere) -> list[Spectrum]:
    """The TE and the TM mode of radial order 1."""
    spectra = (fastrse.resonances(sphere, L, pol, kmax=18, qmin=100) for pol in ("TE", "TM"))
    return [spectrum[spectrum.radial_order == 1] for spectrum in spectra]


@cache
def wavenumbers(amplitudes: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Re k_TE and the splitting, and their derivatives by each amplitude."""
    values = np.array(amplitudes)

    def change(centre: float, r: np.ndarray) -> np.ndarray:
        return excess(r, values) * bump(r, centre)

    te, tm = (
        np.concatenate([mode.k, *(mode.dk_eps(partial(change, centre)) for centre in CENTRES)]).real
        for mode in fundamentals(shaped(values))
    )
    table = np.array([te, tm - te])
    return table[:, 0], table[:, 1:]


def design() -> Sphere:
    """Minimise the squared splitting, in units of the wide well's, at a fixed k_TE."""
    start = np.zeros(len(CENTRES))
    k_te, initial = wavenumbers(tuple(start))[0]

    def cost(amplitudes: np.ndarray) -> tuple[float, np.ndarray]:
        splitting, slope = (each[1] / initial for each in wavenumbers(tuple(amplitudes)))
        return splitting**2, 2 * splitting * slope

    fixed_k = {
        "type": "eq",
        "fun": lambda amplitudes: wavenumbers(tuple(amplitudes))[0][0] - k_te,
        "jac": lambda amplitudes: wavenumbers(tuple(amplitudes))[1][0],
    }
    bounds = [(-10, 10)] * len(CENTRES)
    result = minimize(cost, start, jac=True, method="SLSQP", bounds=bounds, constraints=fixed_k, tol=1e-4)
    if not result.success:
        raise RuntimeError(f"the optimiser did not converge: {result.message}")
    return shaped(result.x)


def main() -> None:
    r = np.linspace(0, 1, 2001)
    for name, sphere in (("wide well", WELL), ("design", design())):
        (te, tm), eps = fundamentals(sphere), sphere.eps(r)
        difference = tm.k[0] - te.k[0]
        print(f"{name}: k_TE = {te.k[0].real:.6f}, Q_TE = {te.Q[0]:.3g}, Q_TM = {tm.Q[0]:.3g}")
        print(f"  |k_TM - k_TE| = {abs(difference):.3g}")
        change = np.abs(eps / WELL.eps(r) - 1).max()
        print(f"  eps from {eps.min():.4g} to {eps.max():.4g}, within {change:.1%} of the wide well's")


if __name__ == "__main__":
    main()
