"""How work is cut into tasks. Results are made up here, so that no test depends on a clock."""

import shlex

import pytest

from pipeline.compute.backlog import find_backlog
from pipeline.compute.costs import Costs
from pipeline.compute.pieces import BatchResult
from pipeline.compute.ray.executor import task_seconds
from pipeline.compute.scheduler import Scheduler
from pipeline.compute.signals import Stop
from pipeline.compute.task import Result
from pipeline.folder.store import FolderStore
from pipeline.plan.build import Draft
from pipeline.plan.catalog import Catalog
from pipeline.plan.request import read_overrides


@pytest.fixture
def tasks(tmp_path):
    """Each task's batches, as (steps, chains, seconds), when a step takes `step` seconds."""

    def run(words, step, cores=2):
        catalog = Catalog([])
        words = shlex.split(f"problem=knapsack problem.size=10 exact=false {words}")
        plan = Draft(read_overrides(words, catalog, multirun=True), catalog).plan("mosa run")
        store, handed = FolderStore(tmp_path), []
        scheduler = Scheduler(find_backlog(plan, store), store, lambda cell: None, cores == 1)
        while task := scheduler.next_task(task_seconds(scheduler.costs.left(), cores)):
            results, batches = [], []
            for item in task:
                if item.need is None:
                    results.append(Result(item.piece.run(Stop()), seconds=1e-3))
                    continue
                steps, chains = item.piece.job.steps, item.need.span.chains
                seconds = steps * chains * step
                batches.append((steps, chains, seconds))
                results.append(Result(BatchResult(b"", True, 1.0, seconds), seconds=seconds))
            scheduler.accept(task, results)
            handed += [batches] if batches else []
        assert scheduler.ended["done"] == len(plan.cells)
        return handed

    return run


@pytest.mark.parametrize("step", [1e-8, 1e-4])
def test_one_huge_cell_is_cut_by_its_measured_cost_and_finer_towards_the_end(tasks, step):
    steps = 10_000 if step > 1e-6 else 1_000_000
    chains = round(100 / (steps * step))
    handed = tasks(f"steps={steps} chains={chains}", step)
    seconds = [sum(batch[2] for batch in task) for task in handed]
    assert sum(batch[1] for task in handed for batch in task) == chains
    assert handed[0][0][1] == 1
    assert max(seconds) <= 2.001 and len(seconds) < 110
    assert seconds[-1] <= max(0.5, steps * step)


def test_work_that_could_not_be_timed_counts_as_progress_but_as_no_reason_to_start_ray():
    costs = Costs()
    costs.observe(("analyse",), guessed=3.0, taken=None)
    costs.observe(("anneal",), guessed=0.1, taken=0.5)
    assert (costs.spent, costs.measured, costs.ratio(("analyse",))) == (3.5, 0.5, 1.0)


def test_tiny_cells_share_tasks_and_are_not_cut(tasks):
    handed = tasks("steps=100 chains=10 seed=range(200)", 1e-7)
    assert len(handed) < 20
    assert sum(map(len, handed)) < 220


@pytest.mark.parametrize(("cores", "order"), [(1, [300, 1e8, 1e12]), (8, [300, 1e12, 1e8])])
def test_a_quick_cell_never_waits_and_a_long_one_starts_early_on_several_cores(tasks, cores, order):
    handed = tasks("steps=1e8,1e12,300 chains=5", 2e-8, cores)
    assert list(dict.fromkeys(batch[0] for task in handed for batch in task)) == order
