"""A study's runs in IOHprofiler's format, which IOHinspector and IOHanalyzer read.

Each algorithm has a folder, each function a JSON file in it, and each dimension a .dat file.
Every objective is minimised, since IOHinspector's indicators know no other direction.
"""

import itertools
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mosa_core.errors import InputError
from mosa_core.formats.runs.ioh import OURS
from mosa_core.runs.records import FIRST
from mosa_core.scoring.hitting import last_steps
from mosa_core.scoring.metrics.quality import HYPERVOLUME
from pipeline.aggregate.tallying import Incomplete, read_batches
from pipeline.compare.results import Arm, CellResult, Results, grouped
from pipeline.folder.atomic import remove, replacing, write_bytes
from pipeline.folder.batches import ELITE_CHAINS
from pipeline.folder.errors import FolderError
from pipeline.folder.labels import without_size
from pipeline.folder.records import CellRecord
from pipeline.folder.spreadsheet import field
from pipeline.folder.status import cell_status
from pipeline.folder.store import FolderStore
from pipeline.folder.study import Study
from pipeline.wording import counted

FORMAT_VERSION = "0.3.17"
"""The release of IOHexperimenter whose files these follow."""
LISTING = ".written"


class _Run(NamedTuple):
    evaluations: np.ndarray
    points: np.ndarray
    length: int
    exact_steps: bool


def write_ioh(study: Study, folder: Path) -> list[str]:
    """Write the files, and return what the user should know about them."""
    results, store = Results(study), FolderStore(study.path)
    records = {record.id: record for record in store.cells()}
    cells = {
        arm: [cell for cell in estimate.cells if not records[cell.id].imported]
        for arm in results.arms
        if (estimate := arm.simulated(HYPERVOLUME))
    }
    arms = [arm for arm, own in cells.items() if own]
    if not arms:
        raise InputError(
            f"{study.path} has no finished chains of its own with elite sets to export"
        )
    functions = _functions(results, arms)
    numbers = {name: i for i, name in enumerate(dict.fromkeys(functions.values()), start=1)}
    written: list[str] = []
    homes: set[str] = set()
    inexact = False
    for algorithm, own in grouped(arms, _algorithm).items():
        home = _unused(_file_name(algorithm), homes)
        for function, alike in grouped(own, lambda arm: functions[arm.instance]).items():
            stem = f"f{numbers[function]}_{_file_name(function)}"
            scenarios, exact_steps = [], True
            for arm in alike:
                size = study.instance(arm.instance).size
                path = f"data_{stem}/IOHprofiler_f{numbers[function]}_DIM{size}.dat"
                runs = (run for cell in cells[arm] for run in _runs(store, records[cell.id]))
                listed, exact = _write_data(folder / home / path, _columns(cells[arm][0]), runs)
                scenarios.append({"dimension": size, "path": path, "runs": listed})
                written.append(f"{home}/{path}")
                exact_steps &= exact
            index = {
                "version": FORMAT_VERSION,
                "suite": "mosa",
                "function_id": numbers[function],
                "function_name": function,
                "maximization": False,
                "algorithm": {"name": algorithm, "info": study.name},
                "attributes": _columns(cells[alike[0]][0]),
                "scenarios": scenarios,
                OURS: {"exact_steps": exact_steps},
            }
            written.append(f"{home}/IOHprofiler_{stem}.json")
            write_bytes(folder / written[-1], json.dumps(index, indent=1).encode())
            inexact |= not exact_steps
    _remove_stale(folder, written)
    return list(_remarks(results, [cell for arm in arms for cell in cells[arm]], inexact, records))


def _algorithm(arm: Arm) -> str:
    """Its algorithm, and all else that sets it apart on an instance."""
    name = arm.cells[0].options.get("algorithm", "saa")
    return ", ".join(filter(None, [name, arm.describe(a for a in arm.options if a != "algorithm")]))


def _functions(results: Results, arms: list[Arm]) -> dict[str, str]:
    """A name for each instance. Those that differ in size alone share one, as dimensions."""
    labels = {arm.instance: results.instances[arm.instance] for arm in arms}
    names: dict[str, str] = {}
    for name, same in grouped(labels, lambda instance: without_size(labels[instance])).items():
        infos = [results.study.instance(instance) for instance in same]
        apart = len({info.size for info in infos}) == len(same)
        apart &= len({len(info.maximize) for info in infos}) == 1
        names |= {instance: name if apart else labels[instance] for instance in same}
    return names


def _columns(cell: CellResult) -> list[str]:
    return [
        "evaluations",
        "raw_y",
        *(f"F{s + 1}" for s in range(1, int(cell.number("objectives")))),
    ]


def _runs(store: FolderStore, record: CellRecord) -> Iterator[_Run]:
    instance = store.instance(record.instance or "")
    spans = [span for span in cell_status(store, record).spans if span.first < ELITE_CHAINS]
    try:
        if instance is None:
            raise Incomplete
        for kept in read_batches(store, record, spans, instance.objective_spec):
            batch, history = kept.batch, kept.batch.history
            if history is None:
                continue
            steps = batch.timing.arrivals if batch.timing else batch.ks[history.spans[:, FIRST]]
            for chain, end in enumerate(last_steps(batch)[: history.chains].tolist()):
                rows = history.rows(chain)
                order = np.argsort(steps[rows], kind="stable")
                points = history.points[rows][order]
                yield _Run(steps[rows][order] + 1, points, end + 1, batch.timing is not None)
    except Incomplete:
        raise FolderError(
            f"the chains of cell {record.id} are damaged. The command that made it runs them again."
        ) from None


def _write_data(
    path: Path, columns: list[str], runs: Iterator[_Run]
) -> tuple[list[dict[str, Any]], bool]:
    """Return the runs as the JSON file lists them, and whether all their steps are exact."""
    listed, exact = [], True
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch, scratch.open("w") as file:
        for run in runs:
            rows = zip(run.evaluations.tolist(), run.points.tolist(), strict=True)
            file.write(" ".join(columns) + "\n")
            file.writelines(f"{count} {' '.join(map(field, point))}\n" for count, point in rows)
            at = int(run.points[:, 0].argmin())
            best = {"evals": int(run.evaluations[at]), "y": float(run.points[at, 0]), "x": []}
            listed.append({"instance": 1, "evals": run.length, "best": best})
            exact &= run.exact_steps
    return listed, exact


def _file_name(name: str) -> str:
    """IOHinspector takes `.dat` anywhere in a path for the suffix, so no dots stay."""
    return re.sub(r"[^A-Za-z0-9-]+", "_", name).strip("_-")[:100] or "runs"


def _unused(name: str, taken: set[str]) -> str:
    candidates = itertools.chain([name], (f"{name}-{i}" for i in itertools.count(2)))
    free = next(each for each in candidates if each.lower() not in taken)
    taken.add(free.lower())
    return free


def _remove_stale(folder: Path, written: list[str]) -> None:
    """A reader would load what an earlier export left as further algorithms."""
    listing = folder / LISTING
    before = listing.read_text(errors="replace").splitlines() if listing.is_file() else []
    for name in set(before) - set(written):
        path = folder / name
        if path.resolve().is_relative_to(folder.resolve()) and path.is_file():
            remove(path)
            for parent in itertools.takewhile(lambda each: each != folder, path.parents):
                if not any(parent.iterdir()):
                    parent.rmdir()
    write_bytes(listing, "\n".join(written).encode())


def _remarks(
    results: Results, cells: list[CellResult], inexact: bool, records: dict[str, CellRecord]
) -> Iterator[str]:
    yield (
        "A run lists the points that were in its elite set at some checkpoint, each at its "
        "evaluation k + 1. Load them with monotonic=False."
    )
    if any(any(results.study.instance(cell.text("instance")).maximize) for cell in cells):
        yield "Maximised objectives are negated, since IOHinspector minimises."
    if large := sum(cell.number("chains") > ELITE_CHAINS for cell in cells):
        yield f"Of {counted(large, 'cell')}, only the first {ELITE_CHAINS} chains are kept."
    if inexact:
        yield (
            "Cells of release 0.1.0 noted no steps, so their points are listed at the checkpoint "
            "that first had them. rerun=true gives the exact steps."
        )
    if any(cell.text("elite_cap") for cell in cells):
        yield "Under elite_cap, a run also lists points that its set gave up later."
    if left := sum(bool(records[cell.id].imported) for cell in results.cells):
        yield f"Imported runs are left out, in {counted(left, 'cell')}."
