"""`algorithm=pymoo` is pymoo's own algorithm, on every space. test_contract.py covers nsga2 too."""

import io
import itertools
import random
import subprocess
import sys
import warnings

import moocore
import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.problem import Problem as PymooProblem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions

from mosa_core import Bits, FunctionProblem, Grid, Job, Permutation, Run
from mosa_core.algorithms.pymoo import Pymoo
from mosa_core.algorithms.pymoo.evolution import directions
from mosa_core.algorithms.pymoo.operators import operators
from mosa_core.algorithms.pymoo.search import pymoo_seed
from mosa_core.errors import Incompatible, InputError
from mosa_core.jit.streams import chain_keys
from mosa_core.spaces import Product, Rows, Tour
from mosa_core.user.interpreter import Interpreter

NAMES = ["nsga2", "nsga3", "smsemoa", "moead"]
names = pytest.mark.parametrize("name", NAMES)
GAINS = np.random.RandomState(0).randint(-99, 100, (12, 40))


def linear(space=None, objectives=2, **options):
    space = space or Bits(40)
    gains = GAINS[:objectives, : space.size]
    return FunctionProblem(space, lambda x: gains @ x, compile=False, **options)


@pytest.fixture
def evaluations(monkeypatch):
    """Every state that a kernel asks a plain Python function about, remembered or not."""
    states, answer = [], Interpreter._answer

    def counted(self, x, *others):
        states.append(np.frombuffer(self._state_at(x).raw, np.int64).tolist())
        return answer(self, x, *others)

    monkeypatch.setattr(Interpreter, "_answer", counted)
    return states


def plain_pymoo(job, first, feasible=None, **own):
    """The states that `minimize` evaluates, given the chain's first population and its seed."""
    states, size = [], len(first)

    class Plain(ElementwiseProblem):
        def _evaluate(self, x, out):
            states.append(x.astype(int).tolist())
            out["F"] = GAINS[:2, : len(x)] @ x
            if feasible:
                out["G"] = [0 if feasible(x) else 1]

    vectors = get_reference_directions("das-dennis", 2, n_partitions=size - 1)
    algorithm = {
        "nsga2": lambda: NSGA2(size, sampling=first, **own),
        "nsga3": lambda: NSGA3(vectors, sampling=first, **own),
        "smsemoa": lambda: SMSEMOA(size, sampling=first, **own),
        "moead": lambda: MOEAD(vectors, sampling=first, **own),
    }[job.algorithm.name]()
    problem = Plain(n_var=first.shape[1], n_obj=2, n_ieq_constr=int(bool(feasible)))
    with warnings.catch_warnings():
        minimize(problem, algorithm, ("n_eval", 400), seed=pymoo_seed(chain_keys(job.stream, 0)))
    return states


@pytest.mark.parametrize(
    ("name", "space", "dtype", "crossover", "mutation"),
    [
        *((name, Bits(40), bool, UniformCrossover, BitflipMutation) for name in NAMES),
        ("nsga2", Permutation(12, "reverse"), int, OrderCrossover, InversionMutation),
    ],
)
def test_it_evaluates_the_states_that_plain_pymoo_does_and_stops_in_mid_generation(
    name, space, dtype, crossover, mutation, evaluations
):
    job = Job(linear(space), Pymoo(name=name, population=33), 345)
    evaluations.clear()
    Run(job).batch()
    first = np.array(evaluations[:33], dtype)
    plain = plain_pymoo(job, first, crossover=crossover(), mutation=mutation())
    assert evaluations == plain[:346]


def test_refusing_infeasible_children_is_pymoos_own_handling_of_a_constraint(evaluations):
    def feasible(x):
        return bool(GAINS[0] @ x > -450)

    job = Job(linear(feasible=feasible), Pymoo(population=20), 399)
    evaluations.clear()
    batch = Run(job).batch()
    first = np.array(evaluations[:20], bool)
    assert all(map(feasible, first))
    own = {"crossover": UniformCrossover(), "mutation": BitflipMutation()}
    assert evaluations == plain_pymoo(job, first, feasible, **own)
    assert batch.proposals == (399, sum(not feasible(x) for x in evaluations))
    assert batch.proposals[1] == 15


@names
@pytest.mark.parametrize("objectives", [1, 2])
def test_restoring_changes_no_number_and_evaluates_nothing_again(name, objectives, evaluations):
    problem = linear(objectives=objectives, feasible=lambda x: x.sum() <= 20)
    job = Job(problem, Pymoo(name=name, population=10), 150)
    evaluations.clear()
    Run(job, 3).batch()
    straight = evaluations.copy()
    evaluations.clear()
    run, efforts = Run(job, 3), itertools.cycle([1, 8, 10, 3, 17])
    while not run.finished:
        run.step(next(efforts))
        file = io.BytesIO()
        np.savez(file, **run.snapshot())
        file.seek(0)
        run = Run.restore(job, dict(np.load(file, allow_pickle=False)))
    assert evaluations == straight


@names
def test_it_spreads_from_a_start_where_no_uniform_state_is_feasible(name, evaluations):
    problem = linear(feasible=lambda x: x.sum() <= 4, start=np.zeros(40, int))
    evaluations.clear()
    batch = Run(Job(problem, Pymoo(name=name, population=12), 500)).batch()
    assert len(evaluations) == 501 and not any(evaluations[0])
    found = np.array([x for x in evaluations if sum(x) <= 4]) @ GAINS[:2].T
    assert set(map(tuple, batch.front.points)) == set(map(tuple, moocore.filter_dominated(found)))
    assert batch.front.solutions.sum(axis=1).min() >= 3


@names
@pytest.mark.parametrize("feasible", [None, lambda x: x.sum() != 2])
def test_a_tiny_space_ends_long_before_a_huge_budget(name, feasible, evaluations):
    run = Run(Job(linear(Bits(4), feasible=feasible), Pymoo(name=name), 10**12))
    run.batch()
    assert run.steps_done == 10**12
    assert len(set(map(tuple, evaluations))) == 16


def test_it_ends_when_pymoo_finds_no_new_child(monkeypatch, evaluations):
    monkeypatch.setattr("mosa_core.algorithms.pymoo.evolution.operators", lambda _: copies)
    copies = {"crossover": UniformCrossover(prob=0), "mutation": BitflipMutation(prob=0)}
    job = Job(linear(), Pymoo(population=5), 10**12)
    evaluations.clear()
    run = Run(job)
    run.batch()
    assert (run.steps_done, len(evaluations)) == (10**12, 5)


class OwnTour(Tour):
    """A user's space, which the operators for tours could leave for all that is known of it."""

    def holds(self, x):
        return super().holds(x)


SPACES = [
    Bits(1),
    Bits(4),
    *Permutation.examples(),
    Permutation(2),
    Tour(3),
    Tour(5),
    *Grid.examples(),
    Grid([(0, 1), (0.0, 1.0, 40)]),
    *Rows.examples(),
    Product(Bits(2), Product(Tour(4), Grid([(0, 2)]))),
    Product(OwnTour(4), Bits(1)),
]


@pytest.mark.parametrize("space", SPACES, ids=repr)
def test_the_operators_reach_every_state_of_a_space_and_no_other(space):
    own, generator = operators(space), np.random.default_rng(0)
    problem = PymooProblem(n_var=space.size)
    seen = {tuple(space.first().tolist())}
    for _ in range(100):
        pairs = Population.new(X=np.array(sorted(seen)))[
            generator.integers(len(seen), size=(50, 2))
        ]
        children = own["crossover"](problem, pairs, random_state=generator)
        children = own["mutation"](problem, children, random_state=generator)
        seen |= set(map(tuple, children.get("X").tolist()))
        if len(seen) >= space.states:
            break
    assert all(space.holds(np.array(x)) for x in seen)
    assert len(seen) == space.states


@names
def test_it_beats_as_many_uniform_states(name):
    batch = Run(Job(linear(objectives=1), Pymoo(name=name, population=20), 1000)).batch()
    best = np.minimum(GAINS[0], 0).sum()
    assert batch.front.points[0, 0] <= 0.97 * best
    assert (np.random.RandomState(0).randint(2, size=(1000, 40)) @ GAINS[0]).min() > 0.8 * best


@names
def test_it_leaves_the_global_generators_and_warnings_alone(name):
    job = Job(linear(feasible=lambda x: x.sum() <= 20), Pymoo(name=name, population=8), 60)
    Run(job).batch()

    def state():
        return repr(np.random.get_state()), random.getstate(), list(warnings.filters)

    before = state()
    Run(job).batch()
    assert state() == before


@pytest.mark.parametrize(("objectives", "count"), [(2, 100), (3, 91), (5, 85), (12, 90), (30, 60)])
def test_directions_are_distinct_and_some_lie_within_the_simplex(objectives, count):
    vectors = directions(objectives, 100)
    assert len(np.unique(vectors, axis=0)) == len(vectors) == count
    np.testing.assert_allclose(vectors.sum(axis=1), 1)
    assert (vectors > 0).all(axis=1).any()


def test_settings_that_cannot_run_are_named():
    with pytest.raises(InputError, match="name must be one of nsga2, nsga3, smsemoa, moead"):
        Pymoo(name="spea2")
    with pytest.raises(InputError, match="population must be from 2"):
        Pymoo(population=1)
    with pytest.raises(Incompatible, match="a member for each objective"):
        Pymoo(name="moead", population=2).resolve(linear(objectives=3))
    with pytest.raises(Incompatible, match=r"algorithm\.population=50 or less"):
        Pymoo(name="smsemoa").resolve(linear(objectives=6))


def test_without_pymoo_the_others_are_listed_and_it_says_how_to_install(tmp_path):
    script = f"""
import sys
sys.modules["pymoo"] = None
from mosa_core.algorithms import algorithms
assert {{"pymoo", "saa"}} <= algorithms().keys()
from pipeline.cli import main
sys.exit(main(["run", "algorithm=pymoo", "executor=inline", "output={tmp_path}/out"]))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 2
    assert "algorithm=pymoo needs pymoo:" in done.stderr and "install" in done.stderr
    assert not (tmp_path / "out").exists()
