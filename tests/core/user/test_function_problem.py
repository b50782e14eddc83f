import gc
import pickle
import signal
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from mosa_core import (
    SAA,
    Bits,
    Constant,
    EvaluationError,
    FunctionProblem,
    Geometric,
    Grid,
    InputError,
    Job,
    Permutation,
    Run,
    anneal,
    find_reference,
)
from mosa_core.exact import ExactChain
from mosa_core.exact.states import state_graph
from mosa_core.model.calibration import sample_changes
from mosa_core.problems import knapsack, qap
from mosa_core.user import interpreter

both_ways = pytest.mark.parametrize("compile", [True, False], ids=["compiled", "plain"])
SACK = knapsack.build(size=7)
PROFITS, LOADS, ROOM = SACK.profits.astype(int), SACK.loads[0].astype(int), SACK.capacities[0]


def load(x):
    return LOADS @ x


def own_knapsack(**options):
    return FunctionProblem(
        Bits(7),
        lambda x: PROFITS @ x,
        maximize=True,
        feasible=lambda x: load(x) <= ROOM,
        start=[0] * 7,
        **options,
    )


def chains(problem, count=3, steps=300):
    return Run(Job(problem, SAA(schedule=Geometric()), steps), 0, count).batch()


@both_ways
def test_a_built_in_problem_written_again_has_the_same_exact_law(compile):
    own = own_knapsack(compile=compile)
    assert own.costly is not compile
    for rule in ("product", "weak"):
        laws = [ExactChain(each, rule).law(Geometric(80, 5), 60) for each in (own, SACK)]
        assert np.array_equal(*laws)
    assert np.array_equal(find_reference(own).points, find_reference(SACK).points)


@both_ways
def test_so_has_a_quadratic_assignment(compile):
    built_in = qap.build(size=5)
    flows, distances = built_in.flows, built_in.distances

    def costs(x):
        return [(flows[s] * distances[x][:, x]).sum() for s in range(2)]

    own = FunctionProblem(Permutation(5), costs, compile=compile)
    assert own.costly is not compile
    assert np.array_equal(*(ExactChain(each).law(Constant(900), 30) for each in (own, built_in)))


@pytest.mark.slow
def test_the_chain_follows_the_exact_law():
    """Pearson's test on the final point; it rejects a right sampler once in 10,000 seeds."""
    from scipy.stats import chisquare

    own, schedule = own_knapsack(), Constant(60)
    exact = ExactChain(own)
    final = Run(Job(own, SAA(schedule=schedule), 25, 2, elite=False), 0, 4000).batch().values[:, -1]
    observed = (final[:, None] * own.signs == exact.values).all(axis=2).sum(axis=0)
    for steps, right in ((25, True), (8, False)):
        expected = 4000 * exact.law(schedule, steps)
        common = expected >= 5
        cells = ([*each[common], each[~common].sum()] for each in (observed, expected))
        assert (chisquare(*cells).pvalue > 1e-4) == right


@pytest.mark.slow
def test_chains_are_the_same_compiled_or_not_and_with_change():
    def change(x, i):
        return PROFITS[:, i] * (1 - 2 * x[i])

    first = chains(own_knapsack())
    for options in ({"compile": False}, {"change": change}, {"change": change, "compile": False}):
        problem = own_knapsack(**options)
        assert problem.costly == ("compile" in options)
        other = chains(problem)
        assert np.array_equal(first.values, other.values)
        assert np.array_equal(first.front.points, other.front.points)


@pytest.mark.parametrize(
    "space",
    [Permutation(6), Permutation(6, "insert"), Grid([(0.0, 1.0, 4), (-2, 2, 3), (5, 5, 1)])],
    ids=repr,
)
def test_change_is_told_each_kind_of_move(space):
    move = getattr(space, "move", "step")

    def f(x):
        return (x * np.arange(1, len(x) + 1) ** 2).sum(), x[0] - x[1]

    def change(x, i, j):
        y = list(x)
        if move == "swap":
            y[i], y[j] = y[j], y[i]
        elif move == "insert":
            y.insert(j, y.pop(i))
        else:
            y[i] = j
        return np.subtract(f(np.array(y)), f(x))

    problems = (FunctionProblem(space, f, change=each, compile=False) for each in (None, change))
    in_full, incremental = map(sample_changes, problems)  # along the same random walks
    assert len(in_full) > 100
    assert incremental == pytest.approx(in_full)


@pytest.mark.slow
def test_a_compiled_change_gets_a_coordinates_new_value():
    def change(x, i, value):
        return value - x[i], (value**2 - x[i] ** 2) * i

    grid, f = Grid([(0.0, 1.0, 4), (-2, 2, 3)]), lambda x: (x.sum(), x[1] ** 2)
    problem = FunctionProblem(grid, f, change=change, feasible=lambda x: x.sum() < 2.5)
    plain = FunctionProblem(grid, f, feasible=lambda x: x.sum() < 2.5, compile=False)
    assert not problem.costly
    assert sample_changes(problem) == pytest.approx(sample_changes(plain))


def test_a_wrong_change_is_refused():
    with pytest.raises(EvaluationError, match=r"`change` gives \(1\) from x = .* change by \(-1\)"):
        FunctionProblem(Bits(5), lambda x: x.sum(), change=lambda x, i: 1)


@both_ways
def test_a_grid_is_seen_in_its_own_units(compile):
    problem = FunctionProblem(
        Grid([(-1.0, 2.0, 31), (10, 30, 3)]),
        lambda x: (x[0] ** 2 + x[1], (x[0] - 1) ** 2),
        names=("near", "far"),
        maximize=[],
        start=[0.5, 20],
        compile=compile,
    )
    assert problem.costly is not compile
    found = anneal(problem, "saa", steps=2000, chains=5)
    assert found.solutions == pytest.approx(np.c_[np.linspace(0, 1, 11), [10] * 11])
    assert np.array_equal([problem.evaluate(x) for x in found.solutions], found.front)
    with pytest.raises(InputError, match="is not a point of Grid"):
        problem.evaluate([0.55, 20])


@pytest.mark.slow
def test_what_numba_cannot_compile_says_why_and_where():
    problem = FunctionProblem(Bits(4), lambda x: (Fraction(int(x.sum()), 3), -x.sum()))
    assert problem.costly
    assert "plain Python, because numba cannot use `Fraction`" in problem.notes[0]
    assert "test_function_problem.py, line" in problem.notes[0]
    assert own_knapsack().notes == ("The objective function is compiled.",)


@pytest.mark.slow
def test_integer_products_lists_and_defaults_compile():
    q, weights = np.arange(9).reshape(3, 3), [1.5, 2.0, 4.0]

    def f(x, scale=q / 2):
        return x @ q @ x + np.dot(x, x) + (scale @ x)[1], weights[x.sum() % 3]

    problem = FunctionProblem(Bits(3), f)
    graph = state_graph(problem)
    assert not problem.costly
    assert graph.values.tolist() == [list(f(x)) for x in graph.solutions(range(8))]


@both_ways
def test_an_exception_in_a_rare_state_shows_the_users_line(compile):
    costs = np.arange(16.0)

    def f(x):
        return costs[x.sum() + 99 * (x[0] == x[-1] == 1 and x.sum() == 2)], -x.sum()

    problem = FunctionProblem(Bits(15), f, compile=compile)
    for _ in range(2):
        with pytest.raises(EvaluationError) as caught:
            find_reference(problem)
        assert str(caught.value).startswith("IndexError: index 101 is out of bounds")
        assert f"at x = [1 {'0 ' * 13}1]" in str(caught.value)
        assert "return costs[x.sum() + 99" in str(caught.value)
    assert problem.evaluate([0] * 15).tolist() == [0, 0]


@both_ways
def test_nan_fails_the_run_and_names_the_state(compile):
    def f(x):
        return x.sum(), np.nan if x[3] == 1 and x.sum() == 1 else 1.0 * x.sum()

    problem = FunctionProblem(Bits(12), f, compile=compile)
    with pytest.raises(EvaluationError, match=r"NaN\) at x = \[0 0 0 1 0 0 0 0 0 0 0 0\]"):
        chains(problem, steps=2000)


@pytest.mark.parametrize(
    ("objectives", "options", "message"),
    [
        (lambda x: None, {}, "returned None at x = .* a number for each objective"),
        (lambda x: {"cost": 1}, {}, "a number for each objective"),
        (lambda x: (1, np.inf), {}, "to rule a state out, use `feasible`"),
        (lambda x: [1] * (1 + x[0]), {}, "there are . objectives"),
        (lambda x: x.fill(0), {}, "read-only"),
        (lambda x: np.random.random(), {}, "must be deterministic"),
        (lambda x: int(x[0] + 2) ** 70, {}, "compiled, but .* in plain Python"),
        (lambda x: 1, {"feasible": lambda x: x > 0}, "feasible must return True or False"),
        (lambda x: 1, {"feasible": lambda x: x[0] > 0, "start": [0] * 6}, "start .* not feasible"),
        (lambda x: 1 / 0, {"feasible": lambda x: False}, "no feasible state was found"),
    ],
)
def test_a_function_that_cannot_be_used_says_why(objectives, options, message):
    with pytest.raises(EvaluationError, match=message):
        FunctionProblem(Bits(6), objectives, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"maximize": (True,)}, "maximize has 1 entries for 2 objectives"),
        ({"names": ("a", "b"), "maximize": "c"}, "some of a, b"),
        ({"names": ("a", "a")}, "distinct"),
        ({"start": [2, 0]}, "not a state of Bits"),
        ({"feasible": True}, "feasible must be a function"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        FunctionProblem(Bits(2), lambda x: x, **options)


@both_ways
def test_with_no_feasible_state_nothing_is_reported(compile):
    problem = FunctionProblem(Bits(5), lambda x: x[:2], feasible=lambda x: False, compile=compile)
    for attempt in (chains, find_reference):
        with pytest.raises(EvaluationError, match="no feasible state"):
            attempt(problem)


def test_an_expensive_function_is_called_little_more_than_the_steps_ask():
    calls = []

    def f(x):
        calls.append(x)
        return x.sum(), x[::2].sum()

    found = anneal(FunctionProblem(Bits(20), f, maximize=(True, False)), "saa", steps=500)
    assert not found.reference.exact
    assert 100 < len(calls) < 700


def test_the_memo_of_evaluated_states_is_bounded(monkeypatch):
    roomy = chains(own_knapsack(compile=False))
    monkeypatch.setattr(interpreter, "MEMO_BYTES", 1000)
    problem = own_knapsack(compile=False)
    assert np.array_equal(chains(problem).values, roomy.values)
    assert len(problem._live.interpreter._memo) <= 4


def test_ctrl_c_passes_through_the_kernel():
    armed = []

    def f(x):
        if armed:
            raise KeyboardInterrupt
        return x[:2]

    problem = FunctionProblem(Bits(30), f, compile=False)
    armed.append(True)
    with pytest.raises(KeyboardInterrupt):
        chains(problem)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_signal_is_never_lost_in_the_callback():
    """It may arrive before the callback can catch it, and then Python can only report it."""
    problem = FunctionProblem(Bits(30), lambda x: x[:2], compile=False)
    chains(problem, steps=10)
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    gc.disable()  # Python drops an exception in the collector's callbacks, and hypothesis has one.
    try:
        for _ in range(20):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_VIRTUAL, 0.01)
                chains(problem, steps=10**5)
    finally:
        gc.enable()
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def test_the_fingerprint_follows_code_and_data_that_the_probes_miss():
    def made(table, bonus=0):
        return FunctionProblem(Grid([(0, 9999)]), lambda x: table[x[0]] + bonus, compile=False)

    table = np.arange(10_000)
    edited = np.where(table == 1234, 0, table)
    assert made(table).fingerprint == made(table.copy()).fingerprint
    assert len({each.fingerprint for each in (made(table), made(edited), made(table, 1))}) == 3


def test_rescaled_objectives_have_the_same_chains():
    def made(unit):
        return FunctionProblem(Bits(7), lambda x: PROFITS @ (x - 0.3) * unit, compile=False)

    plain = chains(made(1.0)).values
    for unit in (1e-9, 1e9):
        assert chains(made(unit)).values / unit == pytest.approx(plain)


def test_data_that_changed_after_the_problem_was_made_is_noticed():
    weights = np.ones(4)
    problem = FunctionProblem(Bits(4), lambda x: (weights @ x, x[0]), compile=False)
    weights *= 2
    with pytest.raises(EvaluationError, match="make the problem again"):
        anneal(problem, "saa", steps=10)
    with pytest.raises(EvaluationError, match="other values here"):
        chains(pickle.loads(pickle.dumps(problem)))


@pytest.mark.slow
def test_a_lambda_runs_in_a_process_that_lacks_its_module(tmp_path):
    problem = own_knapsack()
    script = (
        "import pickle, sys; problem = pickle.load(sys.stdin.buffer);"
        "print(problem.evaluate([1, 0, 0, 0, 0, 0, 1]).tolist(), problem.fingerprint)"
    )
    sent = pickle.dumps(pickle.loads(pickle.dumps(problem)))
    done = subprocess.run(
        [sys.executable, "-c", script], input=sent, cwd=tmp_path, capture_output=True, check=True
    )
    expected = (PROFITS[:, 0] + PROFITS[:, 6]).astype(float).tolist()
    assert done.stdout.decode().strip() == f"{expected} {problem.fingerprint}"
