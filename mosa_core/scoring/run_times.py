"""The four run times, and their statistics over chains of which some may never get there.

This file imports no numba, since the report and MLflow's process read it too.
"""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np


class RunTime(NamedTuple):
    """The first step k at which a chain is at a target."""

    name: str
    """Its column in chains.parquet."""
    label: str
    of: Literal["state", "elite"]
    weighted: bool = False
    """Whether the weights define the target."""

    @property
    def columns(self) -> tuple[str, ...]:
        """Its columns in the summary."""
        return tuple(f"{self.name}_{each}" for each in ("reached", "mean", "se", "median", "ert"))

    @property
    def exact(self) -> str | None:
        """The column of its mean by the exact law, which knows X_k but not the elite set."""
        return f"{self.name}_exact" if self.of == "state" else None


RUN_TIMES = (
    RunTime("t_pareto", "steps to reach P*", "state"),
    RunTime("t_sigma", "steps to reach Σ_opt", "state", weighted=True),
    RunTime("t_found", "steps to find a point of the front", "elite"),
    RunTime("t_covered", "steps to cover the front", "elite"),
)


class RunTimeTally:
    """A cell's run times. It counts whole numbers, so batching cannot change even a last bit."""

    def __init__(self, steps: int) -> None:
        self._steps, self._chains = steps, 0
        self._counts: dict[str, Counter[int]] = {each.name: Counter() for each in RUN_TIMES}
        self.steps_made = 0
        self.unknown: set[str] = set()
        """The run times that some chain's records do not give."""
        self.cut_short: set[str] = set()
        """Those that some chain had not reached when `stop` ended it."""

    def add(self, times: Mapping[str, np.ndarray], ends: np.ndarray) -> None:
        """Take in each chain's `times`, infinite if it never got there, and its last step."""
        self._chains += len(ends)
        self.steps_made += sum(ends.tolist())
        self.unknown |= self._counts.keys() - times.keys()
        for name, values in times.items():
            arrived = np.isfinite(values)
            self._counts[name].update(values[arrived].astype(np.int64).tolist())
            if (ends[~arrived] < self._steps).any():
                self.cut_short.add(name)

    def figures(self) -> dict[str, float]:
        """The summary's columns that have a value."""
        figures: dict[str, float] = {}
        for each in RUN_TIMES:
            if self._chains and each.name not in self.unknown | self.cut_short:
                values = statistics(self._counts[each.name], self._chains, self._steps)
                figures |= {f"{each.name}_{name}": value for name, value in values.items()}
        return figures


def statistics(counts: Mapping[int, int], chains: int, steps: int) -> dict[str, float]:
    """From how many `chains` got there at each k. The others ran all their `steps` in vain.

    >>> statistics({10: 1, 30: 1}, chains=3, steps=100)
    {'reached': 0.6666666666666666, 'ert': 70.0, 'median': 30.0}
    """
    arrived, total = sum(counts.values()), sum(k * count for k, count in counts.items())
    values = {"reached": arrived / chains}
    if arrived:
        values["ert"] = (total + (chains - arrived) * steps) / arrived
    if 2 * arrived > chains:
        ks = sorted(counts)
        so_far = np.cumsum([counts[k] for k in ks])
        low, high = np.searchsorted(so_far, [(chains - 1) // 2, chains // 2], side="right")
        values["median"] = (ks[low] + ks[high]) / 2
    if arrived == chains:
        values["mean"] = total / chains
        if chains > 1:
            spread = chains * sum(k * k * count for k, count in counts.items()) - total**2
            values["se"] = math.sqrt(spread / (chains**2 * (chains - 1)))
    return values
