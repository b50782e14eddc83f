"""Studies from Python, for notebooks and scripts."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mosa_core.errors import InputError
from pipeline.compute.process.pool import Pool
from pipeline.display.text import warn
from pipeline.folder.address import public, redact
from pipeline.folder.plan import Plan
from pipeline.folder.study import Study, open_study
from pipeline.plan.build import Draft
from pipeline.plan.catalog import GROUPS, Catalog, Option, is_study_wide
from pipeline.plan.grammar import parse_interval, show
from pipeline.plan.limits import MAX_CELLS
from pipeline.plan.request import Sweep, read_values, takes_list
from pipeline.plan.secrets import spelled_secrets
from pipeline.session.planning import make_plan, planning

if TYPE_CHECKING:
    from pipeline.session.session import Session

__all__ = ["GridSession", "open_session", "open_study", "run_grid", "run_tuning"]


def run_grid(
    settings: Mapping[str, Any] | None = None,
    /,
    *,
    quiet: bool = False,
    config_dir: str | Path | None = None,
    **keys: Any,
) -> Study:
    """Run a grid as `mosa run -m` does, and return its tables.

    The keys are those of the command line: dotted ones go in `settings`. A list, tuple, range or
    array sweeps. `problem`, `algorithm`, `acceptance` and `schedule` also take objects, and the
    last two take plain functions. Bad input raises InputError. A cell that fails raises nothing:
    its row of `summary` has the status and the error.

        study = run_grid({"problem.size": [8, 12]}, acceptance=["product", "sum"], chains=200)
        study.summary[["problem.size", "acceptance", "p_pareto"]]
    """
    catalog = Catalog([config_dir] if config_dir else [])
    with Pool(warn) as pool:
        plan = _plan(_given(settings, keys), catalog, pool, quiet)
        from pipeline.session.session import run_study

        if run_study(plan, quiet, pool) == 130:
            raise KeyboardInterrupt
    return open_study(plan.output)


def run_tuning(
    settings: Mapping[str, Any] | None = None,
    /,
    *,
    quiet: bool = False,
    config_dir: str | Path | None = None,
    **keys: Any,
) -> Study:
    """Search for good settings as `mosa tune` does, and return the study.

    The keys are given as to `run_grid`, and an interval is text in Hydra's grammar.

        study = run_tuning(
            {"problem.instance": range(10), "schedule.end_factor": "tag(log,interval(0.1,100))"},
            problem="ubqp",
            tune={"metric": "gap", "test": range(10, 30)},
        )
        study.tuning.winner.settings, study.tuning.test.gain, study.trials
    """
    from pipeline.tune.planning import SearchDraft

    catalog = Catalog([config_dir] if config_dir else [], tuning=True)
    given = _given(settings, keys)
    with Pool(warn) as pool:
        with planning(pool, quiet, inline=str(given.get("executor")) == "inline"):
            grid = _grid(given, catalog)
            candidates = SearchDraft(grid, catalog).candidates(_call(grid, "run_tuning"), pool)
        from pipeline.tune.run import run_search

        if run_search(candidates, quiet, pool) == 130:
            raise KeyboardInterrupt
    return open_study(candidates.plan.output)


class GridSession:
    """Runs grid after grid into one study. `open_session` makes one."""

    def __init__(
        self, shared: dict[str, Any], catalog: Catalog, quiet: bool, stack: ExitStack
    ) -> None:
        self._shared, self._catalog, self._quiet, self._stack = shared, catalog, quiet, stack
        self._pool = stack.enter_context(Pool(warn))
        self._session: Session | None = None
        self._closed = False

    def run_grid(self, settings: Mapping[str, Any] | None = None, /, **keys: Any) -> Study:
        """Like `pipeline.run_grid`. The study that it returns has the earlier grids' cells too."""
        if self._closed:
            raise InputError("this session has ended: open another")
        given = _given(settings, keys)
        for key in filter(is_study_wide, given):
            raise InputError(f"{key} holds for the whole session: give it to open_session")
        plan = _plan(self._shared | given, self._catalog, self._pool, self._quiet)
        if self._session is None:
            from pipeline.session.session import Session

            self._session = self._stack.enter_context(Session(plan, self._quiet, self._pool))
        else:
            self._session.add(plan)
        self._session.run()
        if self._session.stop.asked or self._session.faults:
            self._close()
            if self._session.stop.asked:
                raise KeyboardInterrupt
        return open_study(self._session.plan.output)

    def _close(self) -> None:
        if not self._closed:
            self._closed = True
            with self._stack:
                if self._session is not None:
                    self._session.finish()


@contextmanager
def open_session(
    settings: Mapping[str, Any] | None = None,
    /,
    *,
    quiet: bool = False,
    config_dir: str | Path | None = None,
    **keys: Any,
) -> Iterator[GridSession]:
    """Keep a study folder, Ray and MLflow open, so that one grid can follow from another's results.

    The keys hold for every grid, unless it sets its own. The report is written when the block ends.

        with open_session(problem="ubqp", chains=200, output="outputs/refine") as session:
            coarse = session.run_grid({"schedule.start": [10, 100, 1000]}).summary
            best = coarse.loc[coarse["gap"].idxmin(), "schedule.start"]
            study = session.run_grid({"schedule.start": [best / 2, best * 2]})
    """
    catalog = Catalog([config_dir] if config_dir else [])
    with ExitStack() as stack:
        session = GridSession(_given(settings, keys), catalog, quiet, stack)
        try:
            yield session
            session._close()
        finally:
            session._closed = True


def _given(settings: Mapping[str, Any] | None, keys: Mapping[str, Any]) -> dict[str, Any]:
    return _flattened({key.lstrip("+"): v for key, v in {**(settings or {}), **keys}.items()})


def _plan(given: Mapping[str, Any], catalog: Catalog, pool: Pool, quiet: bool) -> Plan:
    with planning(pool, quiet, inline=str(given.get("executor")) == "inline"):
        grid = _grid(given, catalog)
        return make_plan(Draft(grid, catalog), _call(grid), pool)


def _grid(given: Mapping[str, Any], catalog: Catalog) -> Sweep:
    if isinstance(study := _plain(given.get("study")), str):
        catalog.include_study(study)
    grid: Sweep = {}
    for key, value in given.items():
        grid[key] = _values(key, value, given.get(key.partition(".")[0]), catalog)
    return grid


def _flattened(given: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Read `tracking={"enabled": False}` as `tracking.enabled`."""
    flat: dict[str, Any] = {}
    for name, value in given.items():
        is_branch = isinstance(value, Mapping) and ".args." not in prefix
        flat |= _flattened(value, f"{prefix}{name}.") if is_branch else {prefix + name: value}
    return flat


def _values(key: str, value: Any, chosen: Any, catalog: Catalog) -> list[Any]:
    if catalog.tuning and isinstance(value, str) and (interval := parse_interval(key, value)):
        return [interval]
    if isinstance(value, str) and ".args." not in key and not catalog.type_of(key).text:
        return read_values(key, value, catalog)
    if isinstance(value, range) and len(value) > MAX_CELLS:
        raise InputError(f"{key} has {len(value):,} values; the limit is {MAX_CELLS:,} cells")
    value = _plain(value)
    values = value if isinstance(value, list) else [value]
    if takes_list(key, [_plain(chosen)], catalog) and not any(
        isinstance(each, list) for each in values
    ):
        return [value]
    if not values:
        raise InputError(f"{key} has no values")
    if key in GROUPS:
        return _options(key, values, catalog)
    if not all(map(_is_data, values)):
        raise InputError(f"{key} takes numbers, text and lists of them, not {value!r:.80}")
    return values


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(each) for each in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _is_data(value: Any) -> bool:
    if isinstance(value, list | dict):
        return all(map(_is_data, value.values() if isinstance(value, dict) else value))
    return value is None or isinstance(value, str | int | float)


def _options(group: str, values: Sequence[Any], catalog: Catalog) -> list[str | Option]:
    """Wrap each object as an option. Two that have one name are numbered."""
    by_object: dict[int, str] = {}
    options: list[str | Option] = []
    names = [value for value in values if isinstance(value, str)]
    for value in values:
        if isinstance(value, str):
            options.append(value)
            continue
        made = _typed(group, value)
        title = _spelled_out(made) if group == "algorithm" else made.name
        own = id(made.with_moves(None) if group == "problem" else made)  # its moves are a setting
        if own not in by_object:
            by_object[own] = title if title not in names else f"{title}-{names.count(title) + 1}"
            names.append(title)
        name = by_object[own]
        named = catalog.as_written(group).get(made.name)
        chains = {"_chains_": named.recipe.get("_chains_", 1)} if named else {}
        options.append(Option(group, name, recipe=chains, made=made))
    return options


def _spelled_out(value: Any) -> str:
    """An object's name and the settings that it changes, as in `psa(rule=sum, population=4)`."""
    if not (dataclasses.is_dataclass(value) and hasattr(value, "name")):
        return show(value)
    changed = []
    for field in dataclasses.fields(value):
        factory = field.default_factory
        default = field.default if factory is dataclasses.MISSING else factory()
        if field.name not in ("name", "fingerprint") and getattr(value, field.name) != default:
            changed.append(f"{field.name}={_spelled_out(getattr(value, field.name))}")
    return f"{value.name}({', '.join(changed)})" if changed else str(value.name)


def _typed(group: str, value: Any) -> Any:
    from mosa_core import user
    from mosa_core.model.problem import Problem
    from mosa_core.model.rules import Rule
    from mosa_core.model.schedules import Schedule
    from mosa_core.runs.job import Algorithm

    kinds = {"problem": Problem, "algorithm": Algorithm, "acceptance": Rule, "schedule": Schedule}
    if isinstance(value, kinds[group]):
        getattr(value, "verify", lambda: None)()  # its arrays may have been edited since
        return value
    if group in ("acceptance", "schedule") and callable(value) and not isinstance(value, type):
        return user.UserRule(value) if group == "acceptance" else user.UserSchedule(value)
    raise InputError(
        f"{group} takes a name or an object of class {kinds[group].__name__}, not {value!r:.80}"
    )


def _call(grid: Sweep, function: str = "run_grid") -> str:
    """Return the call as the study folder records it."""
    shown = {
        key: [f"<{each.name}>" if isinstance(each, Option) else each for each in values]
        for key, values in grid.items()
    }
    shown |= {key: ["***"] for key in spelled_secrets(grid) - {"tracking.uri"}}
    if shown.get("tracking.uri", [None])[0]:
        shown["tracking.uri"] = [public(show(each)) for each in shown["tracking.uri"]]
    single = {
        k: v[0] if len(v) == 1 and not isinstance(v[0], list) else v for k, v in shown.items()
    }
    return redact(f"pipeline.{function}({single!r})")
