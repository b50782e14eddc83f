"""The chain's kernel for the driver: step by step while it moves, and skipping once it is cold."""

from types import MappingProxyType

import numpy as np

from mosa_core.algorithms.saa.cold import skip
from mosa_core.algorithms.saa.state import (
    ACCEPTED,
    BLOCK,
    COLD,
    COUNTERS,
    DETAIL,
    EFFORT,
    JOURNAL,
    MOVED,
    WAIT,
    Chain,
    K,
    Parameters,
)
from mosa_core.algorithms.saa.walk import walk
from mosa_core.elite import Store, add, room, watch
from mosa_core.elite.journal import settle
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.streams import branch, key_of
from mosa_core.model.hooks import FOLDED, M, prepare
from mosa_core.model.problem import Model, draw_start
from mosa_core.runs.driver import FULL, PAUSED, Driver, copy_keys


@compiled
def run(model: Model, parameters: Parameters, chain: Chain, store: Store, until: int) -> int:
    """Go towards `until`: while the chain stays warm or, if it is cold, by a block of proposals."""
    if room(store) == 0:
        return FULL
    if chain.counts[COLD]:
        skip(model, parameters, chain, store, parameters.elite, until)
    else:
        _step(model, parameters, chain, store, until)
    return PAUSED


@compiled
def _step(model: Model, parameters: Parameters, chain: Chain, store: Store, until: int) -> None:
    """It is a function of its own so that the driver's variables take none of its registers."""
    counts = chain.counts
    while counts[K] < until and not counts[COLD] and room(store):
        k = counts[K]
        stop = min(until, (k // BLOCK + 1) * BLOCK, k + room(store))
        walk(model, parameters, chain, store, parameters.elite, stop)
        stop = counts[K]
        counts[EFFORT] += stop - k
        if not FOLDED:
            watch(model, store, chain.x, chain.f, stop)
        # Skipping starts only at multiples of BLOCK, so that a pause cannot change when it starts.
        if stop % BLOCK == 0 and stop - counts[MOVED] >= parameters.patience:
            counts[COLD], counts[WAIT] = 1, stop - counts[MOVED]
        if JOURNAL and chain.journal.used[0] > chain.x.size:
            settle(model, chain.journal, store)
    if JOURNAL:
        settle(model, chain.journal, store)


@inlined
def _start(
    model: Model, parameters: Parameters, chain: Chain, store: Store, keys: np.ndarray
) -> bool:
    """Draw X_0. The large arrays are left as they are: each is written before it is read."""
    copy_keys(chain, keys)
    for counter in range(COUNTERS):
        chain.counts[counter] = 0
    for s in range(M):
        chain.peaks[s] = 0.0
    # No step has the number 0, so that word of the stream is free.
    if not draw_start(model, chain.x, chain.f, branch(key_of(keys, DETAIL), np.int64(0))):
        return False
    prepare(model.data, chain.x, chain.memo)
    if parameters.elite:
        add(store, chain.f, chain.x)
    return True


@inlined
def _current(chain: Chain) -> tuple[np.ndarray, int]:
    return chain.x, chain.counts[ACCEPTED]


@inlined
def _work(chain: Chain) -> int:
    return chain.counts[EFFORT]


@inlined
def _skips(chain: Chain) -> bool:
    return chain.counts[COLD] != 0


@inlined
def _known_f(parameters: Parameters, chain: Chain) -> tuple[bool, np.ndarray]:
    return parameters.sums_exactly and not FOLDED, chain.f


class ChainDriver(Driver):
    """The driver, told that a cold chain makes many steps for little work."""

    start, current, work, skips, known_f = _start, _current, _work, _skips, _known_f

    @property
    def least_effort(self) -> int:  # type: ignore[override]
        """Each call ends by settling the journal, which can cost as much as thousands of steps."""
        return 4096 if self.state.journal.x.size and not self.problem.costly else 1

    released_fields = MappingProxyType({"survey": "bounds"})
