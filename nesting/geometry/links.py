"""The groups that pairs link, directly or not: a graph's connected components."""

import numpy as np


def lowest_linked(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each number below `count`, the lowest of its group, where `first[i]` is linked with `second[i]`."""
    # Most jobs link nothing, and SciPy takes a while to load.
    if np.array_equal(first, second):
        return np.arange(count)
    from scipy.sparse import coo_array, csgraph

    links = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    _, group = csgraph.connected_components(links, directed=False)
    _, lowest = np.unique(group, return_index=True)
    return lowest[group]
