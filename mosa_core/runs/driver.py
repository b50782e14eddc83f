"""The one loop that takes a batch's chains through their checkpoints, for any compiled algorithm.

An algorithm supplies a kernel, `run(model, parameters, state, store, until) -> status`, which makes
steps up to number `until` and counts them in `state.counts[K]`. The loop starts each chain, calls
the kernel, and records what is due. It is compiled too, so a short chain never returns to Python.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from mosa_core.elite import Elite, Store, at_step
from mosa_core.elite.elite import SPARE
from mosa_core.elite.store import ENDED, SOUGHT
from mosa_core.errors import InputError
from mosa_core.jit.compiled import Compiled, Hook, Hooks, compiled, inlined
from mosa_core.jit.intrinsics import call_routine, fill_zeros
from mosa_core.jit.snapshot import Arrays, fill, flatten, renamed
from mosa_core.jit.streams import STREAMS, batch_keys, key_of
from mosa_core.model.problem import Model, Problem
from mosa_core.runs.recorder import CHECKPOINT, FINISHED, ROWS, Log, Recorder, look_at, record
from mosa_core.runs.search import Search

K, BEGUN, ACCEPTED, CURRENT, OWN = range(5)
"""Entries of `state.counts`: the steps made, 1 once X_0 is drawn, the proposals accepted, and the
row of `state.x` that is X_k. A kernel numbers its own from OWN. The loop itself reads only K."""
COUNTERS = 32

PAUSED, FULL, INFEASIBLE = range(3)
"""Why a kernel returned: it may be called again, the elite set needs room, or there is no X_0."""

START_WORK = 64
"""The work of starting a chain, in steps."""

run: Any = Hook("run")
start: Any = Hook("start")
current: Any = Hook("current")
work: Any = Hook("work")
skips: Any = Hook("skips")
known_f: Any = Hook("known_f")
STEPWISE: Any = Hook("STEPWISE")
_record = record.spliced()  # a call would copy its many arrays' headers at every checkpoint


@compiled
def _drive(
    model: Model, parameters: Any, state: Any, store: Store, log: Log, keys: np.ndarray, effort: int
) -> tuple[int, int]:
    """Run the log's chains until all are done or `effort` is spent. Returns (status, work)."""
    counts, cursor, spent = state.counts, log.cursor, 0
    while cursor[FINISHED] < len(keys):
        if cursor[CHECKPOINT] == log.ks.size:
            if not call_routine(log.finish, (log, store)):
                return FULL, spent
            continue
        if spent >= effort:
            break
        fresh, due = cursor[CHECKPOINT] == 0, log.ks[cursor[CHECKPOINT]]
        if fresh:
            if len(log.points) == cursor[ROWS]:  # X_0 must be recorded as soon as it is drawn
                return FULL, spent
            if not start(model, parameters, state, store, keys[cursor[FINISHED]]):
                return INFEASIBLE, spent
        if fresh or (counts[K] < due and not store.counts[ENDED]):
            until = due if skips(state) else min(due, counts[K] + effort - spent)
            if STEPWISE:
                until = min(due, counts[K] + 1)
                at_step(store, until)
            before = work(state)
            status = run(model, parameters, state, store, until)
            spent += work(state) - before + START_WORK * fresh
            if STEPWISE and store.counts[SOUGHT] and counts[K] == until:
                look_at(model, log, store, current(state)[0])
            if status != PAUSED and not store.counts[ENDED]:
                return status, spent
        if counts[K] == due or store.counts[ENDED]:
            x, accepted = current(state)
            known, f = known_f(parameters, state)
            if not _record(model, log, store, x, accepted, f if known else f[:0]):
                return FULL, spent
    return PAUSED, spent


@inlined
def copy_keys(state: Any, keys: np.ndarray) -> None:
    """Give a state the random streams of a chain."""
    for stream in range(STREAMS):
        state.keys[stream, 0], state.keys[stream, 1] = key_of(keys, stream)


@inlined
def _start_from_zeros(model: Model, parameters: Any, state: Any, store: Store, keys: Any) -> bool:
    fill_zeros(state)
    copy_keys(state, keys)
    return True


@inlined
def _no_current_state(state: Any) -> tuple[np.ndarray, int]:
    return state.counts[:0], state.counts[K]


@inlined
def _steps_made(state: Any) -> int:
    return state.counts[K]


@inlined
def _never(state: Any) -> bool:
    return False


@inlined
def _no_known_f(parameters: Any, state: Any) -> tuple[bool, np.ndarray]:
    return False, state.counts


class Driver(Search):
    """Runs `kernel(model, parameters, state, store, until) -> status` for each chain of a batch.

    `parameters` are constants, and are never saved. `state` is a NamedTuple of arrays with `counts`
    and `keys` among them; it is all that a pause keeps. `watched` are the rules and schedules that
    may hold a user's function, and `hooks` fill any of the kernel's own. For `dates_points`, see
    `Search`.

    A subclass may replace the five compiled functions below.
    """

    start: ClassVar[Compiled] = _start_from_zeros
    """`start(model, parameters, state, store, keys) -> feasible` resets `state` for a new chain."""
    current: ClassVar[Compiled] = _no_current_state
    """`current(state) -> (X_k, proposals accepted)`, for an algorithm with a single chain."""
    work: ClassVar[Compiled] = _steps_made
    """`work(state)` is the chain's work so far, in units of one ordinary step."""
    skips: ClassVar[Compiled] = _never
    """`skips(state)` says that the next call does a bounded work, however far off `until` is."""
    known_f: ClassVar[Compiled] = _no_known_f
    """`known_f(parameters, state)` gives whether F(X_k) is known exactly, and that F."""

    released_fields: ClassVar[Mapping[str, str]] = {}
    """Today's name for each field of `state` that a released snapshot calls otherwise."""

    def __init__(
        self,
        problem: Problem,
        elite: Elite,
        kernel: Compiled,
        parameters: Any,
        state: Any,
        watched: tuple[Any, ...] = (),
        hooks: Hooks | None = None,
        dates_points: bool = False,
    ) -> None:
        self.problem, self.elite, self.parameters, self.state = problem, elite, parameters, state
        replaceable = "start", "current", "work", "skips", "known_f"
        own = {name: getattr(self, name) for name in replaceable}
        self.dates_points = dates_points
        spliced = kernel.using(**hooks or {}).spliced()
        self._drive = _drive.using(run=spliced, STEPWISE=not dates_points, **own)
        self._watched = watched
        self._keys: np.ndarray | None = None

    @property
    def steps(self) -> int:
        return int(self.state.counts[K])

    def follow(self, recorder: Recorder, effort: int) -> int:
        if self._keys is None:
            if len(recorder.log.values) and self.current is _no_current_state:
                raise InputError(
                    "an algorithm with single_chain = True needs a driver that has `current`, "
                    "such as SingleChain"
                )
            self._keys = batch_keys(recorder.stream, recorder.chains)
        # A warm start fills the elite set before each chain, so the loop must end after this one.
        keys = self._keys[: recorder.chain + 1] if self.problem.warm_start else self._keys
        done, stalled = 0, False
        while True:
            self.reserve()
            arguments = self.parameters, self.state, self.elite.store, recorder.log, keys
            status, spent = self.problem.call(self._drive, *arguments, effort - done)
            done += spent
            for part in self._watched:
                part.check()
            if status == INFEASIBLE:
                raise self.problem.no_start()
            if status == PAUSED:
                return done
            recorder.reserve()
            if stalled and not spent:  # the kernel wants more room than large solutions are given
                self.elite.spare = min(2 * self.elite.spare, SPARE)
            stalled = not spent

    def reserve(self) -> None:
        """Make room for more elite points."""
        self.elite.reserve(1)

    def snapshot(self) -> Arrays:
        return flatten(self.state)

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        # A field that is newer than the snapshot keeps its first value.
        fill(self.state, flatten(self.state) | renamed(arrays, self.released_fields))
