"""Cells of another solver's runs: read for their instance, checked, and fitted to the budget."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from mosa_core.algorithms.imported import Imported
from mosa_core.algorithms.imported.replay import Replay
from mosa_core.errors import Incompatible, InputError
from mosa_core.formats.runs import KnownFront, Runs, Trace
from mosa_core.scoring.reference import find_reference
from pipeline.folder.imported import ImportRecord
from pipeline.folder.labels import LABEL, without_size
from pipeline.folder.plan import Cell, Instance, Settings
from pipeline.plan.catalog import Option
from pipeline.plan.files import instance_file
from pipeline.wording import counted

FILE = "algorithm.file"

_COSTLY_STATES = 4096
"""An interpreted function is enumerated for this check only if it has so few states."""


class Fitted(NamedTuple):
    settings: Settings
    work: dict[str, Any]
    """The fields of the cell that its settings do not give."""


def read_replay(
    imported: Imported, instance: Instance, problem: Option, settings: Settings
) -> Replay:
    """This may call a user's function."""
    own = settings.get("problem.file")
    file = instance_file(FILE, imported.file, own, folders=True)
    first = [own] if isinstance(own, str) else own or []
    names = [instance.label, without_size(instance.label), *(Path(f).stem for f in first[:1])]
    names += filter(None, [settings.get("problem.name"), problem.name])

    def front() -> KnownFront | None:
        found = find_reference(instance.problem, _COSTLY_STATES, instance.given)
        if found is None:
            return None
        given = instance.given is not None and found.source == instance.given.source
        return KnownFront(found.points, found.exact, found.source, given)

    return replace(imported, file=file).read(instance.problem, names, front)


def fit(replay: Replay, settings: Settings) -> Fitted:
    """The settings as they hold for these runs. Raises Incompatible if `steps` rules them out."""
    runs, file = replay.runs, settings[FILE]
    count, asked = len(runs.traces), settings["chains"]
    chains = count if asked == "auto" else min(asked, count)
    notes, traces = list(runs.notes), runs.traces[:chains]
    how = "every solution gave its listed point" if runs.verified else "none is verified"
    used = "" if chains == count else f", of which chains={chains} takes the first"
    notes.insert(0, f"{file}: {counted(count, 'run')}{used}; {how}")
    if asked != "auto" and asked > count:
        notes.append(f"{file}: chains={asked} asks for more runs than there are")

    # A file may list improvements alone, so its last row anywhere is the best sign of its budget.
    last = max(trace.last for trace in runs.traces)
    ends = [last if trace.length is None else trace.length - 1 for trace in traces]
    stated = all(trace.length is not None for trace in traces)
    budgeted = "steps" in settings and (runs.dated or stated)
    steps = settings.get("steps", max(ends, default=0))  # Under a time limit they count in full.
    # Whoever ran N evaluations writes steps=N, although X_0 makes that one more.
    short = [i for i, end in enumerate(ends) if end < steps - 1 and (runs.dated or stated)]
    if budgeted and traces:
        notes += _cut(runs, traces, steps, file)
    if budgeted and short:
        what = "the shortest run made" if stated else "no run lists a point after"
        notes.append(f"{file}: {what} {counted(min(ends) + 1, 'evaluation')}, but steps={steps}")

    sentences = [f"{note.rstrip('.')}." for note in dict.fromkeys(notes)]
    record = ImportRecord(
        f"s{runs.fingerprint}",
        runs.verified,
        runs.rounded,
        runs.dated,
        budgeted,
        short,
        sentences,
        runs.merged,
    )
    # Another seed gives no other runs, so it must give no other cell.
    kept = {key: value for key, value in settings.items() if key != "seed"} | {"chains": chains}
    return Fitted(kept, {"steps": steps, "time_limit": None, "imported": record})


def _cut(runs: Runs, traces: Sequence[Trace], steps: int, file: str) -> list[str]:
    """Notes on what `steps` leaves of the runs."""
    if not runs.dated:
        if (length := max(trace.length or 0 for trace in traces)) > steps + 1:
            raise Incompatible(
                f"{file} holds final sets after {length:,} evaluations, which cannot be cut back "
                f"to steps={steps}"
            )
        return [f"{file}: final sets alone. That each took {length:,} evaluations is not verified"]
    for number, trace in enumerate(traces, start=1):
        if trace.steps[0] > steps:
            raise Incompatible(
                f"run {number} of {file} lists no point before evaluation {trace.steps[0] + 1:,}, "
                f"but steps={steps} ends at evaluation {steps + 1:,}"
            )
    if (last := max(trace.last for trace in traces)) <= steps:
        return []
    return [
        f"{file}: points past evaluation {steps + 1:,} are left out, as steps={steps}. The runs "
        f"go on to evaluation {last + 1:,}"
    ]


def check_labels(cells: Iterable[Cell]) -> None:
    """Refuse a sweep of both files and labels, which would put each solver under every name."""
    labels: dict[tuple[str, str], set[str]] = {}
    for cell in cells:
        if cell.imported and LABEL in cell.settings:
            labels.setdefault((cell.instance.id, cell.settings[FILE]), set()).add(
                cell.settings[LABEL]
            )
    seen = set()
    for (instance, _), names in labels.items():
        if len(names) > 1 and (instance, frozenset(names)) in seen:
            raise InputError(
                f"a sweep of {FILE} and {LABEL} gives every file every label. Leave the labels "
                "out, or run one command for each file into the same output folder"
            )
        seen.add((instance, frozenset(names)))
