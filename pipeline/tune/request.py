"""A grid read as a search: which keys choose instances, which are searched, and which are fixed."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

from mosa_core.errors import InputError
from mosa_core.limits import whole
from pipeline.folder.plan import MOVES, names_instance
from pipeline.folder.tuning import Dimension, is_number
from pipeline.plan.catalog import GROUPS, Catalog, Option, is_study_wide
from pipeline.plan.files import sweep_files
from pipeline.plan.grammar import Interval, parse_values, show
from pipeline.plan.interpolation import referred_to
from pipeline.plan.request import Sweep, takes_list

MAX_TRIALS = 10_000


@dataclass(frozen=True)
class Request:
    metric: str
    trials: int
    batch: int
    test: list[Any]
    """The values of `tune.test`."""
    instances: Sweep
    """The keys of the problem."""
    fixed: Sweep
    dimensions: list[Dimension]
    objects: dict[tuple[str, str], Option]
    """The searched options that were handed over from Python, by group and name."""

    def given(self, key: str, values: list[Any]) -> list[Any]:
        """The values, with the object behind each name that stands for one."""
        return [self.objects.get((key, v), v) if key in GROUPS else v for v in values]


def read_request(grid: Sweep, catalog: Catalog) -> Request:
    own = {key: [value] for key, value in catalog.tuning_defaults.items()}
    instances, fixed, dimensions = {}, {}, []
    objects: dict[tuple[str, str], Option] = {}
    for key, values in grid.items():
        group = key.partition(".")[0]
        searched = len(values) > 1 or isinstance(values[0], Interval)
        if group in ("tune", "problem") and isinstance(values[0], Interval):
            raise InputError(f"{key} cannot be searched: give it values, such as 10 or range(0,10)")
        if searched and key != "tune.test" and (group == "tune" or is_study_wide(key)):
            raise InputError(f"{key} holds for the whole search, so it takes one value")
        if group == "tune":
            own[key] = values
        elif group == "problem" and (key != MOVES or all(map(names_instance, values))):
            instances[key] = values
        elif searched:
            objects |= {(key, each.name): each for each in values if isinstance(each, Option)}
            dimensions.append(_dimension(key, values))
        else:
            fixed[key] = values
    if not dimensions:
        raise InputError(
            "there is nothing to search. Give a setting some values or a range, as in "
            "acceptance=product,sum or 'schedule.start_factor=tag(log,interval(0.01,10))'"
        )
    searched_keys = [each.key for each in dimensions]
    if "seed" in searched_keys or any(referred_to("seed", grid.get("seed", []), searched_keys)):
        raise InputError(
            "seed cannot be searched, since the best seed is only the luckiest. Give it one "
            "value, and raise chains for more runs of each trial, as in chains=30"
        )
    for key, values in instances.items():
        for other in referred_to(key, values, searched_keys):
            raise InputError(f"{other} cannot be searched, since {key} refers to it")
    return Request(
        metric=show(own["tune.metric"][0]),
        trials=whole("tune.trials", own["tune.trials"][0], 2, MAX_TRIALS),
        batch=whole("tune.batch", own["tune.batch"][0], 1, MAX_TRIALS),
        test=_test_values(own["tune.test"], instances, catalog),
        instances=instances,
        fixed=fixed,
        # In a fixed order, so that the order of the command's words changes no trial.
        dimensions=sorted(dimensions, key=lambda each: (each.key not in GROUPS, each.key)),
        objects=objects,
    )


def _test_values(given: list[Any], instances: Sweep, catalog: Catalog) -> list[Any]:
    """In a config, the value is still a text or one list."""
    values: list[Any] = []
    whole_lists = takes_list("problem.file", instances.get("problem", []), catalog)
    for value in given:
        if isinstance(value, str) and not os.path.exists(value):
            values += parse_values("tune.test", value)
        elif isinstance(value, list) and not (
            whole_lists and all(isinstance(v, str) for v in value)
        ):
            values += value
        elif value is not None:
            values.append(value)
    return values


def _dimension(key: str, values: list[Any]) -> Dimension:
    if isinstance(first := values[0], Interval) and len(values) == 1:
        return Dimension(key, [], first.low, first.high, first.log, first.whole)
    if any(isinstance(each, Interval) for each in values):
        raise InputError(f"{key} takes one interval, or a list of values, but not both")
    named = (each.name if isinstance(each, Option) else each for each in values)
    distinct = list({show(each): each for each in named}.values())
    if len(distinct) < 2:
        raise InputError(f"{key} lists one value twice, so there is nothing to search")
    return Dimension(key, sorted(distinct) if all(map(is_number, distinct)) else distinct)


def sample_grid(request: Request) -> Sweep:
    """A small grid with every option and instance, which is checked as `mosa run` would."""
    searched = {
        each.key: each.ends[:1] if each.ordered else request.given(each.key, each.values)
        for each in request.dimensions
    }
    return request.instances | request.fixed | searched


def with_test_instances(request: Request, seeded: bool) -> Sweep:
    """The problem's keys, with `tune.test` in place of the training set's seeds or files.

    `seeded` says that the problem takes `problem.instance`.
    """
    grid, values = request.instances, request.test
    numbers = all(map(is_number, values))
    swept = [key for key, own in grid.items() if len(own) > 1 and key != "problem"]
    alike = [key for key in swept if all(map(is_number, grid[key])) == numbers]
    files = grid.get("problem.file", [None])
    many_files = len(files) > 1 or len(sweep_files(files[0])) > 1
    if numbers and ("problem.instance" in grid or (seeded and not _swept_arguments(alike))):
        key = "problem.instance"
    elif len(alike) == 1 and (numbers or not many_files):
        key = alike[0]
    elif not numbers and not any(map(is_number, values)):
        key = "problem.file"
    else:
        raise InputError(
            "tune.test takes values of problem.instance or problem.file, or of the one key of the "
            f"problem that is swept. None of these fits {show(values)[:80]}"
        )
    return grid | {key: values}


def _swept_arguments(keys: list[str]) -> bool:
    return any(".args." in key for key in keys)
