import bz2
import gzip
import lzma
import warnings

import numpy as np
import pandas as pd
import pytest

from mosa_core import FunctionProblem, Grid
from mosa_core.errors import InputError
from mosa_core.formats import read_front
from mosa_core.problems.knapsack import Knapsack
from mosa_core.problems.qap import Qap

PROBLEM = Knapsack([[1 / 3, 2, 4], [5, 1, 0]], [[1, 1, 1]], [1], names=["gain", "fun"])


@pytest.mark.parametrize(
    "content",
    [
        "2 1\n4 0\n",
        "2,1\r\n4,0",
        "2,0;1\n4;0\n",
        "2,0 1,0\n4,0 0,0\n",
        "# found by hand\n\n2\t1\n4\t0\n",
        "Front\n2 1\n4 0\n",
        "The front as it was in 2024\n2 1\n4 0\n",
        "a,b\n2,1\n4,0\n",
        "Fun;Gain;rank\n1;2;1\n0;4;2\n",
        "f2,f1\n1,2\n0,4\n",
        "f1,f2,solution\n2.0,1.0,0 1 0\n4.0,0.0,0 0 1\n",
        "0 1 0 2 1\n0 0 1 4 0\n",
        "2 1 0 1 0\n4 0 0 0 1\n",
        "x1,x2,x3,a,b\n0,1,0,2,1\n0,0,1,4,0\n",
    ],
)
def test_a_front_reads_with_or_without_a_header_and_solutions(saved, content):
    assert read_front(saved(content), PROBLEM).tolist() == [[2, 1], [4, 0]]


def unbounded(objectives, maximize=False):
    space = Grid([(0, 99)] * objectives)
    return FunctionProblem(space, lambda x: x / 4, maximize=maximize, compile=False)


@pytest.mark.parametrize("objectives", [1, 2, 3, 11])
@pytest.mark.parametrize("index", [False, True])
def test_the_header_that_pandas_gives_unnamed_columns_is_no_point(saved, objectives, index):
    whole = np.random.default_rng(objectives).integers(12, 90, (5, objectives))
    with warnings.catch_warnings(action="error"):
        for maximize in (False, True):
            problem = unbounded(objectives, maximize)
            for points, separator in ((whole, ","), (whole / 1, ";"), (whole / 4, "\t")):
                frame = pd.DataFrame(points, index=[0, 1, 4, 7, 9])
                path = saved(frame.to_csv(index=index, sep=separator))
                assert read_front(path, problem).tolist() == points.tolist()


@pytest.mark.parametrize(
    ("content", "points"),
    [
        ("0,1\n", [[0, 1]]),
        ("0,1\n0.5,0.25\n1,0\n", [[0, 1], [0.5, 0.25], [1, 0]]),
        ("0 1\n1 0\n", [[0, 1], [1, 0]]),
        ("\t0\t1\n\t1\t0\n", [[0, 1], [1, 0]]),
        ("0.0,1.0\n3.0,4.0\n", [[0, 1], [3, 4]]),
        ("0,1\n0,1\n1,0\n", [[0, 1], [1, 0]]),
        (",0,1\n0,0,1\n1,1,0\n", [[0, 1], [1, 0]]),
        ("0,1\n0.5,0.25\n1.0,0.0\n", [[0.5, 0.25], [1, 0]]),
        ("0,1,2,3\n2,1,0.5,0.25\n", [[0.5, 0.25]]),
    ],
)
def test_a_first_point_of_0_and_1_is_told_from_that_header(saved, content, points):
    with warnings.catch_warnings(action="error"):
        assert read_front(saved(content), unbounded(2)).tolist() == points


@pytest.mark.parametrize("rows", ["0.25,0.5\n0.5,0.25\n", "0,2\n1,0\n"])
def test_a_first_row_that_may_be_a_point_is_not_dropped_in_silence(saved, rows):
    with pytest.warns(UserWarning, match=r"line 1: '0,1' is taken as pandas' header.* 0\.0,1\.0"):
        assert len(read_front(saved("0,1\n" + rows), unbounded(2))) == 2


def test_a_rounded_point_is_replaced_by_its_solutions_value(saved):
    assert read_front(saved("1 0 0 0.33 5\n"), PROBLEM).tolist() == [[1 / 3, 5]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2 3\n", "line 1: 3 columns of numbers, but the instance has 2 objectives"),
        ("f1,f2,f3\n1,2,3\n", "line 2: 3 columns of numbers"),
        ("fun,gain\nEUR,h\n1,2\n", "line 1: 'fun,gain' names the objectives in another order"),
        ("2 1\n4 0\n5", "line 3: cut short"),
        ("2x 1\n4 0\n", "line 1: '2x 1' is not a row of numbers"),
        ("nan nan\n4 0\n", "line 1: 'nan nan' is not a row of numbers"),
        ("2 1\n4 inf\n", "line 2: 'inf' is not a number"),
        ("0 1 0 2 1\n0 0 1 4 9\n", r"line 2: the solution gives \(4, 0\), not the listed \(4, 9\)"),
        ("f1,f2,solution\n6,1,0 1 1\n", "line 2: the solution is not feasible"),
        ("f1,f2,solution\n6,1,0 1\n", "line 2: '0 1' is not a solution of 3 numbers"),
    ],
)
def test_a_front_that_does_not_fit_is_refused(saved, content, message):
    with pytest.raises(InputError, match=f"input.txt, {message}"):
        read_front(saved(content), PROBLEM)


@pytest.mark.parametrize("packer", [gzip, lzma, bz2])
def test_a_front_may_be_compressed_but_not_cut_short(saved, packer):
    packed = packer.compress(b"2 1\n4 0\n")
    assert read_front(saved(packed), PROBLEM).tolist() == [[2, 1], [4, 0]]
    with pytest.raises(InputError, match="archive is damaged or cut short"):
        read_front(saved(packed[:-6]), PROBLEM)


@pytest.mark.parametrize(
    "content",
    [
        "1\t2\t1\r\n2\t4\t0\r\n3\t1\t5\r\n",
        "0 2 1\n1 4 0\n2 1 5\n",
        "point,a,b\n1,2,1\n2,4,0\n3,1,5\n",
    ],
)
def test_a_first_column_that_counts_the_rows_is_left_out(saved, content):
    assert read_front(saved(content), PROBLEM).tolist() == [[2, 1], [4, 0], [1, 5]]


@pytest.mark.parametrize(
    "content",
    [
        "1 9 9\n2 5 5\n3 1 1\n",  # a front only with its first column
        "1 2 1\n2 4 0\n4 1 5\n",
        "f1,f2,f3\n1,2,1\n2,4,0\n3,1,5\n",
    ],
)
def test_a_third_objective_is_not_taken_for_row_numbers(saved, content):
    with pytest.raises(InputError, match="3 columns of numbers, but the instance has 2"):
        read_front(saved(content), PROBLEM)


@pytest.mark.parametrize(
    "layout", ["3 {}\n2 1 3\n", "3\n{}\n2 1 3\n", "3 {} 2 1 3", "3\n{}\n1\n0\n2"]
)
def test_the_lines_of_a_qaplib_solution_may_break_anywhere(saved, layout):
    problem = Qap([[0, 1, 2], [1, 0, 5], [2, 5, 0]], [[[0, 3, 7], [3, 0, 4], [7, 4, 0]]])
    cost = 2 * (3 * 1 + 7 * 5 + 4 * 2)
    assert read_front(saved(layout.format(cost)), problem).tolist() == [[cost]]
    with pytest.raises(InputError, match=rf"gives \({cost}\), not the listed \(90\)"):
        read_front(saved(layout.format(90)), problem)
