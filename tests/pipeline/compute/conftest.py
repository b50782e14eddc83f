"""A study whose pace and faults the tests control, through files that its function looks for."""

import contextlib
import textwrap

import psutil
import pytest

PROBLEM = """
import os, time
from beside import WEIGHTS
from mosa_core import Bits, FunctionProblem

def problem(switches, fragile=False):
    def objectives(x):
        if os.path.exists(f"{switches}/slow"):
            open(f"{switches}/busy/{os.getppid()}-{os.getpid()}", "w").close()
            time.sleep(0.002)
        if os.path.exists(f"{switches}/costly"):
            time.sleep(0.03)
            with open(f"{switches}/calls", "a") as calls:
                calls.write(" ".join(map(str, x)) + "\\n" if built else "probe\\n")
        # Only a chain gets this near the optimum; the checks made in planning do not.
        if fragile and x @ WEIGHTS > 44:
            if os.path.exists(f"{switches}/crash"):
                os._exit(1)
            if os.path.exists(f"{switches}/raise"):
                raise ValueError("too many ones")
        return int(x.sum()), int(x @ WEIGHTS)
    built = False
    made = FunctionProblem(Bits(30), objectives, maximize=True, compile=False)
    built = True
    return made
"""


class Paced:
    """`words` is a grid of two compiled cells and a slow one. `plain` holds its results."""

    def __init__(self, desk, switches):
        self.desk, self.switches = desk, switches
        (switches / "busy").mkdir()
        (desk.path / "own").mkdir()
        (desk.path / "own" / "paced.py").write_text(PROBLEM)
        (desk.path / "own" / "beside.py").write_text("WEIGHTS = [-1] * 12 + [3] * 18\n")
        self.words = self.study("paced")
        desk.run(self.words, "plain")

    def study(self, name, chains=300, steps=100, temperature=0.3, fragile=False):
        own = f"problem: python, problem.file: {self.desk.path}/own/paced.py, checkpoints: 6"
        own += f", problem.args.switches: {self.switches}, schedule: constant"
        own += f", schedule.start: {temperature}"
        grids = [
            "{problem: knapsack, problem.size: 10, acceptance: [product, weak], chains: 150, "
            "steps: 300, checkpoints: 6}",
            f"{{{own}, chains: {chains}, steps: {steps}}}",
        ]
        if fragile:
            grids.append(f"{{{own}, chains: 1, steps: 2000, problem.args.fragile: true}}")
        text = "grids:\n" + textwrap.indent("\n".join(grids), "  - ")
        (self.desk.path / f"{name}.yaml").write_text(text + "\n")
        return f"study={name}.yaml"

    @contextlib.contextmanager
    def switched(self, name):
        self.forget_busy()
        (self.switches / name).touch()
        try:
            yield
        finally:
            (self.switches / name).unlink()

    def forget_busy(self):
        for path in (self.switches / "busy").iterdir():
            path.unlink()

    def busy_workers(self):
        """The Ray workers that have been evaluating slowly, by the process id of their node."""
        workers = {}
        for path in (self.switches / "busy").iterdir():
            node, worker = map(int, path.name.split("-"))
            with contextlib.suppress(psutil.Error):
                if psutil.Process(node).name() == "raylet" and psutil.pid_exists(worker):
                    workers[node] = worker
        return workers


@pytest.fixture(scope="module")
def paced(shared_desk, tmp_path_factory):
    # The switches lie outside the desk, which a node of the cluster cannot see.
    return Paced(shared_desk, tmp_path_factory.mktemp("switches"))


@pytest.fixture(scope="session")
def survivors():
    """Which of these processes are still running."""

    def find(processes):
        alive = []
        for process in processes:
            with contextlib.suppress(psutil.Error):
                if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                    alive.append(process.cmdline())
        return alive

    return find
