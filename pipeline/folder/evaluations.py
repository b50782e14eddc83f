"""An instance's kept calls as a table."""

import math
import warnings

import pandas as pd

from pipeline.folder.calls import CallsFile, KeptCall, read_calls, replaces
from pipeline.folder.store import FolderStore

INCOMPLETE = (
    "This table lacks some evaluations. Quick calls are kept only while their file is small, "
    "and a damaged part of that file is left out."
)


def read_evaluations(store: FolderStore, instance: str) -> pd.DataFrame:
    """A row for each state, in the order of the calls. Empty if the folder has kept none."""
    file = CallsFile(store, instance)
    header = file.header()
    if header is None:
        if file.path.exists():
            warnings.warn(INCOMPLETE, stacklevel=3)
        return pd.DataFrame()
    kept, missing = read_calls(file.read(), len(header.names))
    if missing:
        warnings.warn(INCOMPLETE, stacklevel=3)
    latest: dict[bytes, KeptCall] = {}
    for each in kept:
        if each.state not in latest or replaces(each.call, latest[each.state].call):
            latest[each.state] = each
    calls = [each.call for each in latest.values()]
    own: dict[str, pd.Series] = {}
    for c in range(max((len(call.constraints) for call in calls), default=0)):
        sizes = [call.constraints[c] if c < len(call.constraints) else math.nan for call in calls]
        own[f"constraints[{c}]"] = pd.Series(sizes, dtype=float)
    own["feasible"] = pd.Series([call.feasible for call in calls], dtype=bool)
    own["error"] = pd.Series([call.error or None for call in calls], dtype=object)
    own["solution"] = pd.Series([each.solution for each in latest.values()], dtype=object)
    objectives: dict[str, pd.Series] = {}
    for s, name in enumerate(header.names):
        while name in own or name in objectives:
            name += "_"
        values = [call.values[s] if call.values else math.nan for call in calls]
        objectives[name] = pd.Series(values, dtype=float)
    return pd.DataFrame(objectives | own)
