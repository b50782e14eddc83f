"""A problem from a user's function."""

import hashlib
import pickle
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.errors import EvaluationError
from mosa_core.model import hooks as hook
from mosa_core.model import in_full
from mosa_core.model.lumping import check_lumping
from mosa_core.model.problem import Functions, Problem
from mosa_core.spaces import Grid, Space
from mosa_core.spaces.blocks import Blocks
from mosa_core.spaces.space import solution_text
from mosa_core.user import arguments, closure, kernels, probes
from mosa_core.user.calls import Call, Listener
from mosa_core.user.definition import Counts, Definition
from mosa_core.user.interpreter import Units
from mosa_core.user.live import Live
from mosa_core.user.source import Program
from mosa_core.user.start import descend

Recipe = Callable[[], tuple["FunctionProblem", Program | None]]
"""Plain data that makes a problem again, in any process."""


class FunctionProblem(Problem):
    """`objectives(x)` on any `Space`: a number for each objective.

    >>> from mosa_core import Bits
    >>> FunctionProblem(Bits(12), lambda x: (x.sum(), x[::2].sum()), maximize=(True, False))
    <function: size 12, 2 objectives>

    `x` is a solution of the space, whose arrays are read-only. Objectives are minimised unless
    `maximize` says otherwise, by a flag for each or by their `names`.

    A state is feasible if every value of `constraints(x)` is ≤ 0, and `feasible(x)` is true.
    `constraints` may also be a count: so many of the last values of `objectives` are constraints.
    Their sizes guide the search for X_0, and let `front` cross infeasible states. X_0 is `start`,
    or else uniform on the feasible states if those are common. With `on_error="infeasible"`, a
    state at which a function raises, or returns NaN or infinity, is infeasible too.

    `tolerance` has a number for each objective, which is then rounded to a multiple of it. So
    values that round alike tie.

    `change` saves a full evaluation at each step by giving F(after) − F(before):
    `change(x, i)` for flipping bit i; `change(x, i, j)` for swapping or reversing places i < j, or
    inserting the entry at place i at place j; `change(x, i, value)` for setting a coordinate;
    `change(x, leaving, entering)` on a `Subset`; and `change(x, move)`,
    with the move's number, on other spaces. Under `flip_swap`, i = j is a flip.
    `change` serves the moves of `space` alone, so `with_moves` evaluates in full.

    `blocks` declares, on `Bits`, that F and `feasible` depend only on the number of ones in each
    block. It lists the lengths of consecutive blocks, or the places in each. The exact law and the
    exact front then reach thousands of bits. The claim is tested, and a false one is refused.

    The functions must be deterministic. They are compiled, with the arrays and functions that they
    use as these are now, unless numba cannot or `compile` is False; `notes` says which.
    """

    name = "function"
    shows_entries = True
    # Ids may hash an instance's attributes, so those newer than 0.1.0 are set only if used.
    _blocks: Blocks | None = None
    _tolerance: tuple[float, ...] = ()
    _scales: tuple[float, ...] = ()
    _may_fail = False
    _surveyed = False
    _released_probes: list[probes.Probe] | None = None
    """Those of release 0.1.0, where its id needs more than were made. Empty until asked for."""

    def __init__(
        self,
        space: Space,
        objectives: Callable[..., Any],
        *,
        maximize: bool | str | Sequence[bool] | Sequence[str] = False,
        names: Sequence[str] | None = None,
        feasible: Callable[..., Any] | None = None,
        start: ArrayLike | None = None,
        change: Callable[..., Any] | None = None,
        compile: bool = True,
        blocks: Iterable[int] | Iterable[Iterable[int]] | None = None,
        constraints: Callable[..., Any] | int | None = None,
        on_error: str = "raise",
        tolerance: ArrayLike | None = None,
    ) -> None:
        definition = arguments.definition(
            space, objectives, feasible, change, constraints, on_error
        )
        given = list(definition.given())
        self._identity = closure.digest([*given, space] if closure.has_users_code(space) else given)
        self._recipe: Recipe | None = None
        self._shipped = b""

        origin = None if start is None else space.encode(start)
        found = probes.first_look(definition, origin)
        columns = list(zip(*(call.values or () for call in found.samples), strict=True))
        names = arguments.names(names)
        super().__init__(
            space,
            [_scale(column) for column in columns],
            integer=[all(isinstance(v, Integral | np.bool_) for v in each) for each in columns],
            maximize=arguments.flags(maximize, names or [f"f{s + 1}" for s in range(len(columns))]),
            names=names,
            start=origin,
        )
        self._probes = found.probes
        self.drifts = True  # the probes cannot prove that every value is whole
        self.constrained = bool(feasible or definition.constraints or on_error != "raise")
        self.functions = kernels.INCREMENTAL if change else kernels.IN_FULL  # type: ignore[misc]
        if found.cut_short:
            self._released_probes = []
        if not probes.is_released(definition):
            self._surveyed, self._may_fail = True, on_error != "raise"
            self.measures_violation = bool(definition.constraints)
            self._scales = probes.constraint_scales(found.samples)
        if tolerance is not None:
            self._tolerance = arguments.tolerance(tolerance, self.objectives, definition)
            steps = ", ".join(f"{each:g}" for each in self._tolerance)
            self.notes += (f"The objectives are rounded to their tolerances: {steps}.",)
        answered = [each for each in self._probes if each.values or not self._surveyed]
        again = answered[: 1 if self._surveyed else 2]
        self._compare(definition, again, "a moment ago; it must be deterministic")
        moves = probes.check_change(definition, self._probes, self.objective_spec.magnitude)

        self._live = live = Live(definition, self._units, compile)
        for state, call in found.calls:
            live.interpreter.remember(state.tobytes(), call)
        self.costly = live.machine is None
        if self.costly:
            why = f", because {live.reason}" if compile else ""
            self.notes += (f"The objective function runs as plain Python{why}.",)
        else:
            live.check_machine(found.calls, moves, self.objective_spec.magnitude)
            self.notes += ("The objective function is compiled.",)
        if blocks is not None:
            self._blocks = Blocks(space, blocks)
            check_lumping(self, self._blocks)

    def came_from(self, recipe: Recipe, program: Program | None, identity: str) -> None:
        """Identify and pickle the problem by its file or name, and not by its functions."""
        self._recipe, self._identity = recipe, identity
        self._live.run_in(program, self._remake)
        vars(self).pop("fingerprint", None)

    @property
    def user_functions(self) -> tuple[Any, ...]:
        """What was given as `objectives`, `feasible` and `change`, and as any `constraints`."""
        return self._live.definition.given()[:4]

    def identify_as_released(
        self, objectives: Callable[..., Any], feasible: Callable[..., Any]
    ) -> None:
        """Take the id and the random streams of the same problem with this `feasible`."""
        self._identity, self._released_probes = closure.digest([objectives, feasible, None]), []
        found = probes.probe(self._live.definition, self.start, probes.ENOUGH_TRIES, self.ask)
        if any(each.values for each in found):  # then these are all the probes of that release
            vars(self)["landscape"] = self._landscape(found)

    @contextmanager
    def listening(self, listener: Listener) -> Iterator[None]:
        """Meanwhile, tell `listener` of each evaluation in plain Python."""
        live = self._live
        before = live.flags[kernels.INTERPRETED]
        live.interpreter.listeners.append(listener)
        live.flags[kernels.INTERPRETED] |= listener.hears_everything
        try:
            yield
        finally:
            live.interpreter.listeners.remove(listener)
            live.flags[kernels.INTERPRETED] = before

    def ask(self, state: np.ndarray) -> Call:
        """What the functions say of a state, unrounded. A kept answer costs no call."""
        with self._live.active():
            return self._live.interpreter.call(state)

    def forget(self, only_failures: bool = False) -> None:
        """Drop the answers that this process remembers, so that the functions are called again."""
        self._live.interpreter.forget(only_failures)

    def probed(self) -> list[tuple[list[int], list[float]]]:
        """The states at which it was tried when it was made, with their values, as plain data."""
        return [(x.tolist(), list(map(float, f))) for x, f in self._probes if f]

    def agrees_with(self, probed: Iterable[tuple[Sequence[int], Sequence[float]]]) -> bool:
        """Whether another's `probed` has this one's values, at the states that both have."""
        own = {tuple(x): f for x, f in self.probed()}
        return not any(self._differ(own.get(tuple(x), f), f) for x, f in probed)

    @property
    def may_fail(self) -> bool:
        """Whether `on_error` makes a state infeasible at which a function fails."""
        return self._may_fail

    @property
    def rounds(self) -> bool:
        """Whether it has a `tolerance`, so that F differs from what `objectives` returns."""
        return any(self._tolerance)

    def failures(self) -> tuple[int, str]:
        interpreter = self._live.interpreter
        return interpreter.failures, interpreter.last_failure

    def nearest_miss(self) -> str:
        if self._live.least[0] == np.inf:
            count, why = self.failures()
            return f". {count:,} evaluations failed, the last with: {why}" if count else ""
        x = self._live.closest
        over = [(c, float(value)) for c, value in enumerate(self.ask(x).constraints) if value > 0]
        failing = ", ".join(f"constraints[{c}] is {value:.6g}" for c, value in over[:12])
        failing += f", and {len(over) - 12:,} more are above 0" * (len(over) > 12)
        gridded = isinstance(self.space, Grid) and self.space.real
        return (
            ". The least violation, with each constraint divided by its usual size, was at "
            f"x = {solution_text(self._live.definition.seen(x))}, where {failing}"
            + ". Only a grid's points were tried: Real, or points=real, has those between"
            * gridded
        )

    def constants(self) -> dict[str, Any]:
        own = {hook.relaxed.name: kernels.relaxed}
        if self.measures_violation:
            own[hook.find_start.name] = descend.using(vary=self.space.variations())
        return own

    def verify(self) -> None:
        """Refuse to go on if the function has changed, say with an array that it reads."""
        with self._live.active():
            advice = "when the problem was made; make the problem again"
            some = [each for each in self._probes if each.values] or self._probes
            some = some[:1] if self._surveyed and self.costly else self._probes
            began = time.perf_counter()
            self._compare(self._live.definition, some, advice)
            self._live.seconds_a_call = (time.perf_counter() - began) / len(some)

    @property
    def seconds_a_call(self) -> float:
        """By the clock, when it was last verified."""
        return self._live.seconds_a_call

    def evaluate(self, x: ArrayLike) -> np.ndarray | None:
        """F(x) in the user's sign, or None if infeasible. `x` is as the function sees it."""
        return super().evaluate(self.space.encode(x))

    def numbers(self) -> Sequence[Any]:
        declared = [self._blocks.block] if self._blocks else []
        declared += [self._tolerance] * self.rounds  # type: ignore[list-item]
        return self._identity, self.start, *self._probed(self._probes_of_id()), *declared

    def lumping(self) -> Blocks | None:
        return self._blocks

    @cached_property
    def landscape(self) -> str:
        """From F alone, so that the chains are the same however the function is written or run."""
        return self._landscape(self._probes)

    def _landscape(self, some: list[probes.Probe]) -> str:
        feasible, values = self._probed(some)
        values = np.nan_to_num(values, posinf=0, neginf=0)  # a constraint may be infinite
        unit = (values / (np.abs(values).max(initial=0) or 1) + 0.0).astype("<f4")
        start = None if self.start is None else self.start.tolist()
        text = f"{self.space.identity} {self.maximize} {start} {feasible}"
        text += f" {self.origins.tolist()}" * bool(self.warm_start)
        return hashlib.sha256(text.encode() + unit.tobytes()).hexdigest()[:24]

    @property
    def evaluates_in_full(self) -> bool:  # type: ignore[override]
        return self.functions == kernels.IN_FULL

    @property
    def other_moves(self) -> Mapping[str, Functions]:  # type: ignore[override]
        """The user's `change` is for the space's own moves alone."""
        return dict.fromkeys(self.space.neighborhoods(), kernels.IN_FULL)

    def pack(self) -> kernels.Pointers:
        live, space = self._live, self.space
        return kernels.Pointers(
            first=(live.machine or live.interpreter).address,
            interpreter=live.interpreter.address,
            flags=live.flags,
            shape=np.array(space.shape, dtype=np.int64),
            needs_neighbour=self.constrained or space.name_move() is None,
            least=live.least,
            closest=live.closest,
            scratch=np.zeros((2, self.size), dtype=np.int64),
        )

    def new_memo(self) -> np.ndarray:
        return in_full.new_memo(self.objectives, self.size)

    def _invoke(self, bound: Any, *arguments: Any) -> Any:
        with self._live.active():
            return super()._invoke(bound, *arguments)

    def check(self) -> None:
        live = self._live
        if live.flags[kernels.FAILED]:
            error, live.interpreter.error, live.flags[kernels.FAILED] = (
                live.interpreter.error,
                None,
                0,
            )
            # Only a signal can end the callback before it is able to catch anything.
            raise error or KeyboardInterrupt

    def __getstate__(self) -> dict[str, Any]:
        self._probes_of_id()  # whoever unpickles it may need its id, and must not call the function
        state = super().__getstate__()
        if (live := state.pop("_live", None)) and not self._recipe and not self._shipped:
            state["_shipped"] = closure.by_value(live.definition.given(), "the problem")
        state["_probes"] = [probes.Probe(x, f and list(map(float, f))) for x, f in self._probes]
        if closure.has_users_code(self.space):  # a worker could not import its class
            state["space"] = closure.by_value(self.space, "the space")
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if isinstance(state["space"], bytes):
            state = {**state, "space": pickle.loads(state["space"])}
        super().__setstate__(state)

    @cached_property
    def _live(self) -> Live:
        """After unpickling, made at first use, so that a fault fails a cell and not a worker."""
        return self._remake()

    def _remake(self) -> Live:
        if self._recipe:
            remade, program = self._recipe()
            live = remade._live
            live.run_in(program, self._remake)
            again = remade._probes if remade.signs.tolist() == self.signs.tolist() else []
        else:
            definition = Definition(self.space, *pickle.loads(self._shipped))
            live = Live(definition, self._units, not self.costly)
            again = probes.first_look(definition, self.start).probes
        # Where calls may fail, so may other probes here, and then others are tried.
        if not (len(again) == len(self._probes) or (again and self._may_fail)) or any(
            not np.array_equal(a.state, b.state) or self._differ(a.values, b.values)
            for a, b in zip(again, self._probes, strict=False)
        ):
            raise EvaluationError(
                "the function gives other values here than where the problem was made: seed any "
                "random numbers that define it, and list the files that it reads in problem.data"
            )
        return live

    @property
    def _units(self) -> Units:
        tolerance = self._tolerance or (0.0,) * self.objectives
        return Units(tuple(self.signs.tolist()), tolerance, self._scales)

    def _probes_of_id(self) -> list[probes.Probe]:
        if self._released_probes == []:
            made = probes.probe(self._live.definition, self.start, call=self.ask)
            self._released_probes = [probes.Probe(x, f and list(map(float, f))) for x, f in made]
        return self._released_probes or self._probes

    def _probed(self, some: list[probes.Probe]) -> tuple[list[bool], np.ndarray]:
        # A call that may fail by chance must change neither an id nor a random stream.
        some = [] if self._may_fail else some
        rows = [each.values for each in some if each.values is not None]
        return [each.values is not None for each in some], np.array(rows, float)

    def _differ(self, a: Sequence[Any] | None, b: Sequence[Any] | None) -> bool:
        if self._may_fail and (a is None or b is None):
            return False
        return probes.differ(a, b, (*self.objective_spec.magnitude, *self._scales))

    def _compare(self, definition: Definition, some: list[probes.Probe], when: str) -> None:
        for x, before in some:
            now = probes.as_probe(x, definition.call(x, Counts(), anyway=True)).values
            if self._differ(before, now):
                raise EvaluationError(
                    f"at x = {solution_text(definition.seen(x))} the function gives "
                    f"{probes.values_text(now)}, but gave {probes.values_text(before)} {when}"
                )


def _scale(column: Sequence[Any]) -> float:
    """An objective's typical size. It is not the largest, which may be a penalty."""
    sizes = [abs(float(value)) for value in column if value]
    return float(np.quantile(sizes, 0.25, method="higher")) if sizes else 0.0
