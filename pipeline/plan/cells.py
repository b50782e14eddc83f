"""Turn the points of a grid into cells. Equal cells merge, and those that cannot run say why."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from mosa_core.algorithms.imported import Imported
from mosa_core.errors import EvaluationError, Incompatible, InputError
from pipeline.folder.labels import formulas_that_meet
from pipeline.folder.plan import (
    MOVES,
    POINT,
    Call,
    Cell,
    Instance,
    Settings,
    SkippedCell,
    in_this_process,
)
from pipeline.folder.traits import Traits, algorithm_traits
from pipeline.plan import identity, imported
from pipeline.plan.catalog import Option
from pipeline.plan.grid import Point, display_order, fields_of
from pipeline.plan.instances import build_instance, other_moves
from pipeline.plan.targets import has_users_code, make, paths_given

_CANNOT_RUN = (Incompatible, EvaluationError)


class CellBuilder:
    """Builds each problem, rule, schedule and algorithm once, however many cells share it."""

    def __init__(self, call: Call = in_this_process) -> None:
        self._call = call
        self.notes: list[str] = []
        self._built: dict[tuple[Any, ...], Any] = {}
        self._instances: dict[str, Instance] = {}
        self._labels: dict[tuple[str, str | None], str] = {}
        self._compares_moves = False

    def build(self, points: Sequence[Point]) -> list[Cell | SkippedCell]:
        # Instances may be slow to build, so a bad value elsewhere is looked for first.
        for point in points:
            if point.has_formulas and "problem.size" not in point.settings:
                continue
            try:
                self._algorithm(_sized(point))
            except _CANNOT_RUN:
                continue
        for point in points:
            made = point.options["problem"].made
            self._compares_moves |= bool(_chosen_moves(point) or (made and other_moves(made)))
        cells: dict[str, Cell | SkippedCell] = {}
        corners: dict[str, list[float]] = {}
        for point in points:
            cell = replace(self._cell(point), choices=point.choices)
            kept = cells.setdefault(cell.id, cell)
            if isinstance(cell, Cell) and (own := cell.settings.get(POINT)):
                _check_same_point(own, corners.setdefault(cell.instance.id, own), cell.instance)
            if kept is not cell and (notes := formulas_that_meet(kept.settings, cell.settings)):
                self.notes += notes
                if isinstance(kept, Cell):
                    cells[cell.id] = replace(kept, notes=(*kept.notes, *notes))
        imported.check_labels(cell for cell in cells.values() if isinstance(cell, Cell))
        return list(cells.values())

    def _cell(self, point: Point) -> Cell | SkippedCell:
        point = _sized(point, prefix="" if "problem.size" in point.settings else "problem.")
        settings = point.recorded()
        instance = None
        try:
            bare = _with_moves(point, None)
            instance, given = self._once(bare, ("problem",), lambda: self._instance(bare))
            point = _sized(point, instance.problem.size)
            settings = point.recorded()
            algorithm, description, traits = self._algorithm(point)
            chosen = _chosen_moves(point) or given
            problem = instance.problem.with_moves(chosen if algorithm.uses_moves else None)
            moves = other_moves(problem)
            if chosen or self._compares_moves:  # then a cell that keeps its own moves names them
                names = problem.space.neighborhoods() if algorithm.uses_moves else ()
                settings = _with_moves(point, next(iter(names), None)).recorded()
            fitted: dict[str, Any] = {}
            if isinstance(algorithm, Imported):
                if problem.warm_start:
                    raise Incompatible("problem.start would add its points to the imported runs")
                algorithm = self._replay(point, algorithm, instance)
                description = identity.describe_algorithm(algorithm)
                traits = algorithm_traits(algorithm)
                settings, fitted = imported.fit(algorithm, settings)
            family = identity.family_id(instance.id, description, settings, moves)
            work: dict[str, Any] = {k: settings.get(k, v) for k, v in identity.NEUTRAL.items()}
            work |= {"chains": settings["chains"], "exact": settings["exact"], "traits": traits}
            work["moves"] = moves
            if algorithm.uses_moves and (caveat := problem.space.caveat()):
                work["notes"] = (caveat,)
                self.notes.append(caveat)
            work["has_users_code"] = any(map(has_users_code, point.options.values()))
            work |= fitted
            cell = Cell(
                identity.cell_id(family, settings), family, settings, instance, algorithm, **work
            )
            _check(cell)
            job = cell.job(1 if cell.steps is None else None)
            if job.optimises:
                if cell.steps is None:
                    raise Incompatible("the optimal schedule needs steps, and not a time_limit")
                cell = replace(cell, search_seconds=job.search_seconds())
        except _CANNOT_RUN as error:
            refused, reason = identity.refused_cell_id(settings), point.without_secrets(str(error))
            if isinstance(error, EvaluationError):
                return SkippedCell(refused, settings, reason, instance, "failed")
            return SkippedCell(refused, settings, reason, instance)
        return cell

    def _instance(self, point: Point) -> tuple[Instance, str | None]:
        built, moves = self._make(build_instance, point.options["problem"], point.settings)
        if point.hidden:
            built = replace(built, label=point.without_secrets(built.label))
        first = self._instances.setdefault(built.id, built)
        label = self._labels.setdefault((built.id, moves), built.label)
        if label != built.label:
            self.notes.append(f"{built.label} is the same instance as {label}: it runs once.")
        return first, moves

    def _algorithm(self, point: Point) -> tuple[Any, Any, Traits]:
        """Return the algorithm, what identifies it, and what it can do."""
        options, settings = point.options, point.settings

        def part(group: str) -> Any:
            option = options[group]
            made = self._once(point, (group,), lambda: self._make(make, option, settings))
            self.notes += getattr(made, "notes", ())
            return made

        def build() -> tuple[Any, Any, Traits]:
            option = options["algorithm"]
            groups = {"rule": "acceptance", "schedule": "schedule"}
            parts = {name: part(group) for name, group in groups.items() if group in options}
            if "weights" in fields_of(option) and "acceptance.weights" in settings:
                parts["weights"] = tuple(map(float, settings["acceptance.weights"]))
            algorithm = self._make(partial(make, **parts), option, settings)
            if isinstance(algorithm, Imported):  # The rest has to wait for the instance.
                return algorithm, None, Traits(False, False)
            made = {"algorithm": algorithm} | {g: parts[n] for n, g in groups.items() if n in parts}
            files = [
                digest
                for group, each in made.items()
                for digest in identity.option_files(each, paths_given(options[group], settings))
            ]
            own = any(has_users_code(options[group]) for group in options.keys() - {"problem"})
            traits = (self._call if own else in_this_process)(algorithm_traits, algorithm)
            return algorithm, identity.describe_algorithm(algorithm, files), traits

        return self._once(point, ("algorithm", "acceptance", "schedule"), build)

    def _replay(self, point: Point, runs: Imported, instance: Instance) -> Any:
        """Read another solver's runs, once for each instance."""
        read = partial(imported.read_replay, runs, instance)
        on_instance = partial(self._make, read, point.options["problem"], point.settings)
        return self._once(point, ("problem", "algorithm"), on_instance)

    def _make(self, build: Callable[..., Any], option: Option, settings: Settings) -> Any:
        """`build(option, settings)`, through `call` if it runs a user's code."""
        # Only this process has the caller's objects, and the functions of the caller's script.
        here = option.made is not None or option.recipe["_target_"].startswith("__main__")
        if here or not has_users_code(option):
            return build(option, settings)
        return self._call(build, option, settings)

    def _once(self, point: Point, groups: tuple[str, ...], build: Callable[[], Any]) -> Any:
        """Remember what `build` returns or raises for the settings of `groups`."""
        own = [item for item in point.settings.items() if item[0].partition(".")[0] in groups]
        key = (*(point.options.get(group) for group in groups), repr(own))
        if key not in self._built:
            try:
                self._built[key] = build()
            except _CANNOT_RUN as error:
                self._built[key] = error
        if isinstance(self._built[key], _CANNOT_RUN):
            raise self._built[key].with_traceback(None)
        return self._built[key]


def _sized(point: Point, size: int | None = None, prefix: str = "") -> Point:
    """Compute the formulas. n is the setting `problem.size`, or else the instance's own `size`."""
    return point.at_size(point.settings.get("problem.size", size), prefix)


def _chosen_moves(point: Point) -> str | None:
    """The neighbourhood that it asks for. A table's is a setting of its instance instead."""
    return None if point.options["problem"].takes(MOVES) else point.settings.get(MOVES)


def _with_moves(point: Point, name: str | None) -> Point:
    """The point with this neighbourhood, or with none."""
    if name == _chosen_moves(point) or point.options["problem"].takes(MOVES):
        return point
    settings = [item for item in (point.settings | {MOVES: name}).items() if item != (MOVES, None)]
    return replace(point, settings=dict(sorted(settings, key=lambda item: display_order(item[0]))))


def _check_same_point(own: list[float], first: list[float], instance: Instance) -> None:
    if own != first:
        raise InputError(
            f"{POINT} has two values on {instance.label}. An instance has one, so that its "
            "hypervolumes compare"
        )


def _check(cell: Cell) -> None:
    """Raise Incompatible if the cell's values cannot run together."""
    weights, objectives = cell.settings.get("acceptance.weights"), cell.instance.problem.objectives
    if weights and len(weights) != objectives:
        raise Incompatible(
            f"acceptance.weights has {len(weights)} weights, "
            f"but {cell.instance.label} has {objectives} objectives"
        )
    if len(corner := cell.settings.get(POINT, ())) not in (0, objectives):
        raise Incompatible(
            f"{POINT} has {len(corner)} values, but {cell.instance.label} has {objectives} "
            "objectives"
        )
    if warm := cell.instance.problem.warm_start:
        bounded = cell.instance.problem.costly and cell.algorithm.bounds_calls
        if bounded and cell.steps is not None and warm.calls > cell.steps:
            raise Incompatible(
                f"the {warm.calls:,} designs of problem.start take more evaluations than "
                f"steps={cell.steps}"
            )
    if cell.chains == 0:
        alone = "chains=0 asks for the exact analysis alone"
        if cell.exact == "false":
            raise Incompatible(f"{alone}, but exact=false")
        if cell.time_limit is not None:
            raise Incompatible(f"{alone}, which needs steps and not a time_limit")
        if not cell.algorithm.single_chain:
            raise Incompatible(f"{alone}, but algorithm={cell.settings['algorithm']} has none")
    if not cell.elite and not cell.algorithm.single_chain:
        name = cell.settings["algorithm"]
        raise Incompatible(f"algorithm={name} is judged by its elite set alone, but elite=false")
