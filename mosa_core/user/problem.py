"""A problem from a user's function."""

import hashlib
import pickle
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache, cached_property, update_wrapper
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.errors import EvaluationError, InputError
from mosa_core.model import in_full
from mosa_core.model.lumping import check_lumping
from mosa_core.model.problem import Functions, Problem
from mosa_core.spaces import Space
from mosa_core.spaces.blocks import Blocks
from mosa_core.spaces.checks import check_space
from mosa_core.spaces.space import solution_text
from mosa_core.user import closure, kernels, probes
from mosa_core.user.interpreter import CALLBACK, Definition, Interpreter
from mosa_core.user.jit import attempt
from mosa_core.user.machine import compile_problem
from mosa_core.user.source import Program

Recipe = Callable[[], tuple["FunctionProblem", Program | None]]
"""Plain data that makes a problem again, in any process."""


class _Live:
    """What belongs to one process: the functions, their machine code, and their modules."""

    def __init__(self, definition: Definition, signs: np.ndarray, compile: bool) -> None:
        self.definition = definition
        self.interpreter = Interpreter(definition, signs)
        self.machine, self.reason = (
            attempt(lambda: compile_problem(definition, signs)) if compile else (None, "")
        )
        self.failed = np.zeros(1, dtype=np.int64)
        self.program: Program | None = None

    def run_in(self, program: Program | None, remake: Callable[[], "_Live"]) -> None:
        """Run the functions in their file's program, and in a new one if its data is edited."""
        self.program = program
        if program is None or program.watch is None:
            return
        own, copied = self.definition, cache(remake)

        def pinned(role: str) -> Any:
            def call(*arguments: Any) -> Any:
                if self.program is program:
                    # The check comes after the call, since the edit may come during it.
                    try:
                        answer = getattr(own, role)(*arguments)
                        if not program.stale():
                            return answer
                    except Exception:
                        if not program.stale():
                            raise
                    self.program = copied().program
                with self.active():
                    return getattr(copied().definition, role)(*arguments)

            return getattr(own, role) and update_wrapper(call, getattr(own, role), (), ())

        self.definition = Definition(own.space, *map(pinned, Definition._fields[1:]))
        self.interpreter.definition = self.definition

    def active(self) -> AbstractContextManager[None]:
        return self.program.active() if self.program else nullcontext()


class FunctionProblem(Problem):
    """`objectives(x)` on any `Space`: a number for each objective.

    >>> from mosa_core import Bits
    >>> FunctionProblem(Bits(12), lambda x: (x.sum(), x[::2].sum()), maximize=(True, False))
    <function: size 12, 2 objectives>

    `x` is a read-only int64 array; float64 on a real `Grid`; a tuple on a `Product`. Objectives are
    minimised unless `maximize` says otherwise, by a flag for each or by their `names`. A move to a
    state that is not `feasible(x)` is refused. X_0 is `start`, or else uniform on the feasible
    states.

    `change` saves a full evaluation at each step by giving F(after) − F(before):
    `change(x, i)` for flipping bit i; `change(x, i, j)` for swapping or reversing places i < j, or
    inserting the entry at place i at place j; `change(x, i, value)` for setting a coordinate; and
    `change(x, move)`, with the move's number, on other spaces. Under `flip_swap`, i = j is a flip.
    `change` serves the moves of `space` alone, so `with_moves` evaluates in full.

    `blocks` declares, on `Bits`, that F and `feasible` depend only on the number of ones in each
    block. It lists the lengths of consecutive blocks, or the places in each. The exact law and the
    exact front then reach thousands of bits. The claim is tested, and a false one is refused.

    The functions must be deterministic. They are compiled, with the arrays and functions that they
    use as these are now, unless numba cannot or `compile` is False; `notes` says which.
    """

    name = "function"
    _blocks: Blocks | None = None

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
    ) -> None:
        if not isinstance(space, Space):
            raise InputError(
                f"the space must be a Space, such as a Bits, a Permutation or a Grid, "
                f"not {space!r:.80}"
            )
        check_space(space, closure.has_users_code)
        functions = {"objectives": objectives, "feasible": feasible, "change": change}
        for what, given in functions.items():
            if not callable(given) and (given is not None or what == "objectives"):
                raise InputError(f"{what} must be a function of x, not {given!r:.80}")
        plain: Any = [getattr(each, "py_func", each) for each in functions.values()]
        definition = Definition(space, *plain)
        self._identity = closure.digest([*plain, space] if closure.has_users_code(space) else plain)
        self._recipe: Recipe | None = None
        self._shipped = b""

        origin = None if start is None else space.encode(start)
        self._probes = probes.probe(definition, origin)
        rows = probes.sample_values(definition, self._probes)
        columns = list(zip(*rows, strict=True))
        names = _names(names)
        super().__init__(
            space,
            [_scale(column) for column in columns],
            integer=[all(isinstance(v, Integral | np.bool_) for v in each) for each in columns],
            maximize=_flags(maximize, names or [f"f{s + 1}" for s in range(len(columns))]),
            names=names,
            start=origin,
        )
        self.drifts = True  # the probes cannot prove that every value is whole
        self.constrained = feasible is not None
        self.functions = kernels.INCREMENTAL if change else kernels.IN_FULL  # type: ignore[misc]
        self._compare(definition, self._probes[:2], "a moment ago; it must be deterministic")
        moves = probes.check_change(definition, self._probes, self.objective_spec.magnitude)

        self._live = live = _Live(definition, self.signs, compile)
        for each in self._probes:
            live.interpreter.remember(*each)
        self.costly = live.machine is None
        if self.costly:
            why = f", because {live.reason}" if compile else ""
            self.notes += (f"The objective function runs as plain Python{why}.",)
        else:
            whole = [(x, x, kernels.WHOLE, 0, values) for x, values in self._probes]
            self._compare_machine(live, [*whole, *moves])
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
        """The functions that were given as `objectives`, `feasible` and `change`."""
        return self._live.definition[1:]

    def verify(self) -> None:
        """Refuse to go on if the function has changed, say with an array that it reads."""
        with self._live.active():
            advice = "when the problem was made; make the problem again"
            self._compare(self._live.definition, self._probes, advice)

    def evaluate(self, x: ArrayLike) -> np.ndarray | None:
        """F(x) in the user's sign, or None if infeasible. `x` is as the function sees it."""
        return super().evaluate(self.space.encode(x))

    def numbers(self) -> Sequence[Any]:
        declared = [self._blocks.block] if self._blocks else []
        return self._identity, self.start, *self._probed(), *declared

    def lumping(self) -> Blocks | None:
        return self._blocks

    @cached_property
    def landscape(self) -> str:
        """From F alone, so that the chains are the same however the function is written or run."""
        feasible, values = self._probed()
        unit = (values / (np.abs(values).max(initial=0) or 1) + 0.0).astype("<f4")
        start = None if self.start is None else self.start.tolist()
        text = f"{self.space.identity} {self.maximize} {start} {feasible}"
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
            failed=live.failed,
            shape=np.array(space.shape, dtype=np.int64),
            needs_neighbour=self.constrained or space.name_move() is None,
        )

    def new_memo(self) -> np.ndarray:
        return in_full.new_memo(self.objectives, self.size)

    def _invoke(self, bound: Any, *arguments: Any) -> Any:
        with self._live.active():
            return super()._invoke(bound, *arguments)

    def check(self) -> None:
        live = self._live
        if live.failed[0]:
            error, live.interpreter.error, live.failed[0] = live.interpreter.error, None, 0
            # Only a signal can end the callback before it is able to catch anything.
            raise error or KeyboardInterrupt

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if (live := state.pop("_live", None)) and not self._recipe and not self._shipped:
            state["_shipped"] = closure.by_value(tuple(live.definition[1:]), "the problem")
        state["_probes"] = [probes.Probe(x, f and list(map(float, f))) for x, f in self._probes]
        if closure.has_users_code(self.space):  # a worker could not import its class
            state["space"] = closure.by_value(self.space, "the space")
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if isinstance(state["space"], bytes):
            state = {**state, "space": pickle.loads(state["space"])}
        super().__setstate__(state)

    @cached_property
    def _live(self) -> _Live:
        """After unpickling, made at first use, so that a fault fails a cell and not a worker."""
        return self._remake()

    def _remake(self) -> _Live:
        if self._recipe:
            remade, program = self._recipe()
            live = remade._live
            live.run_in(program, self._remake)
            again = remade._probes if remade.signs.tolist() == self.signs.tolist() else []
        else:
            definition = Definition(self.space, *pickle.loads(self._shipped))
            live = _Live(definition, self.signs, not self.costly)
            again = probes.probe(definition, self.start)
        if len(again) != len(self._probes) or any(
            not np.array_equal(a.state, b.state)
            or probes.differ(a.values, b.values, self.objective_spec.magnitude)
            for a, b in zip(again, self._probes, strict=True)
        ):
            raise EvaluationError(
                "the function gives other values here than where the problem was made: seed any "
                "random numbers that define it, and list the files that it reads in problem.data"
            )
        return live

    def _probed(self) -> tuple[list[bool], np.ndarray]:
        rows = [each.values for each in self._probes if each.values is not None]
        return [each.values is not None for each in self._probes], np.array(rows, float)

    def _compare(self, definition: Definition, some: list[probes.Probe], when: str) -> None:
        for x, before in some:
            now = definition.values(x) if definition.allows(x) else None
            if probes.differ(before, now, self.objective_spec.magnitude):
                raise EvaluationError(
                    f"at x = {solution_text(definition.seen(x))} the function gives "
                    f"{probes.values_text(now)}, but gave {probes.values_text(before)} {when}"
                )

    def _compare_machine(self, live: _Live, calls: Sequence[Any]) -> None:
        machine = CALLBACK(live.machine.address)  # type: ignore[union-attr]
        for x, y, i, j, plain in calls:
            out = np.full(self.objectives, np.nan)
            machine(x.ctypes.data, y.ctypes.data, i, j, out.ctypes.data)
            fast = None if out[0] == np.inf else (self.signs * out).tolist()
            if not np.isnan(out[0]) and probes.differ(plain, fast, self.objective_spec.magnitude):
                raise EvaluationError(
                    f"at x = {solution_text(live.definition.seen(x))} the function gives "
                    f"{probes.values_text(fast)} compiled, but {probes.values_text(plain)} in "
                    "plain Python. Compiled integers overflow at 2^63; compile=False keeps to "
                    "plain Python"
                )


def _scale(column: Sequence[Any]) -> float:
    """An objective's typical size. It is not the largest, which may be a penalty."""
    sizes = [abs(float(value)) for value in column if value]
    return float(np.quantile(sizes, 0.25, method="higher")) if sizes else 0.0


def _names(names: Sequence[str] | None) -> list[str] | None:
    if names is None:
        return None
    listed = [names] if isinstance(names, str) else list(names)
    if not all(isinstance(name, str) and name for name in listed) or len(set(listed)) < len(listed):
        raise InputError(f"names must be distinct strings, not {names!r:.80}")
    return listed


def _flags(maximize: Any, names: list[str]) -> bool | list[bool]:
    if isinstance(maximize, bool | np.bool_):
        return bool(maximize)
    given = list(maximize) if isinstance(maximize, list | tuple | np.ndarray) else [maximize]
    if all(isinstance(each, str) and each in names for each in given):
        return [name in given for name in names]
    if not all(each in (True, False) for each in given):
        raise InputError(
            f"maximize takes True or False for each objective, or some of {', '.join(names)}; "
            f"not {maximize!r:.80}"
        )
    return [bool(each) for each in given]
