"""A hash of an instance's numbers, taken a block at a time so that no large copy is made."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

BLOCK = 2**16
"""Numbers that are worked on together. Their temporaries stay in the processor's cache."""


class Computed(NamedTuple):
    """Stands for an array that is never held whole, and hashes as that array would."""

    shape: tuple[int, ...]
    largest: float
    """The largest absolute value."""
    blocks: Callable[[], Iterable[np.ndarray]]


def blocks(array: np.ndarray) -> Iterator[np.ndarray]:
    """An array's entries in order, as flat stretches."""
    flat = array.reshape(-1)
    return (flat[start : start + BLOCK] for start in range(0, flat.size, BLOCK))


def fingerprint(title: str, parts: Iterable[Any], scale_free: bool) -> str:
    """With `scale_free`, each array counts as a share of its largest value, to seven digits."""
    digest = hashlib.sha256(title.encode())
    for given in parts:
        part = _held(given) if isinstance(given, np.ndarray) else given
        if not isinstance(part, Computed):
            digest.update(repr(part).encode())
            continue
        digest.update(str(part.shape).encode())
        for block in part.blocks():
            values = block.astype("<f8") + 0.0  # −0.0 and 0.0 are one number
            if scale_free and part.largest:
                values = (values / part.largest).astype("<f4")
            digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest()[:24]


def _held(array: np.ndarray) -> Computed:
    largest = max(float(array.max()), -float(array.min())) if array.size else 0.0
    return Computed(array.shape, largest, lambda: blocks(array))
