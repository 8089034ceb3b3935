"""The expansion as an integral equation on the quadrature nodes, which is applied and never formed.

A field f has up to three components: the scalar one, i𝓔ᵗ, and i𝓔ʳ times a/a₀. With D the perturbation, Ψ the states
and the extra functions, and o = Ψᵀ D f their overlaps, a mode obeys f = Ψ Σ(k) o. Every state has the weight
−k/(k − k_n) in Σ, and the rest of Σ is the static pole of `pole.py`. Fields and overlaps are rows.
"""

from typing import NamedTuple

import numpy as np

from .basis import Basis
from .nodes import Nodes
from .products import times
from .static import StaticSet

_RADII_AT_ONCE = 256
SCALAR, TANGENTIAL, RADIAL = range(3)


class StateTables(NamedTuple):
    """The basis on the nodes, which every form of the pole shares."""

    basis: Basis
    nodes: Nodes
    columns: dict[int, np.ndarray]  # the real columns of each component that the perturbation acts on

    @classmethod
    def build(cls, basis: Basis, nodes: Nodes) -> "StateTables":
        wanted = [SCALAR] * int(nodes.scalar.any()) + [TANGENTIAL, RADIAL] * int(nodes.tangential.any())
        columns = {component: np.empty((len(nodes.r), basis.size)) for component in wanted}
        for first in range(0, len(nodes.r), _RADII_AT_ONCE):
            part = slice(first, first + _RADII_AT_ONCE)
            if SCALAR in columns:
                columns[SCALAR][part] = basis.real_columns(nodes.r[part], vector=False)[0]
            if RADIAL in columns:
                columns[TANGENTIAL][part], columns[RADIAL][part] = basis.real_columns(
                    nodes.r[part], vector=True
                )
        return cls(basis, nodes, columns)

    def lowest(self, count: int) -> "StateTables":
        basis = self.basis
        basis = Basis(basis.l, basis.pol, basis.eps, basis.k[: basis.owners[count - 1] + 1])
        columns = {component: table[:, : basis.size].copy() for component, table in self.columns.items()}
        return StateTables(basis, self.nodes, columns)


class IntegralEquation:
    """The overlaps come in blocks: the states in each component, in ML4 their 𝓝 with 𝓔ᵗ, and the static functions."""

    def __init__(self, tables: StateTables, static: np.ndarray, phases: np.ndarray, is_ml4: bool) -> None:
        self.tables, self.basis, self.k_n = tables, tables.basis, tables.basis.all_k
        self._static, self._phases, self._is_ml4 = static, phases, is_ml4
        self._has_pole, nodes, count = RADIAL in tables.columns, tables.nodes, len(tables.nodes.r)
        self._parts = {each: slice(i * count, (i + 1) * count) for i, each in enumerate(tables.columns)}
        weights = nodes.scalar, -nodes.tangential, -nodes.radial
        self.metric = np.concatenate([weights[component] for component in tables.columns])
        self._blocks = list(tables.columns.items())
        if is_ml4 and self._has_pole:
            self._blocks.append((TANGENTIAL, tables.columns[RADIAL]))

    @classmethod
    def build(cls, tables: StateTables, static: StaticSet | None, is_ml4: bool) -> "IntegralEquation":
        r = tables.nodes.r
        if static is None or RADIAL not in tables.columns:
            return cls(tables, np.empty((len(r), 0)), np.empty(0), is_ml4)
        columns = np.empty((len(r), len(static.norms)))
        for first in range(0, len(r), _RADII_AT_ONCE):
            columns[first : first + _RADII_AT_ONCE] = static.real_columns(r[first : first + _RADII_AT_ONCE])
        return cls(tables, columns, static.phases, is_ml4)

    def lowest(self, count: int) -> "IntegralEquation":
        """That of the first states and static functions alone."""
        static = self._static[:, :count].copy()
        return IntegralEquation(self.tables.lowest(count), static, self._phases[:count], self._is_ml4)

    @property
    def size(self) -> int:
        return len(self._blocks) * self.basis.size + len(self._phases)

    def _block(self, overlaps: np.ndarray, number: int) -> np.ndarray:
        end = (number + 1) * self.basis.size if number < len(self._blocks) else None
        return overlaps[..., number * self.basis.size : end]

    def field_from(self, components: tuple[np.ndarray, ...]) -> np.ndarray:
        return np.hstack([components[each] for each in self._parts])

    def overlaps(self, fields: np.ndarray) -> np.ndarray:
        """Ψᵀ D f."""
        sources = np.ascontiguousarray((fields * self.metric).T)
        parts = [
            self.basis.to_states(times(table.T, sources[self._parts[component]]), overlaps=True)
            for component, table in self._blocks
        ]
        if self._has_pole:
            parts.append(self._phases[:, None] * times(self._static.T, sources[self._parts[TANGENTIAL]]))
        return np.ascontiguousarray(np.vstack(parts).T)

    def summed(self, weights: np.ndarray) -> np.ndarray:
        """Ψ times these weights."""
        fields = np.zeros((len(self.metric), len(weights)), complex)
        for number, (component, table) in enumerate(self._blocks):
            fields[self._parts[component]] += times(
                table, self.basis.to_columns(self._block(weights, number).T)
            )
        if self._has_pole:
            own = self._block(weights, len(self._blocks)) * self._phases
            fields[self._parts[TANGENTIAL]] += times(self._static, own.T)
        return np.ascontiguousarray(fields.T)

    def of_states(self, overlaps: np.ndarray) -> np.ndarray:
        """Each state's overlap with the whole field."""
        return np.sum([self._block(overlaps, number) for number in range(len(self._parts))], axis=0)

    def state_weights(self, amplitudes: np.ndarray) -> np.ndarray:
        """The weights that sum the states with these amplitudes."""
        weights = np.zeros((len(amplitudes), self.size), complex)
        weights[:, : len(self._parts) * self.basis.size] = np.tile(amplitudes, len(self._parts))
        return weights

    def pole_weights(self, overlaps: np.ndarray) -> np.ndarray:
        """The part of Σ o that does not depend on k."""
        weights = np.zeros_like(overlaps)
        if self._has_pole:
            count = len(self._parts)
            tangential, radial = (self._block(overlaps, number) for number in (count - 2, count - 1))
            self._block(weights, count - 2)[:], self._block(weights, count - 1)[:] = (
                radial,
                tangential + radial,
            )
            weights[:, count * self.basis.size :] = overlaps[:, count * self.basis.size :]
            if self._is_ml4:
                self._block(weights, count)[:] *= -1
        return weights
