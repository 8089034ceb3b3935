"""The static pole, collapsed: Ṽ = Φᵀ (1 + D S)⁻¹ D Φ in a space of about N/2 functions a component.

Φ holds the tangential and radial fields, D the perturbation, and S the summed outer products of the
paper's extra functions, whose groups I and II partly cancel:

    S = [[ Σ α²ψψᵀ (+ Σ 𝓝𝓝ᵀ in ML4),  −Σ 𝓚𝓝ᵀ ],
         [ −Σ 𝓝𝓚ᵀ,                      −Σ 𝓝𝓝ᵀ ]]

All these functions are band-limited, so they span far fewer dimensions than there are nodes.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .basis import Basis
from .nodes import Nodes
from .static import StaticSet


def weighted_gram(columns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """columnsᵀ diag(weights) columns, for real columns, by symmetric products at half the cost."""
    if np.iscomplexobj(weights):
        return weighted_gram(columns, weights.real) + 1j * weighted_gram(columns, weights.imag)
    gram = np.zeros((columns.shape[1],) * 2)
    for rows, accumulate in ((weights > 0, np.add), (weights < 0, np.subtract)):
        if rows.any():
            scaled = columns[rows]
            scaled *= np.sqrt(np.abs(weights[rows]))[:, None]
            accumulate(gram, scaled.T @ scaled, out=gram)
    return gram


def times(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """left @ right, without turning a real factor into a complex copy."""
    if np.iscomplexobj(left) == np.iscomplexobj(right):
        return left @ right
    if np.iscomplexobj(left):
        return times(right.T, left.T).T
    pairs = np.ascontiguousarray(right).reshape(len(right), -1).view(float)
    return (left @ pairs).view(complex).reshape(len(left), *right.shape[1:])


def _span(blocks: list[np.ndarray], bandwidth: float, length: float) -> np.ndarray | None:
    """Orthonormal columns that span the blocks' to rounding, or None if that would save little."""
    rows = len(blocks[0])
    rank = int(bandwidth * length / math.pi + 8 * math.log(2 + bandwidth * length))
    random = np.random.default_rng(0)
    while rank < 0.8 * rows:
        sketch = sum(block @ random.standard_normal((block.shape[1], rank + 4)) for block in blocks)
        space, probes = np.linalg.qr(sketch[:, :rank])[0], sketch[:, rank:]  # type: ignore[index]
        # The fields themselves are only good to the rounding of their phase.
        if np.linalg.norm(probes - space @ (space.T @ probes)) < 2e-15 * (50 + bandwidth) * np.linalg.norm(
            probes
        ):
            return space
        rank += max(16, rank // 8)
    return None


@dataclass(frozen=True, eq=False)
class PoleTables:
    """The part that does not depend on the profile. Tangential rows come first, then radial ones."""

    spaces: tuple[np.ndarray | None, np.ndarray | None]
    split: int
    fields: np.ndarray  # iΦ, in the basis's real columns
    static_fields: np.ndarray  # αψ, tangential
    sums: np.ndarray  # S
    is_ml4: bool

    @classmethod
    def build(cls, basis: Basis, static: StaticSet, is_ml4: bool, nodes: Nodes) -> "PoleTables":
        tangential, radial = basis.real_columns(nodes.r, vector=True)
        potentials = static.real_columns(nodes.r)
        bandwidth = basis.index * float(np.abs(basis.k[-1]))
        wide = _span(
            [tangential, radial, potentials], max(bandwidth, static.eigenvalues.max(initial=0)), nodes.length
        )
        narrow = wide if is_ml4 else _span([radial], bandwidth, nodes.length)
        tangential, potentials = (
            part if wide is None else wide.T @ part for part in (tangential, potentials)
        )
        radial = radial if narrow is None else narrow.T @ radial

        split, fields = len(tangential), np.concatenate((tangential, radial))
        sums = np.empty((len(fields),) * 2)
        sums[:, split:] = fields @ (radial * basis.signature).T
        sums[split:, :split] = sums[:split, split:].T
        sums[:split, :split] = weighted_gram(potentials.T, (static.phases**2).real)
        if is_ml4:
            sums[:split, :split] -= sums[split:, split:]
        return cls((wide, narrow), split, fields, potentials, sums, is_ml4)

    @property
    def nbytes(self) -> int:
        arrays = (*self.spaces[self.is_ml4 :], self.fields, self.static_fields, self.sums)
        return sum(array.nbytes for array in arrays if array is not None)


class ScreenedPerturbation:
    """(1 + D S)⁻¹ D for one profile: it takes fields to the polarisation that they induce."""

    def __init__(self, tables: PoleTables, nodes: Nodes) -> None:
        self.tables = tables
        self._blocks = [
            weights if space is None else weighted_gram(space, weights)
            for space, weights in zip(tables.spaces, (nodes.tangential, nodes.radial), strict=True)
        ]
        system = self._perturb(tables.sums)
        system[np.diag_indices_from(system)] += 1
        self._factors = scipy.linalg.lu_factor(system.T, overwrite_a=True, check_finite=False)

    def _perturb(self, fields: np.ndarray) -> np.ndarray:
        halves = np.split(fields, [self.tables.split])
        return np.concatenate(
            [
                (half.T * block).T if block.ndim == 1 else times(block, half)
                for block, half in zip(self._blocks, halves, strict=True)
            ]
        )

    def __call__(self, fields: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(fields) and not np.iscomplexobj(self._factors[0]):
            return self(fields.real) + 1j * self(fields.imag)
        return scipy.linalg.lu_solve(
            self._factors, self._perturb(fields), trans=1, overwrite_b=True, check_finite=False
        )
