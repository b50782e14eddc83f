"""When a batch's chains got where: the records from which their run times come."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mosa_core.jit.snapshot import Arrays, flatten, part

STOPS = ("pareto", "sigma", "found", "covered")
"""The targets at which a chain can be ended, in the order of the columns of `Timing.times`."""


class Finds(NamedTuple):
    """Points that entered the chains' elite sets."""

    points: np.ndarray
    chains: np.ndarray
    """Counted from the batch's first."""
    steps: np.ndarray


@dataclass(frozen=True)
class Timing:
    """Every step is a value of k, where X_0 is k = 0."""

    ends: np.ndarray
    """[chain]: the step at which `stop` ended it, or −1."""
    arrivals: np.ndarray
    """[row of the batch's history]: the step at which that point entered its elite set."""
    times: np.ndarray | None = None
    """[chain, target]: the first step there, or −1. None unless the chains knew the front."""
    front: bytes = b""
    """The `digest` of that front."""
    finds: Finds | None = None
    """Where history was dropped: those of its rows that may yet be on a reference front."""

    def knew(self, front: np.ndarray) -> bool:
        """Whether `times` are the times to this front."""
        return self.times is not None and self.front == digest(front)

    def to_arrays(self) -> Arrays:
        arrays = {"ends": self.ends, "arrivals": self.arrivals}
        if self.times is not None:
            arrays |= {"times": self.times, "front": np.frombuffer(self.front, np.uint8)}
        return arrays if self.finds is None else arrays | flatten(self.finds, "finds.")

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Timing":
        finds = part("finds", arrays)
        return cls(
            ends=arrays["ends"],
            arrivals=arrays["arrivals"],
            times=arrays.get("times"),
            front=arrays["front"].tobytes() if "front" in arrays else b"",
            finds=Finds(**finds) if finds else None,
        )


def digest(front: np.ndarray) -> bytes:
    """Equal for the same points, in any order."""
    ordered = front[np.lexsort(front.T[::-1])] + 0.0
    return hashlib.sha256(ordered.astype("<f8").tobytes()).digest()
