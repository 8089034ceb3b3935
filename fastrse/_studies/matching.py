"""For each exact mode, the eigenvalue of the expansion that belongs to it, in each form of the static pole."""

import cmath
import math
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment

from .._expansion.davidson import eigenvalues_near
from .._expansion.integral import IntegralEquation, StateTables
from .._expansion.nodes import perturbation_nodes
from .._expansion.problem import Setup, functions_of
from .._radial.medium import Medium
from .._solve.solver import plan_solve, relative_basis_eps
from .._spectrum.spectrum import Spectrum

_OWN_SHARE = 0.35  # of the distance to the next exact mode
_LOW_STATES, _WORTH_ITERATING = 3, 9  # times the number of modes up to the window's end


class Matcher:
    """For the exact modes of one l and polarisation."""

    def __init__(self, exact: Spectrum, l: int, pol: str, kmax: float, basis_eps: float | None) -> None:
        self.exact, self.l, self.basis_eps = exact, l, basis_eps
        self.medium = medium = Medium(exact.sphere, pol)
        self.reach = kmax + 2 * medium.spacing / medium.radius
        self.lowest = int(l / 2 + 1.2 * medium.optical_path * medium.radius * self.reach / math.pi) + 8
        self.spacing = math.pi / abs(medium.index_outside) / medium.radius
        between = np.abs(exact.k[:, None] - exact.k) + np.diag(np.full(len(exact), np.inf))
        self.gaps = between.min(axis=1, initial=self.spacing)

    def _solved(self, N: int, static: str | None) -> Spectrum:
        """The expansion up to a little past the window, from only its lowest modes where that is quicker."""
        plan = partial(
            plan_solve, self.medium.sphere, self.l, self.medium.pol, N, "ML3" if static else "ML4", static
        )
        lowest = self.lowest
        while 12 * lowest < N:
            spectrum = plan(basis_eps=self.basis_eps, lowest=lowest)[0]()
            if np.abs(spectrum.k).max() > self.reach:
                return spectrum
            lowest *= 2  # spurious roots took the places
        return plan(basis_eps=self.basis_eps)[0]()

    def from_matrices(self, N: int, static: str | None) -> np.ndarray:
        """Each eigenvalue is used once. A mode to which none clearly belongs gets NaN."""
        spectrum, matched = self._solved(N, static), np.full(len(self.exact), complex(np.nan, np.nan))
        distances = np.abs(self.exact.k[:, None] - spectrum.k)
        own = distances < _OWN_SHARE * self.gaps[:, None]
        own |= spectrum.trusted & (distances <= 2 * spectrum.error)  # modes closer together than the error
        modes, eigenvalues = linear_sum_assignment(np.where(own, (distances / self.spacing) ** 2, 1e6))
        clear = own[modes, eigenvalues]
        matched[modes[clear]] = spectrum.k[eigenvalues[clear]]
        return matched

    def _iteration(self, N: int, statics: list[str | None]) -> Callable[[str | None], np.ndarray | None]:
        """Do the work that the forms share. The result gives one form's eigenvalues, or None if any is in doubt."""
        medium, sphere = self.medium, self.medium.sphere
        setup = Setup(self.l, medium.pol, N, relative_basis_eps(sphere, self.basis_eps))
        functions = {static: functions_of(sphere, setup._replace(static=static)) for static in statics}
        basis, index = functions[statics[0]][0], cmath.sqrt(sphere.background_eps)
        nodes = perturbation_nodes(sphere, basis, max(bandwidth for _, _, bandwidth in functions.values()))
        tables, k = StateTables.build(basis, nodes), self.exact.k * index * sphere.radius
        gaps, exact = self.gaps * abs(index) * sphere.radius, self.exact.fields(nodes.r * sphere.radius)
        radial = -1j * math.sqrt(self.l * (self.l + 1)) * exact.scalar / (basis.a * np.outer(k, nodes.r))
        guesses = exact.scalar, 1j * exact.tangential * medium.a_outside / index, radial

        def of_form(static: str | None) -> np.ndarray | None:
            if not tables.columns:  # the sphere is the basis sphere
                return None
            equation = IntegralEquation.build(tables, functions[static][1], static is None)
            found = eigenvalues_near(
                equation, k, gaps, equation.field_from(guesses), _LOW_STATES * self.lowest
            )
            is_sure = (np.abs(found - k) < _OWN_SHARE / 3 * gaps).all()
            return found / (index * sphere.radius) if is_sure else None

        return of_form

    def eigenvalues(self, N: int, statics: list[str | None]) -> Iterator[tuple[np.ndarray, float]]:
        """Each form's, with its seconds, which include an equal share of the work that the forms have in common."""
        start, is_worthwhile = time.perf_counter(), len(self.exact) and _WORTH_ITERATING * self.lowest < N
        iterate = self._iteration(N, statics) if is_worthwhile else None
        shared = (time.perf_counter() - start) / len(statics)
        for static in statics:
            start = time.perf_counter()
            found = iterate(static) if iterate else None
            found = self.from_matrices(N, static) if found is None else found
            yield found, shared + time.perf_counter() - start
