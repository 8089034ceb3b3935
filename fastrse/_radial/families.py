"""The rule that sorts modes into whispering-gallery, Fabry–Pérot and leaky ones."""

import numpy as np

from fastrse_kernels.orders import trapped_depth

FAMILIES = np.array(["FP", "WG", "leaky", "", "plasmon"])


def families(z: np.ndarray, l: int | np.ndarray) -> np.ndarray:
    """From z = n_b k R, with R the last radius at which the sphere differs from the background.

    Past the critical angle, Re z ≥ l, a mode is Fabry–Pérot. Short of it, it is whispering-gallery
    unless it lies deep enough to belong to the arc of Hankel zeros. That arc crosses the imaginary axis
    at −0.66 l and ends at about −1.6 l^(1/3); the line is drawn at about half its depth.
    """
    trapped = z.real < l
    deep = -z.imag > trapped_depth(z.real, l)
    return FAMILIES[trapped * (1 + deep)]
