"""Two settings on a family of instances: one gain for each instance, and a test of their mean."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

LEVEL = 0.05
FEWEST_INSTANCES = 6
"""With fewer, even a win on every instance has p above `LEVEL`."""
_SUBSET_BITS = 14
_TIE = 1e-12


class MeanGain(NamedTuple):
    """The interval leaves out 0 exactly when p is at most `LEVEL`."""

    gain: float
    low: float
    high: float
    p: float


def gain(value: float | None, other: float | None, sign: int) -> float:
    """How much better `value` is than `other`, as a share of the larger: from −1 to 1.

    It has no unit, so instances count equally, and swapping the two only changes its sign. `sign`
    is −1 if less is better. None, such as a target that was never reached, loses to any number.

    >>> gain(3.0, 4.0, sign=-1), gain(400.0, 300.0, sign=-1), gain(None, 1e9, sign=-1)
    (0.25, -0.25, -1.0)
    """
    if value is None or other is None:
        return float(other is None) - float(value is None)
    difference = sign * (value - other)
    larger = max(abs(value), abs(other), abs(difference))
    return difference / larger if abs(difference) > _TIE * larger else 0.0


def mean_gain(gains: Sequence[float]) -> MeanGain:
    """Fisher's two-sided test by changes of sign, and the 95% interval that inverts it.

    If the two settings are alike on the family, each gain is as likely as its negative, and the
    test is then exact for any number of instances. Changing the signs of a subset lowers the sum
    exactly when that subset's mean is above 0, so these means give both p and the interval.
    """
    values, n = np.array(gains, dtype=float), len(gains)
    if n <= _SUBSET_BITS:
        subsets = (np.arange(1, 2**n)[:, None] >> np.arange(n)) & 1
    else:
        subsets = np.random.default_rng(0).integers(2, size=(2**_SUBSET_BITS - 1, n), dtype=np.int8)
        subsets = subsets[subsets.any(axis=1)]
    means = np.sort(np.einsum("ij,j->i", subsets, values) / subsets.sum(axis=1))
    means[np.abs(means) <= _TIE * np.abs(values).max()] = 0
    count = len(means) + 1  # The empty subset stands for the signs that were observed.
    p = min(1.0, 2 * (1 + min((means <= 0).sum(), (means >= 0).sum())) / count)
    tail = int(count * LEVEL / 2)
    low, high = (means[tail - 1], means[-tail]) if tail else (-1.0, 1.0)
    return MeanGain(float(values.mean()), float(low), float(high), float(p))
