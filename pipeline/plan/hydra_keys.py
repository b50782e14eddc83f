"""Hydra's own settings. Each stands for a key of ours, or is refused with what to write instead."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping
from typing import Any

from mosa_core.errors import InputError
from pipeline.plan.grammar import show
from pipeline.plan.interpolation import OPTION, rewritten
from pipeline.plan.request import RESET, Sweep

PARAMS = "hydra.sweeper.params"
MODE = "hydra.mode"

_OURS = {
    "hydra.run.dir": "output",
    "hydra.sweep.dir": "output",
    "hydra.job.name": "name",
    "hydra/launcher": "executor",
    "hydra.launcher.n_jobs": "ray.cpus",
    "hydra.launcher.ray.init.num_cpus": "ray.cpus",
    "hydra.launcher.ray.init.address": "ray.address",
}
HONOURED = (MODE, PARAMS, "hydra.searchpath", *_OURS)
EXECUTORS = {"basic": "inline", "joblib": "auto", "ray": "ray"}

_ALREADY_SO = {
    "hydra/sweeper": ("basic",),
    "hydra/job_logging": ("default", "none", "disabled", "stdout"),
    "hydra/hydra_logging": ("default", "none", "disabled"),
    **dict.fromkeys(("hydra/output", "hydra/env", "hydra/help", "hydra/hydra_help"), ("default",)),
    "hydra.job.chdir": (False,),
    "hydra.verbose": (False,),
}
"""Values that ask for what happens anyway, as null does for any key."""

_INSTEAD = {
    r"hydra/launcher": "The launchers are basic, joblib and ray. For Slurm, submit "
    "deploy/slurm.sbatch; for a cluster, write ray.address=HOST:PORT",
    r"hydra\.launcher": "Write ray.cpus= for the cores, and ray.address= for a cluster",
    r"hydra\.sweeper\.max_batch_size": "Batches are sized by cost; ray.cpus= limits the cores",
    r"hydra[./]sweeper": f"List a grid's values under {PARAMS}, or search with `mosa tune`",
    r"hydra\.(sweep\.subdir|output_subdir|job\.config\.)|hydra/output": "All cells share one study "
    "folder, so remove it and name that folder with hydra.sweep.dir or output=",
    r"hydra\.job\.chdir": "Paths stay relative to the working directory, so remove it and name "
    "the study folder with output=",
    r"hydra\.job\.env_|hydra/env": "Export the variable in the shell that runs the command",
    r"hydra[./]callbacks": "Call pipeline.run_grid from Python, with your code before and after",
    r"hydra[./](\w+_logging|verbose)": "No log is kept, so remove it; -q hides the progress",
}
_REFERENCE = re.compile(r"\$\{\s*hydra\s*[:.]\s*([\w./]+)\s*\}")


def is_hydras(key: str) -> bool:
    return key == "hydra" or key.startswith(("hydra.", "hydra/"))


def unused_folder(keys: Collection[str], multirun: bool) -> str | None:
    """Return the other mode's key for the folder, if `keys` have this mode's."""
    folders = ["hydra.run.dir", "hydra.sweep.dir"]
    return folders[not multirun] if folders[multirun] in keys else None


def translated(grid: Sweep, multirun: bool, beneath: Collection[str] = ()) -> Sweep:
    """Return a grid with our keys in place of Hydra's. Of two for one thing, the later holds.

    `beneath` are the keys of the config over which the grid is laid.
    """
    unused = unused_folder([*grid, *beneath], multirun)
    ours: Sweep = {}
    for key, values in grid.items():
        if not is_hydras(key):
            ours[key] = values
        elif len(values) > 1 and not key.startswith(PARAMS):
            raise InputError(f"{key} holds for the whole study, so it cannot be swept")
        elif key in _OURS and key != unused:
            target, value = _OURS[key], _converted(key, values[0])
            if isinstance(value, str) and f"${{{target}}}" in value:  # hydra.job.name: ${name}
                if not isinstance(earlier := grid.get(target, [None])[0], str):
                    continue
                value = value.replace(f"${{{target}}}", earlier)
            ours[target] = [value]
        elif key not in (unused, MODE, "hydra.searchpath") and not key.startswith(PARAMS):
            _refuse_unless_so(key, values[0])
    return ours


def _converted(key: str, value: Any) -> Any:
    if value is RESET or value is None:
        return value
    if key == "hydra/launcher":
        if show(value) not in EXECUTORS:
            _refuse_unless_so(key, value)
        return EXECUTORS[value]
    return None if key == "hydra.launcher.n_jobs" and value == -1 else value


def _refuse_unless_so(key: str, value: Any) -> None:
    if value is not RESET and value not in (None, *_ALREADY_SO.get(key, ())):
        advice = (text for pattern, text in _INSTEAD.items() if re.match(pattern, key))
        known = f"Those that can be are {', '.join(HONOURED)}"
        what = f"{key}={show(value)[:80]}" if "/" in key else key
        raise InputError(f"{what} cannot be honoured. {next(advice, known)}")


def with_hydras_values(value: Any, known: Mapping[str, str]) -> Any:
    """Replace `${hydra:job.name}` and the like. `known` has those that depend on the command."""

    def meaning(reference: re.Match[str]) -> str:
        path = reference[1]
        if path in known:
            return known[path]
        if path.startswith("runtime.choices."):
            return f"${{{path.removeprefix('runtime.choices.')}.{OPTION}}}"
        if path == "runtime.cwd":
            return os.getcwd()
        if path == "job.name":
            return "${name}"
        raise InputError(
            f"{reference[0]} has no value here, where all cells share one folder. Refer to a "
            "setting, as in ${seed}, or to Hydra's runtime.cwd, runtime.choices.GROUP, job.name, "
            "job.config_name or job.override_dirname"
        )

    return rewritten(value, lambda text: _REFERENCE.sub(meaning, text))
