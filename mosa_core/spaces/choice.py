"""Variables that take one of some options, which have no order."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from mosa_core.errors import InputError
from mosa_core.limits import MAX_SIZE, whole
from mosa_core.spaces.coordinates import Coordinates
from mosa_core.spaces.space import MOST_COLUMNS, Space, attribute_text


class Choice(Coordinates):
    """One of `options`, or with `size` an array of them. A move gives one entry any other option.

    >>> metals = Choice(["steel", "alu"], size=3)
    >>> metals.format(metals.encode(["alu", "steel", "alu"]))
    'alu steel alu'

    Options may be any objects. A function can be compiled if they are all numbers or all strings.
    """

    def __init__(self, options: Iterable[Any], size: int | None = None) -> None:
        # A set's order differs between processes, and the states would mean other options there.
        if isinstance(options, str | bytes | set | frozenset) or not isinstance(options, Iterable):
            raise InputError(
                f"Choice takes a list of options, as in Choice(['steel', 'alu']) or "
                f"Choice(range(8)); not {options!r:.80}"
            )
        given = [each.item() if isinstance(each, np.generic) else each for each in options]
        count = whole("the number of options", len(given), 1, MAX_SIZE)
        alike = {type(each) for each in given} in ({str}, {bool}, {int}, {float}, {int, float})
        self._values = np.array(given) if alike else np.fromiter(given, object, count)
        self.options = tuple(self._values.tolist())
        self.labels = tuple(map(_label, self.options))
        for label, times in Counter(self.labels).items():
            if times > 1:
                raise InputError(f"Choice has the option {label:.80} {times} times")
        self._array = size is not None
        entries = 1 if size is None else whole("size", size, 1, MAX_SIZE)
        super().__init__([count] * entries, [1] * entries)

    def decode(self, x: np.ndarray) -> Any:
        if self._array:
            return self._values[x]
        return self.options[x[0]] if x.ndim == 1 else self._values[x[:, 0]]

    def encode(self, solution: Any) -> np.ndarray:
        several = self._array and isinstance(solution, Iterable) and not isinstance(solution, str)
        given = list(solution) if several else [solution]
        if len(given) != self.size:
            raise InputError(f"{solution!r:.80} does not have the {self.size} entries of a Choice")
        # 4.0 is the option 4, and text is an option's label, as in a file.
        places = {f"{o:.1f}": i for i, o in enumerate(self.options) if type(o) is int}
        places |= {str(int(o)): i for i, o in enumerate(self.options) if _is_whole(o)}
        places |= {label: place for place, label in enumerate(self.labels)}
        labels = [_label(each.item() if isinstance(each, np.generic) else each) for each in given]
        for label in labels:
            if label not in places:
                raise InputError(f"{label:.80} is none of {', '.join(self.labels):.200}")
        return np.array([places[label] for label in labels], dtype=np.int64)

    def compiled_decode(self) -> Callable[[np.ndarray], Any] | None:
        if self._values.dtype == object:
            return None
        values: Any = self._values
        if self._array:
            return lambda state: values[state]
        values = self.options if values.dtype.kind == "U" else values
        return lambda state: values[state[0]]

    def change_arguments(self) -> Callable[[int, int], tuple[Any, ...]]:
        values = self._values
        return lambda i, j: (i, values[j])

    def format(self, x: np.ndarray) -> str:
        return " ".join(self.labels[index] for index in x.tolist())

    def parse(self, text: str) -> np.ndarray:
        if self.size == 1:
            return self.from_columns([text])
        spaced = [label for label in self.labels if " " in label]
        if any(each.startswith(f"{label} ") for each in spaced for label in self.labels):
            raise InputError(f"the options of {self!r:.200} cannot be told apart between spaces")
        options = "".join(f"{re.escape(label)}(?= |$)|" for label in spaced)
        return self.encode(re.findall(rf"{options}\S+", text))

    def from_columns(self, row: Sequence[Any]) -> np.ndarray:
        if self.size > MOST_COLUMNS:
            return self.parse(str(row[0]))
        return self.encode(row if self._array else row[0])

    def _solution_shape(self) -> tuple[int, ...] | None:
        return None if self.size > MOST_COLUMNS else (self.size,) * self._array

    @classmethod
    def examples(cls) -> list[Space]:
        return [Choice([5, 1, 2, 9], size=3), Choice(["steel", "alu", "oak"])]

    def __repr__(self) -> str:
        return f"Choice({attribute_text(list(self.options))}{f', size={self.size}' * self._array})"


def _label(option: Any) -> str:
    return option if isinstance(option, str) else attribute_text(option)


def _is_whole(option: Any) -> bool:
    return type(option) is float and option.is_integer()
