"""What `mosa tune` finds: against the defaults by the exact law, and against a full grid."""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline import run_grid, run_tuning
from pipeline.folder.tuning import Trial, Tuning

RANGES = {"schedule.start_factor": (0.01, 10), "schedule.end_factor": (0.1, 100)}
TRAINING, UNSEEN = range(10), range(10, 30)
SMALL = {"problem": "ubqp", "problem.size": 10, "steps": 300}
LARGE = {"problem": "ubqp", "problem.size": 20, "steps": 2000}
GRID_POINTS = 10
SEEDS = range(5)
QUIET: dict[str, Any] = {"quiet": True, "executor": "inline", "tracking": {"enabled": False}}
COMMON = {"elite": False, "checkpoints": 2}


def tune(family: dict[str, Any], trials: int, seed: int, folder: Path) -> Tuning:
    """A search that sees the training instances alone."""
    ranges = {key: f"tag(log,interval({low},{high}))" for key, (low, high) in RANGES.items()}
    keys = family | COMMON | ranges | {"problem.instance": TRAINING, "exact": False, "seed": seed}
    study = run_tuning(keys, tune={"metric": "gap", "trials": trials}, output=folder, **QUIET)
    assert study.tuning is not None
    return study.tuning


def winner(tuning: Tuning) -> dict[str, Any]:
    return tuning.winner.settings if tuning.winner and tuning.best else {}


def gaps(keys: dict[str, Any], folder: Path, column: str) -> pd.Series:
    """The gap on each unseen instance."""
    with tempfile.TemporaryDirectory(dir=folder) as output:
        study = run_grid(COMMON | keys | {"problem.instance": UNSEEN}, output=output, **QUIET)
        assert set(study.summary["reference"]) == {"exact"}
        return study.summary.set_index("problem.instance")[column]


def lower_by(ours: pd.Series, defaults: pd.Series) -> str:
    each: Any = 1 - ours / defaults
    return (
        f"{each.mean():.1%} ± {each.sem():.1%} (mean gap {1 - ours.mean() / defaults.mean():.1%})"
    )


def against_the_defaults(folder: Path) -> None:
    print("ubqp, size 10, 300 steps: how much lower the exact gap is on 20 unseen instances")
    exact = SMALL | {"chains": 0}
    defaults = gaps(exact, folder, "gap_exact")
    for seed in SEEDS:
        best = winner(tune(SMALL, 50, seed, folder / f"small-{seed}"))
        lower = lower_by(gaps(exact | best, folder, "gap_exact"), defaults)
        print(f"  seed {seed}: {lower} with {best}", flush=True)


def grid_search(seed: int, folder: Path) -> tuple[dict[str, Any], int]:
    """The best point of a full grid on the training instances, and the steps that it took."""
    axes = {key: np.geomspace(*ends, GRID_POINTS).round(4) for key, ends in RANGES.items()}
    keys = LARGE | COMMON | axes | {"problem.instance": TRAINING, "exact": False, "seed": seed}
    grid = run_grid(keys, output=folder, **QUIET).summary
    # Instances count equally here too: each gap is divided by its instance's median.
    relative = grid["gap"] / grid.groupby("problem.instance")["gap"].transform("median")
    point: Any = relative.groupby([grid[key] for key in RANGES]).mean().idxmin()
    steps = int((grid["chains"] * grid["steps"]).sum())
    return dict(zip(RANGES, map(float, point), strict=True)), steps


def within(tuning: Tuning, steps: float) -> list[Trial]:
    """The first trials that fit in `steps`. A smaller `tune.trials` gives just these."""
    spent = np.cumsum([sum(result.steps for result in trial.results) for trial in tuning.trials])
    return tuning.trials[: int((spent <= steps).sum())]


def against_a_grid(folder: Path) -> None:
    print("ubqp, size 20, 2,000 steps: how much lower the gap is on 20 unseen instances")
    judged = LARGE | {"chains": 2000, "seed": 12345, "exact": False}
    defaults = gaps(judged, folder, "gap")
    for seed in SEEDS:
        best, steps = grid_search(seed, folder / f"grid-{seed}")
        print(f"  seed {seed}, grid: {lower_by(gaps(judged | best, folder, 'gap'), defaults)}")
        trials = within(tune(LARGE, 66, seed, folder / f"large-{seed}"), steps / 5)
        complete = (trial for trial in trials if trial.status == "complete")
        found = max(complete, key=lambda trial: trial.score or 0).settings
        lower = lower_by(gaps(judged | found, folder, "gap"), defaults)
        share = sum(result.steps for trial in trials for result in trial.results) / steps
        print(f"    {len(trials)} trials, {share:.1%} of its steps: {lower}", flush=True)


def main() -> None:
    """An argument, `defaults` or `grid`, runs that half alone."""
    with tempfile.TemporaryDirectory(prefix="bench-") as scratch:
        for name, half in (("defaults", against_the_defaults), ("grid", against_a_grid)):
            if sys.argv[1:] in ([], [name]):
                half(Path(scratch))


if __name__ == "__main__":
    main()
