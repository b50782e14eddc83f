"""The calls of a plain-Python function are kept in the folder, and none is made twice."""

import os
import random
import signal
import time
from collections import Counter

import pandas as pd
import psutil
import pytest

from mosa_core import Bits, FunctionProblem, Real
from pipeline import open_study, run_grid
from pipeline.compute.backlog import find_backlog
from pipeline.compute.calls import keeper
from pipeline.compute.calls.log import CallLog
from pipeline.compute.pieces import FindReference, Prepare
from pipeline.compute.scheduler import Scheduler
from pipeline.compute.signals import Stop
from pipeline.compute.task import Result
from pipeline.display.progress import Progress
from pipeline.folder.calls import read_calls
from pipeline.folder.store import FolderStore
from pipeline.plan.build import Draft
from pipeline.plan.catalog import Catalog
from pipeline.plan.request import read_overrides

SIMULATOR = """
import os, signal, time, zlib
from mosa_core import Bits, FunctionProblem

def problem(size=30):
    def objectives(x):
        time.sleep(float(os.environ.get("SLEEP", 0)))
        with open("calls", "a") as calls:
            calls.write(f"{os.getpid()},{' '.join(map(str, x)) if built else 'probe'}\\n")
        if built and os.path.exists("interrupt"):
            if not os.path.exists("interrupted"):
                open("interrupted", "w").close()
                os.kill(os.getpid(), signal.SIGINT)
            if os.path.exists("fragile"):
                raise OSError("the solver was interrupted")
            time.sleep(0.01)
            return 0, 0
        if x[0] or zlib.crc32(x.tobytes()) % 7 == 0:
            raise ValueError("the mesh <did not> converge")
        return int(x.sum()) + int(os.environ.get("SHIFT", 0)), int(x[::2].sum() - x[1::2].sum())

    def feasible(x):
        if built and os.path.exists("hopeless"):
            objectives(x)
            return False
        return True

    built = False
    made = FunctionProblem(
        Bits(size), objectives, names=("ones", "error"), maximize=(True, False),
        feasible=feasible, on_error="infeasible", compile=False,
    )
    built = True
    return made
"""
STUDY = "problem=python problem.file=simulator.py checkpoints=4"
SHORT = f"{STUDY} chains=2 steps=60"


@pytest.fixture
def calls(desk):
    """The function's own record of the calls that it has finished: (process, solution)."""
    (desk.path / "simulator.py").write_text(SIMULATOR)
    (desk.path / "calls").touch()

    def made(probes=False):
        lines = (desk.path / "calls").read_text().split("\n")[:-1]
        rows = [line.split(",") for line in lines]
        return [(int(pid), text) for pid, text in rows if (text == "probe") == probes]

    return made


def solutions(calls):
    return [text for _, text in calls()]


def calls_file(desk):
    (path,) = (desk.path / "study" / "store" / "calls").iterdir()
    return path


def kept(desk):
    return {each.solution for each in read_calls(calls_file(desk).read_bytes(), 2)[0]}


@pytest.mark.slow
def test_a_study_that_is_killed_at_random_repeats_no_finished_call(desk, calls, survivors):
    words, moments = f"{STUDY} chains=1 steps=3000", random.Random(17)
    safe = []

    def some_way_on(driver):
        goal = len(calls()) + moments.randrange(20, 150)
        desk.until(lambda: len(calls()) >= goal, driver)
        time.sleep(moments.uniform(0, 0.05))

    def start():
        return desk.start(f"{words} executor=auto ray.cpus=1", env={"SLEEP": "0.004"})

    for kills_worker in (True, False):
        driver = start()
        some_way_on(driver)
        if kills_worker:
            psutil.Process(calls()[-1][0]).kill()
            some_way_on(driver)
        family = driver.children(recursive=True)
        driver.kill()
        desk.wait(driver, expect=-signal.SIGKILL)
        desk.until(lambda family=family: not survivors(family))
        assert len(set(solutions(calls)) - kept(desk)) <= 1
        safe.append((kept(desk), len(calls())))
        with calls_file(desk).open("ab") as file:
            file.write(b"0badc0de [[[1,0,")

    desk.run(words)
    for held, count in safe:
        assert held.isdisjoint(solutions(calls)[count:])
    # A kill can fall between a call's last line and its arrival in the folder.
    assert len(calls()) - len(set(solutions(calls))) <= 3
    assert set(Counter(pid for pid, _ in calls(probes=True)).values()) == {
        len(calls(probes=True)) // 4
    }
    assert set(open_study(desk.path / "study").evaluations()["solution"]) >= set(solutions(calls))
    desk.run(words, "undisturbed")
    desk.assert_same_numbers("undisturbed", "study")
    assert desk.summary()["failures"][0] > 0


def test_the_table_has_every_call_and_the_failures_are_counted_and_shown(desk, calls):
    ran = desk.run(SHORT)
    (desk.path / "simulator.py").unlink()
    table = open_study(desk.path / "study").evaluations(desk.summary()["instance"][0])
    assert list(table) == ["ones", "error_", "feasible", "error", "solution"]
    assert table["solution"].is_unique and set(table["solution"]) >= set(solutions(calls))
    good, bad = table[table["feasible"]], table[~table["feasible"]]
    assert good["ones"].tolist() == [text.count("1") for text in good["solution"]]
    assert len(bad) and bad["error"].str.contains("converge").all() and bad["ones"].isna().all()
    summary = desk.summary()
    note = f"The function failed on {summary['failures'][0]} proposals, repeats included. The last"
    assert note in " ".join(ran.out.split()) and "Some evaluations failed" in ran.err
    page = (desk.path / "study" / "report.html").read_text()
    assert note in page and "<did not>" not in page


def test_failures_is_empty_where_a_failure_would_end_the_run(desk):
    desk.run("problem=knapsack problem.size=10 chains=2 steps=10")
    assert desk.summary()["failures"].isna().all()
    assert open_study(desk.path / "study").evaluations().empty


def test_later_cells_repeat_no_call_of_enumeration_or_the_exact_law_but_rerun_does(desk, calls):
    words = f"{SHORT} problem.size=6 exact=true"
    desk.run(words)
    first = solutions(calls)
    assert len(first) == len(set(first)) > 50
    desk.run(f"{words} acceptance=sum")
    assert solutions(calls) == first
    desk.run(f"{words} rerun=true")
    assert set(solutions(calls)[len(first) :]) >= set(first)


def test_a_function_that_has_changed_under_the_same_id_gets_no_old_answer(desk, calls, monkeypatch):
    desk.run(SHORT)
    monkeypatch.setenv("SHIFT", "100")
    assert "gives other values" in desk.run(f"{SHORT} seed=1", expect=2).err
    desk.run(f"{SHORT} rerun=true")
    assert open_study(desk.path / "study").evaluations()["ones"].min() >= 100


def test_the_callers_own_problem_is_called_again_by_rerun(tmp_path):
    made = []

    def objectives(x):
        made.append(x.tobytes())
        return int(x.sum()), int(x[::2].sum() - x[1::2].sum())

    problem = FunctionProblem(Bits(30), objectives, compile=False)
    keys = {"chains": 1, "steps": 30, "schedule": "constant", "schedule.start": 1}
    keys |= {"tracking.enabled": False, "executor": "inline", "output": tmp_path}
    probes = set(made)
    study = run_grid(keys, problem=problem, quiet=True)
    first, made[:] = set(made) - probes, []
    assert len(study.evaluations()) == len(first) > 20
    run_grid(keys | {"rerun": True}, problem=problem, quiet=True)
    assert set(made) >= first


def test_quick_calls_stop_at_a_size_and_the_table_says_so(desk, calls, monkeypatch):
    monkeypatch.setattr(keeper, "QUICK_SECONDS", 1e9)
    monkeypatch.setattr(keeper, "QUICK_BYTES", 4000)
    monkeypatch.setattr(keeper, "_GROUP_CALLS", 5)
    desk.run(SHORT)
    assert 4000 <= calls_file(desk).stat().st_size < 6000 and len(calls()) > 100
    with pytest.warns(UserWarning, match="lacks some evaluations"):
        open_study(desk.path / "study").evaluations()
    monkeypatch.setattr(keeper, "QUICK_SECONDS", 0)
    monkeypatch.setattr(keeper, "SLOW_SECONDS", 0)
    monkeypatch.setattr(keeper, "MEDIUM_BYTES", 0)
    before = len(calls())
    desk.run(f"{SHORT} seed=1")
    assert kept(desk) >= set(solutions(calls)[before:]) != set()


def test_a_damaged_line_costs_only_its_own_calls(desk, calls, monkeypatch):
    monkeypatch.setattr(keeper, "_GROUP_CALLS", 1)
    desk.run(SHORT)
    whole, lines = kept(desk), calls_file(desk).read_bytes().split(b"\n")
    lines[5] = lines[5].replace(b"0", b"1")
    calls_file(desk).write_bytes(b"\n".join(lines))
    with pytest.warns(UserWarning, match="lacks some evaluations"):
        assert len(open_study(desk.path / "study").evaluations()) == len(whole) - 1


def test_ctrl_c_ends_a_search_for_a_start_whose_calls_are_shown(desk, calls, monkeypatch):
    shown = []
    monkeypatch.setattr(Progress, "show", lambda self, text, share=None: shown.append(text))
    monkeypatch.setattr(keeper, "_STEP_SECONDS", 0)
    (desk.path / "hopeless").touch()
    (desk.path / "interrupt").touch()
    ran = desk.run(f"{SHORT} schedule=constant schedule.start=1", expect=130)
    assert len(calls()) == 1 and kept(desk) == set(solutions(calls))
    assert any(text.endswith(", 1 call of the function") for text in shown)
    assert "so far:" not in ran.err


def test_a_call_that_fails_because_of_ctrl_c_is_not_kept_as_infeasible(desk, calls):
    (desk.path / "fragile").touch()
    (desk.path / "interrupt").touch()
    desk.run(f"{SHORT} schedule=constant schedule.start=1", expect=130)
    assert len(calls()) == 1 and not kept(desk)


@pytest.mark.parametrize("hangs", [False, True])
def test_ctrl_c_leaves_the_front_so_far_until_the_cell_is_done(desk, hangs, monkeypatch):
    """A call that hangs leaves the chain no chance to save itself."""
    monkeypatch.setattr("pipeline.compute.executors.STOP_SECONDS", 0.1 if hangs else 100)
    monkeypatch.setattr("pipeline.compute.pieces._LISTEN_SECONDS", 0)
    monkeypatch.setattr(keeper, "_REPORTING_SHARE", 1e9)
    seen = {}

    def objectives(x):
        values = int(x.sum()), int(x[::2].sum() - x[1::2].sum())
        if len(seen) == 40:
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(100 * hangs)
        seen[" ".join(map(str, x))] = values
        return values

    problem = FunctionProblem(Bits(30), objectives, maximize=(True, False), compile=False)
    keys = {"chains": 1, "steps": 200, "schedule": "constant", "schedule.start": 1e9}
    keys |= {"tracking.enabled": False, "executor": "inline", "output": desk.path / "study"}
    probes = set(seen)
    with pytest.raises(KeyboardInterrupt):
        run_grid(keys, problem=problem, quiet=True)
    path = desk.path / "study" / "fronts" / f"{desk.summary()['cell'][0]}.partial.csv"
    front, points = pd.read_csv(path), {seen[text] for text in seen.keys() - probes}
    best = {p for p in points if not any(q != p and q[0] >= p[0] and q[1] <= p[1] for q in points)}
    assert set(zip(front["f1"], front["f2"], strict=True)) == best
    assert [seen[text] for text in front["solution"]] == list(
        zip(front["f1"], front["f2"], strict=True)
    )
    seen["past the signal"] = None
    run_grid(keys, problem=problem, quiet=True)
    assert [each.name for each in path.parent.iterdir()] == [path.name.replace(".partial", "")]


def test_two_cells_do_not_calibrate_on_one_costly_instance_at_once(desk, calls, monkeypatch):
    monkeypatch.chdir(desk.path)
    catalog, store = Catalog([]), FolderStore(desk.path / "study")
    words = [*SHORT.split(), "acceptance=product,sum,weak"]
    plan = Draft(read_overrides(words, catalog, multirun=True), catalog).plan("mosa run")
    log = CallLog(store, rerun=False)
    log.open([plan.cells[0].instance])
    scheduler = Scheduler(find_backlog(plan, store), store, lambda cell: None, False, calls=log)
    for kind in (FindReference, Prepare):
        (item,) = scheduler.next_task(1, 1, cores=8)
        assert isinstance(item.piece, kind) and not scheduler.next_task(1, 1, cores=8)
        scheduler.accept([item], [Result(item.piece.run(Stop()))])
    pieces = [item.piece for _ in range(9) for item in scheduler.next_task(1, 1, cores=8)]
    assert sum(isinstance(piece, Prepare) for piece in pieces) == 2


def test_pymoo_takes_real_points_and_on_error_and_its_defaults_change_no_id():
    pytest.importorskip("pymoo")

    def cell(words):
        catalog, words = Catalog([]), f"problem=pymoo problem.name=zdt1 {words}".split()
        return Draft(read_overrides(words, catalog, multirun=True), catalog).plan("").cells[0]

    plain, lenient = cell(""), cell("problem.on_error=infeasible")
    assert cell("problem.on_error=raise problem.points=101").id == plain.id != lenient.id
    assert "problem.on_error" not in plain.settings  # The id of a refused cell hashes these.
    assert lenient.instance.problem.may_fail and not plain.instance.problem.may_fail
    assert isinstance(cell("problem.points=real").instance.problem.space, Real)
