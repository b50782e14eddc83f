"""Tables as pandas and Optuna save them."""

import optuna
import pandas as pd
import pytest
from optuna.trial import TrialState, create_trial

from mosa_core.errors import InputError
from mosa_core.formats import read_front, read_problem
from mosa_core.formats.runs import Request, read_runs
from mosa_core.problems.table import Table

POINTS = [[0.5, 8.0], [1.5, 2.0], [2.5, 4.0]]
HEADER = "number,values_0,values_1,params_depth,state\n"


def study_of(points, names=None):
    """The second trial failed, and the third was pruned at values that beat all others."""
    study = optuna.create_study(directions=["minimize"] * len(points[0]))
    if names:
        with pytest.warns(optuna.exceptions.ExperimentalWarning):
            study.set_metric_names(names)
    depth = {
        "params": {"depth": 3},
        "distributions": {"depth": optuna.distributions.IntDistribution(1, 9)},
    }
    trials = [create_trial(values=point, **depth) for point in points]
    trials[1:1] = [
        create_trial(state=TrialState.FAIL, **depth),
        create_trial(state=TrialState.PRUNED, values=[0] * len(points[0]), **depth),
    ]
    study.add_trials(trials)
    return study


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("index", [False, True, list("ABC")])
def test_the_header_that_pandas_gives_unnamed_columns_names_them(saved, separator, index):
    frame = pd.DataFrame(POINTS, index=index if isinstance(index, list) else None)
    path = saved(frame.to_csv(index=bool(index), sep=separator))
    loaded = read_problem("table", path, maximize=[1])
    assert loaded.problem.values.tolist() == POINTS
    assert loaded.problem.signs.tolist() == [1, -1]
    assert "line 1: taken as the header that pandas writes" in loaded.notes[0]


def test_a_first_row_that_may_be_a_state_is_not_taken_as_that_header(saved):
    with pytest.raises(InputError, match=r"line 1: .* if this row is pandas' header, replace"):
        read_problem("table", saved("0,1\n4,0\n3,3\n"))


@pytest.mark.parametrize("options", [{}, {"index": False}, {"sep": ";", "decimal": ","}])
def test_the_values_of_the_complete_trials_are_the_objectives(saved, options):
    loaded = read_problem("table", saved(study_of(POINTS).trials_dataframe().to_csv(**options)))
    assert loaded.problem.values.tolist() == POINTS
    assert loaded.problem.labels == ("0", "3", "4")
    assert loaded.notes[0].endswith("left out 2 of the 5 trials: 1 FAIL, 1 PRUNED")
    assert "Optuna's trials, with the objectives 'values_0', 'values_1'" in loaded.notes[1]
    assert "all are minimised" in loaded.notes[1]


@pytest.mark.parametrize("objectives", [1, 11])
def test_values_are_in_the_order_of_their_numbers(saved, objectives):
    point = list(range(1, objectives + 1))
    frame = study_of([point]).trials_dataframe()
    path = saved(frame[sorted(frame.columns)].to_csv())
    assert read_front(path, Table([point])).tolist() == [point]


def test_columns_may_still_be_chosen(saved):
    path = saved(HEADER + "0,1,2,3,COMPLETE\n1,4,5,6,COMPLETE\n")
    problem = read_problem("table", path, columns=["values_1", "params_depth"]).problem
    assert problem.values.tolist() == [[2, 3], [5, 6]]


def test_named_values_are_matched_to_the_objectives_of_a_front(saved):
    path = saved(study_of(POINTS, ["loss", "time"]).trials_dataframe().to_csv())
    problem = Table([[0, 0]], names=["time", "loss"])
    assert read_front(path, problem).tolist() == [point[::-1] for point in POINTS]


def test_trials_are_one_run_in_which_each_is_an_evaluation(saved):
    path = saved(study_of(POINTS[:2]).trials_dataframe().to_csv())
    (trace,) = read_runs(path, Request(Table(POINTS), sign="user")).traces
    assert (trace.points.tolist(), trace.steps.tolist()) == (POINTS[:2], [0, 3])


@pytest.mark.parametrize(
    ("column", "met", "broken"),
    [("constraints", '"(-1.0, 0.0)"', '"[-1.0, 1e-09]"'), ("constraints:mass", "0.0", "0.5")],
)
def test_a_trial_that_breaks_a_constraint_is_left_out(saved, column, met, broken):
    header = f"number,values_0,values_1,system_attrs_{column},state\n"
    rows = f"0,1,1,{broken},COMPLETE\n1,4,5,{met},COMPLETE\n"
    loaded = read_problem("table", saved(header + rows))
    assert loaded.problem.values.tolist() == [[4, 5]]
    assert loaded.notes[0].endswith("left out 1 of the 2 trials: 1 infeasible")


@pytest.mark.parametrize(
    "content",
    [
        "number,value,cost\n7,5,1\n9,6,2\n",
        "number,value,params\n7,5,1\n9,6,2\n",
        "number,value,params_m,state\n7,5,1,Ohio\n9,6,2,Utah\n",
    ],
)
def test_a_table_of_ones_own_may_share_names_with_optunas(saved, content):
    assert read_problem("table", saved(content)).problem.values.tolist() == [[7, 5, 1], [9, 6, 2]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,,,3,FAIL\n", "line 1: none of Optuna's trials is complete"),
        ("0,1,2,3,COMPLETE\n1,4,5,6,COMP", "line 3: the state 'COMP' is none of Optuna's"),
        (
            "0,,,3,FAIL\n1,4,5,6,COMPLETE\n2,inf,5,6,COMPLETE\n",
            "line 4: 'inf' in column 'values_0'",
        ),
    ],
)
def test_trials_that_cannot_be_used_are_refused(saved, rows, message):
    with pytest.raises(InputError, match=message):
        read_problem("table", saved(HEADER + rows))


def test_a_header_of_two_rows_is_refused(saved):
    path = saved(study_of(POINTS).trials_dataframe(multi_index=True).to_csv())
    with pytest.raises(InputError, match=r"line 1: .* without multi_index=True"):
        read_problem("table", path)
