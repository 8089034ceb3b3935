"""What the solvers need of a sphere."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .piecewise import Piecewise


@dataclass(frozen=True, eq=False)
class Structure:
    """ε and μ as series on the same smooth pieces, and the permittivity around them."""

    eps: Piecewise
    mu: Piecewise
    background_eps: complex
    perfect_core: float = (
        0.0  # the radius of a perfectly conducting core, in which the series are the background's
    )

    @property
    def is_lossless(self) -> bool:
        """Whether there is neither loss nor gain, in the sphere or around it."""
        return self.eps.is_real and self.mu.is_real and not self.background_eps.imag

    @cached_property
    def amplifying_parts(self) -> list[str]:
        """The names of those with a negative imaginary part."""
        names = ["background_eps"] if self.background_eps.imag < 0 else []
        for name, profile in (("eps", self.eps), ("mu", self.mu)):
            if not profile.is_real:
                imag = profile.samples.imag
                if imag.min() < -1e-12 * np.abs(imag).max():
                    names.append(name)
        return names

    @property
    def has_gain(self) -> bool:
        return bool(self.amplifying_parts)
