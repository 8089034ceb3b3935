"""Tables I and II, as CSV: the Morse approximation for the linear profile at l = 80, in TE."""

from .. import analysis, spheres
from .._resonances.calls import resonances

_L = 80


def wavenumbers() -> str:
    """The Morse parameters are those of the fit at the exact k."""
    sphere, rows = spheres.linear(), ["n,k_exact R,k_Morse R,k_exact/k_Morse - 1,r_e/R,1/(aR),D_e R^2"]
    modes = resonances(sphere, _L, "TE", _L, qmin=100)
    for n in range(12):
        exact = modes.k[modes.radial_order == n + 1][0].real
        morse, well = analysis.morse_linear_modes(sphere, _L, n), analysis.morse_fit(sphere, _L, "TE", exact)
        rows.append(
            f"{n},{exact:.5f},{morse:.5f},{exact / morse - 1:.5f},"
            f"{well.r_e:.5f},{1 / well.a:.5f},{well.D_e:.0f}"
        )
    return "\n".join(rows) + "\n"


def energy_levels() -> str:
    wells = [analysis.morse_mode(spheres.linear(), _L, "TE", n) for n in range(5)]
    rows = [["quantity", *(f"WG {order}" for order in range(1, 6))]]
    rows.append(["k_Morse R", *(f"{well.k:.2f}" for well in wells)])
    rows += [[f"E_{n} R^2", *(str(round(float(well.levels(n)))) for well in wells)] for n in range(6)]
    return "".join(",".join(row) + "\n" for row in rows)
