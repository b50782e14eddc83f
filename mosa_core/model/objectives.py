"""How a problem's objectives are named, signed and compared, apart from the problem itself."""

from dataclasses import asdict, dataclass
from typing import Any, Protocol

import numpy as np

TIE = 1e-12
"""Real values tie within this share of their own size. `ties.py` has the whole rule."""

EXACT_INTEGERS = 2.0**52
"""Up to here a float64 holds integers, and their differences, exactly."""


@dataclass(frozen=True)
class ObjectiveSpec:
    """Plain data, so that stored records can be scored without the instance."""

    names: tuple[str, ...]
    maximize: tuple[bool, ...]
    magnitude: tuple[float, ...]
    integer: tuple[bool, ...]
    """Whether each objective takes integer values alone."""

    @property
    def objective_spec(self) -> "ObjectiveSpec":
        """Itself, so that it can stand in for a problem where only the objectives matter."""
        return self

    @property
    def signs(self) -> np.ndarray:
        """Multiply by these to go between the minimised sign and the user's."""
        return np.where(self.maximize, -1.0, 1.0)

    @property
    def exact_up_to(self) -> np.ndarray:
        """The size up to which each objective's whole values are exact: 0 for a real objective."""
        return np.where(self.integer, EXACT_INTEGERS, 0.0)

    @property
    def tolerance(self) -> np.ndarray:
        """The widest tie among values up to `magnitude`, and 0 where they are all exact.

        Release 0.1.0 let any two values tie that were this close.
        """
        magnitude = np.array(self.magnitude)
        exact = np.array(self.integer) & (magnitude <= EXACT_INTEGERS)
        return np.where(exact, 0.0, TIE * magnitude)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "ObjectiveSpec":
        values: Any = {k: tuple(v) if isinstance(v, list) else v for k, v in fields.items()}
        return cls(**values)


class HasObjectives(Protocol):
    """A problem, or its `ObjectiveSpec` alone."""

    @property
    def objective_spec(self) -> ObjectiveSpec: ...
