"""Every id of a plan. Each is a hash of what decides the results, and of nothing else.

Ids name the files of a study folder, so what is hashed here must stay as it was released.
"""

import dataclasses
import hashlib
import inspect
import json
from functools import cache
from pathlib import Path
from typing import Any

from mosa_core.errors import InputError
from mosa_core.model.problem import Problem
from mosa_core.runs.job import Algorithm
from mosa_core.scoring.reference import Reference
from pipeline.folder.plan import Settings

NEUTRAL = {
    "steps": None,
    "time_limit": None,
    "checkpoints": 50,
    "seed": 0,
    "elite": True,
    "elite_cap": None,
}
"""The settings of a cell's work. One that has the value given here stays out of the id, so a new
setting must be given the value under which earlier releases ran."""


def instance_id(problem: Problem, given: Reference | None) -> str:
    """From the problem's numbers, and the points of the reference that came with it."""
    content: list[Any] = [problem.fingerprint]
    if given is not None:
        points = repr(sorted(given.points.tolist())).encode()
        content += [hashlib.sha256(points).hexdigest(), given.exact]
    return _short_hash("p", content)


def family_id(instance: str, algorithm: Any, settings: Settings) -> str:
    """Equal for cells with the same chains. `algorithm` comes from `describe_algorithm`."""
    work = {key: settings[key] for key, v in NEUTRAL.items() if settings.get(key, v) != v}
    return _short_hash("c", [instance, algorithm, work])


def cell_id(family: str, settings: Settings) -> str:
    return _short_hash("c", [family, settings["chains"], settings["exact"]])


def refused_cell_id(settings: Settings) -> str:
    """For a cell that cannot be built, of which only the settings are known."""
    return _short_hash("c", settings)


def describe_algorithm(algorithm: Algorithm) -> Any:
    """What decides an algorithm's behaviour, as JSON. Weights of 1 are the default, spelled out."""
    if getattr(algorithm, "weights", None) is not None and algorithm.has_unit_weights():
        algorithm = dataclasses.replace(algorithm, weights=None)  # type: ignore[call-arg]
    return _describe(algorithm)


def _describe(value: Any) -> Any:
    """Return what decides the behaviour of a rule, a schedule or an algorithm, as JSON.

    A field at its default stays out, so that adding one later changes no cell's id.
    """
    if fingerprint := getattr(value, "fingerprint", None):
        return fingerprint
    if dataclasses.is_dataclass(value):
        changed = {
            field.name: _describe(getattr(value, field.name))
            for field in dataclasses.fields(value)
            if field.compare and getattr(value, field.name) != field.default
        }
        kind: Any = type(value)
        return [_class_name(kind), changed]
    if isinstance(value, list | tuple):
        return [_describe(each) for each in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _short_hash(prefix: str, content: Any) -> str:
    """Return an id. It starts with a letter, so that no spreadsheet reads it as a number."""
    text = json.dumps(content, sort_keys=True, default=repr)
    return prefix + hashlib.sha256(text.encode()).hexdigest()[:12]


@cache
def _class_name(kind: type) -> str:
    """The release covers edits to our own classes; an outside class brings its source."""
    if kind.__module__.startswith("mosa_core."):
        return kind.__name__
    try:
        source = Path(inspect.getfile(kind)).read_bytes()
    except (OSError, TypeError):
        raise InputError(
            f"{kind.__name__} must be defined in a file to be part of a grid"
        ) from None
    return f"{kind.__name__} {hashlib.sha256(source).hexdigest()}"
