import pytest

from mosa_core.scoring.metrics.pareto import P_PARETO
from pipeline.report.sections.targets import Needed, steps_needed, target_blocks
from pipeline.report.styled import StyledResults
from tests.pipeline.report.synthetic import sweep, synthetic_tables

FINAL = {100: 0.5, 1000: 0.95, 10_000: 1.0}


def grid_of(axes, quality=lambda s: FINAL[s["steps"]]):
    cells = sweep({"chains": [0]} | axes)
    return StyledResults(synthetic_tables(cells, quality, exact=True))


@pytest.mark.parametrize(
    "stretching", [{"schedule": ["geometric"]}, {"schedule": ["linear"]}, {"algorithm": ["amosa"]}]
)
def test_a_run_that_stretches_needs_the_least_budget_that_ends_on_target(stretching):
    arms = grid_of(stretching | {"steps": list(FINAL)}).arms
    assert steps_needed(arms, P_PARETO, 0.9) == Needed(1000, "reached")
    assert steps_needed(arms[1:], P_PARETO, 0.9) == Needed(1000, "at most")
    assert steps_needed(arms[:1], P_PARETO, 0.9) == Needed(100, "never")


@pytest.mark.parametrize("fixed", [{}, {"schedule": ["geometric"], "schedule.alpha": [0.9]}])
def test_a_fixed_schedule_needs_its_true_step_or_else_the_range_between_checkpoints(fixed):
    results = grid_of(fixed | {"steps": [10_000]})
    curves = results.study.curves
    first = curves.k[curves.p_pareto_exact >= 0.9].min()
    assert first < 10_000
    after = curves.k[curves.k < first].max() + 1
    needed = steps_needed(results.arms, P_PARETO, 0.9)
    assert needed == Needed(first, "reached", after)
    assert str(needed) == f"{after:,} to {first:,}"
    results.cells[0].row["k90_pareto_exact"] = after + 2
    assert steps_needed(results.arms, P_PARETO, 0.9) == Needed(after + 2, "reached")


def test_a_size_that_never_reaches_the_target_is_drawn_and_listed():
    results = grid_of({"problem.size": [8, 16]}, lambda s: 1.0 if s["problem.size"] == 8 else 0.3)
    tabs, table = target_blocks(results)
    never = next(s for s in tabs.figures[0].panels[0].series if s.marker == "up")
    assert (list(never.x), list(never.y)) == ([16], [10_000])
    assert table.rows[1][1].text == "not reached in 10,000"
