"""What a dry run measures: the speed of short chains, and which cells cannot run."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable
from typing import Any

from mosa_core.errors import EvaluationError, Incompatible, InputError
from mosa_core.exact import assess
from mosa_core.runs.job import Job
from pipeline.compute.backlog import Family
from pipeline.compute.costs import chain_guess, kind_of
from pipeline.compute.pieces import Prepare
from pipeline.compute.process.executor import too_large_to_copy
from pipeline.compute.signals import Stop
from pipeline.folder.plan import Call, Cell, in_this_process
from pipeline.session.rates import Rate, measure, trial_job

_TRIAL_SECONDS = 5.0


class Trials:
    """Tries some of the families, through `call`."""

    def __init__(self, families: list[Family], call: Call) -> None:
        self.rates: dict[Hashable, Rate] = {}
        """By each class in `kind_of`."""
        self.exact_seconds: dict[str, float] = {}
        self.refused: dict[str, tuple[str, str]] = {}
        """The status and the reason, by cell."""
        self._call = call
        for family in families:
            self._assess(family)
        self._time(families)
        # A family without chains is not timed. Go on until some cell is known to be able to run.
        for family in families:
            if self.rates or (self._open_cells(family) and self._prepare(family)):
                break

    def _assess(self, family: Family) -> None:
        search = 0.0 if family.found else family.example.search_seconds
        for cell in family.open_cells.values():
            if cell.id in family.unanalysed and family.steps is not None:
                found = self._try([cell], assess, cell.job(family.steps), cell.exact, cell.chains)
                if found and (found.wanted or search):
                    self.exact_seconds[cell.id], search = found.seconds + search, 0.0

    def _time(self, families: list[Family]) -> None:
        """Time the costliest families: one of every wide kind, then others while there is time."""
        families = [family for family in families if not family.example.imported]
        costly = sorted(families, key=lambda f: -chain_guess(f.example) * max(f.missing.values()))
        for width in (2, 1, 0):
            deadline = time.monotonic() + _TRIAL_SECONDS / 3 if width < 2 else float("inf")
            for family in costly:
                kind, cells = kind_of("anneal", family.example), self._open_cells(family)
                due = family.needs and kind[width] not in self.rates and time.monotonic() < deadline
                if due and cells and self._prepare(family):
                    for group in kind if (rate := self._try(cells, measure, cells[0])) else ():
                        self.rates.setdefault(group, rate)

    def _prepare(self, family: Family) -> bool:
        """Whether its temperatures can be chosen, as is done before a study's chains."""
        job = trial_job(family.example, 1 if family.steps is None else family.steps)
        return bool(self._try(self._open_cells(family), _prepares, job))

    def _open_cells(self, family: Family) -> list[Cell]:
        return [cell for cell in family.open_cells.values() if cell.id not in self.refused]

    def _try(self, cells: list[Cell], function: Callable[..., Any], *arguments: Any) -> Any:
        """The function's value, or None once `cells` have been refused with its error."""
        call = in_this_process if too_large_to_copy(cells[0]) else self._call
        try:
            return call(function, *arguments)
        except (InputError, EvaluationError) as error:
            status = "skipped" if isinstance(error, Incompatible) else "failed"
            self.refused |= {cell.id: (status, str(error)) for cell in cells}
            return None


def _prepares(job: Job) -> bool:
    Prepare(job, None).run(Stop())
    return True
