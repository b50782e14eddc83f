"""P* among all the states of a graph."""

import numpy as np

from mosa_core.model.ties import margins


def in_pareto_set(values: np.ndarray, exact_up_to: np.ndarray) -> np.ndarray:
    """Whether no row dominates each row."""
    import moocore

    levels = values.copy()
    exact = ((values == np.rint(values)) & (np.abs(values) <= exact_up_to)).all(axis=0)
    for s in np.flatnonzero(~exact):  # values that tie get one level
        distinct, places = np.unique(values[:, s], return_inverse=True)
        rises = np.diff(distinct, prepend=distinct[0]) > margins(distinct, exact_up_to[s])
        levels[:, s] = np.cumsum(rises)[places]
    if levels.shape[1] == 1:
        return levels[:, 0] == levels.min()
    return np.array(moocore.is_nondominated(levels, keep_weakly=True), bool)
