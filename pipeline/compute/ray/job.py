"""Running under `ray job submit`, where the working directory may be a copy that Ray deletes."""

import os
from dataclasses import replace
from pathlib import Path

from pipeline.folder.plan import Plan

_SQLITE = "sqlite:///"


def adapt_to_job(plan: Plan) -> Plan:
    """Use the job's cluster, and move what would land in Ray's copy to the home folder."""
    if "RAY_JOB_CONFIG_JSON_ENV_VAR" not in os.environ:
        return plan
    execution, tracking, notes = plan.execution, plan.tracking, list(plan.notes)
    if execution.executor != "inline" and execution.ray_address is None:
        execution = replace(execution, ray_address="auto")
    output = _lasting(plan.output)
    if output != plan.output:
        notes.append(f"Ray deletes a job's working directory, so the study goes to {output}.")
    if tracking.enabled and tracking.uri.startswith(_SQLITE):
        database = Path(tracking.uri.removeprefix(_SQLITE)).absolute()
        if _lasting(database) != database:
            tracking = replace(tracking, uri=f"{_SQLITE}{_lasting(database)}")
            notes.append(f"For the same reason, MLflow's store is {_lasting(database)}.")
    return replace(plan, output=output, execution=execution, tracking=tracking, notes=tuple(notes))


def _lasting(path: Path) -> Path:
    """Ray unpacks a working directory into …/runtime_resources/working_dir_files/<package>."""
    parts = path.parts
    for at in range(len(parts) - 2):
        if parts[at : at + 2] == ("runtime_resources", "working_dir_files"):
            return Path.home().joinpath(*parts[at + 3 :])
    return path
