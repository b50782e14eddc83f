"""Constraints with a size, functions that fail at some states, and a user's own ties."""

import itertools
import pickle

import moocore
import numpy as np
import pytest
from scipy import stats

from mosa_core import (
    SAA,
    Bits,
    Choice,
    Constant,
    EvaluationError,
    ExactChain,
    FunctionProblem,
    InputError,
    Integer,
    Job,
    Real,
    Run,
    Variables,
    anneal,
    exact,
    find_reference,
)

RANDOM = np.random.RandomState(0)
HOURS, COST = RANDOM.randint(5, 100, (2, 40, 6))


def totals(table, x):
    total = np.zeros(6)
    for job in range(len(x)):
        total[x[job]] += table[job, x[job]]
    return total


def objectives(x):
    return totals(COST, x).sum(), totals(COST[::-1], x).max()


def assignment(jobs=40, hours=200, **options):
    options = {"constraints": lambda x: totals(HOURS, x) - hours, "compile": False} | options
    return FunctionProblem(Choice(range(6), jobs), objectives, **options)


@pytest.mark.parametrize("algorithm", ["front", "saa"])
def test_a_start_is_found_where_no_draw_is_feasible_and_only_feasible_points_come_back(algorithm):
    assert min(totals(HOURS, x).max() for x in RANDOM.randint(6, size=(2000, 40))) > 250
    result = anneal(assignment(), algorithm, steps=3000)
    assert len(result.front) > 1
    for point, x in zip(result.front, result.solutions, strict=True):
        assert totals(HOURS, x).max() <= 200 and tuple(point) == objectives(x)


def test_front_crosses_infeasible_states_to_the_whole_front_and_the_chain_never_enters_them():
    """The sum must be 10 or 50, and a move changes it by at most 16."""
    problem = FunctionProblem(
        Integer(0, 20, size=3),
        lambda x: (x[0] + 2 * x[1], (x[2] - 20) ** 2 - x[1] - 3 * x[0]),
        constraints=lambda x: min(abs(x.sum() - 10), abs(x.sum() - 50)),
        start=[4, 3, 3],
        compile=False,
    )
    true = find_reference(problem).points
    assert anneal(problem, steps=6000).front.tolist() == true.tolist()
    with pytest.warns(UserWarning, match="No chain moved"):
        assert anneal(problem, "saa", steps=500).solutions.tolist() == [[4, 3, 3]]


def test_the_chain_under_constraints_follows_the_law_of_the_same_feasible_set():
    sized = assignment(3, 70)
    plain = assignment(3, constraints=None, feasible=lambda x: totals(HOURS, x).max() <= 70)
    law = ExactChain(plain).curves(Constant(30), [0, 8]).p_pareto
    pareto = set(map(tuple, find_reference(plain).points))
    values = Run(Job(sized, SAA(schedule=Constant(30)), 8, 2), 0, 3000).batch().values
    for checkpoint, chance in enumerate(law):  # a false alarm once in 500,000 seeds
        hits = sum(tuple(f) in pareto for f in values[:, checkpoint])
        assert stats.binomtest(hits, 3000, chance).pvalue > 1e-6
    assert law[1] > 2 * law[0]


def test_there_is_no_exact_law_if_the_start_is_found_by_its_violation():
    problem = assignment(3, 70, start=HOURS[:3].argmax(axis=1))
    analysis = exact.analyse(Job(problem, SAA(schedule=Constant(30)), 1000), "auto", 10)
    assert not analysis.curves and "its law is unknown" in analysis.notes[0]


SHARES = Variables(metal=Choice(["steel", "alu"]), parts=Real(0, 1, size=4))


def mix(x):
    gain = np.arange(1.0, 5) + (x.metal == "alu")
    return -(gain * x.parts).sum(), (gain**2 * x.parts**2).sum(), abs(x.parts.sum() - 1) - 1e-6


def test_an_equality_on_reals_is_met_and_compiled_code_gives_the_same_front():
    made = [
        FunctionProblem(SHARES, mix, constraints=1, compile=c, start=("alu", [0.25] * 4))
        for c in (True, False)
    ]
    assert [problem.costly for problem in made] == [False, True]
    fast, plain = (
        anneal(pickle.loads(pickle.dumps(p)) if p.costly else p, steps=4000) for p in made
    )
    assert fast.front == pytest.approx(plain.front)
    assert all(abs(x.parts.sum() - 1) <= 1e-6 for x in fast.solutions)
    least_risk = 1 / (1 / np.arange(1.0, 5) ** 2).sum()
    assert (fast.front[0, 0], fast.front[-1, 1]) == pytest.approx((-5, least_risk), rel=0.01)


@pytest.mark.parametrize("space", [Real(0, 9, size=8), Integer(0, 9, size=8)], ids=repr)
def test_without_a_feasible_state_the_message_names_the_constraints_that_fail(space):
    def limits(x):
        return [x[0] - 20, 12 - x[1], x[2] + 1000]

    problem = FunctionProblem(space, lambda x: x[:2], constraints=limits, compile=False)
    failing = r"least violation.* constraints\[1\] is 3, constraints\[2\] is 1000$"
    with pytest.raises(EvaluationError, match=failing):
        anneal(problem, steps=1500)


def test_objectives_need_not_be_defined_where_a_constraint_fails():
    problem = FunctionProblem(
        Real(-1, 1),
        lambda x: (float(x) ** 0.5 if x >= 0 else 1 / 0, -x),
        constraints=lambda x: -x,
        compile=False,
    )
    result = anneal(problem, steps=300)
    assert result.failures == 0 and len(result.front) > 50


@pytest.mark.parametrize("failure", [lambda: 1 / 0, lambda: np.nan, lambda: -np.inf])
def test_on_error_makes_failing_states_infeasible_and_counts_them(failure):
    failed = []

    def flaky(x):
        if x[0] == 3:
            failed.append(x.tobytes())
        return (failure() if x[0] == 3 else x[0] + x[1:].sum()), -x[0]

    space = Integer(0, 9, size=8)
    with pytest.raises(EvaluationError, match=r"at x = \[3 "):
        anneal(FunctionProblem(space, flaky, compile=False), steps=600)
    problem = FunctionProblem(space, flaky, on_error="infeasible", compile=False)
    failed.clear()
    with pytest.warns(UserWarning, match=r"evaluations failed.*at x = \[3 "):
        result = anneal(problem, steps=1500)
    assert result.front[:, 0].tolist() == [0, 1, 2, 4, 5, 6, 7, 8, 9]
    assert result.failures == len(failed) > 20


def test_a_function_that_fails_by_chance_keeps_its_id():
    def made(calls):
        problem = FunctionProblem(
            Bits(8),
            lambda x: (x.sum(), 1 / (next(calls) % 3 and 1)),
            on_error="infeasible",
            compile=False,
        )
        problem.came_from(None, None, "file")
        return problem.fingerprint, problem.landscape

    assert made(itertools.count(0)) == made(itertools.count(1))


@pytest.mark.parametrize("compile", [False, True])
def test_values_within_a_tolerance_tie_and_come_back_unrounded(compile):
    def noisy(x):
        noise = 1e-7 * (x[1:] * np.arange(1, 4)).sum()
        return 0.05 + x[0] + noise, 5 - x[0] - noise

    loose = FunctionProblem(Integer(0, 4, size=4), noisy, tolerance=(0.1, 1e-3), compile=compile)
    assert find_reference(loose).points.tolist() == [[i + 0.1, 5 - i] for i in range(5)]
    result = anneal(loose, steps=300)
    assert result.front.tolist() == [list(noisy(x)) for x in result.solutions]
    assert len(moocore.filter_dominated(result.front)) == 5


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"constraints": [len, len]}, InputError, "one function of x that returns them all"),
        ({"constraints": 2}, EvaluationError, "the objectives and then 2 constraints"),
        ({"constraints": lambda x: x[0] <= 3}, EvaluationError, "write a - b in place of a <= b"),
        ({"constraints": lambda x: [np.nan]}, EvaluationError, "a constraint is NaN"),
        ({"constraints": lambda x: [0] * (1 + x[0])}, EvaluationError, r"there are \d constraints"),
        ({"on_error": "ignore"}, InputError, "raise or infeasible"),
        ({"on_error": "infeasible", "constraints": lambda x: y}, EvaluationError, "NameError"),  # noqa: F821
        ({"tolerance": [1, 2, 3]}, InputError, "3 entries for 2 objectives"),
        ({"tolerance": -1}, InputError, "at least 0"),
    ],
)
def test_mistakes_are_named(options, error, message):
    with pytest.raises(error, match=message):
        assignment(3, **options)
