"""Spaces under names. A solution is a named tuple.

All the `Real`, `Integer` and `Choice` variables come first in a state, as one space. So any number
of them needs only one kernel, and a variation can change them together. The others follow.
"""

import keyword
import re
from collections import namedtuple
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numba
import numpy as np

from mosa_core.errors import InputError
from mosa_core.jit.compiled import Compiled
from mosa_core.spaces.bits import Bits
from mosa_core.spaces.choice import Choice
from mosa_core.spaces.coordinates import Coordinates
from mosa_core.spaces.integer import Integer
from mosa_core.spaces.product import Product
from mosa_core.spaces.real import Real
from mosa_core.spaces.space import Space, SpaceFunctions, from_parts, read_only


class Variables(Space):
    """Named variables, each of any space. A move changes one of them.

    >>> space = Variables(metal=Choice(["steel", "alu"]), ribs=Integer(2, 9), wall=Real(0.5, 12))
    >>> space.decode(space.first())
    Solution(metal='steel', ribs=2, wall=0.5)
    """

    def __init__(self, /, **parts: Space) -> None:
        if not parts:
            raise InputError("Variables takes named spaces, as in Variables(wall=Real(0.5, 12))")
        for name, part in parts.items():
            if not name.isidentifier() or keyword.iskeyword(name) or name.startswith("_"):
                raise InputError(
                    f"{name!r} cannot name a variable: x.{name} must be valid Python, and the name "
                    "must not begin with _"
                )
            if not isinstance(part, Space):
                raise InputError(
                    f"the variable {name} must be a space, such as Real(0, 1), Integer(1, 9) or "
                    f"Choice([...]); not {part!r:.80}"
                )
        self.parts = parts
        plain = {name: part for name, part in parts.items() if _is_plain(part)}
        others = {name: part for name, part in parts.items() if name not in plain}
        spaces = [Coordinates.joined(list(plain.values()))] if plain else []  # type: ignore[arg-type]
        every: list[Space] = [*spaces, *others.values()]
        self.unnamed = every[0] if len(every) == 1 else Product(*every)
        """The same states and moves, without the names."""
        self.size, self.moves = self.unnamed.size, self.unnamed.moves
        self.shape, self.ordered = self.unnamed.shape, self.unnamed.ordered
        self.places: dict[str, slice] = {}
        """Where each variable lies in a state."""
        start = 0
        for name, part in (plain | others).items():
            self.places[name], start = slice(start, start + part.size), start + part.size

    @property
    def functions(self) -> SpaceFunctions:  # type: ignore[override]
        return self.unnamed.functions

    @property
    def states(self) -> int:
        return self.unnamed.states

    def holds(self, x: np.ndarray) -> bool:
        return self.unnamed.holds(x)

    def first(self) -> np.ndarray:
        return self.unnamed.first()

    @classmethod
    def examples(cls) -> list[Space]:
        mixed = Variables(on=Bits(2), ribs=Integer(2, 5), size=Choice([8, 2, 4]))
        numbers = Variables(wall=Real(0.5, 2, points=6), size=Choice([8, 2, 4], 2))
        return [numbers, mixed, Variables(ribs=Integer(1, 3), metal=Choice(["steel", "alu"], 2))]

    def __repr__(self) -> str:
        return f"Variables({', '.join(f'{n}={part.identity}' for n, part in self.parts.items())})"

    def decode(self, x: np.ndarray) -> Any:
        """A named tuple for one state, and an array of them for rows of states."""
        if x.ndim > 1:
            return np.fromiter(map(self.decode, x), dtype=object, count=len(x))
        values = [part.decode(x[self.places[name]]) for name, part in self.parts.items()]
        return _solution(tuple(self.parts), values)

    def encode(self, solution: Any) -> np.ndarray:
        """From a mapping or a named tuple, which may have more names, or from values in order."""
        given = solution._asdict() if hasattr(solution, "_asdict") else solution
        if isinstance(given, list | tuple | np.ndarray) and len(given) == len(self.parts):
            given = dict(zip(self.parts, given, strict=True))
        if not (isinstance(given, Mapping) or hasattr(given, "keys")):
            raise InputError(f"a solution has {', '.join(self.parts)}; {solution!r:.80} has not")
        x = np.empty(self.size, dtype=np.int64)
        for name, part in self.parts.items():
            if name not in given:
                raise InputError(f"the solution {solution!r:.200} lacks {name}")
            try:
                x[self.places[name]] = part.encode(given[name])
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        return x

    def compiled_decode(self) -> Callable[[np.ndarray], Any] | None:
        scope: dict[str, Any] = {"Solution": _solution_class(tuple(self.parts))}
        calls = []
        for i, (name, part) in enumerate(self.parts.items()):
            if (decode := part.compiled_decode()) is None:
                return None
            # numba converts no member of a named tuple, so each must have its final type.
            result = numba.typeof(read_only(part.decode(part.first())))
            jit: Any = numba.njit
            options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
            scope[f"decode{i}"] = jit(result(numba.types.int64[::1]), **options)(decode)
            calls.append(f"decode{i}(state[{self.places[name].start}:{self.places[name].stop}])")
        # Compiled code cannot loop over functions. Only our own names and numbers enter this text.
        whole: Callable[[np.ndarray], Any] = eval(
            f"lambda state: Solution({', '.join(calls)})", scope
        )
        return whole

    def format(self, x: np.ndarray) -> str:
        texts = {name: part.format(x[self.places[name]]) for name, part in self.parts.items()}
        return " ".join(
            f"{name}=[{text}]" if self.parts[name].size > 1 else f"{name}={text}"
            for name, text in texts.items()
        )

    def parse(self, text: str) -> np.ndarray:
        fields = (
            rf"{name}=\[(.*?)\]" if part.size > 1 else f"{name}=(.*?)"
            for name, part in self.parts.items()
        )
        # Each field ends at the first place where the next begins, so no text is slow to refuse.
        ends = [*(f" (?={name}=)" for name in list(self.parts)[1:]), "$"]
        pattern = "".join(f"(?>{field}{end})" for field, end in zip(fields, ends, strict=True))
        if not (found := re.fullmatch(pattern, text, re.DOTALL)):
            raise InputError(f"{text!r:.80} does not give {', '.join(self.parts):.200}")
        pairs = zip(self.parts.values(), found.groups(), strict=True)
        return self._joined([part.parse(own) for part, own in pairs])

    def columns(self, states: np.ndarray, name: str = "") -> dict[str, np.ndarray]:
        found: dict[str, np.ndarray] = {}
        for own, part in self.parts.items():
            found |= part.columns(states[:, self.places[own]], f"{name}.{own}" if name else own)
        return found

    def from_columns(self, row: Sequence[Any]) -> np.ndarray:
        return self._joined(from_parts(self.parts, row))

    def _joined(self, states: Sequence[np.ndarray]) -> np.ndarray:
        by_name = dict(zip(self.parts, states, strict=True))
        return np.concatenate([by_name[name] for name in self.places])

    def sample(self, random: np.random.RandomState, attempt: int) -> np.ndarray:
        return self.unnamed.sample(random, attempt)

    def variations(self) -> Compiled:
        return self.unnamed.variations()

    def sweep_length(self) -> int:
        return self.unnamed.sweep_length()

    def values_in_order(self) -> np.ndarray:
        return self.unnamed.values_in_order()


def _is_plain(part: Space) -> bool:
    """A subclass with functions of its own may have other moves."""
    return isinstance(part, Coordinates) and part.functions == Coordinates.functions


@cache
def _solution_class(names: tuple[str, ...]) -> Any:
    def reduce(solution: Any) -> tuple[Any, ...]:
        return _solution, (names, tuple(solution))

    made = namedtuple("Solution", names)  # type: ignore[misc]
    made.__reduce__ = reduce  # type: ignore[assignment]  # no module holds the class
    return made


def _solution(names: tuple[str, ...], values: Sequence[Any]) -> Any:
    return _solution_class(names)(*values)
