"""Other solvers' runs: each format gives the listed points, and a wrong row is refused by line."""

import bz2
import gzip
import json
import lzma

import numpy as np
import pytest

from mosa_core import Bits, FunctionProblem, Grid, InputError, find_reference
from mosa_core.formats.runs import KnownFront, Request, read_runs
from mosa_core.formats.runs.digits import rounding
from mosa_core.problems import knapsack, lotz, ubqp
from mosa_core.problems.table import Table

LOTZ = lotz.build(4)
REAL = Table([[1 / 7, 20 / 7], [10 / 7, 10 / 7], [20 / 7, 1 / 7], [11 / 7, 11 / 7]])
SETS = [[[1, 0], [3, 1]], [[0, 4]]]
CSV = "run,evaluations,f1,f2\n1,1,1,0\n2,1,0,4\n1,9,3,1\n"
DAT = "evaluations raw_y F2\n1 -1 0\n9 -3 -1\nevaluations raw_y F2\n1 0 -4\n"


def read(path, problem=LOTZ, exact=True, **request):
    def front():
        found = find_reference(problem)
        return KnownFront(found.points, True, found.source, False)

    return read_runs(path, Request(problem, **request), *[front] * exact)


def sets(runs, problem=LOTZ):
    return [(trace.points * problem.signs).tolist() for trace in runs.traces]


def steps(runs):
    return [trace.steps.tolist() for trace in runs.traces]


def profiled(folder, data=DAT, name="A", function="LOTZ", size=4, runs=2, maximization=False):
    (folder / f"data_{function}").mkdir(parents=True)
    (folder / f"data_{function}/runs.dat").write_text(data)
    scenario = {"dimension": size, "path": f"data_{function}/runs.dat"}
    index = {"function_id": 1, "function_name": function, "maximization": maximization}
    index["algorithm"] = {"name": name, "info": ""}
    index["scenarios"] = [scenario | {"runs": [{"instance": 1, "evals": 50}] * runs}]
    (folder / f"IOHprofiler_f1_{function}.json").write_text(json.dumps(index))
    return folder


@pytest.mark.parametrize(
    "content",
    [
        "1 0\n3 1\n\n0 4\n",
        "# run 1\n1\t0\n3\t1\n# run 2\n0\t4\n\n\n",
        "Results\n1,0\r\n3,1\r\n\r\n0,4",
        "f1,f2\n1,0\n3,1\n\n0,4\n",
        "seed;ones;zeros;time\n7;1,0;0;0,5\n7;3;1;0,6\n3;0;4;0,1\n",
        *(pack(b"1 0\n3 1\n\n0 4\n") for pack in (gzip.compress, lzma.compress, bz2.compress)),
    ],
    ids=range(8),
)
def test_final_sets(saved, content):
    runs = read(saved(content))
    assert sets(runs) == SETS
    assert not (runs.dated or runs.timed or runs.verified or runs.rounded)


def test_a_folder_has_a_file_a_run_in_natural_order(saved, tmp_path):
    saved("0 4\n", "run10.txt"), saved("1 0\n3 1\n", "run2.txt"), saved("Hello", "README.md")
    assert sets(read(tmp_path)) == SETS
    saved("1 0\n\n3 1\n", "run2.txt")
    with pytest.raises(InputError, match=r"run2\.txt, line 3: a gap above"):
        read(tmp_path)


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        "# " + CSV.replace(",", " "),
        ",Run,F2,F1,Evaluations\n0,a,1,3,9.0\n1,b,4,0,1\n2,a,0,1,1\n",
        "run,evaluations,f0,f1\n0,1,1,0\n1,1,0,4\n0,9,3,1\n",
    ],
    ids=range(4),
)
def test_evaluation_e_is_step_e_minus_1(saved, content):
    runs = read(saved(content))
    assert (sets(runs), steps(runs), runs.timed) == (SETS, [[0, 8], [0]], True)
    assert runs.fingerprint == read(saved(CSV, "other.csv")).fingerprint
    assert runs.fingerprint != read(saved(CSV.replace("9", "8"), "other.csv")).fingerprint


def test_final_populations_have_no_run_times(saved):
    runs = read(saved("run,evaluations,f1,f2\n1,50,4,0\n1,50,3,1\n2,50,0,4\n"))
    assert runs.dated and not runs.timed


def test_iohprofilers_minimised_values_are_turned(tmp_path):
    runs = read(profiled(tmp_path / "a"))
    assert (sets(runs), steps(runs)) == (SETS, [[0, 8], [0]])
    assert [trace.length for trace in runs.traces] == [50, 50]
    positive = DAT.replace("-", "")
    assert sets(read(profiled(tmp_path / "b", positive, maximization=True))) == SETS
    mislabelled = profiled(tmp_path / "c", positive)
    with pytest.raises(InputError, match=r"runs\.dat, line 2: .*set algorithm\.sign=user"):
        read(mislabelled)
    assert sets(read(mislabelled, sign="user")) == SETS


def test_the_instance_and_the_label_choose_among_iohprofilers_data(tmp_path):
    other = "evaluations raw_y F2\n1 -2 -2\n"
    profiled(tmp_path / "a"), profiled(tmp_path / "a", other, function="OneMinMax", runs=1)
    profiled(tmp_path / "b", other, name="B", runs=1)
    with pytest.raises(InputError, match="several functions: 'LOTZ', 'OneMinMax'"):
        read(tmp_path)
    with pytest.raises(InputError, match="several algorithms: 'A', 'B'"):
        read(tmp_path, names=["lotz"])
    assert sets(read(tmp_path, names=["lotz"], label="B")) == [[[2, 2]]]
    with pytest.raises(InputError, match="dimension 4, but the instance has 5"):
        read(tmp_path, lotz.build(5))
    with pytest.raises(InputError, match=r"2 runs, but IOHprofiler_f1_LOTZ\.json lists 3"):
        read(profiled(tmp_path / "c", runs=3))


@pytest.mark.parametrize(
    "content",
    [
        "3 1 1 1 1 0\n1 0 1 0 0 1\n",
        "1 1 1 0 3 1\n1 0 0 1 1 0\n",
        "f1,f2,solution\n3,1,1 1 1 0\n1,0,1 0 0 1\n",
        'f1,f2,solution\n3,1,"[True, True, True, False]"\n1,0,1001\n',
        "f1\tf2\tsolution\n3\t1\t1 1 1 0\n1\t0\t1 0 0 1\n",
        "x0,x1,x2,x3,f1,f2\n1,1,1,0,3,1\n1,0,0,1,1,0\n",
    ],
    ids=range(6),
)
def test_solutions_are_evaluated(saved, content):
    runs = read(saved(content))
    assert runs.verified and sets(runs) == [[[3, 1], [1, 0]]]
    assert runs.traces[0].states.tolist() == [[1, 1, 1, 0], [1, 0, 0, 1]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("f1,f2,x\n3,1,1110\n2,1,1001\n", r"line 3: the solution gives \(1, 0\), not .*\(2, 1\)"),
        ("f1,f2,x\n-3,-1,1110\n", r"line 2: .*sign is wrong.*algorithm\.sign=minimized"),
        ("f1,f2,x\n1,3,1110\n", "line 2: .*the objectives are in another order"),
        ("f1,f2,x\n3,1,1110\n3,1,1120\n", "line 3: the solution is not a state"),
        ("f1,f2,x\n3,1,1110\n3,1,\n", "line 3: '' is not a solution of 4"),
        ("1 0\n\n-3 -1\n", "line 3: -3 for leading ones, which always lies between 0 and 4"),
        ("-1 0\n-3 -1\n", r"line 1: .*sign is wrong.*algorithm\.sign=minimized"),
        ("1 0\n1.5 1\n", r"line 2: 1\.5 for leading ones, which takes whole values"),
        ("1 0\n\n1 1\n3 2\n", r"line 4: the point \(3, 2\) beats the exact front"),
        ("1 0 2\n", "line 1: 3 columns of numbers, but the instance has 2 objectives"),
        ("1 0\n3\n2 2\n", "line 2: row 2 of 3"),
        ("run,f1,f2,f3\n1,1,0,0\n", "line 1: the file has 3 objectives"),
        ("run,f1\n1,1\n", "line 1: the file has 1 objectives"),
        ("about 1 0\n3 1\n", "line 1: 'about 1 0' is not a row of numbers"),
        ("0,1\n3,1\n", "line 1: '0,1' may be pandas' header"),
        (CSV.replace("1,9", "1,0"), "line 4: evaluations are whole numbers that count from 1"),
        (CSV.replace("3,1", "nan,1"), "line 4: 'nan' in column 'f1' is not a number"),
        ("evaluations,f1,f2\n1,1,0\n1,0,4\n", "line 3: a second evaluation 1"),
        ("solver,run,f1,f2\na,1,1,0\nb,1,0,4\n", "line 3: column 'solver' has both 'a' and 'b'"),
        ('{\n"a": 1,,}', "line 2: this is not JSON"),
    ],
)
def test_a_wrong_row_is_refused_by_file_and_line(saved, content, message):
    with pytest.raises(InputError, match=rf"input\.txt, {message}"):
        read(saved(content))


def test_an_infeasible_solution_is_refused(saved):
    problem = knapsack.build(6)
    f1, f2 = problem.profits.sum(axis=1)
    with pytest.raises(InputError, match="line 2: the solution is not feasible"):
        read(saved(f"f1,f2,solution\n{f1},{f2},111111\n"), problem)


def test_a_solution_may_differ_by_the_digits_printed_and_no_more(saved):
    runs = read(saved("f1,f2,solution\n0.143,2.857,0\n1.429,1.429,1\n"), REAL)
    assert sets(runs, REAL) == [REAL.values[:2].tolist()] and not runs.rounded
    with pytest.raises(InputError, match="line 3: the solution gives"):
        read(saved("f1,f2,solution\n0.143,2.857,0\n1.428,1.429,1\n"), REAL)


def test_rounded_points_of_an_exact_front_become_those_points(saved):
    path = saved("0.142857 2.857143\n1.571429 1.571429\n1.428571 1.428571\n0.142857 2.857142\n")
    with pytest.raises(InputError, match=r"line 4: .*beats the exact front"):
        read(path, REAL)
    path = saved("0.142857 2.857143\n1.571429 1.571429\n1.428571 1.428571\n")
    runs = read(path, REAL)
    assert sets(runs, REAL) == [[[1 / 7, 20 / 7], [1.571429] * 2, [10 / 7, 10 / 7]]]
    assert not runs.rounded and "2 rows are within their rounding" in runs.notes[0]
    assert read(path, REAL, exact=False).rounded
    assert read(saved("0.1 2.9\n1.4 1.4\n"), REAL).rounded


@pytest.mark.parametrize("spelling", [".3f", ".6g", ".10f", ".4e"])
def test_the_rounding_is_found_from_the_digits(spelling):
    true = np.random.RandomState(0).lognormal(0, 2, (200, 2))
    printed = np.vectorize(lambda value: float(format(value, spelling)))(true)
    slack, errors = rounding(printed, REAL.objective_spec, True), abs(printed - true)
    assert (errors <= np.maximum(slack, 1e-12 * true)).all()
    assert (errors > 0.9 * slack)[slack > 0].any()
    assert not rounding(true, REAL.objective_spec, True).any()


def test_a_wrong_sign_is_seen_where_bounds_allow_it(saved):
    problem = ubqp.build(8)
    front = np.tile(find_reference(problem).points, (3, 1))
    negated = saved("\n".join(f"{a} {b}" for a, b in front))
    with pytest.raises(
        InputError, match=r"line 8: the sign seems wrong.*algorithm\.sign=minimized"
    ):
        read(negated, problem)
    assert len(read(negated, problem, sign="minimized").traces[0].points) >= len(front) / 3

    costs = FunctionProblem(Bits(30), lambda x: (1 + x.sum(), 31 - x.sum()), compile=False)
    with pytest.raises(InputError, match="opposite sign"):
        read(saved("\n".join(f"{-i} {i - 32}" for i in range(1, 9))), costs, exact=False)
    weak = read(saved("\n".join(f"{40 + i} {50 - i}" for i in range(8))), costs, exact=False)
    assert len(weak.traces[0].points) == 8


def test_the_public_samples(public_data):
    problem = FunctionProblem(Grid([(0.0, 1.0, 3)] * 30), lambda x: x[:2] + 0.1, compile=False)
    moocores = read(public_data / "runs/example1_dat", problem, exact=False)
    assert (len(moocores.traces), sum(len(t.points) for t in moocores.traces)) == (10, 65)
    nsga = read(public_data / "runs/NSGA_10", problem, exact=False)
    assert [trace.last for trace in nsga.traces] == [2009] * 5 and nsga.timed and nsga.rounded
    assert nsga.traces[0].points[0].tolist() == [0.5488135039, 4.3895265453]


def test_pandas_own_header_and_boolean_variables_are_read(tmp_path):
    (path := tmp_path / "run.csv").write_text(",0,1\n0,1,3\n1,4,0\n")
    assert sets(read(path)) == [[[1, 3], [4, 0]]]
    path.write_text("experiment,f1,f2,x0,x1,x2,x3\na,1,3,True,False,False,False\nb,4,0,1,1,1,1\n")
    runs = read(path)
    assert runs.verified and sets(runs) == [[[1, 3]], [[4, 0]]]


def test_evaluations_that_start_again_need_a_column_of_runs(tmp_path):
    (path := tmp_path / "run.csv").write_text("evaluations,f1,f2\n10,1,0\n20,1,3\n10,4,0\n")
    with pytest.raises(InputError, match="line 4: the evaluations start again"):
        read(path)


def test_objectives_in_another_order_are_not_lost_under_a_second_header(saved):
    with pytest.raises(InputError, match="line 1: 'f2,f1' names the objectives in another order"):
        read(saved("f2,f1\nbits,bits\n0,2\n1,3\n"))
