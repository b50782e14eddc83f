"""problem.start."""

from pathlib import Path

import pytest

from mosa_core import InputError


def test_the_designs_decide_the_id_and_not_their_file(plan):
    Path("a.csv").write_text("x[0],x[1],x[2]\n1,0,0\n1,1,0\n")
    Path("b.csv").write_text("f1;f2;solution\n1;2;1 0 0\n2;1;1 1 0\n")
    Path("c.csv").write_text("solution\n1 0 0\n")
    (cold,) = plan("problem.size=3").cells
    same, other = plan("problem.size=3 problem.start=a.csv,b.csv,c.csv").cells
    assert same.id == plan("problem.size=3 problem.start=b.csv").cells[0].id
    assert len({cold.id, same.id, other.id}) == 3
    assert same.instance.problem.warm_start.states.tolist() == [[1, 0, 0], [1, 1, 0]]
    assert other.instance.label == "lotz n=3 start=c.csv"


def test_infeasible_designs_are_counted(plan):
    Path("a.csv").write_text("solution\n0 0 0 0 0 0\n1 1 1 1 1 1\n")
    (cell,) = plan("problem=knapsack problem.size=6 problem.start=a.csv").cells
    assert "a.csv: 1 of its 2 designs are not feasible, and are left out" in cell.instance.notes


def test_imported_runs_get_no_points_that_are_not_theirs(plan):
    Path("a.csv").write_text("f1,f2,solution\n1,2,1 0 0\n")
    with pytest.raises(InputError, match="would add its points to the imported runs"):
        plan("problem.size=3 problem.start=a.csv algorithm=imported algorithm.file=a.csv")


def test_a_users_option_keeps_a_start_of_its_own(plan, configs, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("counted_from.py").write_text(
        "from mosa_core.problems.lotz import Lotz\ndef build(start: int): return Lotz(start)\n"
    )
    configs({"problem/mine": "_target_: counted_from.build\nstart: 3\n"})
    cells = plan("problem=mine problem.start=range(4,6)", ["my"]).cells
    assert [(c.instance.problem.size, c.instance.problem.warm_start) for c in cells] == [
        (4, None),
        (5, None),
    ]
