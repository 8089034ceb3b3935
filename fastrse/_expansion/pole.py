"""The static pole, collapsed from a system of 3N + 1 functions to two of about N/2.

The paper's Ṽ = V − V W V equals Φᵀ (1 + D S)⁻¹ D Φ, where Φ = (𝓚, 𝓝) on the nodes, D is the perturbation,
and S sums the outer products of the extra functions. Groups I and II partly cancel, which leaves

    S = [[ Σ G g Gᵀ,  −Σ 𝓚𝓝ᵀ ],      G = (𝓝, 𝓜₀) in ML4, and αψ in ML3.
         [ −Σ 𝓝𝓚ᵀ,   −Σ 𝓝𝓝ᵀ ]]

The fields are band-limited, so only about N/2 combinations C of the states are independent on the
nodes: iΦ = (K, N) C, with C chosen to make the signature a diagonal σ. Eliminating the tangential
component, then the radial one, gives Ṽ = −Cᵀ X C with

    Z = (1 + GᵀDG g)⁻¹ GᵀDK,    H = KᵀDK − KᵀDG g Z,    Y = NᵀDN (1 − σH),    X = (H + Y)(1 + σY)⁻¹.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .basis import Basis
from .nodes import Nodes
from .products import plus_identity, times, weighted_gram
from .static import StaticSet


def _row_space(blocks: tuple[np.ndarray, ...], phase: float, bandwidth: float) -> np.ndarray | None:
    """Orthonormal columns that span the blocks' rows to rounding, or None if that would save little."""
    rank, random = int(phase / math.pi + 6 * math.log(2 + phase)), np.random.default_rng(0)
    while rank < 0.8 * blocks[0].shape[1]:
        sketch = np.sum(
            [block.T @ random.standard_normal((len(block), rank + 4)) for block in blocks], axis=0
        )
        space, probes = np.linalg.qr(sketch[:, :rank])[0], sketch[:, rank:]
        # The fields themselves are only good to the rounding of their phase.
        if np.linalg.norm(probes - space @ (space.T @ probes)) < 2e-15 * (50 + bandwidth) * np.linalg.norm(
            probes
        ):
            return space
        rank += max(16, rank // 8)
    return None


@dataclass(frozen=True, eq=False)
class PoleTables:
    """The part that does not depend on the profile."""

    combinations: np.ndarray  # Cᵀ
    signature: np.ndarray  # σ
    tangential: np.ndarray  # K, then G
    radial: np.ndarray  # N
    extra_signature: np.ndarray  # g

    @classmethod
    def build(cls, basis: Basis, static: StaticSet, is_ml4: bool, nodes: Nodes) -> "PoleTables":
        fields = basis.real_columns(nodes.r, vector=True)
        bandwidth = basis.index * float(np.abs(basis.k[-1]))
        if (space := _row_space(fields, bandwidth * nodes.length, bandwidth)) is None:
            signature, combinations = basis.signature, np.eye(basis.size)
        else:
            signature, rotation = np.linalg.eigh(weighted_gram(space, basis.signature))
            combinations = space @ rotation
            fields = tuple(field @ combinations for field in fields)
        tangential, radial = fields
        extra, signs = [static.real_columns(nodes.r)], [(static.phases**2).real]
        if is_ml4:
            extra, signs = [radial, *extra], [-signature, *signs]
        return cls(combinations, signature, np.hstack((tangential, *extra)), radial, np.concatenate(signs))

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in vars(self).values())


class Induced(NamedTuple):
    """The overlaps of the induced polarisation with K, N and G."""

    tangential: np.ndarray
    radial: np.ndarray
    extra: np.ndarray


class ScreenedPerturbation:
    """The pole's share of Ṽ for one profile."""

    def __init__(self, tables: PoleTables, nodes: Nodes) -> None:
        self.tables, size = tables, len(tables.signature)
        gram, signs = weighted_gram(tables.tangential, nodes.tangential), tables.extra_signature
        self._z = np.linalg.solve(plus_identity(gram[size:, size:] * signs), gram[size:, :size])
        self._h = gram[:size, :size] - (gram[:size, size:] * signs) @ self._z
        signature = tables.signature[:, None]
        self._y = weighted_gram(tables.radial, nodes.radial) @ plus_identity(-signature * self._h)
        self._system = plus_identity(signature * self._y)
        self._minus_x = np.linalg.solve(self._system.T, -(self._h + self._y).T)  # X is symmetric

    def overlaps(self, lower_only: bool) -> np.ndarray:
        """With `lower_only`, much of what lies above the diagonal is left zero."""
        left = self.tables.combinations
        right = times(self._minus_x, left.T)
        if not lower_only:
            return times(left, right)
        lower = np.zeros((len(left),) * 2)
        for top, end in pairwise(np.linspace(0, len(left), 7).astype(int)):
            np.matmul(left[top:end], right[:, :end], out=lower[top:end, :end])
        return lower

    def induced(self, weights: np.ndarray) -> Induced:
        """What the fields with these weights induce. The first two parts are in the real columns."""
        combinations = self.tables.combinations
        screened = np.linalg.solve(self._system, times(combinations.T, weights))
        tangential, radial, extra = (times(part, screened) for part in (self._h, self._y, self._z))
        return Induced(times(combinations, tangential), times(combinations, radial), extra)
