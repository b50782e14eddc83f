"""The cells whose ids, streams and numbers release 0.1.0 fixed, and how each is described.

`python -m tests.released.cases` wrote `0.1.0/` when it was run on that release. Never write that
folder again: a release that changes seeded numbers gets a folder of its own.
"""

import contextlib
import hashlib
import json
import math
import shlex
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from pymoo.problems import get_problem

from mosa_core import (
    SAA,
    Bits,
    FunctionProblem,
    Geometric,
    Grid,
    Job,
    Permutation,
    Rule,
    Run,
    __version__,
    from_pymoo,
)
from mosa_core.algorithms.amosa import Amosa
from mosa_core.algorithms.front import Front
from mosa_core.algorithms.psa import Psa
from mosa_core.algorithms.serafini import Serafini
from mosa_core.algorithms.umosa import Umosa
from mosa_core.problems import knapsack, tsp, ubqp
from pipeline import open_study, run_grid
from pipeline.cli import main
from pipeline.plan.build import Draft
from pipeline.plan.catalog import Catalog
from pipeline.plan.request import read_overrides

HERE = Path(__file__).parent
INPUTS = HERE / "inputs"

PROBLEMS = {
    **{name: f"problem={name} problem.size=6" for name in ("lotz", "oneminmax", "cocz", "ojzj")},
    **{name: f"problem={name} problem.size=8" for name in ("knapsack", "ubqp", "nk")},
    **{name: f"problem={name} problem.size=5" for name in ("qap", "tsp")},
    "table": "problem=table problem.file=designs.csv problem.neighborhood=complete,ring",
    "reference": "problem=table problem.file=designs.csv problem.reference=front.csv",
    "bits": "problem=python problem.file=mine.py",
    "order": "problem=python problem.file=mine.py problem.function=order",
    "box": "problem=python problem.file=mine.py problem.function=box",
    "pymoo": "problem=pymoo problem.name=bnh problem.points=9",
}
ALGORITHMS = "algorithm=saa,umosa,serafini,psa,amosa,front"
RULES = "acceptance=product,sum,weak,strong,composite,python acceptance.file=mine.py"
SCHEDULES = "schedule=constant,logarithmic,hajek,geometric,linear,python schedule.file=mine.py"
SMALL = "chains=3 steps=700 checkpoints=6"

PLANNED = {
    **{name: f"{words} {ALGORITHMS} {RULES} {SCHEDULES}" for name, words in PROBLEMS.items()},
    "work": "chains=0,7 steps=10,1e4 checkpoints=9,50 seed=0,3 elite=true,false exact=auto,true",
    "limits": "time_limit=null,0.5 elite_cap=null,4 algorithm=saa,front",
    "weights": f"{ALGORITHMS} 'acceptance.weights=null,[1,1],[1,2.5]'",
    "temperatures": f"{SCHEDULES} schedule.start=auto,3 schedule.end=auto,0.5 schedule.scale=2",
    "plateaus": "schedule.alpha=0.9,1 schedule.plateau=1,5 acceptance=composite acceptance.alpha=0",
    "tuned": f"{ALGORITHMS} algorithm.divisions=auto,3 algorithm.drift=0,0.05 "
    "algorithm.population=3,8 algorithm.factor=2 algorithm.hard_limit=4 algorithm.gamma=1,2",
    **{name: f"study={name}" for name in ("quickstart", "scaling", "paper", "algorithms")},
}
"""Grids whose ids and streams are pinned."""

RUN = {
    **{name: f"{words} {SMALL}" for name, words in PROBLEMS.items()},
    "rules and schedules": f"{PROBLEMS['ubqp']} {RULES} {SCHEDULES} {SMALL}",
    "cold": f"{PROBLEMS['ubqp']} schedule.end=0.01 chains=3 steps=1e6 checkpoints=6 exact=false",
    "sum alone": f"{PROBLEMS['ubqp']} acceptance=sum elite=false {SMALL}",
    "algorithms": f"{PROBLEMS['knapsack']} {ALGORITHMS} acceptance=product,weak {SMALL}",
    "best known": f"problem=knapsack problem.size=1200 {ALGORITHMS} elite_cap=null,3 {SMALL}",
    "algorithms on a function": f"{PROBLEMS['bits']} {ALGORITHMS} {SMALL}",
    "front on tours": f"problem=tsp problem.size=30 algorithm=front {SMALL}",
    "front on orders": f"{PROBLEMS['order']} +problem.args.move=swap algorithm=front {SMALL}",
    "front on a grid": f"{PROBLEMS['pymoo']} algorithm=front {SMALL}",
    "insertions": f"{PROBLEMS['order']} +problem.args.move=insert {SMALL}",
}
"""Grids whose numbers are pinned too. Each new pair of problem and algorithm takes a compilation,
so these do not cross every one with every other."""

FIGURES = (
    *("p_pareto", "p_pareto_low", "p_pareto_high", "p_sigma", "gap", "gap_se", "p_pareto_exact"),
    *("gap_exact", "temperature", "acceptance_rate", "coverage", "p_covered", "hypervolume"),
    *("igd_plus", "epsilon"),
)


def digest(value):
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def plan_of(words):
    catalog = Catalog()
    with contextlib.chdir(INPUTS):
        return Draft(read_overrides(shlex.split(words), catalog, True), catalog).plan("")


def planned(words, added=None):
    """The number of cells but the `added` ones, and hashes of their ids and streams in order."""
    plan = plan_of(words)
    plan = replace(plan, cells=[cell for cell in plan.cells if not (added and added(cell))])
    return {
        "cells": len(plan.cells),
        "ids": digest([(cell.id, cell.family, cell.instance.id) for cell in plan.cells]),
        "streams": digest([cell.job(cell.steps or 1).stream for cell in plan.cells]),
        "skipped": digest([cell.id for cell in plan.skipped]),
    }


def _released(front):
    """The columns that the release had. Newer ones stand after them."""
    return front if front.empty else front.loc[:, :"solution"]


def results(words, folder):
    """For each cell: its stream, its front, and the sum of each curve."""
    quiet = ["-q", "executor=inline", "tracking.enabled=false", f"output={folder}"]
    with contextlib.chdir(INPUTS):
        assert main(["run", "-m", *shlex.split(words), *quiet]) == 0
    study = open_study(folder)
    sums = study.curves.groupby("cell", observed=True)[list(FIGURES)].sum(min_count=1)
    return {
        row.cell: {
            "stream": row.stream,
            "front": digest(_released(study.front(row.cell)).round(8).to_numpy().tolist()),
            "curves": [None if math.isnan(v) else float(f"{v:.11g}") for v in sums.loc[row.cell]],
        }
        for row in study.summary.itertuples()
        if row.status == "done"
    }


def objects_ids(folder):
    """The ids of cells made from objects, whose hashes reach some of our own classes."""
    base, space, box = ubqp.build(5), Permutation(4), Grid([(0, 3), (0.0, 1.0, 3)])
    problems = [
        FunctionProblem(Bits(5), lambda x: (x @ base.matrices[0] @ x, x.sum()), compile=False),
        FunctionProblem(space, lambda x: (x[0], x[space.size - 1]), compile=False),
        FunctionProblem(box, lambda x: (x[0], box.high[1] - x[1]), compile=False),
        from_pymoo(get_problem("bnh"), points=5),
    ]
    study = run_grid(
        {"tracking.enabled": False},
        problem=problems,
        acceptance=[Rule("weak"), lambda d, c: 0.5],
        schedule=Geometric(2.0, 0.5),
        steps=0,
        chains=1,
        exact=False,
        executor="inline",
        output=folder,
        quiet=True,
    )
    return study.summary["cell"].tolist()


def paused_jobs():
    """Jobs that the release saved half-way, in `0.1.0/paused/`."""
    items = knapsack.build(8)
    function = FunctionProblem(Bits(9), lambda x: (x.sum(), -x[::2].sum()), compile=False)
    algorithms = [SAA(), Umosa(), Serafini(), Psa(), Amosa(hard_limit=4), Front()]
    return {
        **{each.name: Job(items, each, 3000, 6) for each in algorithms},
        "cold": Job(ubqp.build(8), SAA(schedule=Geometric(end=0.01)), 10**6, 6),
        "tours": Job(tsp.build(30), Front(), 3000, 6),
        "function": Job(function, Front(), 300, 6),
    }


def write(folder):
    (folder / "paused").mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        pinned = {
            "planned": {name: planned(words) for name, words in PLANNED.items()},
            "results": {name: results(words, Path(scratch, name)) for name, words in RUN.items()},
            "objects": objects_ids(Path(scratch, "objects")),
        }
    for name, content in pinned.items():
        entries = content.items() if isinstance(content, dict) else None
        lines = entries and ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries)
        text = f"{{\n{lines}\n}}" if lines else json.dumps(content)
        (folder / f"{name}.json").write_text(text + "\n")
    for name, job in paused_jobs().items():
        run = Run(job, 0, 2)
        while run.steps_done < 1.3 * job.steps:
            run.step(10)
        assert not run.finished
        np.savez_compressed(folder / "paused" / f"{name}.npz", **run.snapshot())


if __name__ == "__main__":
    write(HERE / __version__)
