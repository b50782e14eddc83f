"""A cell's settings as the options by which a report groups and names it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from pipeline.folder.labels import with_formulas
from pipeline.folder.plan import MOVES, POINT, names_instance
from pipeline.wording import option, present

Options = dict[str, str]

REPLICATION = ("seed", "chains", "checkpoints", "elite", "exact")
"""Settings that change how much is measured, and not the law that is measured."""
NAMED = ("algorithm", "acceptance", "schedule")
"""Settings whose options need no key in front of them."""
SIZE = "problem.size"
BUDGET = ("steps", "time_limit")
ABRIDGED = {SIZE, MOVES, "acceptance.weights"}
ABRIDGED |= {f"schedule.{key}" for key in ("start", "end", "scale", "factor", "plateau")}
ABRIDGED |= {"schedule.start_factor", "schedule.end_factor"}
"""Settings whose last word is enough."""
UNSET = "unset"
TARGET = "schedule.target"
CONTESTANTS = {"pymoo": ("algorithm.name",), "imported": ("algorithm.label", "algorithm.file")}
"""Options that stand for many algorithms. A cell's is named by the first of these that it has."""


def setting(key: str, value: str) -> str:
    if key in NAMED:
        return value
    return f"{key.partition('.')[2] if key in ABRIDGED else key}={value}"


def of_problem(key: str) -> bool:
    """Whether the key helps to name the instance."""
    return key.partition(".")[0] == "problem" and key != MOVES


def of_method(key: str) -> bool:
    return not of_problem(key) and key not in REPLICATION


def is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def read_options(rows: Sequence[Mapping[str, Any]], keys: Sequence[str]) -> list[Options]:
    """For each row of the summary, the settings that it uses, as text."""
    cells = [{key: option(row[key]) for key in keys if present(row.get(key))} for row in rows]
    cells = [with_formulas(options) for options in cells]
    for options in cells:
        options.pop(POINT, None)  # It names neither an instance nor a method.
        if "time_limit" in options:
            options.pop("steps", None)  # chosen by a trial: a result, not a setting
        if MOVES in options and names_instance(options[MOVES]):
            del options[MOVES]  # the instance's label has it
    _name_contestants(cells, [str(row.get("instance")) for row in rows])
    if len({options.get(TARGET) for options in cells} - {None}) > 1:
        for options in (options for options in cells if TARGET in options):
            # Each is best at something else, so a mean over them would be best at nothing.
            options["schedule"] += f" for {options.pop(TARGET)}"
    marked = [key for key in keys if _mark_unset(cells, key)]
    # Giving schedule.alpha also unsets `end` and sets `plateau`: one axis, not three.
    automatic = [key for key in marked if any(o.get(key) == "auto" for o in cells)]
    for key in dict.fromkeys([*automatic, *reversed(marked)]):
        if of_method(key) and len({o[key] for o in cells if key in o}) == 2:
            _unmark_if_implied(cells, key)
    return cells


def contestant(name: str, group: str) -> str:
    """The option stays in the name, so that no label can pass for another algorithm."""
    return f"{name} ({group})"


def _name_contestants(cells: list[Options], instances: list[str]) -> None:
    """Make each algorithm behind one option an option of its own, so that none are pooled."""
    for name, keys in CONTESTANTS.items():
        own = [
            pair for pair in zip(cells, instances, strict=True) if pair[0].get("algorithm") == name
        ]
        for options, _ in own:
            if key := next(filter(options.__contains__, keys), None):
                options["algorithm"] = contestant(options.pop(key), name)
        # A solver may have a file for each instance, and is still one solver.
        for key in keys[1:]:
            files = {(o["algorithm"], instance, o.get(key)) for o, instance in own}
            if len(files) == len({file[:2] for file in files}):
                for options, _ in own:
                    options.pop(key, None)


def _mark_unset(cells: list[Options], key: str) -> bool:
    """Tell a setting left out, which is an option like any other, from one that is ignored."""
    owner = key.partition(".")[0] if "." in key else ""
    if not owner and key not in ("elite_cap", "time_limit", "stop"):
        return False
    owners = (owner, "algorithm") if key == MOVES else (owner,)  # either may have no use for it
    users = {tuple(map(options.get, owners)) for options in cells if key in options}
    lacking = [o for o in cells if key not in o and tuple(map(o.get, owners)) in users]
    for options in lacking:
        options[key] = UNSET
    return bool(lacking)


def _unmark_if_implied(cells: list[Options], key: str) -> None:
    """Only settings that still vary can stand in for this one."""
    values = Counter(name for name, _ in {item for options in cells for item in options.items()})
    axes = {name for name, count in values.items() if count > 1 and of_method(name)}
    methods = {frozenset(item for item in o.items() if item[0] in axes) for o in cells}
    if len({frozenset(item for item in m if item[0] != key) for m in methods}) == len(methods):
        for options in cells:
            if options.get(key) == UNSET:
                del options[key]
