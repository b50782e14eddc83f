"""Evaluations per CPU second of a user's function: compiled, in plain Python, and in PyPI's mosa.

python -m benchmarks.user_function [--quick]

All three get the same function, the two lengths of a tour of 30 cities, and swap two cities at
each step. They keep their nondominated sets, and are hot enough that no step is skipped.
"""

import argparse
import contextlib
import io
import tempfile
import time
from collections.abc import Callable, Sequence

import numpy as np

from benchmarks.timing import processor, ratio, spread, take_turns
from mosa_core.algorithms.saa import SAA
from mosa_core.jit.clock import cpu_seconds
from mosa_core.model.schedules import Constant
from mosa_core.problems import tsp
from mosa_core.runs.job import Job
from mosa_core.runs.run import Run
from mosa_core.spaces import Permutation
from mosa_core.user import FunctionProblem

CITIES = 30
TEMPERATURE = 2000.0
DISTANCES = tsp.build(size=CITIES).distances

Contestant = Callable[[int], float]


def lengths(x: Sequence[int]) -> tuple[float, float]:
    first = second = 0.0
    for i in range(len(x)):
        first += DISTANCES[0, x[i - 1], x[i]]
        second += DISTANCES[1, x[i - 1], x[i]]
    return first, second


class Counted:
    """`lengths`, counting its calls, so that an answer from a memo is not an evaluation."""

    calls = 0

    def __call__(self, x: Sequence[int]) -> tuple[float, float]:
        self.calls += 1
        return lengths(x)


def ours(steps: int, compile: bool) -> Contestant:
    counted = Counted()
    problem = FunctionProblem(Permutation(CITIES), lengths if compile else counted, compile=compile)
    assert problem.costly != compile, problem.notes
    job = Job(problem, SAA(schedule=Constant(TEMPERATURE)), steps)

    def rate(repeat: int) -> float:
        counted.calls, began = 0, cpu_seconds()
        Run(job, repeat, 1).batch()
        return (steps if compile else counted.calls) / (cpu_seconds() - began)

    return rate


def theirs(steps: int) -> Contestant:
    import mosa

    def rate(repeat: int) -> float:
        counted = Counted()
        np.random.seed(repeat)
        with (
            tempfile.TemporaryDirectory() as folder,
            contextlib.chdir(folder),  # it writes its archive to the working folder
            contextlib.redirect_stdout(io.StringIO()),
        ):
            peer = mosa.Anneal()
            peer.set_population(x=list(range(CITIES)))
            peer.set_group_params(
                "x",
                number_of_elements=CITIES,
                distinct_elements=True,
                change_value_move=0.0,
                swap_move=1.0,
            )
            peer.restart = False
            peer.initial_temperature = TEMPERATURE
            peer.number_of_temperatures = 1
            peer.number_of_iterations = peer.maximum_archive_rejections = steps
            began = time.process_time()
            peer.evolve(counted)
            return counted.calls / (time.process_time() - began)

    return rate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    steps, repeats = (5_000, 3) if parser.parse_args().quick else (30_000, 7)
    rates = take_turns(
        {
            "compiled": ours(200 * steps, compile=True),
            "plain Python": ours(steps, compile=False),
            "mosa": theirs(steps),
        },
        repeats,
    )
    print(f"{processor()}; median (least–greatest) of {repeats}\n")
    print("| function | thousand evaluations per CPU second | times mosa's |\n|---|---|---|")
    for name, values in rates.items():
        print(f"| {name} | {spread(values, 1e3)} | {ratio(rates, name, 'mosa')} |")


if __name__ == "__main__":
    main()
