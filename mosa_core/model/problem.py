"""A problem is a numbered neighbourhood: F in full, and its change under move m in [0, Θ)."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.errors import EvaluationError, Incompatible, InputError
from mosa_core.jit.compiled import Compiled, Hooks, compiled, inlined
from mosa_core.limits import MAX_OBJECTIVES, whole
from mosa_core.model import hooks as hook
from mosa_core.model import in_full
from mosa_core.model.fingerprint import fingerprint
from mosa_core.model.hooks import evaluate, shift, update
from mosa_core.model.naming import Naming, hashing
from mosa_core.model.objectives import ObjectiveSpec
from mosa_core.model.start import (
    DRAWN_STATES,
    GIVEN_POINTS,
    GUIDED_DRAWS,
    START_ATTEMPTS,
    WarmStart,
    draw_feasible,
)
from mosa_core.model.start import draw_start as draw_start
from mosa_core.spaces import Space
from mosa_core.spaces.blocks import Blocks


class Model(NamedTuple):
    """A problem as the kernels see it."""

    data: Any
    shape: np.ndarray
    origin: np.ndarray
    """The states that X_0 is drawn from, in a row; empty if it is uniform on the feasible ones."""
    tolerance: np.ndarray
    exact_up_to: np.ndarray
    """As in `ObjectiveSpec`."""
    moves: int
    attempts: int
    proposals: np.ndarray
    """Running totals, which `count_proposals` adds to: those evaluated, and those infeasible."""
    draws: int
    """How many of the `attempts` to find X_0 are uniform draws."""
    start_calls: np.ndarray
    """[0] is the number of evaluations that the last search for X_0 made."""


@inlined
def no_memo(data: Any, x: np.ndarray, memo: np.ndarray) -> None:
    """`prepare` for a problem that keeps nothing."""


@inlined
def no_update(data: Any, x: np.ndarray, memo: np.ndarray, move: int) -> None:
    """`update` for a problem that keeps nothing."""


class Functions(NamedTuple):
    """A problem's compiled functions. `hooks.py` gives their signatures."""

    evaluate: Compiled
    change: Compiled
    prepare: Compiled = no_memo
    update: Compiled = no_update


class Problem(ABC):
    """A finite multiobjective problem.

    A subclass gives `functions`, the `pack` of arrays that they read, and the `numbers` that
    define the instance. `magnitude` bounds |f_s| over S.
    """

    name: ClassVar[str]
    functions: ClassVar[Functions]
    other_moves: ClassVar[Mapping[str, Functions]] = MappingProxyType({})
    """`functions` for other neighbourhoods of its space, on the same `data` and `memo`. Under one
    that is not listed, each proposal is evaluated in full."""

    costly = False
    """Whether F is interpreted Python, so that evaluations must be spent with care."""
    closed_form = False
    """Whether `known_front` is a formula, and so better than enumeration at any size."""
    whole_changes = False
    """Whether `change` works in integers on an integer instance, and can fill an int64 `delta`."""
    constrained = True
    """Whether some states of the space may be infeasible."""
    measures_violation = False
    """Whether the hook `relaxed` says how far an infeasible state is from the feasible ones."""
    warm_start: WarmStart | None = None
    """Set by `starting_from`."""
    evaluates_in_full = False
    """Whether `change` is no cheaper than `evaluate`, so that any change to x costs the same."""
    memo_is_constant = False
    """Whether `memo` is the same at every state, so that many solutions can share one."""
    cancels = False
    """Whether F sums terms of both signs, which `ties.rounded_sum` then keeps track of."""
    sums_its_terms = False
    """Whether F is a plain sum, of which `change` gives the terms that come and go."""
    naming: Naming | None = None
    """What tables call the entries of a state, in place of the space's own `columns`."""
    shows_entries = False
    """Whether a study's front files give a solution columns even if its entries have no names."""

    def __init__(
        self,
        space: Space,
        magnitude: ArrayLike,
        *,
        integer: bool | Sequence[bool],
        maximize: bool | Sequence[bool] = False,
        names: Sequence[str] | None = None,
        start: np.ndarray | None = None,
    ) -> None:
        bound = np.asarray(magnitude, dtype=np.float64)
        self.objectives = whole("the number of objectives", bound.size, 1, MAX_OBJECTIVES)
        if not np.isfinite(bound).all() or bound.max() > 1e300:
            raise InputError("the objectives are too large to add up: divide them by a constant")
        flags = [maximize] * bound.size if isinstance(maximize, bool) else list(maximize)
        labels = [f"f{s + 1}" for s in range(bound.size)] if names is None else list(names)
        for what, given in (("maximize", flags), ("names", labels)):
            if len(given) != bound.size:
                raise InputError(f"{what} has {len(given)} entries for {bound.size} objectives")
        self.space = space
        self.start = start
        integers = tuple(np.broadcast_to(integer, bound.size).tolist())
        self.objective_spec = ObjectiveSpec(
            tuple(labels), tuple(map(bool, flags)), tuple(bound.tolist()), integers
        )
        self.size = space.size
        self.moves = space.moves
        self.maximize = self.objective_spec.maximize
        self.objective_names = self.objective_spec.names
        self.signs = self.objective_spec.signs
        self.tolerance = self.objective_spec.tolerance
        self.integer = not self.tolerance.any()
        self.drifts = not self.integer
        self.notes: tuple[str, ...] = ()
        if self.tolerance[np.array(integers)].any():
            self.notes = (
                "Objectives may reach past 2^52. Such values are treated as real ones, which tie "
                "within 1e-12 of their own size.",
            )

    @abstractmethod
    def numbers(self) -> Sequence[Any]:
        """Everything that sets this instance apart from others of its class."""

    @abstractmethod
    def pack(self) -> Any:
        """The `data` of the compiled functions. It is built once in each process."""

    def new_memo(self) -> np.ndarray:
        """Zeros, with room for what `prepare` and `update` keep."""
        return np.zeros(2, dtype=np.int64)

    def constants(self) -> dict[str, Any]:
        """Values for any hooks of the problem's own. Each new set of them compiles anew."""
        return {}

    def known_front(self) -> tuple[np.ndarray, Sequence[int] | None] | None:
        """The front (minimised) and the states on each point, if no enumeration is needed."""
        return None

    def lumping(self) -> Blocks | None:
        """Classes of states on which F and feasibility are constant. The exact law runs on them."""
        return None

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Bounds on each minimised objective, to recognise another instance's front."""
        return np.full(self.objectives, -np.inf), np.full(self.objectives, np.inf)

    def summed(self, weights: np.ndarray) -> "Problem | None":
        """A copy whose `change` gives (ΔE, 0, …), if that is exact and cheaper."""
        return None

    def with_moves(self, name: str | None) -> "Problem":
        """The same instance under one of its space's `neighborhoods`; None gives its own moves.

        The automatic temperatures stay those of its own moves.

        >>> from mosa_core.problems.lotz import Lotz
        >>> Lotz(10).with_moves("swap").moves
        45
        """
        if name is None:
            return self
        names = self.space.neighborhoods()
        if name not in names:
            choice = f"the neighborhoods {', '.join(names)}" if names else "no choice of moves"
            raise Incompatible(f"{self.space!r:.60} has {choice}, so it cannot take {name!r:.80}")
        if name == names[0]:
            return self
        made = vars(self).setdefault("_with_moves", {})
        if name not in made:
            made[name] = WithMoves(self, name)
        return made[name]

    def starting_from(self, states: ArrayLike, points: np.ndarray | None = None) -> "Problem":
        """The same problem, with these states in every elite set from k = 0, and X_0 one of them.

        They are evaluated now, unless their `points` are given, minimised. Infeasible ones are
        dropped, or if all are, guide the search for X_0 where the problem `measures_violation`.
        """
        rows, calls = np.array([self.space.checked(x) for x in np.asarray(states)]), 0
        if not len(rows):
            raise InputError("a warm start needs at least one solution")
        if points is None:
            rows = rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
            points, calls = np.empty((len(rows), self.objectives)), len(rows)
            feasible = [self.call(_evaluate, x, f) for x, f in zip(rows, points, strict=True)]
            if not (any(feasible) or self.measures_violation):
                raise EvaluationError(f"the start {self.format_solution(rows[0])} is not feasible")
            rows, points = rows[feasible] if any(feasible) else rows, points[feasible]
        made = object.__new__(type(self))
        derived = ("model", "hooks", "_with_moves", "fingerprint", "landscape")
        vars(made).update({name: each for name, each in vars(self).items() if name not in derived})
        made.warm_start = WarmStart(rows, points + 0.0, calls)
        made.notes += (
            f"Every chain starts with {len(points):,} given solutions in its elite set, so its "
            f"{GIVEN_POINTS}.",
        ) * bool(len(points))
        return made

    @property
    def origins(self) -> np.ndarray:
        """The states that X_0 is drawn from. With none, it is uniform on the feasible states."""
        given = self.start if self.warm_start is None else self.warm_start.states
        return np.array([] if given is None else given, dtype=np.int64).reshape(-1, self.size)

    def failures(self) -> tuple[int, str]:
        """How many evaluations have failed and been taken as infeasible, and why the last did."""
        return 0, ""

    def nearest_miss(self) -> str:
        """A sentence on the state that came nearest to being feasible, if that is known."""
        return ""

    def verify(self) -> None:  # noqa: B027
        """Raise an error if a user's function no longer gives the values that it first gave."""

    def check(self) -> None:  # noqa: B027
        """Raise the error, if any, that a user's function met during the last kernel call."""

    @property
    def yardstick(self) -> ObjectiveSpec:
        """Release 0.1.0's name for `objective_spec`."""
        return self.objective_spec

    @property
    def space_size(self) -> int:
        """The number of states, the infeasible ones included."""
        return self.space.states

    @property
    def feasible_states(self) -> int | None:
        """The size of S, if it is known without enumeration."""
        return None if self.constrained else self.space_size

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the instance's numbers, whatever file or generator they came from."""
        return self._hash(scale_free=False)

    @cached_property
    def landscape(self) -> str:
        """Like `fingerprint`, but ignoring units: a rescaled instance has the same chains."""
        return self._hash(scale_free=True)

    def _hash(self, scale_free: bool) -> str:
        parts = (*self.numbers(), *[self.origins.tolist()] * bool(self.warm_start))
        return fingerprint(f"{self.name} {self.space.identity} {self.maximize}", parts, scale_free)

    @cached_property
    def hooks(self) -> Hooks:
        """The value of each name in `mosa_core.model.hooks`."""
        constants = {
            hook.M.name: self.objectives,
            hook.DRIFTS.name: self.drifts,
            hook.CANCELS.name: self.drifts and self.cancels,
            hook.FOLDED.name: False,
            hook.relaxed.name: _strict,
            hook.find_start.name: draw_feasible,
            **self.constants(),
        }
        return {**constants, **self.functions._asdict(), **self.space.hooks()}

    @cached_property
    def model(self) -> Model:
        """The first argument of every kernel."""
        draws = attempts = START_ATTEMPTS // 100 if self.costly else START_ATTEMPTS
        if self.measures_violation:
            draws = draws if self.space_size <= DRAWN_STATES else GUIDED_DRAWS
            attempts += draws
        shape = np.array(self.space.shape, dtype=np.int64)
        ties = self.tolerance.copy(), self.objective_spec.exact_up_to
        totals, calls = np.zeros(2, dtype=np.int64), np.zeros(1, dtype=np.int64)
        origin = self.origins.ravel()
        return Model(self.pack(), shape, origin, *ties, self.moves, attempts, totals, draws, calls)

    def call(self, kernel: Compiled, *arguments: Any) -> Any:
        """Run `kernel(model, *arguments)`, compiled for this problem."""
        return self._invoke(kernel.bind(self.hooks), self.model, *arguments)

    def _invoke(self, bound: Any, *arguments: Any) -> Any:
        result = bound(*arguments)
        self.check()
        return result

    def evaluate(self, x: ArrayLike) -> np.ndarray | None:
        """F(x) in the user's sign, or None if `x` is infeasible."""
        f = np.empty(self.objectives)
        feasible = self.call(_evaluate, self.space.checked(x), f)
        return self.signs * f + 0.0 if feasible else None

    def format_solution(self, x: ArrayLike) -> str:
        """The entries of `x` between spaces, as the front files hold them."""
        return self.space.format(np.asarray(x))

    def columns(self, states: ArrayLike) -> dict[str, np.ndarray]:
        """Rows of states as a column for each variable, by its name."""
        rows = np.asarray(states, dtype=np.int64).reshape(-1, self.size)
        return (self.with_moves(None).naming or self.space).columns(rows)

    def from_columns(self, row: Sequence[Any]) -> np.ndarray:
        """The state that has these values in its `columns`."""
        return (self.with_moves(None).naming or self.space).from_columns(row)

    def no_start(self) -> EvaluationError:
        """The error for a failed search of X_0."""
        if len(self.origins) and not self.measures_violation:
            start = self.format_solution(self.origins[0])
            return EvaluationError(f"the start {start} is not feasible")
        made = int(self.model.start_calls[0])
        how = "evaluations" if self.measures_violation else "uniform draws"
        more = "raise `steps`, " * (made < self.model.attempts)
        return EvaluationError(
            f"no feasible state was found in {made:,} {how}: check the constraints, {more}"
            f"or give a feasible start{self.nearest_miss()}"
        )

    def __getstate__(self) -> dict[str, Any]:
        # The id of a function that refers to a problem hashes this state, so its names are fixed.
        return {
            "yardstick" if key == "objective_spec" else key: value
            for key, value in vars(self).items()
            if key not in ("model", "hooks", "_with_moves")
            if not (key == "naming" and hashing.get())
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "yardstick" in state:
            self.objective_spec = vars(self).pop("yardstick")

    def __repr__(self) -> str:
        return f"<{self.name}: size {self.size}, {self.objectives} objectives>"


class WithMoves(Problem):
    """What `Problem.with_moves` returns. All that does not concern moves is the problem's own."""

    def __init__(self, own: Problem, neighborhood: str) -> None:
        self._own, self.neighborhood = own, neighborhood
        self.space = own.space.with_moves(neighborhood)
        self.moves = self.space.moves
        flags = ("costly", "closed_form", "constrained", "measures_violation", "cancels")
        for flag in (*flags, "sums_its_terms", "warm_start"):
            setattr(self, flag, getattr(own, flag))
        given = own.other_moves.get(neighborhood)
        # A subclass with an F of its own cannot use the changes that it inherits.
        self._listed = given is not None and given.evaluate is own.functions.evaluate
        self.functions = (  # type: ignore[misc]
            given
            if given and self._listed
            else Functions(
                in_full.on_shaped(own.functions.evaluate),
                in_full.change,
                in_full.prepare,
                in_full.update,
            )
        )
        self.memo_is_constant = self._listed and own.memo_is_constant
        self.whole_changes = self._listed and own.whole_changes
        self.evaluates_in_full = not self._listed or own.evaluates_in_full

    def __getattr__(self, name: str) -> Any:
        return getattr(self._own, name)

    def with_moves(self, name: str | None) -> Problem:
        return self._own.with_moves(name)

    @property
    def fingerprint(self) -> str:
        return self._own.fingerprint

    @property
    def landscape(self) -> str:
        return f"{self._own.landscape} {self.neighborhood}"

    def pack(self) -> Any:
        model = self._own.model
        return model.data if self._listed else in_full.Shaped(model.data, model.shape)

    def new_memo(self) -> np.ndarray:
        if self._listed:
            return self._own.new_memo()
        return in_full.new_memo(self.objectives, self.size)

    def summed(self, weights: np.ndarray) -> Problem | None:
        summed = self._own.summed(weights) if self._listed else None
        return summed and summed.with_moves(self.neighborhood)

    def call(self, kernel: Compiled, *arguments: Any) -> Any:
        return self._own._invoke(kernel.bind(self.hooks), self.model, *arguments)

    def numbers(self) -> Sequence[Any]:
        return self._own.numbers()

    def constants(self) -> dict[str, Any]:
        return self._own.constants()

    def known_front(self) -> tuple[np.ndarray, Sequence[int] | None] | None:
        return self._own.known_front()

    def lumping(self) -> Blocks | None:
        return self._own.lumping()

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self._own.bounds()

    def verify(self) -> None:
        self._own.verify()

    def check(self) -> None:
        self._own.check()

    def starting_from(self, states: ArrayLike, points: np.ndarray | None = None) -> Problem:
        return self._own.starting_from(states, points).with_moves(self.neighborhood)

    def failures(self) -> tuple[int, str]:
        return self._own.failures()

    def nearest_miss(self) -> str:
        return self._own.nearest_miss()

    def evaluate(self, x: ArrayLike) -> np.ndarray | None:
        return self._own.evaluate(x)

    def format_solution(self, x: ArrayLike) -> str:
        return self._own.format_solution(x)

    @property
    def feasible_states(self) -> int | None:
        return self._own.feasible_states

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem.with_moves, (self._own, self.neighborhood)

    def __repr__(self) -> str:
        return f"{self._own!r}.with_moves({self.neighborhood!r})"


@compiled
def _evaluate(model: Model, x: np.ndarray, f: np.ndarray) -> bool:
    return evaluate(model.data, x, f)


@inlined
def _strict(data: Any, x: np.ndarray, f: np.ndarray) -> float:
    """The hook `relaxed`, for a problem that tells only whether a state is feasible."""
    if evaluate(data, x, f):
        return 0.0
    f[0] = np.inf
    return np.inf


@inlined
def count_proposals(model: Model, evaluated: int, infeasible: int) -> None:
    """Count a kernel's proposals, so that a study can say when nearly all were infeasible."""
    model.proposals[0] += evaluated
    model.proposals[1] += infeasible


@inlined
def apply(model: Model, x: np.ndarray, memo: np.ndarray, move: int) -> None:
    """Make a feasible move."""
    update(model.data, x, memo, move)
    shift(model.shape, x, move)
