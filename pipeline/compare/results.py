"""The finished cells of a study, arranged by what varies between them."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mosa_core.scoring.intervals import wilson
from mosa_core.scoring.metric import Metric
from pipeline.compare import metrics
from pipeline.compare.options import (
    NAMED,
    SIZE,
    UNSET,
    is_number,
    of_method,
    of_problem,
    read_options,
    setting,
)
from pipeline.compare.statistics import Floats, mean_interval
from pipeline.folder.plan import MOVES
from pipeline.folder.study import Study
from pipeline.folder.traits import Traits, traits_in
from pipeline.wording import natural, present

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


class _ByCell:
    """One cell's stretch of a column, without a DataFrame for each cell."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table
        self._rows = table.groupby("cell", observed=True).indices if len(table) else {}
        self._columns: dict[str, Floats] = {}

    def get(self, cell: str, column: str) -> Floats:
        if cell not in self._rows:
            return np.empty(0)
        if column not in self._table:
            return np.full(len(self._rows[cell]), np.nan)
        if column not in self._columns:
            self._columns[column] = self._table[column].to_numpy(float, na_value=np.nan)
        return self._columns[column][self._rows[cell]]


@dataclass(eq=False)
class CellResult:
    """A row of the summary. `options` holds, as text, the settings that the cell uses."""

    id: str
    row: dict[str, Any]
    options: dict[str, str]
    curves: _ByCell = field(repr=False)
    chains: _ByCell = field(repr=False)

    def number(self, column: str) -> float:
        value = self.row.get(column)
        return float(value or 0) if isinstance(value, float) or present(value) else np.nan

    def text(self, column: str) -> str:
        return str(self.row[column]) if present(self.row.get(column)) else ""

    def curve(self, column: str) -> Floats:
        return self.curves.get(self.id, column)

    def size(self, metric: Metric) -> int:
        """How many chains measured it."""
        if math.isnan(self.number(metric.name)):
            return 0
        if not metric.proportion:
            return len(self.sample(metric))
        return int(self.number("elite_chains" if metric.of == "elite" else "chains"))

    def sample(self, metric: Metric) -> Floats:
        values = self.chains.get(self.id, metric.name)
        return values[~np.isnan(values)]

    @cached_property
    def traits(self) -> Traits:
        return traits_in(self.row)

    @cached_property
    def exact_error(self) -> float:
        return self.number("exact_error") if self.text("exact_error") else 0.0

    @cached_property
    def typical_gap(self) -> float:
        """By the exact law, the mean gap of a chain that ends outside Σ_opt. NaN if none does."""
        outside = 1 - self.number("p_sigma_exact")
        return self.number("gap_exact") / outside if outside > 1e-12 else np.nan

    @cached_property
    def drawable(self) -> NDArray[np.int64]:
        """The checkpoints that a log axis can show: all but k = 0."""
        return np.flatnonzero(self.curve("k") > 0)

    @property
    def stream(self) -> str:
        return self.text("stream") or self.id

    @property
    def best_known(self) -> bool:
        return self.text("reference") == "best_known"


@dataclass(frozen=True)
class Estimate:
    """An arm's final value, from `n` independent chains, or from the exact law if n = 0."""

    value: float
    n: int
    cells: tuple[CellResult, ...]
    sample: Floats | None = None

    @cached_property
    def streams(self) -> frozenset[str]:
        return frozenset(cell.stream for cell in self.cells)

    @cached_property
    def interval(self) -> tuple[float, float]:
        if self.n == 0:
            return np.nan, np.nan
        if self.sample is not None:
            return mean_interval(self.sample)
        low, high = wilson(np.rint(self.value * self.n), self.n)
        return float(low), float(high)

    def curve(self, metric: Metric) -> tuple[Floats, Floats]:
        """The first cell's checkpoints, and the values there, over all cells that have the same."""
        k = self.cells[0].curve("k")
        if len(self.cells) == 1:
            return k, self.cells[0].curve(metric.name if self.n else metric.exact or "")
        alike = [cell for cell in self.cells if np.array_equal(cell.curve("k"), k)]
        weights = [cell.size(metric) for cell in alike]
        return k, np.average([cell.curve(metric.name) for cell in alike], axis=0, weights=weights)


class Arm:
    """The cells that measure one law: they differ only in seed, or in how much they record."""

    def __init__(self, cells: list[CellResult], axes: Sequence[str]) -> None:
        self.cells = cells
        self.options = {a: cells[0].options[a] for a in axes if a in cells[0].options}
        self.instance = cells[0].text("instance")
        self.weights = cells[0].text("weights")
        self.best_known = any(cell.best_known for cell in cells)
        self.label = self.describe(axes) or "the one setting"
        self._simulated: dict[str, Estimate | None] = {}
        self._exact: dict[str, Estimate | None] = {}

    def describe(self, axes: Iterable[str]) -> str:
        return ", ".join(setting(a, self.options[a]) for a in axes if a in self.options)

    def simulated(self, metric: Metric) -> Estimate | None:
        if metric.name not in self._simulated:
            self._simulated[metric.name] = self._pool(metric)
        return self._simulated[metric.name]

    def _pool(self, metric: Metric) -> Estimate | None:
        # Cells of one stream hold the same chains, which must count once.
        streams = grouped(self.cells, lambda cell: cell.stream).values()
        sizes = [max(((c.size(metric), c) for c in same), key=lambda s: s[0]) for same in streams]
        cells = tuple(cell for size, cell in sizes if size)
        if not cells:
            return None
        n = sum(size for size, _ in sizes)
        if metric.proportion:
            hits = sum(round(size * cell.number(metric.name)) for size, cell in sizes if size)
            return Estimate(hits / n, n, cells)
        sample = np.concatenate([cell.sample(metric) for cell in cells])
        return Estimate(float(sample.sum()) / n, n, cells, sample)

    def exact(self, metric: Metric) -> Estimate | None:
        if metric.exact and metric.name not in self._exact:
            values = ((cell.number(metric.exact), cell) for cell in self.cells)
            known = (Estimate(value, 0, (cell,)) for value, cell in values if not math.isnan(value))
            self._exact[metric.name] = next(known, None)
        return self._exact.get(metric.name)

    def estimate(self, metric: Metric) -> Estimate | None:
        return self.simulated(metric) or self.exact(metric)


def cell_ids(arms: Iterable[Arm]) -> list[str]:
    return [cell.id for arm in arms for cell in arm.cells]


class Results:
    """`axes` are the settings of the method that vary; the instance is an axis of its own."""

    usual_order: ClassVar[Sequence[str]] = ()
    """Options that are listed first, in this order. The others follow by name."""

    def __init__(self, study: Study) -> None:
        self.study = study
        curves, chains = _ByCell(study.curves), _ByCell(study.chains)
        rows: list[Any] = study.summary.to_dict("records")
        self.all_cells = [
            CellResult(str(row["cell"]), row, options, curves, chains)
            for row, options in zip(rows, read_options(rows, study.setting_columns), strict=True)
        ]
        self.options = {key: self._sorted_options(key) for key in study.setting_columns}
        self.varying = [key for key, values in self.options.items() if len(values) > 1]
        self.cells = [cell for cell in self.all_cells if cell.text("status") == "done"]
        method = [key for key in self.varying if of_method(key) and self._is_axis(key)]
        self.axes = [key for key in NAMED if key in method] + [k for k in method if k not in NAMED]
        self.instances = _instance_labels(self.all_cells)
        self.arms = self._arms()
        self.by_instance = grouped(self.arms, lambda arm: arm.instance)

        self.name = cache(self._name)

    def _is_axis(self, key: str) -> bool:
        """Two algorithms may each have a `population`, and that alone sweeps nothing."""
        owner = "algorithm" if key.startswith("algorithm.") else ""
        used = {(c.options.get(owner), c.options[key]) for c in self.cells if key in c.options}
        return len(used) > len({algorithm for algorithm, _ in used})

    def _sorted_options(self, key: str) -> list[str]:
        values = list(dict.fromkeys(c.options[key] for c in self.all_cells if key in c.options))
        if key in NAMED:
            known = [name for name in self.usual_order if name in values]
            return known + sorted(set(values) - set(known))
        return sorted(values, key=lambda v: (0, float(v)) if is_number(v) else (1, natural(v)))

    def _arms(self) -> list[Arm]:
        place = {a: {value: i for i, value in enumerate(self.options[a])} for a in self.axes}
        instance_place = {instance: i for i, instance in enumerate(self.instances)}

        def position(cell: CellResult) -> tuple[int, ...]:
            options = (place[a].get(cell.options.get(a, ""), -1) for a in self.axes)
            return (instance_place[cell.text("instance")], *options)

        groups = grouped(self.cells, position)
        return [Arm(groups[key], self.axes) for key in sorted(groups)]

    def color_axis(self, arms: Sequence[Arm]) -> str | None:
        """The axis that colours these arms: the first that varies among them."""
        return next(iter(self.varying_among(arms)), None)

    def varying_among(self, arms: Sequence[Arm]) -> list[str]:
        return [a for a in self.axes if len({r.options[a] for r in arms if a in r.options}) > 1]

    def _name(self, cell: CellResult) -> str:
        """The cell's instance, if there are several, and all else that sets it apart."""
        keys = [k for k in self.varying if k in cell.options]
        instance = self.instances.get(cell.text("instance"), "")
        if instance:
            keys = [key for key in keys if not of_problem(key)]
        parts = [setting(key, cell.options[key]) for key in keys]
        if instance and (len(self.instances) > 1 or not parts):
            parts.insert(0, instance)
        return ", ".join(parts) or cell.id

    def family(self, arm: Arm) -> str:
        """The arm's instance, without its size."""
        options = arm.cells[0].options
        keys = [key for key in self.varying if of_problem(key) and key not in ("problem", SIZE)]
        if MOVES not in options and (of_table := arm.cells[0].text(MOVES)):
            options, keys = options | {MOVES: of_table}, [*keys, MOVES]
        rest = [
            f"{k.partition('.')[2]}={options[k]}" for k in keys if options.get(k, UNSET) != UNSET
        ]
        return " ".join([options.get("problem", "problem"), *rest])

    @cached_property
    def primary(self) -> Metric:
        """The first of the headline measures that most arms have, and that tells some apart."""

        def merit(metric: Metric) -> tuple[int, bool]:
            found = [e.value for arm in self.arms if (e := arm.estimate(metric))]
            return len(found), len(set(found)) > 1

        return max(metrics.HEADLINE, key=merit)


def _instance_labels(cells: list[CellResult]) -> dict[str, str]:
    labels = {c.text("instance"): c.text("instance_label") for c in cells if c.text("instance")}
    seeds = {c.text("instance"): c.options.get("problem.instance", UNSET) for c in cells}
    if len(set(seeds.values()) - {UNSET}) > 1:  # a label leaves out the default, 0
        unnamed = [i for i in labels if seeds[i] == "0" and "instance=" not in labels[i]]
        labels |= {instance: f"{labels[instance]} instance=0" for instance in unnamed}
    sharing = grouped(labels, labels.__getitem__)
    given = {
        c.text("instance"): [pair for pair in c.options.items() if of_problem(pair[0])]
        for c in cells
    }

    def named(instance: str) -> str:
        same = sharing[label := labels[instance]]
        if len(same) == 1 and label:
            return label
        own = given[instance]
        edited = "problem.file" in dict(own) and all(given[each] == own for each in same)
        return f"{label} ({f'version {same.index(instance) + 1}' if edited else instance})".strip()

    return {each: named(each) for each in sorted(labels, key=lambda each: natural(labels[each]))}
