"""Study folders of any shape with made-up numbers, for testing and measuring the report alone."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import moocore
import numpy as np
import pandas as pd

from mosa_core.model.objectives import ObjectiveSpec
from mosa_core.scoring.intervals import wilson
from mosa_core.scoring.run_times import RUN_TIMES
from pipeline.folder.atomic import write_bytes, write_if_changed
from pipeline.folder.meta import new_meta, write_meta
from pipeline.folder.packet import Packet, encode, grouped, texts_array
from pipeline.folder.records import InstanceRecord
from pipeline.folder.store import FolderStore
from pipeline.folder.study import Study, open_study

Settings = dict[str, Any]
BASE = {
    "problem": "knapsack",
    "problem.size": 10,
    "algorithm": "saa",
    "acceptance": "product",
    "schedule": "logarithmic",
    "chains": 40,
    "steps": 10_000,
    "seed": 0,
}
QUIET_BROWSER = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-pings",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
RULES = {"product": 0.9, "sum": 0.95, "weak": 0.5, "strong": 0.85, "composite": 0.7}
INDICATORS = ("gap", "hypervolume", "coverage", "igd_plus", "epsilon")


def sweep(axes: Mapping[str, Sequence[Any]]) -> list[Settings]:
    return [BASE | dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def synthetic_study(
    path: Path,
    cells: Sequence[Settings],
    quality: Callable[[Settings], float] = lambda _: 0.5,
    *,
    seed: int = 0,
    checkpoints: int = 50,
    objectives: int = 2,
    front_size: int = 12,
    exact: bool = False,
    fronts: bool = True,
) -> Study:
    """`quality` is a cell's true final P(X_k ∈ P*); its other metrics improve with it.

    Cells that differ in `chains` alone share their chains, as real ones do. Without `fronts`, only
    the tables are written.
    """
    keys = list(dict.fromkeys(key for cell in cells for key in cell))

    sphere = np.abs(np.random.default_rng(1).normal(size=(front_size, objectives)))
    shape = moocore.filter_dominated(1 - sphere / np.linalg.norm(sphere, axis=1, keepdims=True))
    streams: dict[str, int] = {}
    saved: set[str] = set()
    rows, curves, chains, store = [], [], [], FolderStore(path)
    for i, settings in enumerate(cells):
        cell, size, n = f"c{i:05d}", settings["problem.size"], settings["chains"]
        instance, label = f"i{size}", f"{settings['problem']} n={size}"
        if (number := settings.get("problem.instance")) is not None:
            instance, label = f"{instance}x{number}", f"{label} instance={number}"
        stream = streams.setdefault(repr(settings | {"chains": None}), len(streams))
        k = np.unique(np.r_[0, np.geomspace(1, settings["steps"], checkpoints - 1).round()])
        law = quality(settings) * (np.log1p(k) / np.log1p(k[-1])) ** 2
        own = {"k": k.astype(int), "temperature": np.r_[np.nan, size / np.log1p(k[1:])]}
        if exact:
            own |= {"p_pareto_exact": law, "p_sigma_exact": law / 2, "gap_exact": (1 - law) * size}
        if fronts and instance not in saved:
            saved.add(instance)
            _save_instance(store, instance, label, size, shape * 100 * size)
        if n:
            luck = np.random.default_rng([seed, stream]).random((n, 3, 1))
            each = _chain_metrics(luck, law, size)
            own |= _means(each) | {"acceptance_rate": np.r_[np.nan, 1 - law[1:]]}
            chains.append(
                {"cell": np.full(n, cell), "chain": np.arange(n)}
                | {key: each[key][:, -1] for key in INDICATORS}
            )
            shortfall = (1 - each["hypervolume"][:, -1, None, None]) / 3
            points = (shape + shortfall) * 100 * size
            if fronts:
                _save_result(store, cell, size, k, points, each["hypervolume"])
        curves.append({"cell": np.full(len(k), cell)} | own)
        row = {"cell": cell, "status": "done", "error": None, **settings, "instance": instance}
        row |= {"instance_label": label, "stream": f"s{stream}", "reference": "exact"}
        row |= {"weights": " ".join(["1"] * objectives), "notes": None, "disagreement": None}
        rows.append(row | {key: values[-1] for key, values in own.items() if key != "k"})
    meta = {"name": path.name, "settings": keys, "commands": [{"command": "mosa run"}]}
    store.root.mkdir(parents=True, exist_ok=True)
    write_meta(path, new_meta(path.name) | meta)
    pd.DataFrame(rows).to_parquet(store.root / "summary.parquet")
    _stacked(curves).to_parquet(path / "curves.parquet")
    each_chain = _stacked(chains) if chains else pd.DataFrame(columns=["cell", "chain"])
    each_chain.to_parquet(path / "chains.parquet")
    return open_study(path)


def synthetic_tables(*arguments: Any, **options: Any) -> Study:
    """A study with its tables in memory, and no folder left behind."""
    with tempfile.TemporaryDirectory() as scratch:
        study = synthetic_study(Path(scratch), *arguments, **options, fronts=False)
        assert "cell" in study.chains  # which reads that table
    return study


def with_run_times(
    study: Study, draw: Callable[[Settings, np.random.Generator], Any], name: str = "t_covered"
) -> Study:
    """`draw(row, generator)` gives a cell's run times. Those past its `steps` never happen."""
    rows: list[Any] = study.summary.to_dict("records")
    drawn = [np.rint(draw(row, np.random.default_rng(int(row["stream"][1:])))) for row in rows]
    times = [np.where(t <= row["steps"], t, np.nan) for t, row in zip(drawn, rows, strict=True)]
    study.chains[name] = np.concatenate(times)
    study.summary[f"{name}_reached"] = [np.isfinite(each).mean() for each in times]
    return study


def large_study(folder: Path, cells: int) -> Study:
    """`cells` is a multiple of 100."""
    axes = {
        "problem.size": range(20, 120, 20),
        "acceptance": list(RULES),
        "schedule": ["logarithmic", "geometric", "linear", "constant"],
        "steps": [100_000 * (i + 1) for i in range(cells // 100)],
    }

    def quality(settings: dict) -> float:
        return RULES[settings["acceptance"]] - (settings["steps"] % 997) / 1e4

    def times(row: dict, generator: np.random.Generator) -> np.ndarray:
        return generator.exponential(row["problem.size"] ** 2.5, row["chains"])

    study = synthetic_study(folder, sweep(axes), quality, exact=True, front_size=200)
    for run_time in RUN_TIMES:
        with_run_times(study, times, run_time.name)
    return study


def _chain_metrics(luck: np.ndarray, law: np.ndarray, size: int) -> dict[str, np.ndarray]:
    """A row a chain and a column a checkpoint, with as many ties as real indicators have."""
    shortfall = np.round(np.maximum(luck[:, 1] - law, 0) * luck[:, 2], 2)
    return {
        "p_pareto": luck[:, 0] < law,
        "p_sigma": luck[:, 0] < law / 2,
        "gap": (luck[:, 0] >= law) * np.ceil(luck[:, 2] * (2 * size - 1)),
        "hypervolume": 1 - shortfall,
        "coverage": (1 - shortfall) ** 3,
        "p_covered": shortfall == 0,
        "igd_plus": shortfall / 3,
        "epsilon": shortfall / 2,
    }


def _means(each: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    n = np.array(float(len(each["gap"])))
    means = {key: values.mean(axis=0) for key, values in each.items()}
    for key in ("p_pareto", "p_sigma"):
        means[f"{key}_low"], means[f"{key}_high"] = wilson(each[key].sum(axis=0), n)
    return means | {"gap_se": each["gap"].std(axis=0) / np.sqrt(max(n - 1, 1))}


def _stacked(parts: list[dict[str, Any]]) -> pd.DataFrame:
    def column(key: str) -> np.ndarray:
        return np.concatenate([p.get(key, np.full(len(p["cell"]), np.nan)) for p in parts])

    return pd.DataFrame({key: column(key) for key in dict.fromkeys(k for p in parts for k in p)})


def _save_instance(
    store: FolderStore, instance: str, label: str, size: int, front: np.ndarray
) -> None:
    m = front.shape[1]
    spec = ObjectiveSpec(
        tuple(f"f{s + 1}" for s in range(m)), (False,) * m, (1.0,) * m, (False,) * m
    )
    store.save_instance(instance, InstanceRecord(label, size, spec, [], None))
    write_if_changed(store.path("references", instance), encode(Packet({}, {"points": front})))


def _save_result(
    store: FolderStore,
    cell: str,
    size: int,
    k: np.ndarray,
    points: np.ndarray,
    hypervolume: np.ndarray,
) -> None:
    """`points` is [chain, point, objective], and `hypervolume` [chain, checkpoint]."""
    bits = np.random.default_rng(size).choice(["0", "1"], (points.shape[1], size)).tolist()
    kept = points[:100]
    arrays = grouped(
        curves={"k": k},
        front={"points": points.min(axis=0), "solutions": texts_array([" ".join(b) for b in bits])},
        chain_fronts={
            "chain": np.repeat(np.arange(len(kept)), kept.shape[1]),
            "points": np.vstack(list(kept)),
        },
        chain_curves={"hypervolume": hypervolume[:100]},
    )
    write_bytes(store.result_path(cell), encode(Packet({}, arrays)))
