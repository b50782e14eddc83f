import os
import pickle
import shutil
import sys
from pathlib import Path

import pytest

from mosa_core import EvaluationError, InputError
from mosa_core.user import load_problem
from mosa_core.user.source import MOST_WATCHED

MAIN = """\
from pathlib import Path
import numpy as np
from mosa_core import Bits, FunctionProblem
import costs

def problem(size=3, bonus=0, compile=False):
    weights = np.loadtxt(Path(__file__).parent / "weights.txt")[:size]
    f = lambda x: (costs.first(x) + bonus, weights @ x)
    return FunctionProblem(Bits(size), f, compile=compile)
"""
COSTS = "def first(x):\n    return 10 * x.sum()\n"
ONES = [1, 1, 1]


def write(folder, **files):
    for name, content in files.items():
        path = folder / name.replace("__", "/").replace("_txt", ".txt")
        path = path if path.suffix else path.with_suffix(".py")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content)
        os.utime(path, (1e9, 1e9))  # as if every edit came within one second
    return folder / "my.py"


@pytest.fixture
def my(tmp_path):
    return write(tmp_path / "own", my=MAIN, costs=COSTS, weights_txt="1 2 3 4")


def loaded(my, **args):
    return load_problem(my, args, data=["weights.txt"])


def test_a_function_in_a_module_beside_the_file_is_compiled_too(my):
    problem = loaded(my, compile=True, bonus=5)
    assert not problem.costly
    assert problem.evaluate(ONES).tolist() == [35, 6]
    assert "costs" not in sys.modules
    assert not (my.parent / "__pycache__").exists()


def test_every_edit_gives_new_values_and_a_new_fingerprint(my):
    seen = {loaded(my).fingerprint, loaded(my, bonus=1).fingerprint}
    for edit, expected in [
        ({"costs": COSTS.replace("10", "20")}, [60, 6]),
        ({"weights_txt": "2 2 3 4"}, [60, 7]),
        ({"my": MAIN.replace("bonus=0", "bonus=1")}, [61, 7]),
        ({"weights_txt": "2 2 3 9"}, [61, 7]),
    ]:
        problem = loaded(write(my.parent, **edit))
        assert problem.evaluate(ONES).tolist() == expected
        seen.add(problem.fingerprint)
    assert len(seen) == 6


def test_moving_the_folder_or_adding_other_files_changes_nothing(my, tmp_path):
    moved = shutil.copytree(my.parent, tmp_path / "moved (1)")
    assert loaded(write(moved, plot="import costs")).fingerprint == loaded(my).fingerprint


def test_a_comment_leaves_the_random_streams_alone(my):
    before = loaded(my)
    assert loaded(write(my.parent, my=MAIN + "# done\n")).landscape == before.landscape


def test_data_that_was_not_declared_still_shows_in_the_fingerprint(my):
    before = load_problem(my).fingerprint
    assert load_problem(write(my.parent, weights_txt="5 6 7")).fingerprint != before


LAZY = """\
from mosa_core import FunctionProblem, Grid

def f(x):
    import importlib
    from lib.deep import factor
    return factor * x[0], importlib.import_module("costs").first(x) + int(open("more.txt").read())

problem = FunctionProblem(Grid([(0, 10**6)]), f)
"""


def test_problems_with_equally_named_modules_travel_without_their_folders(tmp_path, monkeypatch):
    sent = []
    for factor in (2, 3):
        folder = tmp_path / str(factor)
        files = {"lib__deep": "from .base import *", "lib__base": f"factor = {factor}"}
        write(folder, my=LAZY, costs=COSTS.replace("10", f"{factor}0"), more_txt="7", **files)
        monkeypatch.chdir(folder)
        sent.append(pickle.dumps(load_problem("my.py", data=["*.txt"])))
        monkeypatch.chdir(tmp_path)
        shutil.rmtree(folder)
    two, three = map(pickle.loads, sent)
    for x in (1, 2):
        assert two.evaluate([x]).tolist() == [2 * x, 20 * x + 7]
        assert three.evaluate([x]).tolist() == [3 * x, 30 * x + 7]
    assert os.getcwd() == str(tmp_path)


def test_a_worker_runs_what_was_loaded_although_the_files_have_changed_since(my):
    sent = pickle.dumps(loaded(my))
    write(my.parent, costs="broken(", weights_txt="9 9 9")
    assert pickle.loads(sent).evaluate(ONES).tolist() == [30, 6]


def test_a_data_file_given_as_an_argument_follows_the_problem(my):
    code = "import numpy, mosa_core as m\ndef problem(path):\n    w = numpy.loadtxt(path)\n"
    write(my.parent, my=code + "    return m.FunctionProblem(m.Bits(4), w.dot)")
    path = str(my.parent / "weights.txt")
    sent = pickle.dumps(load_problem(my, {"path": path}, [path]))
    shutil.rmtree(my.parent)
    assert pickle.loads(sent).evaluate([1, 1, 1, 1]) == [10]


READS = """\
import os, subprocess
from pathlib import Path
import numpy as np
from mosa_core import FunctionProblem, Grid

def problem(path=None):
    def f(x):
        with open("calls.log", "a") as log:
            log.write("call\\n")
        if x[0] == 777:  # The edit comes in the middle of a call.
            EDIT
        return x[0] * int(READ) + int(open("undeclared.txt").read()), -x[0]
    return FunctionProblem(Grid([(0, 10**6)]), f, compile=False)
"""


def reading(folder, read, edit, data="tables/factor.txt"):
    """A problem that reads 3 from its data at each call, and edits the data at x = 777."""
    full = folder / "tables" / "factor.txt"
    code = READS.replace("READ", read).replace("EDIT", f"subprocess.run({edit!r}, shell=True)")
    files = {"tables__factor_txt": "3", "undeclared_txt": "1"}
    my = write(folder, my=code.replace("FULL", str(full)), **files)
    return load_problem(my, {"path": str(full)}, [data])


@pytest.mark.parametrize(
    ("read", "edit"),
    [
        ("open('tables/factor.txt').read()", "echo 5 > FULL"),
        ("np.loadtxt(Path(__file__).parent / 'tables' / 'factor.txt')", "rm FULL"),
        ("Path(path).read_text()", "echo spoilt > FULL"),
        ("open('FULL').read()", "echo 5 > FULL.new; mv FULL.new FULL"),
        ("subprocess.check_output(['cat', 'tables/factor.txt'])", "echo 5 > FULL"),
        ("sum(int(each.read_text()) for each in Path('tables').iterdir())", "echo 5 > FULL.2"),
    ],
)
def test_data_that_is_edited_during_a_run_is_read_as_it_was_hashed(
    tmp_path, monkeypatch, read, edit
):
    monkeypatch.chdir(tmp_path)
    problem = reading(tmp_path, read, edit, "tables")
    sent = pickle.dumps(problem)
    early = pickle.loads(sent)
    assert early.evaluate([5]).tolist() == [16, -5]
    for each in (problem, early, pickle.loads(sent)):
        for x in (776, 777, 778):
            assert each.evaluate([x]).tolist() == [3 * x + 1, -x]
    calls = Path("calls.log").read_text()
    problem.evaluate([779])
    assert Path("calls.log").read_text() == calls + "call\n"


def test_edited_data_that_is_opened_by_a_path_we_cannot_follow_is_an_error(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FACTOR", str(tmp_path / "tables" / "factor.txt"))
    problem = reading(tmp_path, "open(os.environ['FACTOR']).read()", "echo 3.0 > FULL")
    with pytest.raises(EvaluationError, match=r"factor\.txt has changed since it was hashed"):
        problem.evaluate([777])


def test_many_data_files_are_read_from_a_copy_at_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, **{f"tables__other{i}_txt": "" for i in range(MOST_WATCHED)})
    problem = reading(tmp_path, "open('tables/factor.txt').read()", "echo 5 > FULL", "tables")
    assert problem.evaluate([777]).tolist() == [3 * 777 + 1, -777]


def test_a_function_that_numba_caches_itself_follows_an_edited_constant(my):
    helper = "import numba, settings\n@numba.njit(cache=True)\ndef first(x):\n"
    write(my.parent, costs=helper + "    return settings.PRICE * x[0]\n")
    prints = set()
    for price in (2, 9):
        problem = loaded(write(my.parent, settings=f"PRICE = {price}"))
        assert problem.evaluate(ONES).tolist() == [price, 6]
        prints.add(problem.fingerprint)
    assert len(prints) == 2


def test_an_instance_that_differs_at_each_load_is_refused_on_a_worker(my):
    write(my.parent, my=MAIN.replace("[:size]", "[:size] * np.random.rand()"))
    with pytest.raises(EvaluationError, match="seed any random numbers"):
        pickle.loads(pickle.dumps(loaded(my))).evaluate(ONES)


def test_a_file_may_return_a_built_in_problem(my):
    write(my.parent, my="from mosa_core.problems.lotz import Lotz as problem")
    assert load_problem(my, {"size": 3}).evaluate(ONES).tolist() == [3, 0]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"costs": "def first(x):\n    return {}['k']"}, r"KeyError: 'k', at x = .*\n.*my.py, "
         r"line 8.*\n.*costs.py, line 2: return \{\}\['k'\]"),
        ({"costs": "\ndef first(x:\n"}, r"SyntaxError.*while loading my.py(\n.*)*costs.py, line 2"),
        ({"costs": "import absent_package"}, "No module named 'absent_package'"),
        ({"my": "import sys\nsys.exit(3)"}, r"SystemExit: 3.*\n.*line 2: sys.exit\(3\)"),
    ],
)  # fmt: skip
def test_an_exception_shows_the_users_own_lines(my, edit, message):
    with pytest.raises(EvaluationError, match=message):
        loaded(write(my.parent, **edit))


@pytest.mark.parametrize(
    ("code", "options", "message"),
    [
        (MAIN, {"args": {"sise": 3}}, "problem takes no argument 'sise'; did you mean size"),
        (MAIN, {"args": {"size": 0}}, r"size must be from 1.*\n.*my.py, line 9"),
        (
            MAIN,
            {"function": "other"},
            "no function 'other'; set problem.function to one of problem",
        ),
        (MAIN, {"data": ["absent.csv"]}, "there is no file 'absent.csv'"),
        ("def problem(n): pass", {}, r"missing a required argument: 'n'; set it as \+problem.args"),
        ("def problem(): pass", {}, "must return a FunctionProblem"),
    ],
)
def test_bad_settings_are_input_errors(my, code, options, message):
    with pytest.raises(InputError, match=message):
        load_problem(write(my.parent, my=code), **options)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.py: no such file"):
        load_problem(tmp_path / "absent.py")
