"""Dense products that keep real factors real."""

import numpy as np


def weighted_gram(columns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """columnsᵀ diag(weights) columns, for real columns, by symmetric products at half the cost."""
    if np.iscomplexobj(weights):
        return weighted_gram(columns, weights.real) + 1j * weighted_gram(columns, weights.imag)

    def symmetric_product(rows: np.ndarray) -> np.ndarray:
        scaled = columns[rows]
        scaled *= np.sqrt(np.abs(weights[rows]))[:, None]
        return scaled.T @ scaled

    gram = symmetric_product(weights > 0)
    if (weights < 0).any():
        gram -= symmetric_product(weights < 0)
    return gram


def times(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """left @ right, without turning a real factor into a complex copy."""
    if np.iscomplexobj(left) == np.iscomplexobj(right):
        return left @ right
    if np.iscomplexobj(left):
        return times(right.T, left.T).T
    pairs = np.ascontiguousarray(right).reshape(len(right), -1).view(float)
    return (left @ pairs).view(complex).reshape(*left.shape[:-1], *right.shape[1:])


def plus_identity(matrix: np.ndarray) -> np.ndarray:
    """In place."""
    matrix[np.diag_indices_from(matrix)] += 1
    return matrix
