"""Every id of a plan. Each is a hash of what decides the results, and of nothing else.

Ids name the files of a study folder, so what is hashed here must stay as it was released.
"""

import copy
import dataclasses
import hashlib
import json
import os
from collections.abc import Sequence
from dataclasses import MISSING
from itertools import filterfalse
from pathlib import Path
from typing import Any

import numpy as np

from mosa_core.model.problem import Problem
from mosa_core.model.rules import Rule
from mosa_core.runs.job import Algorithm
from mosa_core.scoring.reference import Reference
from pipeline.folder.plan import Settings
from pipeline.plan.sources import class_hash, file_hashes, import_hashes, is_outside, names_files

NEUTRAL = {
    "steps": None,
    "time_limit": None,
    "checkpoints": 50,
    "seed": 0,
    "elite": True,
    "elite_cap": None,
    "stop": None,
}
"""The settings of a cell's work. One that has the value given here stays out of the id, so a new
setting must be given the value under which earlier releases ran."""

_FACTORS = {"start_factor": None, "end_factor": None}

RELEASED: dict[str, tuple[str, dict[str, Any]]] = {
    "saa": ("SAA", {"weights": None}),
    "umosa": ("Umosa", {"weights": None, "divisions": None}),
    "serafini": ("Serafini", {"weights": None, "drift": 0.05}),
    "psa": ("Psa", {"weights": None, "population": 8, "factor": 1.05}),
    "amosa": (
        "Amosa",
        {"hard_limit": 100, "soft_limit": None, "gamma": 2, "climb": 20, "start": 1, "end": 1e-7},
    ),
    "front": ("Front", {}),
    "rule": ("Rule", {"name": "product", "alpha": 0.5}),
    "constant": ("Constant", {"start": None, "start_factor": None}),
    "logarithmic": ("Logarithmic", {"scale": None, "factor": None}),
    "hajek": ("Hajek", {"factor": 1}),
    "geometric": (
        "Geometric",
        {"start": None, "end": None, "alpha": None, "plateau": 1, **_FACTORS},
    ),
    "linear": ("Linear", {"start": None, "end": None, **_FACTORS}),
}
"""For each `name` of release 0.1.0, the word that its ids hash, and the values that stay out.

Today's class names and defaults play no part, so a class can be renamed, and a new default gives
new ids. A setting that is added to one of these must be given here the value under which earlier
releases ran. Any other class of ours needs no entry: it goes by its `name` and all its settings.
"""


def instance_id(problem: Problem, given: Reference | None, files: Sequence[str] = ()) -> str:
    """From the problem's numbers, the `files` that it reads, and its given reference's points."""
    content: list[Any] = [problem.fingerprint, *import_hashes(type(problem)), *files]
    if given is not None:
        points = repr(sorted(given.points.tolist())).encode()
        content += [hashlib.sha256(points).hexdigest(), given.exact]
    return _short_hash("p", content)


def family_id(instance: str, algorithm: Any, settings: Settings, moves: str | None = None) -> str:
    """Equal for cells with the same chains. `algorithm` comes from `describe_algorithm`."""
    work = {key: settings[key] for key, v in NEUTRAL.items() if settings.get(key, v) != v}
    if moves is not None:  # a problem's own moves, under which 0.1.0 ran, stay out
        work["moves"] = moves
    return _short_hash("c", [instance, algorithm, work])


def cell_id(family: str, settings: Settings) -> str:
    return _short_hash("c", [family, settings["chains"], settings["exact"]])


def refused_cell_id(settings: Settings) -> str:
    """For a cell that cannot be built, of which only the settings are known."""
    return _short_hash("c", settings)


def describe_algorithm(algorithm: Algorithm, files: Sequence[str] = ()) -> Any:
    """What decides an algorithm's behaviour, as JSON. Weights of 1 are the default, spelled out.

    `files` are the hashes that `option_files` gives for it, its rule and its schedule.
    """
    if getattr(algorithm, "weights", None) is not None and algorithm.has_unit_weights():
        algorithm = copy.copy(algorithm)
        object.__setattr__(algorithm, "weights", None)
    return [_describe(algorithm), files] if files else _describe(algorithm)


def option_files(made: Any, paths: Sequence[str]) -> list[str]:
    """Hashes of the files in an option's settings, unless what it `made` is known without them."""
    if paths and isinstance(made, Problem):
        from mosa_core.user.closure import texts_in
        from mosa_core.user.problem import FunctionProblem

        # A problem's fingerprint covers what it has read. If it keeps a path, it may read more.
        kept = texts_in(made.user_functions if isinstance(made, FunctionProblem) else made)
        return file_hashes([p for p in paths if any(Path(p).name in text for text in kept)])
    return file_hashes(paths) if is_outside(type(made)) or hasattr(made, "fingerprint") else []


def _describe(value: Any) -> Any:
    """Return what decides the behaviour of a rule, a schedule or an algorithm, as JSON."""
    if fingerprint := getattr(value, "fingerprint", None):
        return fingerprint
    if dataclasses.is_dataclass(value):
        return _describe_settings(value)
    if isinstance(value, list | tuple):
        return [_describe(each) for each in value]
    if isinstance(value, np.ndarray):  # Its repr rounds, and leaves out most of a long one.
        return _describe(value.tolist())
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _describe_settings(value: Any) -> list[Any]:
    kind: Any = type(value)
    fields = dataclasses.fields(value)
    if is_outside(kind):
        # Its source holds its defaults, so a field at its default can stay out.
        title = " ".join([kind.__name__, class_hash(kind), *import_hashes(kind)])
        left_out = {field.name: field.default for field in fields}
        # It does not hold those that it inherits from a class of ours.
        for base in filter(dataclasses.is_dataclass, filterfalse(is_outside, kind.__mro__)):
            inherited = {field.name for field in fields if field in dataclasses.fields(base)}
            left_out |= {k: v for k, v in _released(base)[1].items() if k in inherited}
    else:
        title, left_out = _released(kind)
    changed, files = {}, {}
    for field in fields:
        setting = getattr(value, field.name, None)
        same = not isinstance(setting, np.ndarray) and setting == left_out.get(field.name, MISSING)
        if field.compare and not same:
            changed[field.name] = _describe(setting)
        is_path = isinstance(setting, os.PathLike) or names_files(field.name)
        if is_path and (hashes := file_hashes(setting)):
            files[field.name] = hashes
    return [title, changed, files] if files else [title, changed]


def _released(kind: Any) -> tuple[str, dict[str, Any]]:
    name = "rule" if issubclass(kind, Rule) else getattr(kind, "name", kind.__name__)
    return RELEASED.get(name, (name, {}))


def _short_hash(prefix: str, content: Any) -> str:
    """Return an id. It starts with a letter, so that no spreadsheet reads it as a number."""
    text = json.dumps(content, sort_keys=True, default=repr)
    return prefix + hashlib.sha256(text.encode()).hexdigest()[:12]
