"""Where another solver's runs are, and how to read them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Literal

from mosa_core.algorithms.imported.replay import Replay
from mosa_core.errors import InputError
from mosa_core.formats.runs import KnownFront, Request, read_runs
from mosa_core.limits import MAX_STEPS, whole
from mosa_core.model.problem import Problem

_LONGEST_LABEL = 200


@dataclass(frozen=True)
class Imported:
    """The settings of `algorithm=imported`. conf/algorithm/imported.yaml explains each."""

    file: str
    label: str | None = None
    evaluations: int | None = None
    sign: Literal["user", "minimized", "maximized"] | None = None
    columns: Sequence[str] | None = None
    solutions: bool = True
    decimal: Literal["point", "comma"] | None = None

    uses_moves: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.evaluations is not None:
            object.__setattr__(
                self, "evaluations", whole("evaluations", self.evaluations, 1, MAX_STEPS)
            )
        if self.label and (len(self.label) > _LONGEST_LABEL or not self.label.isprintable()):
            raise InputError(f"label must be one line of at most {_LONGEST_LABEL} characters")

    def read(
        self,
        problem: Problem,
        names: Sequence[str] = (),
        front: Callable[[], KnownFront | None] = lambda: None,
    ) -> Replay:
        """The runs, checked against an instance that may go by any of these `names`."""
        request = Request(
            problem,
            self.label,
            names,
            self.columns,
            self.sign,
            self.evaluations,
            self.solutions,
            self.decimal,
        )
        return Replay(read_runs(Path(self.file).expanduser(), request, front), self.label)
