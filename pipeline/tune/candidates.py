"""The cells of a search. Whatever can be checked is checked here, before any work."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from mosa_core.errors import InputError
from mosa_core.exact.limits import lumps, too_large
from pipeline.aggregate.columns import summary_columns
from pipeline.folder.plan import Call, Cell, Instance, Settings, SkippedCell
from pipeline.folder.tuning import Dimension, Trial, digest
from pipeline.plan.build import Draft
from pipeline.plan.catalog import REQUIRED, Catalog, is_study_wide
from pipeline.plan.cells import CellBuilder
from pipeline.plan.grammar import show
from pipeline.plan.grid import Expansion, Point
from pipeline.plan.identity import refused_cell_id
from pipeline.plan.interpolation import reached_from
from pipeline.plan.limits import MAX_CELLS, MAX_SEED
from pipeline.plan.request import Sweep
from pipeline.tune.goal import find_goal
from pipeline.tune.request import Request, sample_grid, with_test_instances
from pipeline.wording import counted, listing

FRESH_SEED = 1_000_003
"""What the final test adds to the seed, so that it shares no chain with the search."""
_CELLS_PER_REFERENCE = 20


class Member(NamedTuple):
    """An instance of the training set or the test set, with the keys that choose it."""

    grid: Sweep
    instance: Instance


class Candidates:
    """Turns settings into cells. `draft` is that of `sample_grid`."""

    def __init__(
        self, request: Request, draft: Draft, catalog: Catalog, command: str, call: Call
    ) -> None:
        self.request, self._catalog, self._builder = request, catalog, CellBuilder(call)
        self.draft = draft
        sample = draft.plan(command, call, self._builder)
        if not sample.cells:
            raise InputError(f"no trial can run: {sample.skipped[0].reason}")
        self._sample = sample_grid(request)
        catalog.compose(catalog.default_options.items())
        self._defaults = self._required(draft.points)
        self._notes: list[str] = []
        self.training = self._members(request.instances, "the training set")
        self.test = self._test_members()
        self.dimensions = [self._checked(each) for each in request.dimensions]
        if request.trials * len(self.training) > MAX_CELLS:
            raise InputError(
                f"{request.trials:,} trials on {len(self.training):,} instances may need more "
                f"than the limit of {MAX_CELLS:,} cells"
            )

        has_chains = any(cell.chains for cell in sample.cells)
        self.goal = find_goal(request.metric, summary_columns([]), has_chains)
        # The exact law can cost far more than a trial's chains, and no decision would read it.
        self._in_search: Sweep = {} if self.goal.of == "law" else {"exact": ["false"]}
        defaults = [self.cell({}, member) for member in self.training]
        runnable = [cell for cell in (*defaults, *sample.cells) if isinstance(cell, Cell)]
        self._check_goal(runnable)
        given = request.fixed.get("seed", [0])[0]
        self.seed = given if isinstance(given, int) else runnable[0].seed
        work = max(cell.chains * (cell.steps or 0) for cell in runnable)
        fixed = sorted(
            (key, show(getattr(value, "name", value)))
            for key, (value,) in request.fixed.items()
            if not is_study_wide(key) and key != "exact" and key not in defaults[0].settings
        )
        # The defaults' cells stand for the instances, and for the fixed settings that they use.
        cells = [cell.id for cell in defaults]
        self.search_id = digest(self.goal.column, self.dimensions, request.batch, cells, fixed)
        self.plan = replace(
            sample,
            cells=tuple(cell for cell in defaults if isinstance(cell, Cell)),
            skipped=tuple(cell for cell in defaults if isinstance(cell, SkippedCell)),
            claims=False,
            notes=(*sample.notes, *self._notes),
            stepwise=True,
            reference_budget=_CELLS_PER_REFERENCE * work or None,
        )
        """The session's first plan, which has the defaults on the training set."""

    def trial(self, number: int, settings: Settings) -> Trial:
        """Keep the settings that have an effect. The defaults show those that lie in the ranges."""
        if number == 0:
            found = self.cell({}, self.training[0]).settings
            own = {d.key: found[d.key] for d in self.dimensions if d.holds(found.get(d.key, ()))}
        else:
            used = self.used(settings)
            own = {key: value for key, value in settings.items() if key in used}
        return Trial(number, "t" + self.cell(settings, self.training[0]).id[1:], own)

    def grid(self, settings: Settings) -> Sweep:
        """All the keys of a candidate, but for those of its instance."""
        chosen = {key: self.request.given(key, [value]) for key, value in settings.items()}
        return self.request.fixed | self._defaults | chosen

    def used(self, settings: Settings) -> set[str]:
        """The keys that the candidate's options do not ignore, and those that they refer to."""
        grid = self.training[0].grid | self.grid(settings)
        try:
            used = Expansion([grid], self._catalog).used
        except InputError:
            return set(settings)
        return set(
            reached_from([key for key in grid if key in used and self._catalog.knows(key)], grid)
        )

    def cell(self, settings: Settings, member: Member, fresh: bool = False) -> Cell | SkippedCell:
        grid = ({} if fresh else self._in_search) | member.grid | self.grid(settings)
        try:
            (cell,) = self._build(grid)
            if fresh and isinstance(cell, Cell):
                (cell,) = self._build(grid | {"seed": [(cell.seed + FRESH_SEED) % (MAX_SEED + 1)]})
        except InputError as error:  # Each value is valid, so it is these together that are not.
            shown = {key: getattr(values[0], "name", values[0]) for key, values in grid.items()}
            shown = {k: v for k, v in shown.items() if k in settings or k in member.grid}
            return SkippedCell(refused_cell_id(shown), shown, str(error), member.instance)
        return cell

    def _points(self, grid: Sweep) -> list[Point]:
        return Expansion([grid], self._catalog).points

    def _build(self, grid: Sweep) -> list[Cell | SkippedCell]:
        return self._builder.build(self._points(grid))

    def _required(self, points: Iterable[Point]) -> Sweep:
        """A searched setting that has no default stands at its first value among the defaults."""
        options = {option for point in points for option in point.options.values()}
        keys = {k for option in options for k, v in option.defaults.items() if v == REQUIRED}
        return {d.key: d.ends[:1] for d in self.request.dimensions if d.key in keys}

    def _members(self, instances: Sweep, name: str, any_units: bool = False) -> list[Member]:
        """Each instance once. With `any_units`, a rescaled copy counts as a repeat too."""
        method = {key: values[:1] for key, values in self._sample.items()}
        method = {
            key: values for key, values in method.items() if key not in self.request.instances
        }
        members: dict[str, Member] = {}
        repeats = []
        for point in self._points(instances | method):
            (cell,) = self._builder.build([point])
            if cell.instance is None:
                raise InputError(f"an instance cannot be built: {getattr(cell, 'reason', '')}")
            grid = {
                key: [point.settings.get(key, None if None in values else values[0])]
                for key, values in instances.items()
            }
            if point.options["problem"].made is not None:
                grid["problem"] = [point.options["problem"]]
            identity = cell.instance.problem.landscape if any_units else cell.instance.id
            if identity in members:
                repeats.append(show(point.settings.get("problem.file") or cell.instance.label))
            members.setdefault(identity, Member(grid, cell.instance))
        if repeats:
            self._notes.append(
                f"{name} has {counted(len(members), 'different instance')}. "
                f"Left out for repeating the numbers of another: {listing(repeats)}."
            )
        return list(members.values())

    def _test_members(self) -> list[Member]:
        if not self.request.test:
            return []
        first = self._points(self._sample | self.training[0].grid)[0]
        reads_file = "problem.file" in first.settings and not first.options["problem"].takes_args
        seeded = first.options["problem"].takes("problem.instance") and not reads_file
        members = self._members(with_test_instances(self.request, seeded), "tune.test", True)
        # A copy under another name, or in other units, is the same instance.
        known = {member.instance.problem.landscape for member in self.training}
        if shared := [m.instance.label for m in members if m.instance.problem.landscape in known]:
            raise InputError(
                f"tune.test overlaps the training set in {listing(shared)}. "
                "The test needs instances that the search never sees"
            )
        return members

    def _checked(self, dimension: Dimension) -> Dimension:
        """Refuse a range that holds a bad value, and find out if it takes whole numbers alone."""
        if not dimension.ordered:
            return dimension
        grid = self._sample | self.training[0].grid
        self._build(grid | {dimension.key: dimension.ends})
        if dimension.values or dimension.whole:
            return dimension
        inside = dimension.low + min(dimension.high - dimension.low, 1) / math.pi
        try:
            self._build(grid | {dimension.key: [inside]})
        except InputError:
            return replace(dimension, whole=True)
        return dimension

    def _check_goal(self, cells: Iterable[Cell]) -> None:
        for cell in cells:
            self.goal.check(cell)
        for _, instance in (*self.training, *self.test) if self.goal.of == "law" else ():
            if reason := too_large(instance.problem, lumps(instance.problem)):
                raise InputError(
                    f"tune.metric={self.goal.column} needs the exact law, but on {instance.label} "
                    f"{reason}. Use smaller instances, or a metric of the chains such as gap"
                )
        if self.goal.weighted and any(d.key == "acceptance.weights" for d in self.dimensions):
            raise InputError(
                f"the weights define {self.goal.column}, so it cannot compare acceptance.weights. "
                "Tune for a metric such as hypervolume or p_pareto"
            )
