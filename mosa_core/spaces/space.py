"""What every space offers. A new space needs only the first part of `Space`."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mosa_core.errors import InputError
from mosa_core.jit.compiled import Compiled, inlined
from mosa_core.spaces.variations import by_moves

FINE = 2**12
"""With so many values in order, an entry is searched as if it were continuous."""
MOST_COLUMNS = 200
"""A solution with more entries stands in a table as one column of text."""


class SpaceFunctions(NamedTuple):
    """A space's compiled functions. Each takes `shape` as an int64 array, and a state `x`."""

    shift: Compiled
    """`shift(shape, x, move) -> moved` makes the move in `x`, unless it would leave the space."""
    draw: Compiled
    """`draw(shape, x, key)` makes `x` uniform on the space."""
    rank: Compiled
    """`rank(shape, x)` is the place of `x` in the order of `successor`, from 0."""
    successor: Compiled
    """`successor(shape, x) -> moved` goes on to the next state, unless `x` is the last."""


@inlined
def move_number(shape: np.ndarray, x: np.ndarray, move: int) -> tuple[bool, int, int]:
    """Names a move by its number alone."""
    return True, np.int64(move), np.int64(0)  # type: ignore[return-value]


class Space(ABC):
    """A finite set of states, which are int64 vectors of length `size`, with `moves` moves each.

    Moves are numbered from 0 and are symmetric: as many lead from x to y as from y to x. Entries
    must fit in 32 bits. A *solution* is a state as the user's function sees it; see `decode`.
    """

    size: int
    moves: int
    shape: tuple[int, ...]
    """The integers that the compiled functions read."""
    functions: SpaceFunctions

    @property
    @abstractmethod
    def states(self) -> int:
        """The number of states in the space."""

    @abstractmethod
    def holds(self, x: np.ndarray) -> bool:
        """Whether a vector of `size` integers is in the space."""

    def first(self) -> np.ndarray:
        """The state of rank 0."""
        return np.zeros(self.size, dtype=np.int64)

    @classmethod
    def examples(cls) -> list["Space"]:
        """A few spaces of this class with at most some hundred states, for the shared tests."""
        return []

    # Identity.

    @property
    def identity(self) -> str:
        """Text that is equal for equal spaces. It goes into cell ids and random streams."""
        return repr(self)

    def __repr__(self) -> str:
        settings = (
            f"{name}={attribute_text(value, (self,))}"
            for name, value in vars(self).items()
            # What the class has too, such as a cached property, is derived from the rest.
            if not (name == "functions" or hasattr(getattr(type(self), name, None), "__get__"))
        )
        return f"{type(self).__name__}({', '.join(settings)})"

    # Between states and solutions. By default they are the same.

    def decode(self, x: np.ndarray) -> Any:
        """A state, or rows of states, as the user's function sees it."""
        return x.astype(np.int64)

    def encode(self, solution: Any) -> np.ndarray:
        """The state that has this solution. A space with its own `decode` needs its own."""
        if self.decodes:
            raise InputError(f"{type(self).__name__} has a `decode`, so it needs an `encode`")
        return self.checked(solution)

    def compiled_decode(self) -> Callable[[np.ndarray], Any] | None:
        """`decode` for one state, as a function that numba can compile.

        With None, a user's function on this space runs as plain Python.
        """
        return None if self.decodes else lambda state: state

    @property
    def decodes(self) -> bool:
        """Whether solutions differ from states."""
        return type(self).decode is not Space.decode

    def checked(self, x: ArrayLike) -> np.ndarray:
        """`x` as a new int64 vector, refused unless it is a state of the space."""
        given = np.atleast_1d(np.asarray(x))
        if given.shape == (self.size,) and given.dtype.kind in "biuf":
            vector = np.nan_to_num(given).clip(-1, 2**62) if given.dtype.kind == "f" else given
            vector = vector.astype(np.int64)
            if (vector == given).all() and self.holds(vector):
                return vector
        raise InputError(f"{np.array2string(given, threshold=30)} is not a state of {self!r}")

    def format(self, x: np.ndarray) -> str:
        """The entries of a state's solution between spaces, as the front files hold them."""
        return " ".join(map(str, np.ravel(self.decode(x)).tolist()))

    @property
    def has_own_format(self) -> bool:
        return type(self).format is not Space.format

    def parse(self, text: str) -> np.ndarray:
        """The state that `format` writes as this text."""
        try:
            x = self._from_entries([float(entry) for entry in text.split()])
        except (TypeError, ValueError):
            x = None
        # Numbers in a format of the space's own may mean something else than the entries.
        if x is None or (self.has_own_format and self.format(x) != text):
            raise InputError(f"{text!r:.80} is not a solution of {self!r:.200}")
        return x

    # Between states and the columns of a table.

    def columns(self, states: np.ndarray, name: str = "") -> dict[str, np.ndarray]:
        """Rows of states as named columns: `name`, or `name[0]`, `name[1]`, … for an array.

        A solution that is long, or is not made of numbers or strings, is one column of `format`.
        """
        name, shape = name or "x", self._solution_shape()
        if shape is None:
            return {name: np.array([self.format(x) for x in states], dtype=object)}
        names = [f"{name}[{i}]" for i in range(int(np.prod(shape)))] if shape else [name]
        values = np.asarray(self.decode(states)).reshape(len(states), len(names))
        return dict(zip(names, values.T, strict=True))

    def from_columns(self, row: Sequence[Any]) -> np.ndarray:
        """The state that has these values in its `columns`."""
        if self._solution_shape() is None:
            return self.parse(str(row[0]))
        return self._from_entries(row)

    def column_names(self) -> list[str]:
        return list(self.columns(self.first()[np.newaxis]))

    def _solution_shape(self) -> tuple[int, ...] | None:
        """That of a solution as an array, if each entry can have a column."""
        solution = self.decode(self.first())
        is_array = isinstance(solution, np.ndarray) and solution.dtype != object
        fits = (is_array or np.isscalar(solution)) and np.size(solution) <= MOST_COLUMNS
        return np.shape(solution) if fits else None

    def _from_entries(self, entries: Sequence[Any]) -> np.ndarray:
        like, values = np.asarray(self.decode(self.first())), np.array(entries)
        if like.dtype.kind in "biu" and values.dtype.kind == "f" and (abs(values) < 2**53).all():
            whole = values.astype(like.dtype)  # files hold every number as a float
            values = whole if (whole == values).all() else values
        return self.encode(values.reshape(like.shape)[()])

    # The states on which a user's function is tried before any chain runs.

    def sample(self, random: np.random.RandomState, attempt: int) -> np.ndarray:
        """A random state. Later attempts may favour extreme ones, which constraints may need."""
        x, key = self.first(), random.randint(0, 2**64, 2, dtype=np.uint64)
        self.functions.draw(np.array(self.shape, dtype=np.int64), x, tuple(key))
        return x

    def sample_move(
        self, x: np.ndarray, random: np.random.RandomState
    ) -> tuple[int, int, np.ndarray]:
        """A random move from `x` as (i, j), and the state that it leads to."""
        shape, y = np.array(self.shape, dtype=np.int64), x.copy()
        move = int(random.randint(self.moves))
        _, i, j = self.hooks()["name_move"](shape, y, move)
        self.functions.shift(shape, y, move)
        return i, j, y

    # How a user's `change` is told a move. By default it is called as `change(x, move)`.

    def name_move(self) -> Compiled | None:
        """A function `(shape, x, move) -> (inside, i, j)`; `inside` is as `shift` returns."""
        return None

    def change_arguments(self) -> Callable[[int, int], tuple[Any, ...]]:
        """From (i, j) to the arguments of `change` after x, as a function for numba too."""
        return lambda i, j: (i,)

    # Other moves between the same states.

    def neighborhoods(self) -> tuple[str, ...]:
        """The names that `with_moves` takes, that of the present moves first."""
        return ()

    def with_moves(self, name: str) -> "Space":
        """The same states, with the same `shape` and order, under one of its `neighborhoods`."""
        raise NotImplementedError(f"{type(self).__name__} needs a `with_moves`")

    def distinct_moves(self) -> int:
        """The moves from this number on only repeat earlier ones, to make those more likely."""
        return self.moves

    def caveat(self) -> str | None:
        """A sentence for the user, if the moves do not connect all the states."""
        return None

    # What `front` asks.

    ordered = False
    """Whether the moves may be tried in order. Not so if a move's successor often undoes it."""

    def variations(self) -> Compiled:
        """The changes to try on a black-box function. `variations.py` describes the function."""
        return by_moves.using(shift=self.functions.shift)

    def sweep_length(self) -> int:
        """How many variations it takes to explore the surroundings of one solution."""
        return 2 * self.moves

    def values_in_order(self) -> np.ndarray:
        """For each entry that may be set to any index below some count, whatever the others are,
        and whose neighbouring indices mean similar things: that count. For any other entry, 0."""
        return np.zeros(self.size, dtype=np.int64)

    def hooks(self) -> dict[str, Compiled]:
        """The space's share of the hooks that a kernel is bound to."""
        return {**self.functions._asdict(), "name_move": self.name_move() or move_number}


def attribute_text(value: Any, within: tuple[Any, ...] = ()) -> str:
    """Like `repr`, but whole, and the same for equal values in every process."""
    if any(value is each for each in within):
        return "..."
    inner = partial(attribute_text, within=(*within, value))
    if isinstance(value, np.ndarray):
        return inner(value.tolist())
    if type(value) in (list, tuple):
        entries = ", ".join(map(inner, value))
        return f"[{entries}]" if type(value) is list else f"({entries}{',' * (len(value) == 1)})"
    if isinstance(value, set | frozenset):
        return f"{{{', '.join(sorted(map(inner, value)))}}}"
    if type(value) is dict:
        return f"{{{', '.join(f'{inner(key)}: {inner(each)}' for key, each in value.items())}}}"
    if hasattr(value, "__qualname__"):  # a function or a class
        return str(value.__qualname__)
    if type(value).__repr__ is object.__repr__:
        return f"{type(value).__name__}({inner(getattr(value, '__dict__', {}))})"
    return re.sub(r" at 0x[0-9A-Fa-f]+", "", repr(value))


def from_parts(parts: dict[str, Space], row: Sequence[Any]) -> list[np.ndarray]:
    """The state of each part, from a row that has the parts' columns one after another."""
    states, start = [], 0
    for name, part in parts.items():
        stop = start + len(part.column_names())
        try:
            states.append(part.from_columns(row[start:stop]))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        start = stop
    return states


def read_only(solution: Any) -> Any:
    """The same solution, with its arrays closed to changes."""
    if isinstance(solution, np.ndarray):
        solution.setflags(write=False)
    elif isinstance(solution, tuple):
        for part in solution:
            read_only(part)
    return solution


def solution_text(solution: Any) -> str:
    """A solution as an error message shows it, cut after 200 entries."""
    if isinstance(solution, tuple):
        names = [f"{name}=" for name in getattr(solution, "_fields", ())] or [""] * len(solution)
        return f"({', '.join(map(str.__add__, names, map(solution_text, solution)))})"
    if not isinstance(solution, np.ndarray | list):
        return f"{solution!s:.200}"
    entries = np.ravel(solution).tolist()
    return "[" + " ".join(map(str, entries[:200])) + (" …]" if len(entries) > 200 else "]")
