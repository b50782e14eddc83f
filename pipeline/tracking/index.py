"""tracking.json: where a study was last tracked, without secrets, and under which runs."""

import json
import os
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path

from mosa_core.errors import InputError
from pipeline.folder.address import is_database, is_server, sqlite_file, with_file

NAME = "tracking.json"
UI_PORT = 5000
PORT_VARIABLE = "MOSA_UI_PORT"
STUDY_TAG = "[0-9a-f]{20}"
"""The pattern of the tag by which a study's runs are found."""


@dataclass
class RunIndex:
    """Only links come from here. What a store holds is always asked of the store."""

    study: str = ""
    """The tag by which the study's runs are found."""
    uri: str = ""
    experiment: str = ""
    experiment_id: str = ""
    parent: str = ""
    view: str = ""
    """The key of the study's saved view, once the store has it."""
    runs: dict[str, str] = field(default_factory=dict)
    """Cell to run id."""
    database: str = ""
    """The path from the study folder to an SQLite store, which holds when both are moved."""

    @classmethod
    def read(cls, folder: Path) -> "RunIndex":
        """Return the folder's index, or an empty one if it is absent or damaged."""
        try:
            index = cls(**json.loads((folder / NAME).read_bytes()))
            ids = [index.study, index.experiment_id, index.parent, index.view]
            ids += [*index.runs.values()]
            if all(re.fullmatch(r"[\w-]*", each) for each in ids):
                index.uri, index.experiment = str(index.uri), str(index.experiment)
                index.database = str(index.database)
                return index
        except (OSError, ValueError, TypeError, AttributeError, RecursionError):
            pass
        return cls()

    def current_uri(self, folder: Path) -> str:
        """Return the address that the store has now, or nothing if its folder is gone."""
        if not (file := sqlite_file(self.uri)):
            return self.uri
        moved = os.path.normpath(folder.resolve() / self.database)
        if os.path.isfile(moved) and Path(moved).resolve() != file.resolve():
            return with_file(self.uri, moved)
        return self.uri if os.path.isdir(file.parent) else ""

    def write(self, folder: Path) -> None:
        from pipeline.folder.atomic import write_if_changed

        write_if_changed(folder / NAME, json.dumps(asdict(self), indent=1).encode())


def ui_port() -> int:
    """Return the port that `mosa ui` tries first, and that a report's links lead to."""
    text = os.environ.get(PORT_VARIABLE) or str(UI_PORT)
    if not (re.fullmatch("[0-9]{1,5}", text) and 0 < int(text) < 2**16):
        raise InputError(f"{PORT_VARIABLE} must be a port from 1 to 65535, not {text!r}")
    return int(text)


def runs_link(site: str, experiment_id: str, view: str) -> str:
    """Link to an experiment's runs. Without the query, MLflow shows its empty GenAI view."""
    link = f"{site}/#/experiments/{experiment_id}/runs?workflowType=machine_learning"
    return f"{link}&viewStateShareKey={view}" if view else link


def run_links(folder: Path) -> dict[str, str]:
    """Return the address of each cell's run. A database's are those that `mosa ui` serves."""
    index = RunIndex.read(Path(folder))
    if not (is_server(index.uri) or is_database(index.uri)):
        return {}
    site = index.uri if is_server(index.uri) else f"http://127.0.0.1:{ui_port()}"
    runs = f"{site}/#/experiments/{index.experiment_id}/runs"
    return {cell: f"{runs}/{run}?workflowType=machine_learning" for cell, run in index.runs.items()}
