"""The cooling schedules. c_k is a pure function of k ≥ 1; a temperature of None means `auto`.

A factor multiplies an automatic temperature, so that a choice carries over to other instances.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.errors import Incompatible, InputError
from mosa_core.jit.compiled import compiled, inlined
from mosa_core.jit.intrinsics import call_pointer, real_at
from mosa_core.limits import MAX_STEPS, whole
from mosa_core.model.calibration import calibrate
from mosa_core.model.problem import Problem
from mosa_core.model.rules import Rule

CONSTANT, LOGARITHMIC, GEOMETRIC, PLATEAUS, LINEAR, CUSTOM, TABLE = range(7)

Weights = Sequence[float] | None


class PackedSchedule(NamedTuple):
    """A schedule as the kernels see it."""

    kind: int
    steps: int
    start: float = 0.0
    end: float = 0.0
    rate: float = 0.0
    plateau: int = 1
    address: int = 0
    """For CUSTOM: the C function `double schedule(int64 k, int64 steps)`.

    For TABLE: doubles, namely the last step of each of `plateau` pieces, then their temperatures.
    """


@compiled
def _piece(address: int, pieces: int, k: int) -> int:
    """The piece of a TABLE that holds step k."""
    low, high = 0, pieces - 1
    while low < high:
        middle = (low + high) >> 1
        if real_at(address, middle) < k:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def temperature(schedule: PackedSchedule, k: int) -> float:
    """c_k."""
    if schedule.kind == CUSTOM:
        return call_pointer(schedule.address, (k, schedule.steps))
    if schedule.kind == TABLE:
        pieces = schedule.plateau
        return real_at(schedule.address, pieces + _piece(schedule.address, pieces, k))
    if schedule.kind == LOGARITHMIC:
        return schedule.start / math.log(k + 1.0)
    if schedule.kind == CONSTANT or k <= 1:
        return schedule.start
    if schedule.kind == PLATEAUS:
        return schedule.start * schedule.rate ** np.float64((k - 1) // schedule.plateau)
    if k >= schedule.steps:
        return schedule.end
    done, left = (k - 1) / (schedule.steps - 1), (schedule.steps - k) / (schedule.steps - 1)
    if schedule.kind == LINEAR:
        return schedule.start * left + schedule.end * done
    return schedule.start * math.exp(schedule.rate * done)


@inlined
def extremes(schedule: PackedSchedule, first: int, last: int) -> tuple[float, float]:
    """The highest and the lowest c_k from k = `first` to `last`, or wider bounds."""
    if schedule.kind == CUSTOM:
        return np.inf, 0.0
    if schedule.kind == TABLE:
        return _table_extremes(schedule.address, schedule.plateau, first, last)
    ends = temperature(schedule, first), temperature(schedule, last)  # the others are monotone
    return max(ends), min(ends)


@compiled
def _table_extremes(address: int, pieces: int, first: int, last: int) -> tuple[float, float]:
    hot, cold = 0.0, np.inf
    for piece in range(_piece(address, pieces, first), _piece(address, pieces, last) + 1):
        c = real_at(address, pieces + piece)
        hot, cold = max(hot, c), min(cold, c)
    return hot, cold


@compiled
def _temperatures(schedule: PackedSchedule, ks: np.ndarray, out: np.ndarray) -> None:
    for i in range(ks.size):
        out[i] = temperature(schedule, ks[i]) if ks[i] > 0 else np.nan


def _factor_of(temperature: str) -> Any:
    """A field that multiplies the automatic value of the field `temperature`. None means 1."""
    return field(default=None, kw_only=True, metadata={"multiplies": temperature})


@dataclass(frozen=True)
class Schedule(ABC):
    """A sequence of temperatures."""

    name: ClassVar[str]

    @property
    def identity(self) -> str:
        """Text that is equal for equal schedules. It seeds the chains, so it must never change."""
        words = [self.name]
        for each in fields(self):
            value = getattr(self, each.name)
            if "multiplies" not in each.metadata:
                words.append(repr(value))
            elif value is not None:
                words.append(f"{each.name}={value!r}")
        return " ".join(words)

    def resolve(self, problem: Problem, rule: Rule, weights: Weights = None) -> "Schedule":
        """This schedule with a number for every `auto`."""
        return self

    def optimises(self) -> str | None:
        """The metric at k = `steps` for which `fit` searches the temperatures, if it does."""
        return None

    def fit(self, problem: Problem, rule: Rule, weights: Weights, steps: int) -> "Schedule":
        """The schedule that a search finds for the paper's chain and this budget; or itself."""
        return self

    def fit_seconds(self, problem: Problem, rule: Rule, steps: int) -> float:
        """About how long `fit` takes, from sizes alone. Past a limit it raises `Incompatible`."""
        return 0.0

    @abstractmethod
    def pack(self, steps: int) -> PackedSchedule:
        """The resolved schedule, stretched over `steps`."""

    def falls(self) -> bool:
        """Whether the resolved schedule is known never to rise."""
        return True

    def depends_on_steps(self) -> bool:
        """Whether it stretches to fit `steps`, so that a shorter run has other temperatures."""
        return True

    def is_constant(self) -> bool:
        """Whether c_k is the same at every step, so that the exact law is a matrix power."""
        return False

    def piece_ends(self, steps: int) -> np.ndarray | None:
        """If c_k is constant on each of a few pieces of the run, the last step of each."""
        return np.array([steps]) if self.is_constant() else None

    def is_smooth(self) -> bool:
        """Whether c_k changes gradually, so that the exact law may hold it over many steps."""
        return False

    def is_logarithmic(self) -> bool:
        """Whether c_k falls as 1 / ln k, so slowly that the exact law needs few temperatures."""
        return False

    def check(self) -> None:  # noqa: B027
        """Raise the error, if any, that a user's schedule met during the last kernel call."""

    def temperatures(self, ks: ArrayLike, steps: int) -> np.ndarray:
        """c_k for each k in a run of `steps`; NaN for k = 0."""
        wanted = np.array(ks, dtype=np.int64, order="C")
        out = np.empty(wanted.shape)
        _temperatures(self.pack(int(steps)), wanted.reshape(-1), out.reshape(-1))
        self.check()
        return out

    def _require_positive(self, *names: str) -> None:
        for name in names:
            value = getattr(self, name)
            if value is None:
                continue
            if (
                isinstance(value, bool)
                or not isinstance(value, Real)
                or not 0 < float(value) < math.inf
            ):
                raise InputError(f"{name} must be a finite number above 0, not {value!r}")
            object.__setattr__(self, name, float(value))

    def _check_factors(self) -> None:
        for each in fields(self):
            if temperature := each.metadata.get("multiplies"):
                self._require_positive(each.name)
                if getattr(self, each.name) == 1:
                    object.__setattr__(self, each.name, None)
                if getattr(self, each.name) and getattr(self, temperature) is not None:
                    raise Incompatible(
                        f"{each.name} multiplies the automatic {temperature}, "
                        f"so give {temperature} or {each.name}, not both"
                    )


def _times(factor: float | None, temperature: float) -> float:
    return temperature if factor is None else factor * temperature


def _known(value: float | None) -> float:
    if value is None:
        raise InputError("an automatic temperature needs a problem: resolve the schedule first")
    return value


def _ends(
    start: float | None, end: float | None, problem: Problem, weights: Weights
) -> tuple[float, float]:
    """Both temperatures. An automatic one is moved if the given one would make c_k rise."""
    if start is not None and end is not None:
        return start, end
    auto = calibrate(problem, weights)
    span = auto.start / auto.end
    if start is not None:
        return start, auto.end if auto.end < start else start / span
    if end is not None:
        return auto.start if auto.start > end else end * span, end
    return auto.start, auto.end


@dataclass(frozen=True)
class Constant(Schedule):
    """c_k = start: the chain of Theorem 1."""

    name = "constant"
    start: float | None = None
    start_factor: float | None = _factor_of("start")

    def __post_init__(self) -> None:
        self._require_positive("start")
        self._check_factors()

    def resolve(self, problem: Problem, rule: Rule, weights: Weights = None) -> Schedule:
        if self.start:
            return self
        return Constant(_times(self.start_factor, calibrate(problem, weights).middle))

    def pack(self, steps: int) -> PackedSchedule:
        return PackedSchedule(CONSTANT, steps, _known(self.start))

    def depends_on_steps(self) -> bool:
        return False

    def is_constant(self) -> bool:
        return True


@dataclass(frozen=True)
class Logarithmic(Schedule):
    """c_k = scale / ln(k + 1)."""

    name = "logarithmic"
    scale: float | None = None
    factor: float | None = _factor_of("scale")

    def __post_init__(self) -> None:
        self._require_positive("scale")
        self._check_factors()

    def resolve(self, problem: Problem, rule: Rule, weights: Weights = None) -> Schedule:
        if self.scale:
            return self
        return Logarithmic(_times(self.factor, calibrate(problem, weights).scale))

    def pack(self, steps: int) -> PackedSchedule:
        return PackedSchedule(LOGARITHMIC, steps, _known(self.scale))

    def depends_on_steps(self) -> bool:
        return False

    def is_smooth(self) -> bool:
        return True

    def is_logarithmic(self) -> bool:
        return True


@dataclass(frozen=True)
class Geometric(Schedule):
    """From c_1 = start to c_K = end; or, with alpha, c_k = start · alpha^⌊(k − 1) / plateau⌋."""

    name = "geometric"
    start: float | None = None
    end: float | None = None
    alpha: float | None = None
    plateau: int = 1
    start_factor: float | None = _factor_of("start")
    end_factor: float | None = _factor_of("end")

    def __post_init__(self) -> None:
        self._require_positive("start", "end", "alpha")
        self._check_factors()
        object.__setattr__(self, "plateau", whole("plateau", self.plateau, 1, MAX_STEPS))
        if self.alpha is not None and self.alpha > 1:
            raise InputError(f"alpha must be above 0 and at most 1, not {self.alpha}")
        if self.alpha is not None and self.end is not None:
            raise Incompatible("a geometric schedule takes end or alpha, not both")
        if self.alpha is not None and self.end_factor is not None:
            raise Incompatible("a geometric schedule takes end_factor or alpha, not both")
        if self.alpha is None and self.plateau != 1:
            raise Incompatible("a geometric schedule's plateau needs alpha")

    def resolve(self, problem: Problem, rule: Rule, weights: Weights = None) -> Schedule:
        if self.alpha is not None:
            start = self.start or _times(self.start_factor, calibrate(problem, weights).start)
            return replace(self, start=start, start_factor=None)
        start, end = _ends(self.start, self.end, problem, weights)
        return Geometric(_times(self.start_factor, start), _times(self.end_factor, end))

    def pack(self, steps: int) -> PackedSchedule:
        start = _known(self.start)
        if self.alpha is not None:
            return PackedSchedule(PLATEAUS, steps, start, rate=self.alpha, plateau=self.plateau)
        end = _known(self.end)
        return PackedSchedule(GEOMETRIC, steps, start, end, math.log(end) - math.log(start))

    def falls(self) -> bool:
        return self.alpha is not None or _known(self.end) <= _known(self.start)

    def depends_on_steps(self) -> bool:
        return self.alpha is None

    def is_smooth(self) -> bool:
        return self.plateau == 1


@dataclass(frozen=True)
class Linear(Schedule):
    """From c_1 = start to c_K = end in equal steps. `end` may be 0."""

    name = "linear"
    start: float | None = None
    end: float | None = None
    start_factor: float | None = _factor_of("start")
    end_factor: float | None = _factor_of("end")

    def __post_init__(self) -> None:
        self._require_positive("start")
        self._check_factors()
        if self.end == 0:
            object.__setattr__(self, "end", 0.0)
        else:
            self._require_positive("end")

    def resolve(self, problem: Problem, rule: Rule, weights: Weights = None) -> Schedule:
        start, end = _ends(self.start, self.end, problem, weights)
        return Linear(_times(self.start_factor, start), _times(self.end_factor, end))

    def pack(self, steps: int) -> PackedSchedule:
        return PackedSchedule(LINEAR, steps, _known(self.start), _known(self.end))

    def falls(self) -> bool:
        return _known(self.end) <= _known(self.start)

    def is_smooth(self) -> bool:
        return True
