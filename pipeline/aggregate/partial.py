"""The front so far of a cell that was interrupted: `fronts/<cell>.partial.csv`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial

from mosa_core.model.problem import Problem
from mosa_core.runs.records import Nondominated, merge_fronts
from mosa_core.user.closure import has_users_code
from pipeline.aggregate.fronts import write_front
from pipeline.folder.front_columns import front_arrays, variables_of
from pipeline.folder.packet import Packet, grouped
from pipeline.folder.partial import SO_FAR, partial_name
from pipeline.folder.plan import Call, Cell, in_this_process
from pipeline.folder.store import BATCH, PAUSED, FolderStore

Running = Mapping[tuple[str, int], Nondominated]
"""The fronts of batches that have saved nothing newer, by family and the end of their span."""


def write_partial_front(
    store: FolderStore, cell: Cell, family: str, running: Running, call: Call
) -> None:
    """Merge what the cell's chains have found, if anything. `call` may run a user's code."""
    if not cell.elite or cell.imported:
        return
    problem = cell.instance.problem
    front = merge_fronts(_fronts(store, cell, family, running), problem, cell.elite_cap)
    if len(front.points):
        call = call if has_users_code(problem.space) else in_this_process
        write_front(store.folder, partial_name(cell.id), call(_result, problem, front))


def _result(problem: Problem, front: Nondominated) -> Packet:
    """As much of a cell's result as `write_front` reads."""
    texts = [problem.format_solution(x) for x in front.solutions]
    points = front.points * problem.signs + 0.0
    variables = variables_of(problem, front.solutions)
    return Packet(
        {}, grouped(front=front_arrays(points, texts, problem.objective_names, variables))
    )


def _fronts(
    store: FolderStore, cell: Cell, family: str, running: Running
) -> Iterator[Nondominated]:
    for kind, prefix in ((BATCH, "batch/front."), (PAUSED, f"{SO_FAR}/")):
        parse = partial(_front, cell.instance.problem, prefix)
        for span in store.spans(family, kind):
            path = store.span_path(kind, family, span)
            if span.end <= cell.chains and (front := store.load(path, parse)):
                yield front
    for (name, end), front in list(running.items()):
        if name == family and end <= cell.chains:
            yield front


def _front(problem: Problem, prefix: str, packet: Packet) -> Nondominated | None:
    if f"{prefix}points" not in packet.arrays:  # Release 0.1.0 saved none with a paused batch.
        return None
    points, states = (packet.arrays[prefix + name] for name in Nondominated._fields)
    # Compiled code reads these without checking bounds, and the folder may be a stranger's.
    if (points.shape[1:], states.shape) != ((problem.objectives,), (len(points), problem.size)):
        raise ValueError("it is not of this instance")
    return Nondominated(points, states)
