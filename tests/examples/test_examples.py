"""The examples run as their own text and the docs say, and give the right numbers."""

import contextlib
import itertools
import re
import runpy
import shlex
import shutil
from pathlib import Path

import moocore
import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

from pipeline import open_study
from pipeline.cli import main

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


def run(folder, command, *more):
    """Run a `mosa` command in this process, and open its study."""
    words = shlex.split(command.replace("\\", " "))[1:]
    with contextlib.chdir(folder):
        assert main([*words, *more, "executor=inline", "tracking.enabled=false", "output=out"]) == 0
    return open_study(folder / "out")


def example(tmp_path, name):
    """A copy of an example's folder, and the command at the top of its file."""
    folder = shutil.copytree(ROOT / "examples" / name, tmp_path / name)
    (file,) = folder.glob("*.py")
    return folder, re.search(r"mosa run(.*\\\n)*.*", file.read_text())[0]


def test_the_flow_shop_finds_the_front_of_all_orders(tmp_path):
    folder, command = example(tmp_path, "flow_shop")
    study = run(folder, command, "problem.size=7")
    table = np.loadtxt(folder / "jobs.csv", delimiter=",", skiprows=1, usecols=range(1, 6))
    jobs = table[list(itertools.permutations(range(7)))]
    done = np.zeros((len(jobs), 8, 5))
    for place, machine in itertools.product(range(7), range(4)):
        ready = np.maximum(done[:, place, machine + 1], done[:, place + 1, machine])
        done[:, place + 1, machine + 1] = ready + jobs[:, place, machine]
    tardiness = np.maximum(done[:, 1:, 4] - jobs[:, :, 4], 0).sum(axis=1)
    expected = moocore.filter_dominated(np.c_[done[:, 7, 4], tardiness])
    (cell,) = study.summary["cell"]
    assert len(expected) > 2
    assert sorted(study.front(cell)[["f1", "f2"]].to_numpy().tolist()) == sorted(expected.tolist())
    assert "The objective function is compiled" in (folder / "out/report.html").read_text()


def test_the_spring_is_designed_within_its_constraints_in_two_materials(tmp_path):
    folder, command = example(tmp_path, "spring")
    study, spring = (
        run(folder, command),
        runpy.run_path(str(folder / "spring.py"), run_name="__main__"),
    )
    front = study.front(study.summary["cell"][0])
    values = np.array([spring["analyse"](design) for design in front.itertuples()])
    assert values[:, :2] == pytest.approx(front[["cost", "travel"]].to_numpy())
    assert values[:, 2:].max() <= 1e-9 and front["material"].nunique() > 1


def test_the_tight_assignment_gets_a_front_without_a_start(tmp_path):
    folder, command = example(tmp_path, "assignment")
    study = run(folder, command)
    hours = np.random.RandomState(0).randint(5, 60, (40, 5))
    front = study.front(study.summary["cell"][0])
    for solution, longest in zip(front["solution"], front["longest_load"], strict=True):
        plants = np.array(solution.split(), int)
        assert np.bincount(plants, hours[np.arange(40), plants]).max() == longest
    assert len(front) > 5 and front["longest_load"].max() <= 0.7 * hours.mean() * 8


def test_barkers_rule_has_the_papers_equilibrium_and_is_slower_than_sum():
    figures = runpy.run_path(str(ROOT / "examples/own_rule/barker.py"))["compare"]()
    assert figures["barker"][0] == pytest.approx(figures["product"][0], abs=1e-12)
    assert 0 < figures["barker"][1] < figures["sum"][1]


def test_barkers_rule_and_schedule_run_in_a_grid_beside_their_exact_law(tmp_path):
    folder, command = example(tmp_path, "own_rule")
    command = command.replace("constant schedule.start=100", "python schedule.file=barker.py")
    summary = run(folder, command, "+schedule.args.cycles=1,2").summary
    assert list(summary["status"]) == ["done"] * 6
    assert summary["p_pareto_exact"].nunique() == 6
    # 4.5 standard errors in each of 6 cells: a false alarm once in 25,000 seeds.
    assert (abs(summary["p_pareto"] - summary["p_pareto_exact"]) < 4.5 * 0.5 / 1000**0.5).all()


def test_the_first_problem_in_the_docs_gives_a_front_and_a_report(tmp_path):
    page = (ROOT / "docs/how-to/own-problem.md").read_text()
    code = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    (tmp_path / "my.py").write_text(code)
    study = run(tmp_path, re.search(r"mosa run.*", page)[0], "algorithm=saa", "steps=1000")
    assert code.count("\n") <= 15
    assert study.summary["elite_size"].iloc[0] > 2
    assert (tmp_path / "out/report.html").exists()


def test_the_notebook_finds_the_columns_that_matter(tmp_path, monkeypatch):
    monkeypatch.setenv("JUPYTER_RUNTIME_DIR", str(tmp_path))
    notebook = nbformat.read(ROOT / "examples/notebook.ipynb", as_version=4)
    for cell in notebook.cells:
        cell.source = cell.source.replace("quiet=True", "quiet=True, executor='inline'")
    check = "assert [1, 4, 6, 9] in list(front.chosen); print(*study.summary.status)"
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    NotebookClient(notebook, timeout=600).execute(cwd=tmp_path)
    assert notebook.cells[-1].outputs[0].text.split() == ["done"] * 4
