"""Groups of different sizes, laid end to end in one array."""

import numpy as np


def firsts(sizes: np.ndarray) -> np.ndarray:
    """Where each group begins."""
    return np.asarray(np.cumsum(sizes) - sizes)


def spread(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each member's group, and its place in that group."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    return group, np.arange(len(group)) - firsts(sizes)[group]


def is_greatest(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Marks one member of each group: the first of those with its greatest value."""
    order = np.lexsort((-values, group))
    marks = np.zeros(len(values), dtype=bool)
    marks[order[np.unique(group[order], return_index=True)[1]]] = True
    return marks
