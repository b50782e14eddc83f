"""A study's results as DataFrames. The large tables are read only when asked for."""

import copy
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.folder.comparisons import read_comparisons
from pipeline.folder.errors import Damaged, FolderError
from pipeline.folder.front_columns import VariableRows, front_columns
from pipeline.folder.meta import read_meta
from pipeline.folder.packet import Arrays
from pipeline.folder.records import CellRecord, checked_name
from pipeline.folder.store import FolderStore
from pipeline.folder.tuning import Tuning, read_tuning
from pipeline.folder.warnings import study_warnings
from pipeline.wording import counted


@dataclass(frozen=True)
class InstanceInfo:
    """What a reader needs to know about one problem instance."""

    label: str
    objective_names: tuple[str, ...]
    maximize: tuple[bool, ...]
    size: int | None = None


class Study:
    """The tables of one study. `open_study` reads them from a folder.

    `summary` has a row a cell, `curves` a row for each cell and k, and `chains` a row for each
    cell and chain. A value that does not apply is missing (NaN), in text columns too. A setting's
    column is numeric where all its values are numbers, boolean where all are true or false, and
    text otherwise. `meta` is study.json.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._store = FolderStore(path)
        self._known: dict[str, InstanceInfo] = {}
        self._last: tuple[str, dict[str, Arrays]] = ("", {})
        try:
            self.meta = read_meta(path)
        except Damaged as damage:
            raise _repairable(damage, path) from None
        self.summary = _read_table(path, "store/summary.parquet")
        self.curves = _read_table(path, "curves.parquet")

    def __repr__(self) -> str:
        warned = f", with {counted(len(self.warnings), 'warning')}" if self.warnings else ""
        return f"<Study {self.name!r}: {len(self.summary)} cells in {self.path}{warned}>"

    @property
    def name(self) -> str:
        return str(self.meta.get("name", self.path.name))

    @property
    def notes(self) -> list[str]:
        """Warnings about the study as a whole. A cell's own are in `summary["notes"]`."""
        return list(self.meta.get("notes", ()))

    @property
    def warnings(self) -> list[str]:
        """Why some cells' numbers mean nothing, as when no chain moved, and what to try."""
        rows: list[Any] = self.summary.filter(["label", "warnings"]).to_dict("records")
        return [str(warning) for warning in study_warnings(rows)]

    @property
    def partial(self) -> bool:
        """Whether some cell is still pending."""
        return bool((self.summary["status"] == "pending").any())

    @property
    def setting_columns(self) -> list[str]:
        """The columns of `summary` that hold settings, named by their override keys."""
        return list(self.meta.get("settings", ()))

    @cached_property
    def axes(self) -> list[str]:
        """The settings that take more than one value."""
        if "axes" in self.meta:
            return [key for key in self.setting_columns if key in self.meta["axes"]]
        return [key for key in self.setting_columns if self.summary[key].nunique() > 1]

    @cached_property
    def chains(self) -> pd.DataFrame:
        return _read_table(self.path, "chains.parquet")

    @property
    def comparisons(self) -> pd.DataFrame:
        """comparisons.csv: a row for each test behind the report's findings."""
        return read_comparisons(self.path)

    @cached_property
    def tuning(self) -> Tuning | None:
        """The record of the folder's latest `mosa tune`, if it has had one."""
        return read_tuning(self.path)

    @property
    def trials(self) -> pd.DataFrame:
        """trials.csv: a row for each trial of `mosa tune`. Empty for any other study."""
        return pd.DataFrame(self.tuning.rows() if self.tuning else None)

    def only(self, cells: Collection[str]) -> "Study":
        """The same study with these cells alone in its tables."""
        part = copy.copy(self)
        for name in ("summary", "curves", "chains"):
            table = getattr(self, name)
            setattr(part, name, table[table["cell"].isin(cells)].reset_index(drop=True))
        return part

    def instance(self, instance: str) -> InstanceInfo:
        """The instance with this id, as found in `summary["instance"]`."""
        if instance not in self._known:
            labels = self.summary["instance_label"][self.summary["instance"] == instance]
            if labels.empty:
                raise KeyError(instance)
            label, record = str(labels.iloc[-1]), self._store.instance(checked_name(instance))
            self._known[instance] = (
                InstanceInfo(
                    label, record.objective_spec.names, record.objective_spec.maximize, record.size
                )
                if record
                else InstanceInfo(label, (), ())
            )
        return self._known[instance]

    def front(self, cell: str) -> pd.DataFrame:
        """The merged elite set: f1…fn in the user's sign, `solution`, and then any objectives and
        variables by name. `attrs["variables"]` lists the latter. Empty without one."""
        front = self._group(cell, "front")
        table = pd.DataFrame(front_columns(front) if front else None)
        if names := VariableRows.from_array(front.get("variables")).names:
            table.attrs["variables"] = tuple(names)
        return table

    def front_is_thinned(self, cell: str) -> bool:
        """Whether `elite_cap` has dropped points that the cell's chains found."""
        packet = self._store.packet(self._store.result_path(cell), arrays=False)
        return bool(packet and packet.data.get("thinned"))

    def reference_front(self, instance: str) -> pd.DataFrame | None:
        """The front that the instance's cells are scored against: f1…fn in the user's sign."""
        packet = self._store.packet(self._store.path("references", checked_name(instance)))
        return pd.DataFrame(_objectives(packet.arrays)) if packet else None

    def evaluations(self, instance: str | None = None) -> pd.DataFrame:
        """The kept calls of a plain-Python function, a row for each state. Empty without any.

        Its columns: the objectives by name, `constraints[0]`…, `feasible`, `error` and `solution`.
        `instance` is an id from `summary["instance"]`, and may be left out if there is only one.
        """
        from pipeline.folder.evaluations import read_evaluations

        known = list(self.summary["instance"].dropna().unique())
        if instance is None and len(known) != 1:
            raise FolderError(f"the study has {counted(len(known), 'instance')}: give one's id")
        if instance is not None and instance not in known:
            raise KeyError(instance)
        return read_evaluations(self._store, instance or known[0])

    def chain_fronts(self, cell: str) -> pd.DataFrame:
        """The final elite sets of the first 100 chains: `chain`, f1…fn. Empty without any."""
        fronts = self._group(cell, "chain_fronts")
        return pd.DataFrame({"chain": fronts["chain"], **_objectives(fronts)} if fronts else None)

    def chain_curves(self, cell: str) -> pd.DataFrame:
        """The metrics of each of the first 100 chains: `chain`, `k` and a column a metric."""
        metrics = self._group(cell, "chain_curves")
        if not metrics:
            return pd.DataFrame()
        ks = self._group(cell, "curves")["k"]
        chains = len(next(iter(metrics.values())))
        index = {"chain": np.repeat(np.arange(chains), len(ks)), "k": np.tile(ks, chains)}
        return pd.DataFrame(index | {k: v.ravel().astype(float) for k, v in metrics.items()})

    def schedule(self, cell: str) -> pd.DataFrame:
        """`k` and `temperature`. An optimal schedule is whole: a row's temperature holds from the
        step after the row before, up to its k. Any other schedule is only sampled."""
        record = self._store.load(self._store.path("cells", checked_name(cell)), CellRecord.parse)
        job = self._store.job(record.family) if record and record.family else None
        if job is None or job.piece_ends is None:
            known = self.curves[self.curves["cell"] == cell].filter(["k", "temperature"])
            return known.dropna().reset_index(drop=True)
        return pd.DataFrame({"k": job.piece_ends, "temperature": job.piece_temperatures})

    def _group(self, cell: str, name: str) -> Arrays:
        if self._last[0] != cell:
            path = self._store.result_path(cell)
            packet = self._store.packet(path)
            if damage := self._store.damaged.pop(path, None):
                raise _repairable(damage, self.path)
            names = ("front", "curves", "chain_fronts", "chain_curves")
            self._last = cell, {name: packet.group(name) for name in names} if packet else {}
        return self._last[1].get(name, {})


def open_study(folder: str | Path) -> Study:
    """Read the tables of a study folder. Nothing in it is unpickled or executed."""
    return Study(Path(folder).expanduser())


def _objectives(arrays: Arrays) -> Arrays:
    return {f"f{number}": column for number, column in enumerate(arrays["points"].T, start=1)}


def _read_table(folder: Path, name: str) -> pd.DataFrame:
    try:
        with (folder / name).open("rb") as file:
            table = pq.ParquetFile(file).read(use_threads=False)
    except FileNotFoundError:
        raise FolderError(
            f"{folder} has no tables yet. `mosa report {folder}` builds them from what is finished."
        ) from None
    except (OSError, pa.ArrowException):
        raise _repairable(Damaged(folder / name, "it is not Parquet"), folder) from None
    # pandas' metadata in a file can name code to run, and ours have none.
    return table.to_pandas(ignore_metadata=True, use_threads=False)


def _repairable(damage: Damaged, folder: Path) -> FolderError:
    return FolderError(f"{damage}. `mosa report {folder}` builds it again.")
