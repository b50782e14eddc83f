"""From a grid with ranges to a search that has passed every check that needs no work."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from mosa_core.errors import InputError
from pipeline.compute.process.pool import Pool
from pipeline.plan.build import Draft
from pipeline.plan.catalog import Catalog
from pipeline.plan.composition import ComposedStudy
from pipeline.plan.request import Sweep
from pipeline.plan.saved import saved_files
from pipeline.session.planning import planning_call
from pipeline.tune.request import read_request, sample_grid

if TYPE_CHECKING:
    from pipeline.tune.candidates import Candidates


class SearchDraft:
    """A search whose keys and values are checked, before any instance is built."""

    def __init__(self, overrides: Sweep, catalog: Catalog) -> None:
        study = ComposedStudy(overrides, catalog)
        if len(study.grids) > 1:
            raise InputError(
                f"the configs make {len(study.grids)} grids, and a search takes one. "
                "Choose one file of each config group, and a study with a single grid"
            )
        self._grid = study.grids[0]
        self.request = read_request(self._grid, catalog)
        study.grids = [sample_grid(self.request)]
        self.draft, self._catalog = Draft(study, catalog), catalog
        if not (study.name or self.request.fixed.get("name", [None])[0]):
            self.draft.wide["name"] += "-tuning"

    def candidates(self, command: str, pool: Pool) -> Candidates:
        call = planning_call(self.draft, pool)
        from pipeline.tune.candidates import Candidates

        found = Candidates(self.request, self.draft, self._catalog, command, call)
        found.plan = replace(found.plan, files=saved_files(self.draft, self._grid))
        return found
