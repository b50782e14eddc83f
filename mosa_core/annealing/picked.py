"""What `Annealed.pick` returns."""

from collections.abc import Iterator, Mapping
from typing import Any

from mosa_core.model.naming import plain


class Picked(Mapping[str, Any]):
    """One point's objectives and variables by name, as items and as attributes.

    `solution` is what the objective function sees. This is no pandas Series, in which a variable
    called `size` or `T` would be hidden by an attribute of that name.
    """

    def __init__(self, row: dict[str, Any], solution: Any) -> None:
        self._row, self.solution = row, solution

    def __getitem__(self, name: str) -> Any:
        return self._row[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._row)

    def __len__(self) -> int:
        return len(self._row)

    def __getattribute__(self, name: str) -> Any:
        if not name.startswith("_") and name not in ("solution", "keys"):  # dict() calls `keys`
            if name in self._row:
                return self._row[name]
            if name in getattr(self.solution, "_fields", ()):  # an array, as a whole
                return getattr(self.solution, name)
            if name == "x":
                return self.solution
        return super().__getattribute__(name)

    def __repr__(self) -> str:
        def shown(value: Any) -> str:
            return f"{value:.6g}" if isinstance(value, float) else f"{plain(value)!r:.80}"

        return f"Picked({', '.join(f'{name}={shown(v)}' for name, v in self._row.items())})"
