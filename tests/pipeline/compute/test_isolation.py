"""A user's code that crashes, exits or hangs costs its own cells, and nothing else."""

import os
import re
import signal
import sys
import threading

import psutil
import pytest

from mosa_core import Bits, FunctionProblem
from pipeline import run_grid
from pipeline.compute.backlog import find_backlog
from pipeline.compute.process import executor
from pipeline.compute.process.pool import Pool
from pipeline.compute.scheduler import Scheduler
from pipeline.compute.signals import Stop
from pipeline.compute.task import perform
from pipeline.folder.store import FolderStore
from pipeline.plan.build import Draft
from pipeline.plan.catalog import Catalog
from pipeline.session.session import Session

FAULTY = """
import ctypes, os, signal, subprocess, sys
from mosa_core import Bits, FunctionProblem

def spin():
    sum(range(10**18))  # a loop in C, during which no signal handler runs

def problem(fault="none", driver=0):
    if fault == "exit_in_planning":
        os._exit(3)
    if fault == "spin_in_planning":
        subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        open("spinning", "w").close()
        if driver:
            os.kill(driver, signal.SIGTERM)
        spin()

    def objectives(x):
        if x.sum() >= 29:  # Only a chain gets this near the optimum.
            if fault == "segfault":
                ctypes.string_at(0)
            if fault == "exit":
                os._exit(0)
            if fault == "spin":
                spin()
        return int(x.sum()), int(x[1:].sum())
    return FunctionProblem(Bits(30), objectives, maximize=True, compile=False)
"""
WORDS = "problem=python problem.file=faulty.py chains=2 steps=600 checkpoints=6 schedule=constant"
WORDS += " schedule.start=0.1"
SMALL = {"chains": 2, "steps": 100, "checkpoints": 6, "tracking.enabled": False, "quiet": True}


@pytest.fixture(autouse=True)
def faulty(desk, monkeypatch, survivors):
    (desk.path / "faulty.py").write_text(FAULTY)
    monkeypatch.chdir(desk.path)
    before = set(psutil.Process().children(recursive=True))
    yield
    assert not survivors(set(psutil.Process().children(recursive=True)) - before)


@pytest.mark.slow
def test_a_crash_or_an_exit_fails_its_cell_alone_and_says_how_the_process_ended(desk):
    desk.run(f"{WORDS} +problem.args.fault=none", "inline")
    faults = "+problem.args.fault=exit_in_planning,segfault,exit,none"
    ran = desk.run(f"{WORDS} {faults} executor=auto", expect=1)
    errors = desk.summary().set_index("problem.args.fault")["error"]
    assert "exited with status 3" in errors["exit_in_planning"]
    assert "SIGSEGV" in errors["segfault"] and "faulty.py, line 21" in errors["segfault"]
    assert "exited with status 0" in errors["exit"] and errors["exit"] in ran.err
    assert "4 cells: 1 done, 3 failed" in ran.out and "Report: " in ran.out
    desk.assert_same_numbers("inline", "study")


@pytest.mark.slow
def test_other_cells_finish_beside_an_endless_loop_and_sigterm_keeps_them(desk, monkeypatch):
    monkeypatch.setattr(executor, "STUCK_SECONDS", 0.5)
    monkeypatch.setattr(executor, "STOP_SECONDS", 0.2)
    # A busy machine must not cost the finished cell its scores or its report.
    monkeypatch.setattr("pipeline.session.scoring.AFTER_STOP_SECONDS", 600)
    monkeypatch.setattr("pipeline.session.stages.REPORT_SECONDS", 600)
    grid = {"problem": ["python"], "problem.file": ["faulty.py"], "schedule": ["constant"]}
    grid |= {"schedule.start": [0.1], "chains": [6], "steps": [600], "output": ["study"]}
    grid |= {"tracking.enabled": [False], "problem.args.fault": ["spin", "none"]}
    with Session(Draft(grid, Catalog()).plan("mosa"), quiet=True) as session:
        session.run(on_done=lambda cell: os.kill(os.getpid(), signal.SIGTERM))
        assert session.finish() == 130
    assert desk.summary()["status"].tolist() == ["pending", "done"]
    assert (desk.path / "study" / "report.html").exists()


@pytest.mark.parametrize(("faults", "taken"), [(["spin", "none"], 4), (["spin"], 20)])
def test_a_function_that_never_answers_leaves_half_the_cores_to_other_cells(desk, faults, taken):
    grid = {"problem": ["python"], "problem.file": ["faulty.py"], "problem.args.fault": faults}
    plan = Draft(grid | {"chains": [20], "steps": [10]}, Catalog()).plan("mosa")
    store, unanswered = FolderStore(desk.path), []
    scheduler = Scheduler(find_backlog(plan, store), store, lambda cell: None, one_core=False)
    while task := scheduler.next_task(1.0, most_pieces=1, cores=8):
        if task[0].need:
            unanswered.append(task[0].family.example.settings["problem.args.fault"])
        else:
            scheduler.accept(task, perform([task[0].piece], 1.0, Stop()))
    assert unanswered == [fault for fault in faults for _ in range(taken)]


@pytest.mark.slow
def test_a_worker_sees_a_class_as_it_is_when_the_next_grid_begins():
    class Settings:
        scale = 1

    with Pool() as pool:
        for Settings.scale in (2, 3):
            pool.refresh()
            assert pool.call(getattr, Settings, "scale") == Settings.scale


def test_inline_a_function_that_sleeps_is_given_up_after_sigterm(desk, monkeypatch):
    monkeypatch.setattr("pipeline.compute.executors.STOP_SECONDS", 0.05)
    sleeps = "os.kill(os.getpid(), signal.SIGTERM); __import__('time').sleep(600)"
    (desk.path / "faulty.py").write_text(FAULTY.replace("sum(range(10**18))", sleeps))
    desk.run(f"{WORDS} +problem.args.fault=spin", expect=130)
    assert desk.summary()["status"].tolist() == ["pending"]


@pytest.mark.slow
def test_sigterm_ends_a_hang_in_planning(desk):
    fault = f"+problem.args.fault=spin_in_planning +problem.args.driver={os.getpid()}"
    assert "interrupted" in desk.run(f"{WORDS} {fault} executor=auto", expect=130).err


@pytest.mark.slow
def test_a_killed_driver_leaves_neither_its_worker_nor_what_that_started(desk, survivors):
    driver = desk.start(f"{WORDS} +problem.args.fault=spin_in_planning executor=auto")
    desk.until((desk.path / "spinning").exists, driver)
    family = driver.children(recursive=True)
    assert len(survivors(family)) == 3
    driver.kill()
    desk.until(lambda: not survivors(family))
    driver.communicate()


@pytest.mark.slow
def test_a_dry_run_survives_a_crash_and_exits_2_if_no_cell_can_run(desk):
    ran = desk.run(f"{WORDS} +problem.args.fault=segfault executor=auto --dry-run", expect=2)
    assert "failed" in ran.out and "no cell can run: the process crashed with SIGSEGV" in ran.err


@pytest.mark.parametrize(
    ("source", "executor", "status", "message"),
    [
        (
            "import os; os.abort()",
            "auto",
            2,
            "_target_ own.build: the process crashed with SIGABRT",
        ),
        ("import sys; sys.exit(0)", "inline", 2, "_target_ own.build: SystemExit: 0"),
        ("import sys\ndef build(size): sys.exit(0)", "inline", 1, "SystemExit: 0 (own.py, line 2)"),
    ],
)
def test_an_options_own_module_cannot_end_the_command(
    desk, monkeypatch, source, executor, status, message
):
    (desk.path / "problem").mkdir()
    (desk.path / "problem" / "own.yaml").write_text("_target_: own.build\nsize: 3\n")
    (desk.path / "own.py").write_text(source)
    monkeypatch.syspath_prepend(desk.path)
    try:
        assert message in desk.run(f"-cd . problem=own executor={executor}", expect=status).err
    finally:
        sys.modules.pop("own", None)


@pytest.mark.slow
def test_from_python_objects_run_in_a_worker_unless_they_cannot_be_pickled(capsys):
    driver, lock = os.getpid(), threading.Lock()
    made = []

    def only_in_a_worker(x):
        assert not made or os.getpid() != driver or x.tobytes() in made
        return int(x.sum()), int(x[:9].sum() - x[9:].sum())

    def locked(x):
        with lock:
            return int(x.sum()), int(x[:9].sum() - x[9:].sum())

    def raises(x):
        return int(x.sum()), 1 // (os.getpid() == driver)

    functions = only_in_a_worker, locked, raises
    problems = [FunctionProblem(Bits(30), f, compile=False) for f in functions]
    made += [probe.state.tobytes() for probe in problems[0]._probes]
    summary = run_grid(problem=problems, **SMALL).summary
    assert summary["status"].tolist() == ["done", "done", "failed"]
    assert re.search(r"test_isolation.py, line \d+: return int.*1 // ", summary["error"][2])
    assert summary["gap"][0] == summary["gap"][1]
    assert capsys.readouterr().err.count("runs in this process") == 1
